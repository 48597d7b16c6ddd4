#pragma once

#include "core/model/limit.hpp"

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

// What a billed counter's units were paid from, and what is left of each kind. sql/024_billing.sql has the same rules.

namespace tenantctl {

/// The percentages of a limit's amount that have an event.
struct Thresholds {
    LimitId limitId;
    SubjectKind subject = SubjectKind::tenant;
    std::int64_t amount = 0;
    std::vector<std::int64_t> percents;

    [[nodiscard]] std::int64_t unitsAt(std::int64_t percent) const { return (amount * percent + 99) / 100; }
};

/// What a limit says about the units that are spent under it.
struct SpendingTerms {
    std::int64_t amount = 0;
    std::int64_t overageCap = 0;
    std::shared_ptr<const Thresholds> thresholds;
};

/// Why a counter's spent units change.
enum class Cause : std::uint8_t { use, adjustment, carry };

constexpr auto enumNames(Cause /*tag*/) {
    return std::array{"use", "adjustment", "carry"};
}

/// In the order in which they are spent.
struct UnitsLeft {
    std::int64_t allowance = 0;
    std::int64_t credits = 0;
    std::int64_t overage = 0;

    [[nodiscard]] std::int64_t total() const { return allowance + credits + overage; }

    /// Once blocks and holds have taken all but that many.
    [[nodiscard]] UnitsLeft downTo(std::int64_t remaining) const;
};

struct Account {
    std::int64_t allowance = 0; ///< The amount that it was last written under.
    std::int64_t fromAllowance = 0;
    std::int64_t fromCredits = 0;
    std::int64_t overage = 0;
    std::int64_t excess = 0;
    std::int64_t adjusted = 0; ///< Of those four, the sum of adjustments.
    std::int64_t carried = 0;  ///< Of those four, what a monthly limit had counted.

    // The tenant's live credits of the meter, which the counter does not store.
    std::int64_t credits = 0;
    std::int64_t promised = 0; ///< Of those, what the blocks and holds of another period may still need.
    std::optional<Instant> nextExpiry;

    bool operator==(const Account&) const = default;

    [[nodiscard]] std::int64_t spent() const { return fromAllowance + fromCredits + overage + excess; }
    [[nodiscard]] UnitsLeft left(const SpendingTerms& terms) const;

    /// No grant raises the counter above this.
    [[nodiscard]] std::int64_t ceiling(const SpendingTerms& terms) const { return spent() + left(terms).total(); }

    /// Classifies the units. Below zero it undoes the last kind first, and stops at zero.
    void classify(std::int64_t units, const SpendingTerms& terms, Cause cause);
};

/// A counter without an account has its amount.
inline std::int64_t ceilingOf(const std::optional<Account>& account, const SpendingTerms& terms) {
    return account ? account->ceiling(terms) : terms.amount;
}

/// One that no statement has yet.
struct OpenAccount {
    Counter counter;
    Account account;
    std::int64_t inBlocks = 0; ///< Of live servers.
    std::int64_t uncertain = 0;
    std::int64_t overCarried = 0; ///< Of what was carried, the blocks that servers have since handed back unspent.
};

/// That spent units have reached a threshold. The store notes it with those units, and a server records it.
struct Crossing {
    Counter counter;
    LimitId limitId;
    SubjectKind subject = SubjectKind::tenant;
    std::int64_t percent = 0;
    std::int64_t amount = 0;
    std::int64_t spent = 0;
    Instant crossedAt;
};

} // namespace tenantctl
