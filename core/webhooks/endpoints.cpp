#include "core/webhooks/endpoints.hpp"

#include "core/base/suggestions.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"
#include "core/webhooks/bounds.hpp"
#include "core/webhooks/edits.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

/// As events tell it, which every reader of the log sees: the URL only by its site, and the header by its name.
Json webhookTerms(const Webhook& webhook) {
    return Json::object({{"site", siteOf(webhook.url)},
                         {"format", webhook.format},
                         {"order", webhook.order},
                         {"actions", webhook.subscription.actions},
                         {"tenant_id", webhook.subscription.tenantId},
                         {"origin", webhook.subscription.origin},
                         {"header_name", webhook.secrets.headerName}});
}

void checkWebhookUpdate(Checks& checks, const WebhookUpdate& update, const Webhook& present,
                        const AddressGuard& guard) {
    // A URL that stays is not judged again, so that a host with other settings can still change the rest.
    if (update.url && (update.url != present.url || present.url.empty())) {
        checks.text("url", *update.url, limits::longText);
        if (const auto objection = guard.objectionToUrl(*update.url)) {
            checks.fail("url", "is refused: " + *objection);
        }
    }
    if (update.actions) {
        checks.texts("actions", *update.actions);
        const auto misplacesStar = [](const std::string& action) {
            return !action.empty() && action.find('*') < action.size() - 1;
        };
        checks.require(std::ranges::none_of(*update.actions, misplacesStar), "actions",
                       "may have a * only at the end, as in tenant.*");
        const auto holdsSeveral = [](const std::string& action) { return action.find(',') != std::string::npos; };
        checks.require(std::ranges::none_of(*update.actions, holdsSeveral), "actions",
                       "must each be given by itself, not with commas between them");
    }
}

void applyWebhookUpdate(Change& change, Webhook& webhook, const WebhookUpdate& update, const SealingKey& key) {
    if (update.order && update.order != webhook.order) {
        requireFinishedUpgrade(change.view(), "a webhook with the order tenant");
        webhook.order = *update.order;
        webhook.delivery.lead = {};
    }
    webhook.url = update.url.value_or(webhook.url);
    webhook.format = update.format.value_or(webhook.format);
    webhook.subscription = subscriptionAfter(webhook.subscription, update);
    if (!update.header) {
        return;
    }
    SealedSecrets& secrets = webhook.secrets;
    if (const std::optional<SecretHeader>& header = *update.header; !header) {
        secrets.headerName.clear();
        secrets.headerValue.clear();
    } else if (key.open(webhook).headerValue != header->value || secrets.headerName != header->name) {
        secrets.headerName = header->name;
        secrets.headerValue = key.seal(header->value, webhook.id, SealingKey::Purpose::header);
    }
}

void requireFilteredTenant(const View& view, const WebhookUpdate& update) {
    if (const auto id = update.tenantId.value_or(std::nullopt)) {
        getTenant(view, *id);
    }
}

void requireRoomFor(const std::string& name, const std::vector<Webhook>& existing, const SealingKey& key) {
    if (std::ranges::find(existing, name, &Webhook::name) != existing.end()) {
        throw Error(ErrorCode::conflict, "a webhook is already named " + quote(name),
                    "Choose another name, or change it: tenantctl webhook update " + name);
    }
    if (existing.size() >= webhookBounds::endpoints) {
        throw Error(ErrorCode::conflict, fmt::format("there are {} webhooks, which is the limit", existing.size()));
    }
    key.require();
    // Under a key that the servers lack, the new endpoint would never get an event.
    const auto sharesKey = [&](const Webhook& other) { return other.secrets.keyId == key.id(); };
    if (!existing.empty() && std::ranges::none_of(existing, sharesKey)) {
        throw Error(ErrorCode::conflict, "this webhooks.key is not the one that the other webhooks were sealed under",
                    "Set that one. If it is lost: tenantctl webhook rotate-secret --force " + existing.front().name);
    }
}

/// Which endpoints a server delivers to.
class Attendance {
public:
    explicit Attendance(const View& view)
        : now_(view.rows.webhooks().leaseTime()), live_(view.rows.webhooks().liveHolders()) {}

    [[nodiscard]] bool includes(const Webhook& webhook) const {
        return webhook.lease.heldAt(now_) || std::ranges::find(live_, webhook.lease.holder) != live_.end();
    }

private:
    Instant now_;
    std::vector<HolderId> live_;
};

std::vector<WebhookStatus> statusesOf(const View& view, const std::vector<Webhook>& webhooks) {
    std::vector<BacklogCount> counts(webhooks.size());
    std::ranges::transform(webhooks, counts.begin(), [](const Webhook& webhook) { return BacklogCount{&webhook}; });
    countBacklogs(view, counts, view.rows.events().head().id);
    const Attendance attendance(view);
    std::vector<WebhookStatus> all;
    all.reserve(counts.size());
    for (const auto& [webhook, backlog] : counts) {
        all.push_back({*webhook, backlog, attendance.includes(*webhook)});
    }
    return all;
}

} // namespace

Subscription subscriptionAfter(const Subscription& present, const WebhookUpdate& update) {
    return {.actions = update.actions.value_or(present.actions),
            .tenantId = update.tenantId.value_or(present.tenantId),
            .origin = update.origin.value_or(present.origin)};
}

std::vector<std::string> warningsAbout(const Webhook& webhook) {
    static const std::vector<std::string> recorded(actions::all.begin(), actions::all.end());
    std::vector<std::string> warnings;
    for (const std::string& pattern : webhook.subscription.actions) {
        const auto fits = [patterns = std::vector{pattern}](const std::string& action) {
            return fitsAny(patterns, action);
        };
        if (webhook.subscription.origin == OriginChoice::registry && std::ranges::none_of(recorded, fits)) {
            const auto meant = closestMatch(pattern, recorded);
            warnings.push_back(fmt::format("the registry never records {}, so webhook {} will get no such event; {}",
                                           quote(pattern), webhook.name,
                                           meant ? "did you mean " + *meant + "?"
                                                 : "for your products' events, give it the origin client or all"));
        }
    }
    return warnings;
}

Webhook resolveWebhook(const View& view, const std::string& nameOrId) {
    std::vector<Webhook> all = view.rows.webhooks().all();
    auto found =
        std::ranges::find_if(all, [id = WebhookId::parse(nameOrId)](const Webhook& one) { return one.id == id; });
    if (found == all.end()) {
        found = std::ranges::find(all, nameOrId, &Webhook::name);
    }
    if (found != all.end()) {
        return std::move(*found);
    }
    std::vector<std::string> names(all.size());
    std::ranges::transform(all, names.begin(), &Webhook::name);
    const auto meant = closestMatch(nameOrId, names);
    throw Error(ErrorCode::notFound, "no webhook " + quote(nameOrId),
                meant ? "Did you mean " + *meant + "?" : "See them all: tenantctl webhook list");
}

WebhookStatus statusOf(const View& view, Webhook webhook) {
    return statusesOf(view, {std::move(webhook)}).front();
}

std::vector<WebhookStatus> listWebhooks(const View& view) {
    return statusesOf(view, view.rows.webhooks().all());
}

void lockWebhookNames(Change& change) {
    change.rows().lockName("webhooks", Lock::exclusive);
}

Webhook newWebhook(Change& change, const WebhookCreate& request, const MintedWebhook& minted,
                   const WebhookOptions& options, const std::vector<Webhook>& existing) {
    Webhook webhook{.id = minted.id, .name = request.name, .createdAt = change.now()};
    Checks checks;
    checks.identifier("name", request.name);
    checks.require(request.details.url.has_value(), "url", "is required for a new webhook");
    checkWebhookUpdate(checks, request.details, webhook, options.guard);
    checks.finish();
    requireRoomFor(request.name, existing, options.key);
    if (request.after) {
        requireFollowable(change, *request.after);
    }

    webhook.delivery.position = request.after ? *request.after : change.rows().events().head().id;
    webhook.secrets = {.keyId = options.key.id(),
                       .current = options.key.seal(minted.secret, webhook.id, SealingKey::Purpose::signing)};
    applyWebhookUpdate(change, webhook, request.details, options.key);
    recordWebhookChange(change, webhook, actions::webhookCreated,
                        webhookTerms(webhook).add("after", webhook.delivery.position));
    return webhook;
}

bool reviseWebhook(Change& change, Webhook& webhook, const WebhookUpdate& update, const WebhookOptions& options) {
    Checks checks;
    checkWebhookUpdate(checks, update, webhook, options.guard);
    checks.finish();

    const Webhook before = webhook;
    applyWebhookUpdate(change, webhook, update, options.key);
    const Json changes = describeChanges(webhookTerms(before), webhookTerms(webhook));
    std::vector<std::string> withheld;
    if (webhook.url != before.url && changes.find("site") == nullptr) {
        withheld.emplace_back("url");
    }
    if (webhook.secrets.headerValue != before.secrets.headerValue && changes.find("header_name") == nullptr) {
        withheld.emplace_back("header");
    }
    if (changes.items().empty() && withheld.empty()) {
        return false;
    }
    webhook.delivery.failures = {}; // The change may be the cure, so the next attempt is made at once.
    recordWebhookChange(change, webhook, actions::webhookUpdated,
                        Json::object({{"changes", changes.items().empty() ? Json() : changes},
                                      {"also_changed", withheld.empty() ? Json() : Json(withheld)}}));
    return true;
}

Webhook createWebhook(Change& change, const WebhookCreate& request, const MintedWebhook& minted,
                      const WebhookOptions& options) {
    requireFilteredTenant(change.view(), request.details);
    lockWebhookNames(change);
    Webhook webhook = newWebhook(change, request, minted, options, change.rows().webhooks().all());
    change.rows().webhooks().put({webhook});
    return webhook;
}

Webhook updateWebhook(Change& change, const std::string& nameOrId, const WebhookUpdate& update,
                      const WebhookOptions& options) {
    Webhook webhook = lockWebhook(change, nameOrId);
    if (update.tenantId != Patch<TenantId>(webhook.subscription.tenantId)) {
        requireFilteredTenant(change.view(), update);
    }
    if (reviseWebhook(change, webhook, update, options)) {
        change.rows().webhooks().put({webhook});
    }
    return webhook;
}

Webhook rotateWebhookSecret(Change& change, const std::string& nameOrId, const SecretRotation& rotation,
                            const std::string& secret, const SealingKey& key) {
    if (rotation.grace > std::chrono::days(30)) {
        throw invalidField("grace", "must be at most 30d");
    }
    Webhook webhook = lockWebhook(change, nameOrId);
    SealedSecrets& secrets = webhook.secrets;
    const auto trouble = key.troubleWith(webhook);
    if (trouble && !rotation.force) {
        throw Error(*trouble);
    }
    const std::string droppedHeader = trouble ? secrets.headerName : "";
    if (trouble) {
        secrets = {.keyId = key.id()};
    }
    const bool overlaps = !trouble && rotation.grace > Duration::zero();
    secrets.previous = overlaps ? secrets.current : "";
    secrets.previousUntil = overlaps ? std::optional(change.now() + rotation.grace) : std::nullopt;
    secrets.current = key.seal(secret, webhook.id, SealingKey::Purpose::signing);
    webhook.delivery.failures = {};
    recordWebhookChange(change, webhook, actions::webhookSecretRotated,
                        Json::object({{"previous_secret_until", secrets.previousUntil},
                                      {"forced", trouble ? Json(true) : Json()},
                                      {"dropped_header", droppedHeader}}));
    change.rows().webhooks().put({webhook});
    return webhook;
}

Webhook deleteWebhook(Change& change, const std::string& nameOrId) {
    Webhook webhook = lockWebhook(change, nameOrId);
    change.rows().webhooks().remove(webhook.id);
    change.record(webhookEvent(actions::webhookDeleted, webhook),
                  webhookTerms(webhook).add("delivered_through", webhook.delivery.position));
    return webhook;
}

} // namespace tenantctl
