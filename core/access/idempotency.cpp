#include "core/access/idempotency.hpp"

#include "core/base/checks.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"
#include "core/model/erasure.hpp"

#include <algorithm>
#include <set>

namespace tenantctl {

std::optional<Replay> findReplay(Change& change, const IdempotencyKey& key) {
    const Change::MerelyAdding adding(change);
    Checks checks;
    checks.requiredText("Idempotency-Key", key.key);
    checks.finish();

    change.rows().lockName("replay " + key.caller + " " + key.key, Lock::exclusive);
    auto replay = change.rows().scoped().replays().find(key.caller, key.key);
    if (!replay || replay->createdAt + replayLifetime <= surelyReached(change.view())) {
        return std::nullopt;
    }
    if (replay->request != key.request) {
        throw Error(ErrorCode::conflict, "Idempotency-Key " + quote(key.key) + " was used for a different request");
    }
    change.affectsVerdicts(); // The first request may still be waiting out the lease.
    return replay;
}

void saveReplay(Change& change, const IdempotencyKey& key, int status, std::string body) {
    const Change::MerelyAdding adding(change);
    std::set<TenantId> tenants;
    std::set<std::string> people;
    for (const AuditEvent& event : change.events()) {
        if (event.tenantId) {
            tenants.insert(*event.tenantId);
        }
        if (event.origin == Origin::registry && event.targetType == targets::webhook) { // These name no tenant.
            for (const Webhook& webhook : change.rows().webhooks().all()) {
                if (webhook.id.str() == event.targetId && webhook.subscription.tenantId) {
                    tenants.insert(*webhook.subscription.tenantId);
                }
            }
        }
        std::ranges::move(peopleIn(event), std::inserter(people, people.end()));
    }
    change.rows().scoped().replays().put(
        {.caller = key.caller,
         .key = key.key,
         .request = key.request,
         .status = status,
         .body = std::move(body),
         .createdAt = change.now(),
         .tenants = tenants.empty() ? key.tenants : std::vector(tenants.begin(), tenants.end()),
         .people = {people.begin(), people.end()}});
}

void forgetOldReplays(const Registry& registry) {
    constexpr std::int64_t batch = 5000;
    const auto removeBatch = [](const View& view) {
        return view.rows.replays().removeBefore(surelyReached(view) - replayLifetime, batch);
    };
    while (registry.sweep("replays", removeBatch) == batch) {}
}

} // namespace tenantctl
