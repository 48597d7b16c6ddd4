#pragma once

#include "core/runtime/runtime.hpp"
#include "serve/http/message.hpp"

namespace tenantctl::http {

struct ListenAddress {
    std::string ip;
    std::uint16_t port = 0;

    /// `HOST:PORT`, `[IPV6]:PORT`, or `:PORT` for every interface. A host name is resolved here.
    static ListenAddress parse(const std::string& text);

    [[nodiscard]] bool isLoopback() const;
    [[nodiscard]] std::string str() const;
};

struct TransportOptions {
    ListenAddress listen{"127.0.0.1", 8090};
    std::size_t threads = 1;
    std::size_t maxConnections = 10'000;
    std::string tlsCertificateFile;
    std::string tlsKeyFile;
    Duration idleTimeout = limits::idleTime;
};

/// Throws if the certificate or its key cannot be used.
void checkCertificate(const TransportOptions& options);

/// Listens from construction on. Each network thread has its own connections, so requests share no lock.
/// When the runtime stops it listens no more, and ends with its last connection.
class Server {
public:
    Server(const TransportOptions& options, Handler& handler, const Runtime& runtime);
    ~Server();

    /// With the port that was chosen, if 0 was asked for.
    [[nodiscard]] ListenAddress address() const;

    /// For new connections. If the files are bad it throws, and the old certificate stays.
    void reloadCertificate();

    /// Ends the connections that a stop has left.
    void cutOff();

private:
    class Listener;
    std::unique_ptr<Listener> listener_;
};

} // namespace tenantctl::http
