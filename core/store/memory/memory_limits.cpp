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
        return limit.id != filter.afterId && (!filter.onlyOfPlans || !limit.tenantId) &&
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

} // namespace tenantctl::memory
