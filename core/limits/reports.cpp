#include "core/limits/reports.hpp"

#include "core/base/text.hpp"
#include "core/limits/allowance.hpp"
#include "core/limits/meters.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

namespace tenantctl {
namespace {

void nameNewestKeys(Transaction& rows, std::vector<LimitReport>& reports) {
    std::vector<KeyId> ids;
    for (const LimitReport& report : reports) {
        if (report.limit.keyId) {
            ids.push_back(*report.limit.keyId);
        }
    }
    if (ids.empty()) {
        return;
    }
    auto newest = rows.scoped().limits().newestKeys(ids);
    std::ranges::transform(ids, ids.begin(), [&](KeyId first) { return newest[first]; });
    std::unordered_map<KeyId, std::string> prefixes;
    for (const StoredKey& stored : rows.scoped().keys().withIds(ids)) {
        prefixes[stored.key.id] = stored.key.prefix;
    }
    for (LimitReport& report : reports) {
        if (report.limit.keyId) {
            const KeyId id = newest[*report.limit.keyId];
            report.keyId = id;
            report.keyPrefix = prefixes[id];
        }
    }
}

void addSpending(const View& view, std::vector<LimitReport>& reports) {
    std::vector<LimitReport*> counted;
    std::vector<CounterName> names;
    for (LimitReport& report : reports) {
        if (report.tenantId && report.limit.hasCounter()) {
            counted.push_back(&report);
            names.push_back(counterOf(report.limit, *report.tenantId));
        }
    }
    auto cycles = loadCycles(view, names);
    std::vector<Counter> counters;
    for (std::size_t index = 0; index < counted.size(); ++index) {
        const Period period = cycles[names[index].tenantId].periodAt(names[index].window, view.now);
        counted[index]->resetsAt = period.end;
        counters.push_back({names[index], period.start});
    }
    const auto balances = currentBalances(view, counters);
    for (std::size_t index = 0; index < counted.size(); ++index) {
        counted[index]->balance = balances[index];
        counted[index]->used = balances[index].used();
    }
}

std::vector<Limit> inForceFor(const View& view, const Tenant& tenant) {
    return loadLimitsInForce(view, {tenant})[tenant.id];
}

std::vector<LimitReport> limitsOfKey(const View& view, KeyId id) {
    const auto found = view.rows.scoped().keys().withIds({id});
    if (found.empty()) {
        throw Error(ErrorCode::notFound, "no key " + quote(id.str()));
    }
    const ApiKey& key = found.front().key;
    std::vector<Limit> applying = inForceFor(view, getTenant(view, key.tenantId));
    std::erase_if(applying, [&](const Limit& limit) {
        return !limit.product.empty() && !key.product.empty() && limit.product != key.product;
    });
    auto own = view.rows.scoped().limits().ofKeys({id});
    std::ranges::move(own[id], std::back_inserter(applying));
    return reportLimits(view, applying, key.tenantId);
}

std::vector<std::string> warningsAboutPeriod(const View& view, const Limit& limit) {
    if (!limit.isBilled()) {
        return {};
    }
    std::vector<std::string> warnings;
    const std::vector<TenantId> tenants = limit.tenantId ? std::vector{*limit.tenantId} : std::vector<TenantId>{};
    const std::string plan = limit.tenantId ? getTenant(view, *limit.tenantId).plan : limit.plan;
    std::vector<Limit> all = view.rows.limits().ofSubjects(tenants, {plan});
    std::ranges::sort(all, std::greater(), &Limit::tenantId); // The tenant's own come first, since they replace.
    if (const Limit* month = findSameMeasure(all, {.meter = limit.meter, .window = Window::month()});
        month != nullptr && month->amount) {
        warnings.push_back(fmt::format("the limit {} applies as well, until it is removed", spellLimit(*month)));
    }
    for (const Limit& other : all) {
        const bool losesOptions =
            (other.overage != 0 && limit.overage == 0) || (!other.notifyAt.empty() && limit.notifyAt.empty());
        if (limit.tenantId && limit.amount && !other.tenantId && other.measuresSameAs(limit) && losesOptions) {
            warnings.emplace_back(
                "it replaces the plan's limit whole, so the plan's overage and thresholds no longer apply");
        }
    }
    return warnings;
}

} // namespace

std::vector<LimitReport> reportLimits(const View& view, const std::vector<Limit>& shown,
                                      std::optional<TenantId> tenantId) {
    std::vector<LimitReport> reports;
    reports.reserve(shown.size());
    for (const Limit& limit : shown) {
        reports.push_back({.limit = limit, .tenantId = limit.tenantId ? limit.tenantId : tenantId});
    }
    return completeReports(view, std::move(reports));
}

std::vector<LimitReport> completeReports(const View& view, std::vector<LimitReport> reports) {
    nameNewestKeys(view.rows, reports);
    addSpending(view, reports);
    std::ranges::sort(reports, {}, [](const LimitReport& one) {
        const Limit& limit = one.limit;
        return std::tuple_cat(std::tie(one.tenantId, one.keyPrefix), std::tuple(one.tenantId ? "" : limit.plan),
                              std::tie(limit.meter, limit.window, limit.product));
    });
    return reports;
}

std::vector<LimitReport> limitsOfTenant(const View& view, const Tenant& tenant) {
    return reportLimits(view, inForceFor(view, tenant), tenant.id);
}

Page<LimitReport, LimitId> listLimits(const View& view, const LimitSubject& subject, std::optional<LimitId> cursor,
                                      std::int64_t most) {
    Checks checks;
    checks.text("plan", subject.plan);
    checks.pageSize(most);
    checks.finish();

    if (subject.keyId) {
        return {limitsOfKey(view, *subject.keyId)};
    }
    if (!subject.plan.empty()) {
        return {reportLimits(view, view.rows.scoped().limits().ofSubjects({}, {subject.plan}))};
    }
    auto page =
        makePage(view.rows.scoped().limits().list({.keysOfTenant = subject.tenantId, .afterId = cursor}, most + 1),
                 most, &Limit::id);
    if (subject.tenantId && !cursor) {
        std::ranges::move(inForceFor(view, getTenant(view, *subject.tenantId)), std::back_inserter(page.items));
    }
    return {reportLimits(view, page.items, subject.tenantId), page.next};
}

std::string unknownProductWarning(const std::string& product) {
    return fmt::format("product {} is not in the catalog, so the limit applies only to keys that are bound to it",
                       quote(product));
}

std::string unusedPlanWarning(const std::string& plan) {
    return fmt::format("no tenant is on the plan {} yet", quote(plan));
}

bool isUnusedPlan(const View& view, const std::string& plan) {
    return findPlan(view.rows.plans().all(), plan) == nullptr &&
           view.rows.tenants().list({.plan = plan}, view.now, 1).empty();
}

std::vector<std::string> warningsAbout(const View& view, const LimitReport& report) {
    const Limit& limit = report.limit;
    std::vector<std::string> warnings;
    const auto catalog = view.rows.scoped().products().all();
    if (!limit.product.empty() && std::ranges::find(catalog, limit.product, &Product::key) == catalog.end()) {
        warnings.push_back(unknownProductWarning(limit.product));
    }
    if (!limit.tenantId && isUnusedPlan(view, limit.plan)) {
        warnings.push_back(unusedPlanWarning(limit.plan));
    }
    if (std::string undeclared = MeterList(view.rows).warningAbout({{limit.meter}}); !undeclared.empty()) {
        warnings.push_back(std::move(undeclared));
    }
    // What servers hold goes back when the amount changes.
    if (const std::int64_t gone = report.balance.spent + report.balance.uncertain;
        gone > 0 && gone >= ceilingOf(report.balance.account, report.terms())) {
        warnings.push_back(fmt::format("{} are used already, so calls are refused from now on", gone));
    }
    std::ranges::move(warningsAboutPeriod(view, limit), std::back_inserter(warnings));
    if (limit.tenantId && !limit.keyId) {
        for (const Limit& other : inForceFor(view, getTenant(view, *limit.tenantId))) {
            if (!other.tenantId && other.meter == limit.meter && other.window == limit.window) {
                warnings.push_back(
                    fmt::format("the plan's limit {} still applies: only one with the same product replaces it",
                                spellLimit(other)));
            }
        }
    }
    return warnings;
}

} // namespace tenantctl
