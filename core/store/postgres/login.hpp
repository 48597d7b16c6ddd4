#pragma once

#include "core/store/postgres/connection.hpp"

#include <atomic>
#include <functional>
#include <memory>
#include <string>

namespace tenantctl::postgres {

/// Asked on any thread, for each new connection.
using UrlSource = std::function<std::string()>;

/// Opens connections with the credentials of the moment, and knows when Postgres last took them.
class Login {
public:
    /// Throws if the URL is malformed.
    explicit Login(UrlSource url);

    [[nodiscard]] std::unique_ptr<Connection> connect();

    /// Throws if a new connection would be refused for any reason but a full database. Those that are open outlive
    /// their password, so unless one was opened a moment ago it tries.
    void requireAccepted();

private:
    using Moment = std::chrono::steady_clock::time_point;

    UrlSource url_;
    std::atomic<Moment> trustedUntil_{Moment::min()};
};

} // namespace tenantctl::postgres
