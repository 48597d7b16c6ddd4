#include "core/privacy/tenant_data.hpp"

#include "core/access/tokens.hpp"
#include "core/access/user_tokens.hpp"
#include "core/audit/shapes.hpp"
#include "core/billing/credits.hpp"
#include "core/billing/statements.hpp"
#include "core/catalog/entitlements.hpp"
#include "core/keys/shapes.hpp"
#include "core/limits/shapes.hpp"
#include "core/limits/usage_report.hpp"
#include "core/meters/holds.hpp"
#include "core/plans/shapes.hpp"
#include "core/stripe/overage.hpp"
#include "core/tenants/shapes.hpp"
#include "core/webhooks/endpoints.hpp"
#include "core/webhooks/shapes.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

Json allLimitsOf(const View& view, TenantId id) {
    Json all = Json::array();
    std::optional<LimitId> cursor;
    do {
        const auto page = listLimits(view, {.tenantId = id}, cursor, limits::page);
        for (const LimitReport& report : page.items) {
            all.push(toJson(report));
        }
        cursor = page.next;
    } while (cursor);
    return all;
}

Json allUsageOf(const View& view, TenantId id, UsageLedger ledger) {
    using enum UsageFacet;
    UsageQuery query{
        .until = view.now + std::chrono::years(1), .tenantId = id, .groupBy = {time, tenant, product, outcome}};
    if (ledger == UsageLedger::keyDays) {
        query.groupBy.push_back(key);
    } else {
        query.step = UsageStep::hour;
    }
    Json all = Json::array();
    do {
        const auto page = sumUsage(view, query, largestUsagePage);
        for (const UsageCount& count : page.items) {
            all.push(Json::raw(toJson(count).dump())); // As text, a row takes a tenth of the memory.
        }
        query.after = page.next;
    } while (query.after);
    return all;
}

Json allCountersOf(const View& view, TenantId id) {
    Json all = Json::array();
    for (const auto& [counter, taken] : view.rows.counters().ofTenant(id)) {
        const CounterName& name = counter.name;
        all.push(Json::object({{"key_id", name.keyId == KeyId{} ? Json() : Json(name.keyId)},
                               {"product", name.product},
                               {"meter", name.meter},
                               {"window", name.window.str()},
                               {"starts_at", counter.start == Instant{} ? Json() : Json(counter.start)},
                               {"used", taken}}));
    }
    return all;
}

std::vector<CreditReport> allCreditsOf(const View& view, TenantId id) {
    std::vector<CreditReport> all;
    for (const Credit& credit : view.rows.credits().list({.tenantId = id}, INT64_MAX)) {
        all.push_back({credit, credit.stateAt(view.now)});
    }
    return all;
}

/// Null if there are none.
Json listUnlessEmpty(const auto& records) {
    return records.empty() ? Json() : toJson(records);
}

bool namesAnotherTenant(std::string_view json, TenantId id) {
    constexpr std::string_view member = R"("tenant_id":")";
    const std::string own = id.str();
    for (auto at = json.find(member); at != std::string_view::npos; at = json.find(member, at + 1)) {
        if (!json.substr(at + member.size()).starts_with(own)) {
            return true;
        }
    }
    return false;
}

/// The stored answer only repeats other records, and the request's hash may cover a secret, so both stay out.
Json allReplaysOf(const View& view, const ErasureScope& scope, TenantId id) {
    constexpr std::int64_t pageSize = 200;
    Json all = Json::array();
    for (Replay last;;) {
        auto page = view.rows.events().erasure().findReplays(scope, last, pageSize);
        for (const Replay& replay : page) {
            if (std::ranges::count(replay.tenants, id) == std::ssize(replay.tenants) &&
                !namesAnotherTenant(replay.body, id)) {
                // A customer's key is stored with its tenants after a line break.
                const Json record = Json::object({{"caller", replay.caller},
                                                  {"key", replay.key.substr(0, replay.key.find('\n'))},
                                                  {"status", replay.status},
                                                  {"created_at", replay.createdAt}});
                all.push(Json::raw(record.dump()));
            }
        }
        if (std::ssize(page) < pageSize) {
            return all;
        }
        last = std::move(page.back());
    }
}

} // namespace

Json tenantRecords(const View& view, const ErasureScope& scope) {
    const TenantId id = scope.tenantId.value();
    const bool exists = !view.rows.tenants().withIds({id}, Lock::none).empty();
    JournalRows& journal = view.rows.journal();
    Json records =
        Json::object({{"exported_at", view.now},
                      {"tenant_id", id},
                      {"tenant", exists ? toJson(getTenant(view, id)) : Json()},
                      {"projects", toJson(view.rows.projects().ofTenants({id}))},
                      {"entitlements", toJson(view.rows.entitlements().ofTenants({id}), view.now)},
                      {"feature_overrides", listUnlessEmpty(view.rows.overrides().ofTenants({id}))},
                      {"slots", listUnlessEmpty(journal.slots({id}, view.now, INT64_MAX))},
                      {"holds", listUnlessEmpty(journal.holds(id, {}, view.now, INT64_MAX))},
                      {"credits", listUnlessEmpty(allCreditsOf(view, id))},
                      {"statements", listUnlessEmpty(view.rows.statements().list({.tenantId = id}, INT64_MAX))},
                      {"stripe_overage", listUnlessEmpty(view.rows.stripe().overage({.tenantId = id}, INT64_MAX))},
                      {"api_keys", toJson(view.rows.keys().list({.tenantId = id}, std::nullopt))},
                      {"limits", exists ? allLimitsOf(view, id) : Json::array()}});
    Json webhooks = Json::array();
    for (Webhook& webhook : webhooksOfTenant(view, id)) {
        webhooks.push(toJson(statusOf(view, std::move(webhook))));
    }
    records.add("limit_counters", allCountersOf(view, id));
    records.add("usage_by_hour", allUsageOf(view, id, UsageLedger::tenantHours));
    records.add("usage_by_key", allUsageOf(view, id, UsageLedger::keyDays));
    records.add("webhooks", std::move(webhooks));
    auto tokens = listTokensWithLastUse(view);
    std::erase_if(tokens, [&](const OperatorToken& token) { return token.tenantId != id; });
    records.add("tokens", toJson(tokens));
    records.add("user_tokens", toJson(view.rows.userTokens().list({.tenantId = id})));
    records.add("idempotency_records", allReplaysOf(view, scope, id));
    return records;
}

EventPage tenantEvents(const View& view, const ErasureScope& scope, EventRange range, std::int64_t limit) {
    Checks checks;
    checks.pageSize(limit);
    checks.finish();
    if (const auto gap = gapAfter(view, {.beforeId = range.lastId + 1}, range.firstId - 1)) {
        throw Error(ErrorCode::conflict, "the export is incomplete: a prune took " + describe(*gap) + " meanwhile",
                    "Start it again.");
    }
    EventPage page = makePage(view.rows.events().erasure().find(scope, range, limit + 1), limit, &AuditEvent::id);
    // Erasure takes whatever mentions the tenant. What is another tenant's, or the operator's, must not go out.
    std::erase_if(page.items, [&](const AuditEvent& event) {
        return event.tenantId ? event.tenantId != scope.tenantId : event.origin == Origin::registry;
    });
    return page;
}

std::vector<Webhook> webhooksOfTenant(const View& view, TenantId id) {
    std::vector<Webhook> webhooks = view.rows.webhooks().all();
    std::erase_if(webhooks, [&](const Webhook& webhook) { return webhook.subscription.tenantId != id; });
    return webhooks;
}

Erasure eraseTenant(const Registry& registry, const Actor& actor, ErasureScope scope, const Progress& progress) {
    registry.read(requireRightToErase);
    const TenantId id = scope.tenantId.value();
    for (const Webhook& webhook : registry.read([&](const View& view) { return webhooksOfTenant(view, id); })) {
        registry.write(actor, [&](Change& change) { deleteWebhook(change, webhook.id.str()); });
    }
    // The deletions are events of the tenant too.
    scope = registry.read([&](const View& view) { return tenantScope(view, id); }, Pace::bulk);
    return erase(registry, actor, scope, progress);
}

} // namespace tenantctl
