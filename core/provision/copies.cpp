#include "core/provision/copies.hpp"

#include "core/access/tokens.hpp"
#include "core/access/user_tokens.hpp"
#include "core/base/lists.hpp"
#include "core/keys/keys.hpp"
#include "core/model/actions.hpp"
#include "core/stripe/state.hpp"
#include "core/webhooks/endpoints.hpp"
#include "core/webhooks/steering.hpp"

#include <set>

namespace tenantctl {
namespace {

constexpr std::string_view detachReason = "the database was detached as a copy";

AuditEvent databaseEvent(const char* action, const std::string& database) {
    return {.action = action, .targetId = database, .targetType = targets::database, .targetName = database};
}

DetachedCopy detachAllButKeys(Change& change, const std::string& database) {
    DetachedCopy done;
    StripeState state = stripe::lockState(change.view());
    state.stoppedAt = state.stoppedAt.value_or(change.now());
    change.rows().stripe().putState(state);

    lockWebhookNames(change);
    for (const Webhook& webhook : change.rows().webhooks().all()) {
        done.webhooks += webhook.paused() ? 0 : 1;
        pauseWebhook(change, webhook.id.str());
    }
    change.rows().lockName("tokens", Lock::exclusive);
    std::set<std::string> names;
    for (const OperatorToken& token : listTokens(change.view())) {
        if (token.liveAt(change.now())) {
            names.insert(token.name);
            ++done.tokens;
        }
    }
    for (const std::string& name : names) {
        revokeToken(change, name, detachReason);
    }
    done.userTokens = std::ssize(revokeAllUserTokens(change, detachReason));
    change.record(databaseEvent(actions::detachStarted, database), Json::object());
    return done;
}

/// Returns how many it has revoked.
std::int64_t revokeListedKeys(Change& change, const std::vector<ApiKey>& listed) {
    std::vector<KeyId> ids;
    std::vector<TenantId> owners;
    for (const ApiKey& key : listed) {
        ids.push_back(key.id);
        owners.push_back(key.tenantId);
    }
    removeRepeats(owners);
    change.rows().tenants().withIds(owners, Lock::exclusive);
    std::vector<ApiKey> revoked;
    for (StoredKey& stored : change.rows().keys().withIds(ids)) {
        if (!stored.key.revokedAt) {
            markRevoked(change, revoked.emplace_back(std::move(stored.key)), {}, detachReason);
        }
    }
    change.rows().keys().update(revoked);
    return std::ssize(revoked);
}

} // namespace

DetachedCopy detachCopy(const Registry& registry, const Actor& actor, const std::string& database,
                        const Progress& progress) {
    constexpr std::int64_t keysAtOnce = 5000;
    DetachedCopy done =
        registry.write(actor, [&](Change& change) { return detachAllButKeys(change, database); }, Pace::bulk);
    KeyFilter filter{.onlyUnrevoked = true};
    const std::int64_t total =
        registry.read([&](const View& view) { return view.rows.keys().count(filter, INT64_MAX); }, Pace::bulk);
    const auto listNext = [&](const View& view) { return view.rows.keys().list(filter, keysAtOnce); };
    for (auto listed = registry.read(listNext, Pace::bulk); !listed.empty();
         listed = registry.read(listNext, Pace::bulk)) {
        done.keys +=
            registry.write(actor, [&](Change& change) { return revokeListedKeys(change, listed); }, Pace::bulk);
        filter.afterSequence = listed.back().sequence;
        progress("Revoking keys", done.keys, std::max(total, done.keys));
    }
    registry.write(
        actor, [&](Change& change) { change.record(databaseEvent(actions::copyDetached, database), toJson(done)); });
    return done;
}

bool isDetachUnfinished(const View& view) {
    const auto latest = [&](const char* action) {
        const auto found = view.rows.events().list({.action = action, .origin = Origin::registry}, Order::desc, 1);
        return found.empty() ? EventId{} : found.front().id;
    };
    return stripe::isStopped(view) && latest(actions::detachStarted) > latest(actions::copyDetached);
}

bool resumeStripe(Change& change, const std::string& database) {
    StripeState state = stripe::lockState(change.view());
    if (!state.stoppedAt) {
        return false;
    }
    state.stoppedAt.reset();
    change.rows().stripe().putState(state);
    change.record(databaseEvent(actions::stripeResumed, database), Json::object());
    return true;
}

Json toJson(const DetachedCopy& detached) {
    return Json::object({{"webhooks", detached.webhooks},
                         {"tokens", detached.tokens},
                         {"user_tokens", detached.userTokens},
                         {"keys", detached.keys}});
}

} // namespace tenantctl
