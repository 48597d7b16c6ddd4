#pragma once

#include "core/base/json.hpp"

#include <map>

namespace tenantctl::test {

struct Reply {
    int status = 0;                             ///< 0 if the connection closed instead.
    std::map<std::string, std::string> headers; ///< By lower-case name.
    std::string head;                           ///< As it was sent.
    std::string body;
    Json json;

    const Json& operator[](std::string_view name) const { return json[name]; }
    [[nodiscard]] const std::vector<Json>& items() const { return json["items"].items(); }
    [[nodiscard]] std::string header(const std::string& name) const {
        return headers.contains(name) ? headers.at(name) : "(absent)";
    }

    /// `400 invalid_input: name must not be empty`.
    [[nodiscard]] std::string outcome() const;
};

/// A plain socket to a port on loopback. It shares no code with the server, and sends exactly what it is given.
class Client {
public:
    explicit Client(std::uint16_t port);
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    void send(std::string_view bytes) const;
    Reply receive(bool hasBody = true);

    /// Empty if the connection closes first.
    std::string receiveThrough(std::string_view end);

private:
    bool receiveMore();

    int socket_;
    std::string buffer_;
};

} // namespace tenantctl::test
