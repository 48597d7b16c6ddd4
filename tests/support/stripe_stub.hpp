#pragma once

#include "core/base/json.hpp"
#include "core/stripe/options.hpp"
#include "serve/http/server.hpp"
#include "tests/support/stores.hpp"

#include <map>
#include <mutex>

namespace tenantctl::test {

/// As much of Stripe as the rules need, in this process, so that a test can set the time. tests/node/stripe has the
/// fake that is held to the official package.
class StripeStub final : private http::Handler {
public:
    static constexpr const char* secret = "whsec_of_the_stub";

    StripeStub();

    [[nodiscard]] stripe::Options options() const;

    /// Makes a subscription, or changes its fields. `price` is that of its one item, and `prices` has several.
    void set(const std::string& id, const std::string& fields, const std::string& overridingFields = {});
    void forget(const std::string& id);

    /// The answers to meter events from now on. It takes them unless the status is a 4xx.
    void answerEventsWith(int status, const std::string& error = "{}");

    /// One field of each meter event that it has taken, with spaces between.
    [[nodiscard]] std::string taken(const std::string& field = "payload[value]") const;

private:
    using Form = std::map<std::string, std::string>;

    void handle(std::shared_ptr<http::Exchange> exchange) override;
    void refuse(std::shared_ptr<http::Exchange> exchange, const Error& error) override;
    [[nodiscard]] std::size_t bodyLimit(const http::Request& /*head*/) const override {
        return http::limits::bodyBytes;
    }

    http::Response list(Form query) const;
    http::Response take(Form event);

    TemporaryDirectory directory_;
    mutable std::mutex mutex_;
    std::map<std::string, std::map<std::string, Json>> subscriptions_;
    std::vector<Form> events_;
    http::Response eventAnswer_;
    http::Server server_;
};

} // namespace tenantctl::test
