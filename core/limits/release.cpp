#include "core/limits/release.hpp"

#include "core/limits/allowance.hpp"
#include "core/limits/shapes.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace tenantctl {
namespace {

/// Makes a key into its tenant and the first key of its line, as counters name it.
ReleaseRequest inTermsOfCounters(const View& view, ReleaseRequest request) {
    if (const auto id = request.keyId) {
        request.tenantId = limitedKey(view.rows, *id).tenantId;
        request.keyId = view.rows.limits().firstKeys({*id})[*id];
    } else if (request.tenantId) {
        getTenant(view, *request.tenantId);
    }
    return request;
}

bool isToBeReleased(const ReleaseRequest& request, const Counter& counter, const BillingCycle& cycle, Instant now) {
    const CounterName& name = counter.name;
    return cycle.periodAt(name.window, now).start == counter.start && (!request.keyId || request.keyId == name.keyId) &&
           (request.meter.empty() || request.meter == name.meter) &&
           (!request.window || request.window == name.window) &&
           (request.product.empty() || request.product == name.product);
}

std::vector<TenantId> tenantsOfCounters(const std::vector<Counter>& counters) {
    std::set<TenantId> ids;
    for (const Counter& counter : counters) {
        ids.insert(counter.name.tenantId);
    }
    return {ids.begin(), ids.end()};
}

std::map<CounterName, Limit> limitsOverCounters(const View& view, const std::vector<Tenant>& tenants,
                                                const std::vector<Counter>& counters) {
    std::map<CounterName, Limit> found;
    for (const auto& [tenant, inForce] : loadLimitsInForce(view, tenants)) {
        for (const Limit& limit : inForce) {
            found.emplace(counterOf(limit, tenant), limit);
        }
    }
    std::vector<KeyId> keys(counters.size());
    std::ranges::transform(counters, keys.begin(), [](const Counter& counter) { return counter.name.keyId; });
    for (const auto& [key, own] : view.rows.limits().ofKeys(keys)) {
        for (const Limit& limit : own) {
            found.emplace(counterOf(limit, limit.tenantId.value()), limit);
        }
    }
    std::erase_if(found, [](const auto& entry) { return !entry.second.hasCounter(); });
    return found;
}

/// Servers remember a refusal for a while. Storing its subject again makes them ask anew.
void refreshServers(Transaction& rows, std::vector<Tenant> tenants, const std::vector<LimitReport>& reports) {
    std::vector<Limit> ofKeys;
    std::set<TenantId> affected;
    for (const LimitReport& report : reports) {
        if (report.limit.keyId) {
            ofKeys.push_back(report.limit);
        } else {
            affected.insert(report.tenantId.value());
        }
    }
    std::erase_if(tenants, [&](const Tenant& tenant) { return !affected.contains(tenant.id); });
    rows.tenants().put(tenants);
    rows.limits().put(ofKeys);
}

void recordRelease(Change& change, const CounterName& name, const ReleasedLimit& one) {
    const LimitReport& report = one.report;
    change.record(limitEvent(actions::limitReleased, report.limit.id, report.tenantId, name),
                  Json::object({{"subject", report.limit.subjectKind()},
                                {"key_id", report.keyId},
                                {"meter", name.meter},
                                {"window", name.window.str()},
                                {"amount", report.limit.amount},
                                {"released", one.released},
                                {"used", report.used}}));
}

} // namespace

ReleaseRequest readReleaseMeasure(Fields& fields) {
    ReleaseRequest request{.meter = filledText(fields, "meter"),
                           .window = fields.parsed("window", Window::parse, Window::spellings),
                           .product = filledText(fields, "product")};
    if (!request.meter.empty()) {
        fields.checks().identifier("meter", request.meter);
    }
    fields.checks().text("product", request.product);
    return request;
}

ReleaseRequest readReleaseRequest(Fields& fields) {
    ReleaseRequest request = readReleaseMeasure(fields);
    request.tenantId = fields.id<TenantId>("tenant_id");
    request.keyId = fields.id<KeyId>("key_id");
    request.cursor = fields.id<TenantId>("cursor");
    const bool all = fields.boolean("all").value_or(false);
    const std::array named{all, request.tenantId.has_value(), request.keyId.has_value()};
    fields.checks().require(std::ranges::count(named, true) == 1, "tenant_id, key_id or all",
                            "is required, and they exclude each other");
    fields.checks().require(all || !request.cursor, "cursor", "goes only with all");
    return request;
}

Page<ReleasedLimit, TenantId> releaseUncertain(Change& change, const ReleaseRequest& request) {
    const View view = change.view();
    const ReleaseRequest wanted = inTermsOfCounters(view, request);
    // 1.1.0 would hand back a block that has been released, and so give it back twice.
    requireFinishedUpgrade(view, "releasing uncertain units");

    Transaction& rows = change.rows();
    std::vector<Counter> counters =
        rows.counters().uncertain({wanted.tenantId, wanted.cursor}, view.now, tenantsReleasedAtOnce);
    Page<ReleasedLimit, TenantId> page;
    if (const auto ids = tenantsOfCounters(counters); std::ssize(ids) == tenantsReleasedAtOnce) {
        page.next = ids.back();
    }
    std::vector<CounterName> names(counters.size());
    std::ranges::transform(counters, names.begin(), &Counter::name);
    auto cycles = loadCycles(view, names);
    std::erase_if(counters, [&](const Counter& counter) {
        return !isToBeReleased(wanted, counter, cycles[counter.name.tenantId], view.now);
    });
    const std::vector<Tenant> tenants = rows.tenants().withIds(tenantsOfCounters(counters), Lock::exclusive);
    const std::map<CounterName, Limit> inForce = limitsOverCounters(view, tenants, counters);
    std::erase_if(counters, [&](const Counter& counter) { return !inForce.contains(counter.name); });

    const std::vector<std::int64_t> units = rows.counters().release(counters, view.now);
    std::map<CounterName, std::int64_t> released;
    std::vector<LimitReport> reports;
    for (std::size_t index = 0; index < counters.size(); ++index) {
        if (const CounterName& name = counters[index].name; units[index] > 0) {
            released[name] = units[index];
            reports.push_back({.limit = inForce.at(name), .tenantId = name.tenantId});
        }
    }
    refreshServers(rows, tenants, reports);
    for (LimitReport& report : completeReports(view, std::move(reports))) {
        const CounterName name = counterOf(report.limit, report.tenantId.value());
        page.items.push_back({std::move(report), released.at(name)});
        recordRelease(change, name, page.items.back());
    }
    return page;
}

Json toJson(const ReleasedLimit& one) {
    return toJson(one.report).add("released", one.released);
}

} // namespace tenantctl
