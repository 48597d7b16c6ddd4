#include "tests/support/stripe_stub.hpp"

#include "core/base/json.hpp"
#include "core/base/text.hpp"
#include "serve/http/url.hpp"

#include <algorithm>
#include <fstream>

namespace tenantctl::test {
namespace {

Json stripeListOf(Json data) {
    return Json::object({{"data", std::move(data)}, {"has_more", false}});
}

Json stripeSubscriptionOf(const std::map<std::string, Json>& fields) {
    Json subscription = Json::object();
    for (const auto& [name, value] : fields) {
        subscription.add(name, value);
    }
    Json items = Json::array();
    const Json prices = subscription.find("prices") != nullptr
                            ? subscription["prices"]
                            : Json::array().push(Json::object({{"id", subscription["price"]}}));
    for (const Json& price : prices.items()) {
        items.push(Json::object({{"price", price}, {"current_period_end", subscription["period_end"]}}));
    }
    return subscription.add("items", stripeListOf(items));
}

} // namespace

StripeStub::StripeStub() : server_({.listen = {"127.0.0.1", 0}}, *this, Runtime::apart()) {
    std::ofstream(directory_.path / "key") << "sk_test_stub";
    std::ofstream(directory_.path / "secret") << "whsec_former\n" << secret;
}

stripe::Options StripeStub::options() const {
    return {.apiKeyFile = directory_.path / "key",
            .webhookSecretFile = directory_.path / "secret",
            .apiBase = "http://" + server_.address().str()};
}

void StripeStub::set(const std::string& id, const std::string& fields, const std::string& overridingFields) {
    const std::scoped_lock lock(mutex_);
    subscriptions_[id]["id"] = id;
    for (const Json& given : {Json::parse("{" + fields + "}"), Json::parse("{" + overridingFields + "}")}) {
        for (const Json& field : given.items()) {
            subscriptions_[id][field.name()] = field;
        }
    }
}

void StripeStub::forget(const std::string& id) {
    const std::scoped_lock lock(mutex_);
    subscriptions_.erase(id);
}

void StripeStub::answerEventsWith(int status, const std::string& error) {
    const std::scoped_lock lock(mutex_);
    eventAnswer_ = {.status = status, .body = R"({"error":)" + error + "}"};
}

std::string StripeStub::taken(const std::string& field) const {
    const std::scoped_lock lock(mutex_);
    std::vector<std::string> values(events_.size());
    std::ranges::transform(events_, values.begin(), [&](const Form& event) { return event.at(field); });
    return join(values, " ");
}

void StripeStub::handle(std::shared_ptr<http::Exchange> exchange) {
    const http::Request& request = exchange->request();
    const bool isEvent = request.method == "POST";
    const auto pairs = http::parseQuery(isEvent ? request.body : request.query());
    const std::scoped_lock lock(mutex_);
    exchange->respond(isEvent ? take({pairs.begin(), pairs.end()}) : list({pairs.begin(), pairs.end()}));
}

void StripeStub::refuse(std::shared_ptr<http::Exchange> exchange, const Error& /*error*/) {
    exchange->respond({.status = 400});
}

http::Response StripeStub::list(Form query) const {
    if (query["customer"] == "cus_missing") {
        return {.status = 400, .body = R"({"error":{"code":"resource_missing"}})"};
    }
    Json data = Json::array();
    for (const auto& [id, fields] : subscriptions_) {
        if (query["customer"].empty() || fields.at("customer").text() == query["customer"]) {
            data.push(stripeSubscriptionOf(fields));
        }
    }
    return {.body = stripeListOf(data).dump()};
}

http::Response StripeStub::take(Form event) {
    const bool isKnown =
        std::ranges::any_of(events_, [&](const Form& one) { return one.at("identifier") == event["identifier"]; });
    if (!isKnown && eventAnswer_.status / 100 != 4) {
        events_.push_back(event);
    }
    if (eventAnswer_.status != 200) {
        return eventAnswer_;
    }
    if (isKnown) {
        return {.status = 400, .body = R"({"error":{"message":"An event already exists with identifier x."}})"};
    }
    return {.body = Json::object({{"identifier", event["identifier"]}}).dump()};
}

} // namespace tenantctl::test
