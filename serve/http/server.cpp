#include "serve/http/server.hpp"

#include "core/base/text.hpp"
#include "core/runtime/descriptors.hpp"
#include "core/runtime/threads.hpp"
#include "serve/http/connection.hpp"

#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <fmt/core.h>

#include <list>
#include <thread>

namespace tenantctl::http {
namespace {

using namespace std::chrono_literals;
using asio::ip::tcp;
using boost::system::error_code;

std::shared_ptr<asio::ssl::context> loadCertificate(const TransportOptions& options) {
    if (options.tlsCertificateFile.empty()) {
        return nullptr;
    }
    auto context = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_server);
    SSL_CTX_set_min_proto_version(context->native_handle(), TLS1_2_VERSION);
    SSL_CTX_set_options(context->native_handle(), SSL_OP_NO_RENEGOTIATION);
    context->set_password_callback([](std::size_t, auto) { return std::string(); }); // Never prompt.
    error_code failure;
    context->use_certificate_chain_file(options.tlsCertificateFile, failure);
    if (failure) {
        throw Error(ErrorCode::invalidInput, fmt::format("cannot read a PEM certificate from {}: {}",
                                                         options.tlsCertificateFile, failure.message()));
    }
    context->use_private_key_file(options.tlsKeyFile, asio::ssl::context::pem, failure);
    if (failure || SSL_CTX_check_private_key(context->native_handle()) != 1) {
        throw Error(ErrorCode::invalidInput,
                    fmt::format("{} is not the unencrypted PEM key of the certificate", options.tlsKeyFile));
    }
    return context;
}

} // namespace

void checkCertificate(const TransportOptions& options) {
    loadCertificate(options);
}

ListenAddress ListenAddress::parse(const std::string& text) {
    const auto colon = text.rfind(':');
    const auto port = colon == std::string::npos ? std::nullopt : parseInteger(text.substr(colon + 1));
    std::string host = text.substr(0, colon);
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    if (!port || *port < 0 || *port > UINT16_MAX || (!bracketed && host.find(':') != std::string::npos)) {
        throw invalidField("listen", "must be HOST:PORT, such as 127.0.0.1:8090 or [::1]:8090, not " + quote(text));
    }
    host = bracketed ? host.substr(1, host.size() - 2) : host;
    host = host == "localhost" ? "127.0.0.1" : host;
    asio::io_context context;
    error_code failure;
    const auto found =
        tcp::resolver(context).resolve(host.empty() ? "0.0.0.0" : host, "0", tcp::resolver::passive, failure);
    if (failure || found.empty()) {
        throw invalidField("listen", "names the host " + quote(host) + ", which has no address");
    }
    return {found.begin()->endpoint().address().to_string(), static_cast<std::uint16_t>(*port)};
}

bool ListenAddress::isLoopback() const {
    return asio::ip::make_address(ip).is_loopback();
}

std::string ListenAddress::str() const {
    return ip.find(':') == std::string::npos ? fmt::format("{}:{}", ip, port) : fmt::format("[{}]:{}", ip, port);
}

class Server::Listener final : private BackgroundWork {
public:
    Listener(const TransportOptions& options, Handler& handler, Runtime runtime)
        : options_(options), runtime_(std::move(runtime)),
          limit_(std::min(options.maxConnections, descriptorShares().clients)), tls_(loadCertificate(options)),
          shared_{handler, options.idleTimeout}, loops_(options.threads), next_(loops_.begin()),
          acceptor_(loops_.front().context), pause_(loops_.front().context) {
        listen();
        awaitConnections();
        for (Loop& loop : loops_) {
            loop.shortPath = handler.makeShortPath();
            threads_.push_back(startThread("network", [this, &loop] { run(loop); }));
        }
        runtime_.add(*this);
    }

    Listener(const Listener&) = delete;
    Listener& operator=(const Listener&) = delete;
    ~Listener() override { cutOff(); }

    [[nodiscard]] const ListenAddress& address() const { return options_.listen; }

    void reloadCertificate() {
        asio::post(loops_.front().context, [this, fresh = loadCertificate(options_)] { tls_ = fresh; });
    }

    void cutOff() {
        runtime_.remove(*this);
        for (Loop& loop : loops_) {
            loop.context.stop();
        }
        threads_.clear();
    }

private:
    [[nodiscard]] WorkStatus status() const override { return {.name = "network", .backlog = shared_.connections}; }
    [[nodiscard]] Phase lastPhase() const override { return Phase::drain; }
    [[nodiscard]] bool hasEnded() const override { return shared_.draining && shared_.connections == 0; }
    [[nodiscard]] std::string loss() const override { return "those requests get no answer"; }

    void enter(Phase phase) override {
        if (phase == Phase::intake) {
            asio::post(loops_.front().context, [this] {
                acceptWaiting(); // The kernel has already said yes to these.
                error_code ignored;
                acceptor_.close(ignored);
                shared_.draining = true;
            });
        }
    }

    void listen() {
        const tcp::endpoint endpoint(asio::ip::make_address(options_.listen.ip), options_.listen.port);
        try {
            acceptor_.open(endpoint.protocol());
            acceptor_.set_option(tcp::acceptor::reuse_address(true));
            acceptor_.bind(endpoint);
            acceptor_.listen();
            acceptor_.non_blocking(true);
        } catch (const boost::system::system_error& error) {
            throw Error(error.code() == asio::error::address_in_use ? ErrorCode::conflict : ErrorCode::invalidInput,
                        fmt::format("cannot listen on {}: {}", options_.listen.str(), error.code().message()),
                        "Choose another address with --listen HOST:PORT.");
        }
        options_.listen.port = acceptor_.local_endpoint().port();
    }

    void awaitConnections() {
        acceptor_.async_wait(tcp::acceptor::wait_read, [this](error_code closed) {
            if (!closed) {
                acceptThenWait();
            }
        });
    }

    void acceptThenWait() {
        if (acceptWaiting()) {
            awaitConnections();
            return;
        }
        pause_.expires_after(20ms);
        pause_.async_wait([this](error_code stopped) {
            if (!stopped && acceptor_.is_open()) {
                acceptThenWait();
            }
        });
    }

    /// False if it should be tried again after a pause, as when descriptors have run out.
    bool acceptWaiting() {
        const std::size_t mostRefusals = std::clamp<std::size_t>(limit_ / 4, 8, 128);
        while (shared_.connections < limit_ + mostRefusals) {
            Loop& loop = *next_;
            Socket socket(loop.context);
            error_code failure;
            acceptor_.accept(socket, failure);
            if (failure == asio::error::would_block) {
                return true;
            }
            if (failure) {
                if (!std::exchange(acceptFails_, true)) {
                    runtime_.warn("cannot accept connections for now: " + failure.message());
                }
                return false;
            }
            acceptFails_ = false;
            next_ = std::next(next_) == loops_.end() ? loops_.begin() : std::next(next_);
            auto connection =
                std::make_shared<Connection>(shared_, loop, std::move(socket), tls_, shared_.connections >= limit_);
            asio::post(loop.context, [connection = std::move(connection)] { connection->start(); });
        }
        return false;
    }

    void run(Loop& loop) {
        asio::steady_timer timer(loop.context);
        std::function<void(error_code)> tick = [&](error_code /*never*/) {
            loop.now = std::chrono::steady_clock::now();
            loop.drainingSince = shared_.draining ? loop.drainingSince : loop.now;
            timer.expires_after(100ms);
            timer.async_wait(tick);
            for (const auto& connection : std::vector(loop.connections.begin(), loop.connections.end())) {
                connection->check();
            }
        };
        tick({});
        while (!loop.context.stopped()) {
            try {
                loop.context.run();
            } catch (const std::exception& error) {
                runtime_.warn(std::string("a connection failed: ") + error.what());
            }
        }
        loop.connections.clear();
        loop.answered.clear();
        loop.shortPath.reset(); // What it works with goes before the transport does.
    }

    TransportOptions options_;
    Runtime runtime_;
    std::size_t limit_;
    std::shared_ptr<asio::ssl::context> tls_;
    Shared shared_;
    std::list<Loop> loops_;
    std::list<Loop>::iterator next_;
    tcp::acceptor acceptor_;
    asio::steady_timer pause_;
    bool acceptFails_ = false;
    std::vector<std::jthread> threads_;
};

Server::Server(const TransportOptions& options, Handler& handler, const Runtime& runtime)
    : listener_(std::make_unique<Listener>(options, handler, runtime)) {}

Server::~Server() = default;

ListenAddress Server::address() const {
    return listener_->address();
}

void Server::reloadCertificate() {
    listener_->reloadCertificate();
}

void Server::cutOff() {
    listener_->cutOff();
}

} // namespace tenantctl::http
