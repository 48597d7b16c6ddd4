#include "cli/commands/webhook.hpp"
#include "cli/context/context.hpp"
#include "cli/output/webhook_views.hpp"
#include "cli/settings/webhook_options.hpp"
#include "core/webhooks/bounds.hpp"
#include "core/webhooks/shapes.hpp"

#include <fmt/core.h>

#include <chrono>
#include <filesystem>
#include <optional>

namespace tenantctl::cli {
namespace {

/// A large one is sure to grow old, unless it goes in batches.
bool hasOldBacklog(const WebhookStatus& status, Instant now) {
    const bool isLarge = status.backlog.events >= 1000 && status.webhook.format == WebhookFormat::standard;
    return now - status.backlog.oldestAt.value_or(now) > std::chrono::seconds(isLarge ? 5 : 60);
}

std::optional<std::string> concernAbout(const WebhookStatus& status, Instant now) {
    const Webhook& webhook = status.webhook;
    if (webhook.paused()) {
        return "is paused, because " + std::string(explainPause(webhook.pause));
    }
    if (const std::size_t waiting = webhook.delivery.lead.tenants.size(); waiting >= webhookBounds::lanesWithFailing) {
        return fmt::format("fails for up to {} tenants, and holds all others back: {}", waiting,
                           webhook.delivery.failures.lastError);
    }
    if (stateOf(webhook) == WebhookState::failing) {
        return "is failing: " + webhook.delivery.failures.lastError;
    }
    if (!status.attended && status.backlog.oldestAt) {
        return "has no server that delivers to it";
    }
    if (hasOldBacklog(status, now)) {
        return "is not keeping up";
    }
    return std::nullopt;
}

bool isOpenToOthers(const std::string& file) {
    using std::filesystem::perms;
    return !file.empty() &&
           (std::filesystem::status(file).permissions() & (perms::others_all | perms::group_write)) != perms::none;
}

} // namespace

Finding checkWebhooks(Context& context) {
    const WebhookOptions options = webhookOptions(context.settings(), context.database());
    if (const std::string file = webhookKeyFile(context.settings(), context.database()); isOpenToOthers(file)) {
        return {Health::failed, "others can get at the key in " + repairUtf8(file),
                "Run: chmod 600 " + repairUtf8(file)};
    }
    const std::vector<WebhookStatus> all = context.read(listWebhooks, Pace::bulk);
    std::vector<std::string> concerns;
    std::int64_t behind = 0;
    bool anyIsOld = false;
    bool orderWouldHelp = false;
    for (const WebhookStatus& status : all) {
        if (const auto trouble = options.key.troubleWith(status.webhook)) {
            return {Health::failed, trouble->what(), trouble->hint()};
        }
        if (const auto concern = concernAbout(status, context.now())) {
            concerns.push_back(fmt::format("{} {}; it is behind by {}", status.webhook.name, *concern,
                                           describeBacklog(status.backlog, context.now())));
        }
        behind += status.backlog.events;
        const bool isOld = hasOldBacklog(status, context.now());
        anyIsOld = anyIsOld || isOld;
        orderWouldHelp = orderWouldHelp || (isOld && status.webhook.order == DeliveryOrder::log &&
                                            status.webhook.format == WebhookFormat::standard);
    }
    if (all.empty()) {
        return {Health::ok, "none"};
    }
    const std::string summary =
        fmt::format("{}, behind by {} in all", plural(std::ssize(all), "endpoint"), plural(behind, "event"));
    if (concerns.empty()) {
        return {Health::ok, summary};
    }
    if (orderWouldHelp) {
        concerns.emplace_back("To send several tenants' events at once: tenantctl webhook update NAME --order tenant");
    }
    if (anyIsOld) {
        concerns.emplace_back("To pass a backlog: tenantctl webhook skip NAME --through ID");
    }
    return {Health::warning, summary, join(concerns, "\n") + "\nSee: tenantctl webhook list"};
}

} // namespace tenantctl::cli
