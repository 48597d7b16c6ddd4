#include "core/limits/fullest.hpp"

#include "core/limits/allowance.hpp"
#include "core/limits/shapes.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

namespace tenantctl {
namespace {

constexpr std::int64_t subjectsInRead = 2000;

class FullnessSurvey {
public:
    FullnessSurvey(const View& view, const FullnessFilter& filter) : view_(view), filter_(filter) {}

    std::vector<LimitReport> run() && {
        if (filter_.tenantId) {
            surveyTenants({getTenant(view_, *filter_.tenantId)});
        }
        for (TenantFilter wanted{.plan = filter_.plan}; !filter_.tenantId;) {
            const std::vector<Tenant> tenants = view_.rows.tenants().list(wanted, view_.now, subjectsInRead);
            surveyTenants(tenants);
            if (std::ssize(tenants) < subjectsInRead) {
                break;
            }
            wanted.afterSlug = tenants.back().slug;
        }
        surveyKeys();
        std::ranges::stable_sort(found_, std::greater(), [](const LimitReport& one) {
            return static_cast<double>(one.used.value_or(0)) / static_cast<double>(one.limit.amount.value_or(1));
        });
        return std::move(found_);
    }

private:
    void surveyTenants(const std::vector<Tenant>& tenants) {
        std::vector<LimitReport> reports;
        for (auto& [tenant, inForce] : loadLimitsInForce(view_, tenants)) {
            tenants_.insert(tenant);
            for (Limit& limit : inForce) {
                reports.push_back({.limit = std::move(limit), .tenantId = tenant});
            }
        }
        keepFull(std::move(reports));
    }

    void surveyKeys() {
        for (LimitFilter wanted{.keysOfTenant = filter_.tenantId};;) {
            const std::vector<Limit> limits = view_.rows.limits().list(wanted, subjectsInRead);
            std::vector<LimitReport> reports;
            for (const Limit& limit : limits) {
                if (limit.keyId && tenants_.contains(limit.tenantId.value())) {
                    reports.push_back({.limit = limit, .tenantId = limit.tenantId});
                }
            }
            keepFull(std::move(reports));
            if (std::ssize(limits) < subjectsInRead) {
                return;
            }
            wanted.afterId = limits.back().id;
        }
    }

    void keepFull(std::vector<LimitReport> reports) {
        std::erase_if(reports, [&](const LimitReport& one) {
            const Limit& limit = one.limit;
            return limit.amount.value_or(0) == 0 || !limit.window.lastsADayOrMore() ||
                   (!filter_.meter.empty() && limit.meter != filter_.meter);
        });
        for (LimitReport& report : completeReports(view_, std::move(reports))) {
            if (report.used >= Thresholds{.amount = report.limit.amount.value_or(0)}.unitsAt(filter_.percent)) {
                found_.push_back(std::move(report));
            }
        }
    }

    const View& view_;
    const FullnessFilter& filter_;
    std::unordered_set<TenantId> tenants_;
    std::vector<LimitReport> found_;
};

} // namespace

FullnessFilter readFullnessFilter(Fields& fields) {
    FullnessFilter filter{
        fields.require({"over"}).parsed("over", parsePercent, "a whole percentage such as 80%").value_or(0),
        filledText(fields, "meter"), filledText(fields, "plan")};
    fields.checks().require(filter.percent >= 0 && filter.percent <= highestPercent, "over",
                            fmt::format("must be from 0 to {}", highestPercent));
    fields.checks().text("plan", filter.plan);
    return filter;
}

std::vector<LimitReport> listFullestLimits(const View& view, const FullnessFilter& filter) {
    return FullnessSurvey(view, filter).run();
}

} // namespace tenantctl
