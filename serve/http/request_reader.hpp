#pragma once

#include "serve/http/message.hpp"

namespace tenantctl::http {

/// Reads one request after another from a connection's bytes, with Beast's parser and our limits.
///
/// A program often sends the same head each time. One that equals the last, byte for byte, is not parsed again.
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

    Step readRepeat(std::string_view& input);
    Step begin(std::string_view& input);

    Request& request_;
    BodyLimit bodyLimit_;
    std::unique_ptr<Slot> slot_;

    /// What `request_` was made from, unless it is not fit to be repeated.
    struct {
        std::string bytes;
        std::size_t bodyLength = 0;
        bool keepAlive = false;
    } lastHead_;
};

} // namespace tenantctl::http
