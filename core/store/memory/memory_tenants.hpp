#pragma once

#include "core/base/accents.hpp"
#include "core/base/text.hpp"
#include "core/store/memory/tables.hpp"

#include <algorithm>
#include <set>

namespace tenantctl::memory {

class MemoryTenants final : public TenantRows {
public:
    explicit MemoryTenants(Tables& tables) : tables_(tables) {}

    std::vector<Tenant> withIds(const std::vector<TenantId>& ids, Lock /*lock*/) override {
        return among(tables_.tenants, ids, &Tenant::id);
    }

    std::vector<Tenant> withSlugs(const std::vector<std::string>& slugs, Lock /*lock*/) override {
        return among(tables_.tenants, slugs, &Tenant::slug);
    }

    std::vector<Tenant> list(const TenantFilter& filter, Instant now, std::int64_t limit) override {
        const std::string search = foldForSearch(filter.search);
        const auto holds = [&](const std::string& text) {
            return foldForSearch(text).find(search) != std::string::npos;
        };
        const auto idHolds = [part = lowerAscii(filter.search)](const std::string& id) {
            return lowerAscii(id).find(part) != std::string::npos;
        };
        const auto matches = [&](const Tenant& tenant) {
            return tenant.slug != filter.afterSlug && (!filter.status || filter.status == tenant.statusAt(now)) &&
                   (!filter.kind || filter.kind == tenant.kind) &&
                   (!filter.withoutArchived || tenant.status != TenantStatus::archived) &&
                   (filter.plan.empty() || filter.plan == tenant.planAt(now)) &&
                   (filter.nextPlan.empty() || (filter.nextPlan == tenant.nextPlan && !tenant.planChangeDue(now))) &&
                   (!filter.trialEnded || filter.trialEnded == tenant.trialEnded(now)) &&
                   (!filter.trialEndsWithin || tenant.trialEndsWithin(*filter.trialEndsWithin, now)) &&
                   (!filter.contractEndsWithin || tenant.contractEndsWithin(*filter.contractEndsWithin, now)) &&
                   (!filter.contractEnded || filter.contractEnded == tenant.contractEnded(now)) &&
                   (!filter.hasStripeCustomer || !tenant.stripeCustomerId.empty()) &&
                   std::ranges::all_of(filter.otherIds, [&](const OtherId& id) { return tenant.hasOtherId(id); }) &&
                   (holds(tenant.slug) || holds(tenant.name) || idHolds(tenant.erpCustomerId) ||
                    idHolds(tenant.stripeCustomerId));
        };
        return tables_.tenants.select(matches, filter.afterSlug, limit);
    }

    std::vector<Tenant> withStripeCustomers(const std::vector<std::string>& customers) override {
        return among(tables_.tenants, customers, &Tenant::stripeCustomerId);
    }

    std::vector<Tenant> withOtherIds(const std::vector<OtherId>& ids) override {
        const std::set<OtherId> wanted(ids.begin(), ids.end());
        const auto hasAny = [&](const Tenant& tenant) {
            return std::ranges::any_of(tenant.otherIds(), [&](const OtherId& id) { return wanted.contains(id); });
        };
        return ids.empty() ? std::vector<Tenant>{} : tables_.tenants.select(hasAny);
    }

    std::vector<std::string> plansInUse(std::int64_t limit) override {
        std::vector<std::string> plans;
        for (const auto& [slug, tenant] : tables_.tenants.rows()) {
            if (std::ssize(plans) < limit && !contains(plans, tenant.plan)) {
                plans.push_back(tenant.plan);
            }
        }
        return plans;
    }

    std::vector<TenantId> dueForCancellation(Instant now, std::int64_t limit) override {
        const auto due = tables_.tenants.selectFirst([&](const Tenant& tenant) { return tenant.cancellationDue(now); },
                                                     &Tenant::cancelAt, limit);
        std::vector<TenantId> ids(due.size());
        std::ranges::transform(due, ids.begin(), &Tenant::id);
        return ids;
    }

    void put(const std::vector<Tenant>& tenants) override {
        for (const Tenant& tenant : tenants) {
            tables_.cursors.noteTenant(tables_.tenants.find(tenant.slug), tenant);
            tables_.tenants.insertOrUpdate(tenant.slug, tenant);
        }
    }

    void remove(TenantId id) override {
        for (const Tenant& tenant : withIds({id}, Lock::none)) {
            tables_.usage.keepName({id, {}}, tenant.slug);
        }
        for (const StoredKey& stored :
             tables_.keys.select([&](const StoredKey& one) { return one.key.tenantId == id; })) {
            tables_.usage.keepName({id, stored.key.id}, stored.key.prefix);
        }
        tables_.limits.removeOfTenant(id);
        tables_.overrides.remove(tables_.overrides.ofTenants({id}));
        tables_.stripe.removeCustomersOf(id);
        tables_.tokens.removeOfTenant(id);
        tables_.userTokens.removeOfTenant(id);
        tables_.keys.removeIf([&](const StoredKey& stored) { return stored.key.tenantId == id; });
        tables_.entitlements.removeIf([&](const Entitlement& entitlement) { return entitlement.tenantId == id; });
        tables_.projects.removeIf([&](const Project& project) { return project.tenantId == id; });
        tables_.tenants.removeIf([&](const Tenant& tenant) { return tenant.id == id; });
    }

private:
    Tables& tables_;
};

class MemoryProjects final : public ProjectRows {
public:
    explicit MemoryProjects(Tables& tables) : tables_(tables) {}

    std::optional<Project> find(ProjectId id) override {
        const auto found = among(tables_.projects, std::vector{id}, &Project::id);
        return found.empty() ? std::nullopt : std::optional(found.front());
    }

    std::vector<Project> ofTenants(const std::vector<TenantId>& ids) override {
        return among(tables_.projects, ids, &Project::tenantId);
    }

    void insert(const std::vector<Project>& projects) override {
        for (const Project& project : projects) {
            tables_.projects.put({project.tenantId, project.slug}, project);
        }
    }

    void remove(ProjectId id) override {
        for (StoredKey& stored : tables_.keys.select([&](const StoredKey& one) { return one.key.projectId == id; })) {
            stored.key.projectId.reset();
            tables_.keys.put(stored.key.sequence, stored);
        }
        tables_.projects.removeIf([&](const Project& project) { return project.id == id; });
    }

private:
    Tables& tables_;
};

} // namespace tenantctl::memory
