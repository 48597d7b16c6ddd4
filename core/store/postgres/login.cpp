#include "core/store/postgres/login.hpp"

#include "core/store/postgres/bounds.hpp"
#include "core/store/postgres/url.hpp"

#include <utility>

namespace tenantctl::postgres {

Login::Login(UrlSource url) : url_(std::move(url)) {
    connectionString(url_());
}

std::unique_ptr<Connection> Login::connect() {
    try {
        auto connection = std::make_unique<Connection>(connectionString(url_()));
        trustedUntil_ = std::chrono::steady_clock::now() + bounds::loginTrust;
        return connection;
    } catch (const Failure& failure) {
        const bool isFull = failure.kind() == Failure::Kind::full;
        trustedUntil_ = isFull ? std::chrono::steady_clock::now() + bounds::loginTrust : Moment::min();
        throw;
    }
}

void Login::requireAccepted() {
    try {
        if (std::chrono::steady_clock::now() >= trustedUntil_.load()) {
            static_cast<void>(connect());
        }
    } catch (const Failure& failure) {
        if (failure.kind() != Failure::Kind::full) {
            throw;
        }
    }
}

} // namespace tenantctl::postgres
