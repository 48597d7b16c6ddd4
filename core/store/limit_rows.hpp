#pragma once

#include "core/model/journal.hpp"
#include "core/model/ledger.hpp"

#include <map>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace tenantctl {

/// A tenant's lock covers its limits and those of its keys.
class ScopedLimitRows {
public:
    virtual ~ScopedLimitRows() = default;

    /// The tenants' own limits, without those of their keys, and the plans'.
    virtual std::vector<Limit> ofSubjects(const std::vector<TenantId>& tenants,
                                          const std::vector<std::string>& plans) = 0;

    /// For each of the keys that has any, the limits of its line of rotations.
    virtual std::unordered_map<KeyId, std::vector<Limit>> ofKeys(const std::vector<KeyId>& ids) = 0;

    /// In id order.
    virtual std::vector<Limit> list(const LimitFilter& filter, std::int64_t most) = 0;

    /// For each key, the end of its line of rotations.
    virtual std::unordered_map<KeyId, KeyId> newestKeys(const std::vector<KeyId>& ids) = 0;

    /// And the start.
    virtual std::unordered_map<KeyId, KeyId> firstKeys(const std::vector<KeyId>& ids) = 0;

    virtual std::optional<Limit> find(LimitId id) = 0;
    virtual void put(const std::vector<Limit>& changed) = 0;
    virtual void remove(LimitId id) = 0;
};

class LimitRows : public ScopedLimitRows {};

/// Results are in the order of what was asked. A store that has a clock of its own judges by that, and not by `now`,
/// which servers are live.
class ScopedCounterRows {
public:
    virtual ~ScopedCounterRows() = default;
    virtual std::vector<Balance> balances(const std::vector<Counter>& counters, Instant now) = 0;

    /// The holds and slots of these tenants that have expired, and that their balances still have.
    virtual std::vector<Reservation> overdue(const std::vector<TenantId>& tenants, Instant now) = 0;

    /// In the order of the counters, and without their credits.
    virtual std::vector<OpenAccount> openAccounts(const std::vector<TenantId>& tenants, Instant now) = 0;

    /// Only the sum of each.
    std::vector<std::int64_t> taken(const std::vector<Counter>& counters) {
        std::vector<std::int64_t> sums;
        for (const Balance& balance : balances(counters, {})) {
            sums.push_back(balance.used());
        }
        return sums;
    }
};

struct UncertainFilter {
    std::optional<TenantId> tenantId;
    std::optional<TenantId> afterTenant;
};

struct SlotCount {
    TenantId tenantId;
    std::string meter;
    std::int64_t taken = 0;
};

struct SlotCountFilter {
    std::optional<TenantId> tenantId;
    std::string meter;
    SlotCount after;
};

class CounterRows : public ScopedCounterRows {
public:
    /// What was taken of each counter of the tenant and its keys, in every period that is still kept.
    virtual std::map<Counter, std::int64_t> ofTenant(TenantId id) = 0;

    /// Where any are, in the order of tenants and meters.
    virtual std::vector<SlotCount> slotsTaken(const SlotCountFilter& filter, std::int64_t most) = 0;

    /// Settles each posting's report, grants the claims that fit, and then the spares. It passes over what is locked.
    virtual Receipt post(const NamedDebit& debit) = 0;

    /// As 1.1.0 debits: without a name or a report, so what it takes is uncertain. They must be sorted by counter.
    virtual std::vector<DebitResult> debit(const std::vector<Debit>& debits) = 0;

    /// The counters of any period that have uncertain units, of the first tenants in id order.
    virtual std::vector<Counter> uncertain(const UncertainFilter& filter, Instant now, std::int64_t mostTenants) = 0;

    /// Takes the uncertain units out, and returns how many. A counter that had any loses its mark.
    virtual std::vector<std::int64_t> release(const std::vector<Counter>& counters, Instant now) = 0;

    /// At most one for each counter. Returns those that were not marked before, for that amount or a larger one.
    virtual std::vector<Counter> markReached(const std::vector<ReachedMark>& marks) = 0;

    /// The same as `openAccounts`, of those of the counters that it can lock without waiting.
    virtual std::vector<OpenAccount> lockAccounts(const std::vector<Counter>& counters, Instant now) = 0;

    /// Takes the accounts out of those counters, and their spent units with them.
    virtual void closeAccounts(const std::vector<Counter>& counters) = 0;

    /// Makes servers hand back their blocks of the counter, and forget a refusal.
    virtual void recall(const CounterName& name) = 0;

    virtual bool hasCrossings() = 0;

    /// Removes up to `most`, and returns them in the order of their times and percentages.
    virtual std::vector<Crossing> takeCrossings(std::int64_t most) = 0;

    /// Removes up to `most` of the counters and marks that were to be kept until before `now`, and returns how many.
    /// One with an account stays.
    virtual std::int64_t removeOld(Instant now, std::int64_t most) = 0;

    /// The same for those that are kept without end, once their tenant is gone.
    virtual std::int64_t removeOrphans(std::int64_t most) = 0;
};

} // namespace tenantctl
