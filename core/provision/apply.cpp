#include "core/provision/apply.hpp"

#include "core/tenants/projects.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

namespace tenantctl {
namespace {

template <class Row> std::unordered_map<TenantId, std::vector<Row>> byTenant(std::vector<Row> rows) {
    std::unordered_map<TenantId, std::vector<Row>> grouped;
    for (Row& row : rows) {
        grouped[row.tenantId].push_back(std::move(row));
    }
    return grouped;
}

/// Loads every row that the file mentions at once, runs the rules on them in memory, and stores what changed.
class Reconciler {
public:
    Reconciler(Change& change, const DesiredState& desired)
        : change_(change), desired_(desired), problems_(desired.problems) {}

    void decide(const Progress& progress) {
        catalog_ = lockCatalog(change_, desired_.products.empty() ? Lock::shared : Lock::exclusive);
        storedCatalog_ = catalog_;
        for (const DesiredProduct& product : desired_.products) {
            if (!problems_.attempt(*product.source, [&] { set(change_, catalog_, product.update); })) {
                brokenProducts_.push_back(product.update.key);
            }
        }
        loadTenants();
        for (const DesiredTenant& wanted : desired_.tenants) {
            reconcile(wanted);
            progress("Planning", std::ssize(tenants_), std::ssize(desired_.tenants));
        }
        problems_.finish(desired_.fileName);
    }

    void store(const Progress& progress) {
        Transaction& rows = change_.rows();
        for (const Product& product : catalog_) {
            if (std::ranges::find(storedCatalog_, product) == storedCatalog_.end()) {
                rows.products().put(product);
            }
        }
        storeInSlices(changedTenants_, "Storing tenants", progress,
                      [&](const auto& slice) { rows.tenants().put(slice); });
        storeInSlices(newProjects_, "Storing projects", progress,
                      [&](const auto& slice) { rows.projects().insert(slice); });
        storeInSlices(changedEntitlements_, "Storing entitlements", progress,
                      [&](const auto& slice) { rows.entitlements().put(slice); });
        progress("Recording events", 0, 0);
    }

    [[nodiscard]] Plan plan() const { return planOf(change_, tenants_); }

private:
    void loadTenants() {
        std::vector<std::string> slugs;
        std::vector<TenantId> claimedIds;
        for (const DesiredTenant& wanted : desired_.tenants) {
            if (isSlug(wanted.slug)) {
                slugs.push_back(wanted.slug);
            }
            if (wanted.id) {
                claimedIds.push_back(*wanted.id);
            }
        }
        Transaction& rows = change_.rows();
        std::vector<TenantId> ids;
        for (const Tenant& tenant : rows.tenants().withSlugs(slugs, Lock::exclusive)) {
            ids.push_back(tenant.id);
            stored_.emplace(tenant.slug, tenant);
        }
        for (const Tenant& tenant : rows.tenants().withIds(claimedIds, Lock::none)) {
            slugsById_.emplace(tenant.id, tenant.slug);
        }
        projects_ = byTenant(rows.projects().ofTenants(ids));
        entitlements_ = byTenant(rows.entitlements().ofTenants(ids));
    }

    void reconcile(const DesiredTenant& wanted) {
        const auto found = stored_.find(wanted.slug);
        const bool isNew = found == stored_.end();
        // If the tenant's own fields are wrong, this stand-in still lets the rest of its entry be checked.
        Tenant tenant =
            isNew ? Tenant{.slug = wanted.slug, .plan = wanted.details.plan.value_or("starter")} : found->second;

        problems_.attempt(*wanted.source, [&] { checkIdentity(wanted, isNew ? nullptr : &tenant); });
        problems_.attempt(*wanted.source, [&] { isNew ? create(wanted, tenant) : revise(wanted, tenant); });
        for (const DesiredProject& project : wanted.projects) {
            problems_.attempt(*project.source, [&] { reconcile(tenant, project); });
        }
        for (const DesiredEntitlement& entitlement : wanted.entitlements) {
            problems_.attempt(*entitlement.source, [&] { reconcile(tenant, entitlement); });
        }
        // Freezing and archiving come last: they would forbid the steps above.
        problems_.attempt(*wanted.source, [&] { windDown(wanted, tenant); });

        if (isNew || tenant != found->second) {
            changedTenants_.push_back(tenant);
        }
        tenants_.push_back(std::move(tenant));
    }

    void checkIdentity(const DesiredTenant& wanted, const Tenant* stored) {
        Checks checks;
        if (wanted.id && stored != nullptr && stored->id != *wanted.id) {
            checks.fail("id", fmt::format("cannot change: tenant {} has the id {}", stored->slug, stored->id.str()));
        } else if (wanted.id) {
            const std::string& holder = slugsById_.try_emplace(*wanted.id, wanted.slug).first->second;
            checks.require(holder == wanted.slug, "id", "belongs to tenant " + holder);
        }
        if (wanted.kind && stored != nullptr && stored->kind != *wanted.kind) {
            checks.fail("kind", fmt::format("cannot change: tenant {} is a {}", stored->slug, nameOf(stored->kind)));
        }
        checks.finish();
    }

    /// A cancellation at the end of a contract that is over has already happened.
    [[nodiscard]] std::optional<TenantStatus> targetStatus(const DesiredTenant& wanted, const Tenant& tenant) const {
        const auto contractEnd = wanted.details.contractEnd.value_or(tenant.contractEnd);
        const bool over =
            wanted.cancelAtPeriodEnd.value_or(false) && contractEnd && *contractEnd < dayOf(change_.now());
        return over && wanted.status.value_or(tenant.status) != TenantStatus::archived ? TenantStatus::frozen
                                                                                       : wanted.status;
    }

    void create(const DesiredTenant& wanted, Tenant& tenant) {
        const auto status = targetStatus(wanted, tenant);
        const TenantKind kind =
            wanted.kind.value_or(status == TenantStatus::demo ? TenantKind::demo : TenantKind::customer);
        const bool skipsTrial = status && status != TenantStatus::trial;
        tenant = newTenant(change_, {wanted.slug, kind, wanted.details, wanted.id, wanted.createdAt, skipsTrial});
        if (status == TenantStatus::active) {
            activate(change_, tenant, {});
        }
    }

    void revise(const DesiredTenant& wanted, Tenant& tenant) {
        settleCancellation(change_, tenant);
        const auto status = targetStatus(wanted, tenant);
        const bool withdraws = tenant.cancelAt && !wanted.cancelAtPeriodEnd.value_or(true);
        if (status.value_or(tenant.status) == TenantStatus::active &&
            (tenant.status != TenantStatus::active || withdraws)) {
            activate(change_, tenant, wanted.details);
            return;
        }
        if (tenant.cancelAt && (status == TenantStatus::frozen || status == TenantStatus::archived)) {
            cancel(change_, tenant, {}); // While it is scheduled, contract_end could not move into the past.
        }
        update(change_, tenant, wanted.details);
    }

    void windDown(const DesiredTenant& wanted, Tenant& tenant) {
        const auto status = targetStatus(wanted, tenant);
        if (status == TenantStatus::frozen ||
            (status == TenantStatus::archived && tenant.status == TenantStatus::active)) {
            cancel(change_, tenant, {});
        }
        if (status == TenantStatus::archived) {
            archive(change_, tenant);
        }
        if (status && status != TenantStatus::active && tenant.status != *status && !tenant.name.empty()) {
            throw Error(ErrorCode::conflict, fmt::format("tenant {} is {} and cannot become {}", tenant.slug,
                                                         nameOf(tenant.status), nameOf(*status)));
        }
        if (wanted.cancelAtPeriodEnd.value_or(false) && tenant.inService(change_.now())) {
            if (!wanted.details.contractEnd.value_or(tenant.contractEnd)) {
                throw invalidField("contract_end", "is needed for a cancellation at the end of the period");
            }
            cancel(change_, tenant, {.atPeriodEnd = true});
        } else if (tenant.cancelAt && !wanted.cancelAtPeriodEnd.value_or(true)) {
            throw invalidField("cancel_at_period_end", "can only be withdrawn together with status = \"active\"");
        }
    }

    void reconcile(const Tenant& tenant, const DesiredProject& wanted) {
        const std::vector<Project>& owned = projects_[tenant.id];
        const auto found = std::ranges::find(owned, wanted.slug, &Project::slug);
        if (found == owned.end()) {
            newProjects_.push_back(newProject(change_, tenant, wanted.slug, wanted.name));
        } else if (!wanted.name.empty() && wanted.name != found->name) {
            throw invalidField("name", fmt::format("cannot change: the project is named {}", quote(found->name)));
        }
    }

    void reconcile(const Tenant& tenant, const DesiredEntitlement& wanted) {
        const Entitlement* present = findEntitlement(entitlements_[tenant.id], wanted.product);
        // A trial is given once: naming it again neither extends it nor brings it back.
        const bool nothingToDo = wanted.enabled ? wanted.trial && present != nullptr : present == nullptr;
        if (contains(brokenProducts_, wanted.product)) {
            return;
        }
        if (present == nullptr) {
            findProduct(catalog_, wanted.product);
        }
        if (nothingToDo) {
            return;
        }
        const bool keepsExpiry = present != nullptr && present->granted && !present->trial;
        const Grant terms{wanted.config, wanted.expiresAt.value_or(keepsExpiry ? present->expiresAt : std::nullopt),
                          wanted.force};
        Entitlement next;
        if (!wanted.enabled) {
            next = revoke(change_, *present);
        } else if (wanted.trial) {
            next = trial(change_, tenant, findProduct(catalog_, wanted.product), present, terms);
        } else {
            next = grant(change_, tenant, findProduct(catalog_, wanted.product), present, terms);
        }
        if (present == nullptr || next != *present) {
            changedEntitlements_.push_back(std::move(next));
        }
    }

    Change& change_;
    const DesiredState& desired_;
    FileProblems problems_;

    std::vector<Product> storedCatalog_;
    std::unordered_map<std::string, Tenant> stored_;
    std::unordered_map<TenantId, std::string> slugsById_;
    std::unordered_map<TenantId, std::vector<Project>> projects_;
    std::unordered_map<TenantId, std::vector<Entitlement>> entitlements_;

    std::vector<Product> catalog_;
    std::vector<std::string> brokenProducts_;
    std::vector<Tenant> tenants_;
    std::vector<Tenant> changedTenants_;
    std::vector<Project> newProjects_;
    std::vector<Entitlement> changedEntitlements_;
};

} // namespace

Plan applyState(const Registry& registry, const Actor& actor, const DesiredState& desired, RunMode mode,
                const Progress& progress) {
    return provision<Reconciler>(registry, actor, desired, mode, progress);
}

} // namespace tenantctl
