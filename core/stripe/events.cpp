#include "core/stripe/events.hpp"

#include "core/base/checks.hpp"
#include "core/base/crypto.hpp"
#include "core/base/text.hpp"
#include "core/stripe/subscriptions.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::stripe {
namespace {

constexpr std::int64_t toleranceInSeconds = 300;

Error badSignature(const std::string& why) {
    return invalidField("Stripe-Signature", why);
}

struct EventSecrets {
    std::vector<std::string> secrets;
    bool isLive = false;
};

/// A file that is being replaced is no fault of the sender's, and its name is none of the sender's business.
EventSecrets readEventSecrets(const Options& options) {
    try {
        return {readWebhookSecrets(options), readApiKey(options).isLive};
    } catch (const Error&) {
        throw Error(ErrorCode::unavailable, "a file with a secret for Stripe cannot be used; see: tenantctl doctor");
    }
}

} // namespace

void checkSignature(std::string_view header, std::string_view body, const std::vector<std::string>& secrets,
                    Instant now) {
    std::string time;
    std::vector<Digest> signatures;
    for (const std::string& field : split(header, ", ")) {
        if (field.starts_with("t=")) {
            time = field.substr(2);
        } else if (const auto digest = field.starts_with("v1=") ? parseDigest(field.substr(3)) : std::nullopt) {
            signatures.push_back(*digest);
        }
    }
    const auto signedAt = parseInteger(time);
    if (!signedAt || signatures.empty()) {
        throw badSignature("must have a time and a signature, as in t=TIME,v1=HEX");
    }
    const auto isUnder = [&](const std::string& secret) {
        const Digest wanted = hmacSha256(secret, fmt::format("{}.{}", time, body));
        return std::ranges::any_of(signatures, [&](const Digest& given) { return equalInConstantTime(given, wanted); });
    };
    if (std::ranges::none_of(secrets, isUnder)) {
        throw badSignature("does not match the body under any secret in stripe.webhook_secret_file");
    }
    const std::int64_t present = now.time_since_epoch() / std::chrono::seconds(1);
    if (*signedAt < present - toleranceInSeconds || *signedAt > present + toleranceInSeconds) {
        throw badSignature(fmt::format("is more than {} seconds from this server's time", toleranceInSeconds));
    }
}

bool receiveEvent(const Registry& registry, const Options& options, std::string_view signature, std::string_view body) {
    if (options.webhookSecretFile.empty()) {
        throw Error(ErrorCode::notFound,
                    "this server takes no events from Stripe: stripe.webhook_secret_file is not set");
    }
    const EventSecrets own = readEventSecrets(options);
    checkSignature(signature, body, own.secrets, registry.clock().now());
    const Json event = parseStripeJson(std::string(body));
    if (event["livemode"] != Json(own.isLive)) {
        throw invalidField("livemode",
                           fmt::format("must be {}, since this server has a {} key", own.isLive, modeName(own.isLive)));
    }
    const Json& object = event["data"]["object"];
    const std::string& customer = idIn(object["object"] == "customer" ? object : object["customer"]);
    if (customer.empty() || !event["account"].text().empty()) { // A connected account has customers of its own.
        return false;
    }
    Checks checks;
    checks.requiredText("id", event["id"].text());
    checks.text("customer", customer);
    checks.finish();
    registry.writeUnlogged(
        [&](const View& view) { view.rows.stripe().note({customer}, event["id"].text(), view.now); });
    return true;
}

} // namespace tenantctl::stripe
