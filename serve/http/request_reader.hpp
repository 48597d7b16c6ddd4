#pragma once

#include "serve/http/message.hpp"

namespace tenantctl::http {

/// Reads one request after another from a connection's bytes, with Beast's parser and our limits.
class RequestReader {
public:
    enum class Step : std::uint8_t {
        needMore,
        sendContinue, ///< The client waits for leave to send its body.
        done,
    };

    /// Asked only about a body that may be larger than `limits::bodyBytes`.
    using BodyLimit = std::function<std::size_t(const Request& head)>;

    RequestReader(Request& request, BodyLimit bodyLimit);
    ~RequestReader();

    /// Takes what it can use from the front of `input`. Throws if the request is broken or too large.
    Step read(std::string_view& input);

    [[nodiscard]] bool keepAlive() const;
    void reset();

private:
    class Parser;
    struct Slot;

    Request& request_;
    BodyLimit bodyLimit_;
    std::unique_ptr<Slot> slot_;
};

} // namespace tenantctl::http
