#include "core/provision/limit_plan.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl {
namespace {

/// What is stored of the subjects of some entries.
class LimitHoldings {
public:
    struct Held {
        LimitSubject subject;
        std::optional<Tenant> tenant;
        std::optional<ApiKey> key;
        std::vector<Limit>& limits;
    };

    LimitHoldings(Change& draft, std::span<const DesiredLimits* const> entries, Lock lock) : rows_(draft.rows()) {
        std::map<SubjectKind, std::vector<std::string>> names;
        for (const DesiredLimits* entry : entries) {
            names[entry->kind].push_back(entry->subject);
        }
        if (lock == Lock::exclusive && names.contains(SubjectKind::plan)) {
            lockPlanLimits(draft);
        }
        std::vector<TenantId> tenantIds;
        for (Tenant& tenant : rows_.tenants().withSlugs(names[SubjectKind::tenant], lock)) {
            tenantIds.push_back(tenant.id);
            tenantsBySlug_.emplace(tenant.slug, std::move(tenant));
        }
        for (Limit& limit : rows_.limits().ofSubjects(tenantIds, names[SubjectKind::plan])) {
            (limit.tenantId ? ofTenants_[*limit.tenantId] : ofPlans_[limit.plan]).push_back(std::move(limit));
        }
        loadKeys(names[SubjectKind::key], lock);
    }

    /// Nothing for a key that is not in this registry.
    std::optional<Held> of(const DesiredLimits& entry) {
        if (entry.kind == SubjectKind::plan) {
            return Held{.subject = {.plan = entry.subject}, .limits = ofPlans_[entry.subject]};
        }
        if (entry.kind == SubjectKind::tenant) {
            const auto found = tenantsBySlug_.find(entry.subject);
            // A new tenant has no row in a dry run.
            const Tenant tenant =
                found != tenantsBySlug_.end() ? found->second : Tenant{.id = TenantId::random(), .slug = entry.subject};
            return Held{.subject = {.tenantId = tenant.id}, .tenant = tenant, .limits = ofTenants_[tenant.id]};
        }
        const auto found = keysByName_.find(lowerIfId(entry.subject));
        if (found == keysByName_.end()) {
            return std::nullopt;
        }
        if (keysByName_.count(found->first) > 1) {
            throw Error(ErrorCode::conflict, "several keys have the prefix " + entry.subject, "Name the key by its id");
        }
        const ApiKey& key = found->second;
        const KeyId first = firstKeys_.at(key.id);
        return Held{.subject = {.tenantId = key.tenantId, .keyId = first},
                    .tenant = ownersOfKeys_.at(key.tenantId),
                    .key = key,
                    .limits = ofKeys_[first]};
    }

private:
    static std::string lowerIfId(const std::string& name) { return KeyId::parse(name) ? lowerAscii(name) : name; }

    void loadKeys(const std::vector<std::string>& names, Lock lock) {
        std::vector<KeyId> ids;
        for (const std::string& name : names) {
            if (const auto id = KeyId::parse(name)) {
                ids.push_back(*id);
            }
        }
        for (StoredKey& stored : rows_.keys().withIds(ids)) {
            keysByName_.emplace(stored.key.id.str(), stored.key);
        }
        for (StoredKey& stored : rows_.keys().withPrefixes(names)) {
            keysByName_.emplace(stored.key.prefix, stored.key);
        }
        ids.clear();
        std::vector<TenantId> owners;
        for (const auto& [name, key] : keysByName_) {
            ids.push_back(key.id);
            owners.push_back(key.tenantId);
        }
        for (Tenant& tenant : rows_.tenants().withIds(owners, lock)) {
            ownersOfKeys_.emplace(tenant.id, std::move(tenant));
        }
        std::erase_if(keysByName_, [&](const auto& named) { return !ownersOfKeys_.contains(named.second.tenantId); });
        firstKeys_ = rows_.limits().firstKeys(ids);
        for (auto& [id, found] : rows_.limits().ofKeys(ids)) {
            ofKeys_[firstKeys_.at(id)] = std::move(found);
        }
    }

    Transaction& rows_;
    std::map<std::string, Tenant> tenantsBySlug_;
    std::multimap<std::string, ApiKey> keysByName_;
    std::map<TenantId, Tenant> ownersOfKeys_;
    std::unordered_map<KeyId, KeyId> firstKeys_;
    std::map<std::string, std::vector<Limit>> ofPlans_;
    std::map<TenantId, std::vector<Limit>> ofTenants_;
    std::map<KeyId, std::vector<Limit>> ofKeys_; ///< By the first key of a line of rotations.
};

struct LimitWrites {
    std::map<LimitId, Limit> changed;
    std::vector<LimitId> removed;
};

void planLimit(Change& draft, const DesiredLimit& entry, const LimitHoldings::Held& held, LimitWrites& writes) {
    Limit wanted = draftLimit(held.subject, entry.terms, held.limits);
    const Limit* present = findSameMeasure(held.limits, wanted);
    if (entry.removed) {
        if (present != nullptr) {
            writes.removed.push_back(dropLimit(draft, held.limits, present->id).id);
        }
        return;
    }
    if (present != nullptr && wanted.amount) { // What was bought stays.
        wanted.added = present->added;
        wanted.amount = std::min(*wanted.amount + wanted.added, largestAmount);
    }
    if (present != nullptr && present->hasTermsOf(wanted)) {
        return;
    }
    if (held.key) {
        requireProductOfKey(*held.key, wanted.product);
    }
    if (held.tenant && held.tenant->status == TenantStatus::archived) {
        return; // It can use nothing, and an export that has it must still apply.
    }
    const Limit after = reviseLimit(draft, held.limits, std::move(wanted)).after;
    writes.changed.insert_or_assign(after.id, after);
}

void dropUnnamedLimits(Change& draft, const DesiredLimits& entry, std::vector<Limit>& held, LimitWrites& writes) {
    for (const Limit& present : std::vector(held)) {
        const auto namesIt = [&](const DesiredLimit& one) { return draftLimit({}, one.terms).measuresSameAs(present); };
        if (std::ranges::none_of(entry.limits, namesIt)) {
            writes.removed.push_back(dropLimit(draft, held, present.id).id);
        }
    }
}

} // namespace

void LimitPlanner::survey(NameWarnings& warnings) {
    std::vector<const DesiredLimits*> entries;
    entries.reserve(desired_.limits.size());
    for (const DesiredLimits& entry : desired_.limits) {
        entries.push_back(&entry);
    }
    run_.inSlices(entries, "Planning limits", [&](Entries slice) { plan(slice, Lock::none); });
    for (std::size_t index = 0; index < steps_.size(); ++index) {
        const DesiredLimits& entry = desired_.limits[index];
        for (const DesiredLimit& limit : entry.limits) {
            if (steps_[index].empty() || limit.removed) {
                continue;
            }
            if (entry.kind == SubjectKind::plan) {
                warnings.checkPlanOfLimit(*entry.source, entry.subject);
            }
            warnings.checkProductOfLimit(*limit.source, limit.terms.product);
            if (!limit.warning.empty()) {
                problems_.warn(*limit.source, limit.warning);
            }
        }
    }
}

void LimitPlanner::store() {
    std::vector<const DesiredLimits*> changing;
    for (std::size_t index = 0; index < steps_.size(); ++index) {
        if (!steps_[index].empty()) {
            changing.push_back(&desired_.limits[index]);
        }
    }
    run_.inSlices(changing, "Storing limits", [&](Entries slice) { plan(slice, Lock::exclusive); });
}

void LimitPlanner::plan(Entries entries, Lock lock) {
    Change locker = run_.draft();
    LimitHoldings holdings(locker, entries, lock);
    LimitWrites writes;
    for (const DesiredLimits* entry : entries) {
        problems_.attempt(*entry->source, [&] {
            const auto held = holdings.of(*entry);
            if (!held) {
                problems_.warn(*entry->source,
                               fmt::format("there is no key {}, so its limits are skipped", entry->subject));
                return;
            }
            Change draft = run_.draft();
            if (entry->dropsOthers) {
                dropUnnamedLimits(draft, *entry, held->limits, writes);
            }
            for (const DesiredLimit& limit : entry->limits) {
                problems_.attempt(*limit.source, [&] { planLimit(draft, limit, *held, writes); });
            }
            if (entry->kind == SubjectKind::plan && !draft.events().empty()) {
                edited_.ofPlans[entry->subject] = held->limits;
            } else if (entry->kind == SubjectKind::tenant && held->tenant && !draft.events().empty()) {
                edited_.ofTenants[held->tenant->id] = held->limits;
            }
            steps_[static_cast<std::size_t>(entry - desired_.limits.data())] =
                Steps(draft, held->tenant ? held->tenant->slug : "");
        });
    }
    if (lock == Lock::none || !problems_.empty()) {
        return;
    }
    for (const LimitId id : writes.removed) {
        writes.changed.erase(id);
        run_.rows().limits().remove(id);
    }
    std::vector<Limit> changed;
    changed.reserve(writes.changed.size());
    for (auto& [id, limit] : writes.changed) {
        changed.push_back(std::move(limit));
    }
    run_.rows().limits().put(changed);
}

} // namespace tenantctl
