#include "core/portal/bound_rows.hpp"
#include "core/portal/redaction.hpp"

// Tenants, their projects and entitlements, and the catalog.

namespace tenantctl::portal {
namespace {

class BoundTenants final : public ScopedTenantRows {
public:
    explicit BoundTenants(Inside inside) : inside_(inside) {}

    /// Another tenant's row is not even locked. A lock also shows whether the tenant was frozen a moment ago.
    std::vector<Tenant> withIds(const std::vector<TenantId>& ids, Lock lock) override {
        const std::vector<TenantId> own = inside_.own(ids);
        auto tenants = own.empty() ? std::vector<Tenant>{} : inside_.whole.tenants().withIds(own, lock);
        for (Tenant& tenant : tenants) {
            if (lock != Lock::none) {
                inside_.boundary.requireWritable(tenant);
            }
            // A change needs the whole row for its event, which is redacted when it is read.
            tenant = inside_.writes ? tenant : forCustomer(tenant);
        }
        return tenants;
    }

    std::vector<Tenant> withSlugs(const std::vector<std::string>& slugs, Lock lock) override {
        std::vector<TenantId> ids;
        for (const Tenant& tenant : inside_.boundary.tenants()) {
            if (std::ranges::find(slugs, tenant.slug) != slugs.end()) {
                ids.push_back(tenant.id);
            }
        }
        return withIds(ids, lock);
    }

private:
    Inside inside_;
};

class BoundProjects final : public ProjectRows {
public:
    explicit BoundProjects(Inside inside) : inside_(inside) {}

    std::optional<Project> find(ProjectId id) override {
        auto found = inside_.whole.projects().find(id);
        return found && inside_.boundary.holds(found->tenantId) ? found : std::nullopt;
    }

    std::vector<Project> ofTenants(const std::vector<TenantId>& ids) override {
        return inside_.whole.projects().ofTenants(inside_.own(ids));
    }

    void insert(const std::vector<Project>& projects) override {
        inside_.requireWritable(projects, &Project::tenantId);
        inside_.whole.projects().insert(projects);
    }

    void remove(ProjectId id) override {
        if (const auto found = find(id)) {
            inside_.boundary.requireWritable(found->tenantId);
            inside_.whole.projects().remove(id);
        }
    }

private:
    Inside inside_;
};

class BoundProducts final : public ScopedProductRows {
public:
    explicit BoundProducts(Inside inside) : inside_(inside) {}

    std::vector<Product> all() override { return inside_.whole.products().all(); }

private:
    Inside inside_;
};

class BoundEntitlements final : public ScopedEntitlementRows {
public:
    explicit BoundEntitlements(Inside inside) : inside_(inside) {}

    std::vector<Entitlement> ofTenants(const std::vector<TenantId>& ids) override {
        return inside_.whole.entitlements().ofTenants(inside_.own(ids));
    }

    /// Only a trial.
    void put(const std::vector<Entitlement>& entitlements) override {
        if (!std::ranges::all_of(entitlements, &Entitlement::trial)) {
            closed();
        }
        inside_.requireWritable(entitlements, &Entitlement::tenantId);
        inside_.whole.entitlements().put(entitlements);
    }

private:
    Inside inside_;
};

} // namespace

std::unique_ptr<ScopedTenantRows> boundTenants(Inside inside) {
    return std::make_unique<BoundTenants>(inside);
}

std::unique_ptr<ProjectRows> boundProjects(Inside inside) {
    return std::make_unique<BoundProjects>(inside);
}

std::unique_ptr<ScopedProductRows> boundProducts(Inside inside) {
    return std::make_unique<BoundProducts>(inside);
}

std::unique_ptr<ScopedEntitlementRows> boundEntitlements(Inside inside) {
    return std::make_unique<BoundEntitlements>(inside);
}

} // namespace tenantctl::portal
