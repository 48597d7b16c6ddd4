#pragma once

#include "core/net/http_client.hpp"

#include <exception>
#include <memory>
#include <vector>

namespace tenantctl {

/// Names a request until it has ended, and may then be used again.
using TransferId = const void*;

/// Many requests at once on one thread, each with a connection of its own. Connections are kept for later requests.
class HttpTransfers {
public:
    struct Outcome {
        TransferId id = nullptr;
        HttpAnswer answer;
        std::exception_ptr failure; ///< What `HttpClient::send` would have thrown.
    };

    /// Throws `unavailable` if libcurl is not installed.
    explicit HttpTransfers(std::size_t mostConnections);
    ~HttpTransfers();
    HttpTransfers(const HttpTransfers&) = delete;
    HttpTransfers& operator=(const HttpTransfers&) = delete;

    TransferId start(HttpRequest request);

    /// It gets no outcome.
    void cancel(TransferId id);

    /// Moves them all on, and returns those that have ended.
    std::vector<Outcome> run(Duration longestWait);

    /// From any thread: cuts the current or next wait short.
    void wake();

private:
    class Session;
    std::unique_ptr<Session> session_;
};

} // namespace tenantctl
