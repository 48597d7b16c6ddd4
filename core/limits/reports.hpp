#pragma once

#include "core/base/page.hpp"
#include "core/limits/limits.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// A limit, and how much of it is gone.
struct LimitReport {
    Limit limit;
    std::optional<TenantId> tenantId; ///< Whose counter it shows. A plan's limit by itself has none.
    std::optional<KeyId> keyId;       ///< The newest key of the line.
    std::string keyPrefix;
    std::optional<std::int64_t> used; ///< The sum of the balance.
    std::optional<Instant> resetsAt;
    Balance balance;

    [[nodiscard]] SpendingTerms terms() const {
        return {limit.amount.value_or(endless), limit.overage.value_or(endless)};
    }

    /// What it would still admit. It is below zero if more is used than that.
    [[nodiscard]] std::int64_t room() const { return ceilingOf(balance.account, terms()) - used.value_or(0); }

    /// None if it is not counted, or there is no end to it.
    [[nodiscard]] std::optional<std::int64_t> remaining() const {
        return used && limit.amount && limit.overage ? std::optional(std::max<std::int64_t>(room(), 0)) : std::nullopt;
    }

    /// By entries, or because the amount was lowered.
    [[nodiscard]] std::int64_t over() const {
        return room() > 0 ? 0 : balance.account.value_or(Account{}).excess - room();
    }
};

/// Fills in what follows the limit and the tenant of each, and sorts them.
std::vector<LimitReport> completeReports(const View& view, std::vector<LimitReport> reports);

/// A plan's limit is reported with the counter of `tenantId`, if that is given.
std::vector<LimitReport> reportLimits(const View& view, const std::vector<Limit>& shown,
                                      std::optional<TenantId> tenantId = {});

/// Those of the tenant and its plan that are in force, without its keys'.
std::vector<LimitReport> limitsOfTenant(const View& view, const Tenant& tenant);

/// For a key, all that can apply to it. For a tenant, those in force and those of its keys. For no subject, all.
/// The first page has what a tenant and its plan set on top of `most`.
Page<LimitReport, LimitId> listLimits(const View& view, const LimitSubject& subject, std::optional<LimitId> cursor,
                                      std::int64_t most);

/// What may surprise the person who has just set this limit.
std::vector<std::string> warningsAbout(const View& view, const LimitReport& report);

/// Whether it is not declared, and has no tenant either.
bool isUnusedPlan(const View& view, const std::string& plan);

// Two of the warnings.
std::string unknownProductWarning(const std::string& product);
std::string unusedPlanWarning(const std::string& plan);

} // namespace tenantctl
