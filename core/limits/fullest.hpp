#pragma once

#include "core/limits/reports.hpp"

namespace tenantctl {

struct FullnessFilter {
    std::int64_t percent = 0;
    std::string meter;
    std::string plan;
    std::optional<TenantId> tenantId;
};

/// `over`, `meter` and `plan`.
FullnessFilter readFullnessFilter(Fields& fields);

/// The limits in force, of all tenants and their keys, of whose amount at least that share is used, fullest first. It
/// leaves out windows under a day, and amounts that are 0 or unlimited.
std::vector<LimitReport> listFullestLimits(const View& view, const FullnessFilter& filter);

} // namespace tenantctl
