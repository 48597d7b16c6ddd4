#include "core/store/memory/memory_usage.hpp"

#include <algorithm>
#include <map>

namespace tenantctl::memory {
namespace {

bool isAskedFor(const UsageQuery& query, const UsageGroup& group) {
    const auto fits = [](const std::string& wanted, const std::string& value) {
        return wanted.empty() || wanted == value;
    };
    return group.time >= query.since && group.time < query.until &&
           (!query.tenantId || query.tenantId == group.tenantId) && (!query.keyId || query.keyId == group.keyId) &&
           fits(query.product, group.product) && fits(query.outcome, group.outcome) && fits(query.meter, group.meter);
}

UsageGroup coarsened(const UsageQuery& query, const UsageGroup& group) {
    return {.time = query.groupsBy(UsageFacet::time) ? startOfStep(group.time, query.step) : Instant{},
            .tenantId = query.groupsBy(UsageFacet::tenant) ? group.tenantId : TenantId{},
            .keyId = query.groupsBy(UsageFacet::key) ? group.keyId : KeyId{},
            .product = query.groupsBy(UsageFacet::product) ? group.product : "",
            .outcome = query.groupsBy(UsageFacet::outcome) ? group.outcome : "",
            .meter = group.meter};
}

} // namespace

bool MemoryUsage::claimBatch(UsageWriterId writer, std::int64_t batch, Instant now) {
    if (const auto known = writers_.find(writer); known && known->lastBatch >= batch) {
        return false;
    }
    writers_.put(writer, Writer{batch, now});
    return true;
}

void MemoryUsage::add(UsageLedger ledger, const std::vector<UsageCount>& counts) {
    for (const UsageCount& more : counts) {
        if (fates_.isErased(more.group.tenantId)) {
            continue;
        }
        const UsageCount known = tableOf(ledger).find(more.group).value_or(UsageCount{});
        tableOf(ledger).put(more.group,
                            UsageCount{more.group, known.verifies + more.verifies, addCapped(known.used, more.used)});
    }
}

std::vector<UsageCount> MemoryUsage::sum(const UsageQuery& query, std::int64_t most) {
    std::map<UsageGroup, UsageCount> sums;
    for (const auto& [stored, count] : tableOf(query.ledger()).rows()) {
        if (const UsageGroup group = coarsened(query, stored); isAskedFor(query, stored) && group > query.after) {
            addUsage(sums, {group, count.verifies, count.used, stored.outcome == validOutcome ? 0 : count.verifies});
        }
    }
    return firstCounts(std::move(sums), most);
}

std::int64_t MemoryUsage::removeBefore(Instant cutoff, std::int64_t most) {
    const auto isOld = [&](const UsageCount& count) { return count.group.time < cutoff; };
    return std::max(tenantHours_.removeIf(isOld, most), keyDays_.removeIf(isOld, most));
}

void MemoryUsage::forgetWritersBefore(Instant cutoff) {
    writers_.removeIf([&](const Writer& writer) { return writer.writtenAt < cutoff; });
}

std::map<UsageOwner, std::string> MemoryUsage::deletedNames(const std::vector<UsageOwner>& owners) {
    std::map<UsageOwner, std::string> names;
    for (const UsageOwner& owner : owners) {
        if (const auto kept = deletedNames_.find(owner)) {
            names[owner] = kept->second;
        }
    }
    return names;
}

std::int64_t MemoryUsage::rowsOfTenant(TenantId id) const {
    const auto isOwn = [&](const UsageCount& count) { return count.group.tenantId == id; };
    return std::ssize(tenantHours_.select(isOwn)) + std::ssize(keyDays_.select(isOwn));
}

std::int64_t MemoryUsage::removeOfTenant(TenantId id) {
    const auto isOwn = [&](const UsageCount& count) { return count.group.tenantId == id; };
    deletedNames_.removeIf([&](const auto& kept) { return kept.first == id; });
    return tenantHours_.removeIf(isOwn) + keyDays_.removeIf(isOwn);
}

} // namespace tenantctl::memory
