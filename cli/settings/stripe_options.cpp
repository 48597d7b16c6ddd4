#include "cli/settings/stripe_options.hpp"

#include "core/base/checks.hpp"
#include "core/base/text.hpp"
#include "serve/auth/network.hpp"
#include "serve/http/url.hpp"

namespace tenantctl::cli {
namespace {

std::string stripeApiBase(const std::string& text) {
    const auto url = http::Url::parse(text);
    if (!url || (!url->secure && !isLoopbackHost(url->host)) || url->target.find('?') != std::string::npos) {
        throw invalidField("stripe.api_base", "must be an https URL, or an http one on loopback, with no query");
    }
    const std::string base = (url->secure ? "https://" : "http://") + url->authority + url->target;
    return base.substr(0, base.find_last_not_of('/') + 1);
}

/// Taken for a file's name, the secret would be quoted in an error.
std::string stripeSecretFile(const Settings& settings, const std::string& name) {
    const std::string& path = settings.text(name);
    for (const char* marker : {"sk_live_", "sk_test_", "rk_live_", "rk_test_", "whsec_"}) {
        if (path.starts_with(marker) && !std::filesystem::exists(path)) {
            throw invalidField(name, "must name a file that holds the secret, and not be the secret");
        }
    }
    return path;
}

} // namespace

stripe::Options stripeOptions(const Settings& settings) {
    using namespace std::chrono_literals;
    stripe::Options options{.apiKeyFile = stripeSecretFile(settings, "stripe.api_key_file"),
                            .webhookSecretFile = stripeSecretFile(settings, "stripe.webhook_secret_file"),
                            .apiBase = stripeApiBase(settings.text("stripe.api_base")),
                            .grace = settings.duration("stripe.grace"),
                            .fallbackPlan = settings.text("stripe.fallback_plan"),
                            .otherPrices = settings.list("stripe.other_prices"),
                            .mostEndings = static_cast<std::int64_t>(settings.number("stripe.max_endings")),
                            .syncEvery = settings.duration("stripe.sync_every"),
                            .sendEvery = settings.duration("stripe.send_every"),
                            .invoiceGrace = settings.duration("stripe.invoice_grace")};
    Checks checks;
    checks.require(options.isSet() || options.webhookSecretFile.empty(), "stripe.api_key_file",
                   "is required with stripe.webhook_secret_file: an event only says whom to ask Stripe about");
    checks.require(options.syncEvery >= 1s, "stripe.sync_every", "must be at least 1s");
    checks.require(options.sendEvery >= 1s, "stripe.send_every", "must be at least 1s");
    checks.require(options.invoiceGrace >= 1min && options.invoiceGrace <= 72h, "stripe.invoice_grace",
                   "must be from 1m to 72h");
    checks.text("stripe.fallback_plan", options.fallbackPlan);
    checks.finish();
    if (options.isSet()) {
        stripe::readApiKey(options);
    }
    if (!options.webhookSecretFile.empty()) {
        stripe::readWebhookSecrets(options);
    }
    return options;
}

} // namespace tenantctl::cli
