#pragma once

#include "core/base/fields.hpp"
#include "core/change.hpp"
#include "core/model/account.hpp"
#include "core/model/meter.hpp"

#include <chrono>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

// Limits as a verify meets them.

namespace tenantctl {

/// A clock's uptime, as a point in time.
using Moment = std::chrono::steady_clock::time_point;

inline Moment momentOn(const Clock& clock) {
    return Moment(clock.uptime());
}

/// A limit that is in force, with the counter that it caps.
struct Allowance {
    CounterName counter;
    std::int64_t amount = 0; ///< `endless` for a period that only counts.
    SubjectKind subject = SubjectKind::tenant;
    LimitId limitId;

    /// When it came out of the store. Any change makes a server read it again, so what the server took from the
    /// counter before this moment may have been taken under other terms.
    Moment readAt;
    std::int64_t overageCap = 0;
    std::shared_ptr<const Thresholds> thresholds;

    [[nodiscard]] SpendingTerms terms() const { return {amount, overageCap, thresholds}; }
    [[nodiscard]] bool isUnlimited() const { return amount == endless; }
    [[nodiscard]] bool hasTermsOf(const Allowance& other) const;
};

/// What one call asks of one allowance, and how that went.
struct Charge {
    const Allowance* allowance = nullptr;
    std::int64_t units = 0;
    Period period;
    std::optional<std::int64_t> remaining; ///< Unknown only while the store is away.
    bool exceeded = false;
    std::optional<Period> billingPeriod; ///< For the window `period`.
    std::optional<UnitsLeft> left;       ///< Of a billed counter, by its spent units alone.
    std::int64_t inHolds = 0;            ///< These may come back at any moment.

    [[nodiscard]] Period periodAt(Instant time) const {
        return billingPeriod ? *billingPeriod : allowance->counter.window.periodAt(time);
    }

    /// What a fresh period would admit.
    [[nodiscard]] std::int64_t mostInPeriod() const {
        return allowance->amount + allowance->overageCap + (left ? left->credits : 0);
    }

    /// None if there is no end to it.
    [[nodiscard]] std::optional<std::int64_t> finiteRemaining() const {
        return mostInPeriod() < endless ? remaining : std::nullopt;
    }
};

CounterName counterOf(const Limit& limit, TenantId spender);

/// `limitsInForce` for each of the tenants.
std::unordered_map<TenantId, std::vector<Limit>> loadLimitsInForce(const View& view,
                                                                   const std::vector<Tenant>& tenants);

/// Of the counters that have the window `period`. A tenant that is gone goes by the calendar.
std::unordered_map<TenantId, BillingCycle> loadCycles(const View& view, const std::vector<CounterName>& names);

/// Leaves out what has no counter. Only a limiter needs to know when they were read.
std::vector<Allowance> allowancesOf(const std::vector<Limit>& limits, TenantId spender, Moment readAt = {});

/// Adds it, unless a check fails. No `units` stands for what is not a whole number.
void addMeterUse(Checks& checks, std::vector<MeterUse>& use, std::string_view meter, std::optional<std::int64_t> units,
                 std::int64_t least = 0);

/// Reads the optional field `use`. Only an adjustment's `least` is below zero.
std::vector<MeterUse> readUse(Fields& fields, std::int64_t least = 0);

/// Reads `METER=N`, as a command line or a query has it, and adds it.
void addUse(Checks& checks, std::vector<MeterUse>& use, std::string_view text, std::int64_t least = 0);
std::int64_t unitsOf(const std::vector<MeterUse>& use, std::string_view meter);

/// With 0 of `requests`, unless it names that.
std::vector<MeterUse> withoutImpliedRequest(std::vector<MeterUse> use);

/// Adds a charge for each of the allowances that applies to the product. Those of slots never do.
void addCharges(std::vector<Charge>& charges, const std::vector<Allowance>& allowances, std::string_view product,
                const std::vector<MeterUse>& use);

/// A call stays in the billing period in which it was made, however long it waits. The anchor may move meanwhile, and
/// by the old cycle it would then open a period that does not exist, with an allowance of its own.
void setBillingPeriod(std::vector<Charge>& charges, const BillingCycle& cycle, Instant now);

/// The store's balances, without the holds and slots that have expired and that no server has ended yet.
std::vector<Balance> currentBalances(const View& view, const std::vector<Counter>& counters);

/// Says how the charges would go, by the store's counters, and spends nothing.
void previewCharges(const View& view, std::vector<Charge>& charges);

/// Whether the call took the last of this day, month or total, or was refused because too little was left of it. A
/// refusal is put down to the limit that covers least of the call, and to none if the call could never be admitted.
bool usesUp(const Charge& charge, const std::vector<Charge>& ofCall, bool admitted);

/// Whole seconds until the charge's period ends, rounded up.
std::optional<std::int64_t> secondsToReset(const Charge& charge, Instant now);

/// Seconds until every exceeded limit has started afresh, or a few if only holds are in the way. None if waiting would
/// not help.
std::optional<std::int64_t> retryAfter(const std::vector<Charge>& charges, Instant now);

/// `{"allowance": 0, "credits": 40, "overage": "unlimited"}`, once no more than `remaining` are left in all.
void appendLeft(std::string& out, const UnitsLeft& left, std::int64_t remaining, const SpendingTerms& terms);
std::string describeLeft(const UnitsLeft& left, std::int64_t remaining, const SpendingTerms& terms);

/// False if they only count.
bool anyLimits(const std::vector<Charge>& charges);

/// A JSON array of those that limit the call.
void appendCharges(std::string& out, const std::vector<Charge>& charges);

} // namespace tenantctl
