#pragma once

#include "core/model/limit.hpp"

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
};

class LimitRows : public ScopedLimitRows {
public:
    virtual std::optional<Limit> find(LimitId id) = 0;
    virtual void put(const std::vector<Limit>& changed) = 0;
    virtual void remove(LimitId id) = 0;

    /// For each key, the start of its line of rotations.
    virtual std::unordered_map<KeyId, KeyId> firstKeys(const std::vector<KeyId>& ids) = 0;
};

/// Results are in the order of what was asked.
class ScopedCounterRows {
public:
    virtual ~ScopedCounterRows() = default;
    virtual std::vector<std::int64_t> taken(const std::vector<Counter>& counters) = 0;
};

class CounterRows : public ScopedCounterRows {
public:
    /// What was taken of each counter of the tenant and its keys, in every period that is still kept.
    virtual std::map<Counter, std::int64_t> ofTenant(TenantId id) = 0;

    /// The debits must be sorted by counter, so that servers do not deadlock.
    virtual std::vector<DebitResult> debit(const std::vector<Debit>& debits) = 0;

    /// Notes that the counter has reached the amount. False if it was noted before, for that amount or a larger one.
    virtual bool markReached(const Counter& counter, std::optional<Instant> keptUntil, std::int64_t amount) = 0;

    /// Removes up to `most` of the counters and marks that were to be kept until before `now`, and returns how many.
    virtual std::int64_t removeOld(Instant now, std::int64_t most) = 0;

    /// The same for those that are kept without end, once their tenant is gone.
    virtual std::int64_t removeOrphans(std::int64_t most) = 0;
};

} // namespace tenantctl
