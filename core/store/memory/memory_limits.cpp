#include "core/store/memory/memory_limits.hpp"

#include "core/base/text.hpp"

#include <algorithm>
#include <unordered_set>

namespace tenantctl::memory {
namespace {

/// Follows each key's links as far as they go, or until they run in a circle.
std::unordered_map<KeyId, KeyId> followLinks(const std::vector<KeyId>& ids,
                                             const std::unordered_map<KeyId, KeyId>& links) {
    std::unordered_map<KeyId, KeyId> ends;
    for (const KeyId id : ids) {
        KeyId end = id;
        for (std::size_t steps = 0; steps < links.size() && links.contains(end); ++steps) {
            end = links.at(end);
        }
        ends[id] = end;
    }
    return ends;
}

void noticeLimit(NoticeBoard& notices, const Limit& limit) {
    if (limit.tenantId) {
        notices.post(limit.keyId ? Stale::keysOfTenant : Stale::tenant, limit.tenantId->str());
    } else {
        notices.post(Stale::plan, limit.plan);
    }
}

} // namespace

MemoryLimits::MemoryLimits(UndoLog& undo, NoticeBoard& notices, const Table<std::int64_t, StoredKey>& keys)
    : limits_(undo, [&notices](const Limit& limit, bool /*isNew*/) { noticeLimit(notices, limit); }), keys_(keys) {}

std::vector<Limit> MemoryLimits::ofSubjects(const std::vector<TenantId>& tenants,
                                            const std::vector<std::string>& plans) {
    const std::unordered_set<TenantId> wanted(tenants.begin(), tenants.end());
    return limits_.select([&](const Limit& limit) {
        return limit.tenantId ? !limit.keyId && wanted.contains(*limit.tenantId) : contains(plans, limit.plan);
    });
}

std::unordered_map<KeyId, std::vector<Limit>> MemoryLimits::ofKeys(const std::vector<KeyId>& ids) {
    std::unordered_map<KeyId, std::vector<Limit>> ofLines;
    for (const auto& [id, limit] : limits_.rows()) {
        if (limit.keyId) {
            ofLines[*limit.keyId].push_back(limit);
        }
    }
    std::unordered_map<KeyId, std::vector<Limit>> found;
    for (const auto& [id, first] : firstKeys(ofLines.empty() ? std::vector<KeyId>{} : ids)) {
        if (ofLines.contains(first)) {
            found[id] = ofLines[first];
        }
    }
    return found;
}

std::vector<Limit> MemoryLimits::list(const LimitFilter& filter, std::int64_t most) {
    const auto matches = [&](const Limit& limit) {
        return limit.id != filter.afterId &&
               (!filter.keysOfTenant || (limit.keyId && limit.tenantId == filter.keysOfTenant));
    };
    return limits_.select(matches, filter.afterId.value_or(LimitId{}), most);
}

void MemoryLimits::put(const std::vector<Limit>& changed) {
    for (const Limit& limit : changed) {
        limits_.insertOrUpdate(limit.id, limit);
    }
}

std::unordered_map<KeyId, KeyId> MemoryLimits::firstKeys(const std::vector<KeyId>& ids) {
    std::unordered_map<KeyId, KeyId> predecessors;
    for (const auto& [sequence, stored] : keys_.rows()) {
        if (stored.key.replacedBy) {
            predecessors.try_emplace(*stored.key.replacedBy, stored.key.id);
        }
    }
    return followLinks(presentAmong(ids), predecessors);
}

std::unordered_map<KeyId, KeyId> MemoryLimits::newestKeys(const std::vector<KeyId>& ids) {
    std::unordered_map<KeyId, KeyId> successors;
    for (const auto& [sequence, stored] : keys_.rows()) {
        if (stored.key.replacedBy) {
            successors.try_emplace(stored.key.id, *stored.key.replacedBy);
        }
    }
    return followLinks(presentAmong(ids), successors);
}

std::vector<KeyId> MemoryLimits::presentAmong(const std::vector<KeyId>& ids) const {
    const auto idOf = [](const StoredKey& stored) { return stored.key.id; };
    std::vector<KeyId> present;
    std::ranges::transform(among(keys_, ids, idOf), std::back_inserter(present), idOf);
    return present;
}

void MemoryLimits::removeOfTenant(TenantId id) {
    limits_.removeIf([&](const Limit& limit) { return limit.tenantId == id; });
}

std::vector<std::int64_t> MemoryCounters::taken(const std::vector<Counter>& counters) {
    std::vector<std::int64_t> sums(counters.size());
    std::ranges::transform(counters, sums.begin(),
                           [&](const Counter& one) { return counters_.find(one).value_or(Kept{}).units; });
    return sums;
}

std::map<Counter, std::int64_t> MemoryCounters::ofTenant(TenantId id) {
    std::map<Counter, std::int64_t> found;
    for (const auto& [counter, kept] : counters_.rows()) {
        if (kept.tenantId == id) {
            found.emplace(counter, kept.units);
        }
    }
    return found;
}

/// Does what the SQL function `debit_counters` does.
std::vector<DebitResult> MemoryCounters::debit(const std::vector<Debit>& debits) {
    constexpr std::int64_t nothing = 0;
    std::vector<DebitResult> results;
    for (const Debit& asked : debits) {
        const std::int64_t before = counters_.find(asked.counter).value_or(Kept{}).units;
        const std::int64_t kept = std::max(before - asked.returned, nothing);
        const std::int64_t available = std::max(asked.amount - kept, nothing);
        const std::int64_t spare =
            std::min(asked.spare, std::max(available - asked.needed, nothing) / Debit::spareShare);
        const std::int64_t granted = available < asked.least ? 0 : std::min(available, asked.needed) + spare;
        if (kept + granted != before && !fates_.isErased(asked.counter.name.tenantId)) {
            counters_.put(asked.counter, Kept{asked.counter.name.tenantId, asked.keptUntil, kept + granted});
        }
        results.push_back({.granted = granted, .taken = kept + granted});
    }
    return results;
}

bool MemoryCounters::markReached(const Counter& counter, std::optional<Instant> keptUntil, std::int64_t amount) {
    if (const auto known = reached_.find(counter);
        (known && known->units >= amount) || fates_.isErased(counter.name.tenantId)) {
        return false;
    }
    reached_.put(counter, Kept{counter.name.tenantId, keptUntil, amount});
    return true;
}

std::int64_t MemoryCounters::removeOld(Instant now, std::int64_t most) {
    return removeIf([&](const Kept& row) { return row.until && *row.until < now; }, most);
}

std::int64_t MemoryCounters::removeOrphans(std::int64_t most) {
    return removeIf([&](const Kept& row) { return !row.until && !fates_.exists(row.tenantId); }, most);
}

std::int64_t MemoryCounters::rowsOfTenant(TenantId id) const {
    const auto isOwn = [&](const Kept& row) { return row.tenantId == id; };
    return std::ssize(counters_.select(isOwn)) + std::ssize(reached_.select(isOwn));
}

std::int64_t MemoryCounters::removeOfTenant(TenantId id) {
    return removeIf([&](const Kept& row) { return row.tenantId == id; }, INT64_MAX);
}

std::int64_t MemoryCounters::removeIf(const std::function<bool(const Kept&)>& match, std::int64_t most) {
    const std::int64_t removed = counters_.removeIf(match, most);
    return removed + reached_.removeIf(match, most - removed);
}

} // namespace tenantctl::memory
