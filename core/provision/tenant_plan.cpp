#include "core/provision/tenant_plan.hpp"

#include "core/tenants/open_plans.hpp"
#include "core/tenants/projects.hpp"
#include "core/tenants/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

/// An id that both sides have decides, and otherwise the name.
bool isSameCompany(const DesiredTenant& wanted, const Tenant& stored) {
    const TenantUpdate& details = wanted.details;
    if (wanted.id) {
        return *wanted.id == stored.id;
    }
    if (details.stripeCustomerId && !stored.stripeCustomerId.empty()) {
        return *details.stripeCustomerId == stored.stripeCustomerId;
    }
    if (details.erpCustomerId && !stored.erpCustomerId.empty()) {
        return *details.erpCustomerId == stored.erpCustomerId;
    }
    return foldCase(details.name.value_or(stored.name)) == foldCase(stored.name);
}

std::optional<Json> configOf(const DesiredEntitlement& wanted) {
    try {
        return wanted.config.empty() ? std::nullopt : std::optional(Json::parse(wanted.config));
    } catch (const Error&) {
        return std::nullopt; // The reader has reported it.
    }
}

/// A file must still apply after the date of its change of plan has passed. A period's end has no date, and has passed
/// if the tenant is on that plan.
TenantUpdate detailsAt(TenantUpdate details, const std::optional<Tenant>& tenant, Instant now) {
    const auto when = details.nextPlanAt.value_or(std::nullopt);
    const bool hasPassed =
        details.changesPlanAtPeriodEnd ? tenant && tenant->planAt(now) == details.nextPlan : when && *when <= now;
    if (hasPassed && !details.nextPlan.value_or("").empty()) {
        details.changesPlanAtPeriodEnd = false;
        details.plan = std::exchange(details.nextPlan, std::nullopt);
        details.nextPlanAt.reset();
    }
    return details;
}

class TenantPlanner {
public:
    TenantPlanner(Change& change, PlanningContext& context, const TenantHoldings& held, TenantWrites& writes)
        : change_(change), context_(context), held_(held), writes_(writes), own_{held.entitlements, held.overrides} {}

    void plan(const DesiredTenant& wanted) {
        FileProblems& problems = context_.problems;
        const bool isNew = !held_.tenant;
        const TenantUpdate details = detailsAt(wanted.details, held_.tenant, change_.now());
        // If the tenant's own fields are wrong, this stand-in still lets the rest of its entry be checked.
        Tenant tenant = held_.tenant.value_or(Tenant{.slug = wanted.slug, .plan = details.plan.value_or(defaultPlan)});

        for (const Doubt& doubt : wanted.doubts) {
            if (isNew || toJson(tenant)[doubt.field].text() != doubt.cell) {
                problems.add(*wanted.source, invalidField(doubt.field, doubt.message));
            }
        }
        problems.attempt(*wanted.source, [&] { checkIdentity(wanted, isNew ? nullptr : &tenant); });
        problems.attempt(*wanted.source,
                         [&] { isNew ? create(wanted, details, tenant) : revise(wanted, details, tenant); });
        problems.attempt(*wanted.source, [&] { checkPlans(wanted, tenant); });
        for (const DesiredProject& project : wanted.projects) {
            problems.attempt(*project.source, [&] { reconcile(tenant, project); });
        }
        for (const DesiredEntitlement& entitlement : wanted.entitlements) {
            problems.attempt(*entitlement.source, [&] { reconcile(tenant, entitlement); });
        }
        for (const DesiredOverride& one : wanted.overrides) {
            problems.attempt(*one.source, [&] { reconcile(tenant, one); });
        }
        writes_.overrides.add(held_.overrides, own_.overrides);
        // Freezing and archiving come last: they would forbid the steps above.
        problems.attempt(*wanted.source, [&] { windDown(wanted, tenant); });

        if (wanted.cancelAt && tenant.cancelAt && tenant.cancelAt != wanted.cancelAt) {
            problems.warn(
                *wanted.source,
                fmt::format("cancel_at {} cannot be kept: a cancellation takes effect when the contract ends, so "
                            "tenant {} is frozen at {}",
                            formatInstant(*wanted.cancelAt), tenant.slug, formatInstant(*tenant.cancelAt)));
        } else if (wanted.cancelAt > change_.now() && !tenant.inService(change_.now())) {
            problems.warn(
                *wanted.source,
                fmt::format("cancel_at {} cannot be kept: tenant {} is {} already, by its status or its contract_end",
                            formatInstant(*wanted.cancelAt), tenant.slug, nameOf(tenant.status)));
        }
        noteTerms(wanted, tenant);
        if (tenant != held_.tenant) {
            writes_.tenants.push_back(std::move(tenant));
        }
    }

private:
    void checkIdentity(const DesiredTenant& wanted, const Tenant* stored) {
        Checks checks;
        if (wanted.id && stored != nullptr && stored->id != *wanted.id) {
            checks.fail("id", fmt::format("cannot change: tenant {} has the id {}", stored->slug, stored->id.str()));
        } else if (wanted.id) {
            const std::string& holder = context_.slugsById.try_emplace(*wanted.id, wanted.slug).first->second;
            checks.require(holder == wanted.slug, "id", "belongs to tenant " + holder);
        }
        if (wanted.slugIsMade && stored != nullptr && !isSameCompany(wanted, *stored)) {
            checks.fail(
                "slug",
                fmt::format("{} was made from the name, but belongs to the tenant {}: give the row this or another "
                            "slug with --map-value 'slug:NAME=SLUG'",
                            quote(wanted.slug), quote(stored->name)));
        }
        if (wanted.kind && stored != nullptr && stored->kind != *wanted.kind) {
            checks.fail("kind", fmt::format("cannot change: tenant {} is a {}", stored->slug, nameOf(stored->kind)));
        }
        checks.finish();
    }

    void checkPlans(const DesiredTenant& wanted, const Tenant& tenant) const {
        const bool isReported =
            contains(context_.brokenPlans, tenant.plan) || contains(context_.brokenPlans, tenant.nextPlan);
        if (!isReported && !(wanted.hasLegacyPlan && context_.takesLegacyPlans)) {
            requireOpenPlans(context_.prices.plans(), held_.tenant ? asOf(*held_.tenant, change_.now()) : Tenant{},
                             tenant);
        }
    }

    void noteTerms(const DesiredTenant& wanted, const Tenant& tenant) {
        if (!held_.tenant || context_.prices.plans().empty()) {
            return;
        }
        const bool movesNow = tenant.plan != held_.tenant->planAt(change_.now());
        const bool moves = movesNow || (tenant.nextPlanAt && (tenant.nextPlan != held_.tenant->nextPlan ||
                                                              tenant.nextPlanAt != held_.tenant->nextPlanAt));
        if (moves) {
            context_.moved[tenant.slug] = {wanted.source, tenant.id, held_.tenant->planAt(change_.now()),
                                           movesNow ? tenant.plan : tenant.nextPlan,
                                           movesNow ? std::nullopt : tenant.nextPlanAt};
        }
        if (moves || own_.entitlements != held_.entitlements) {
            context_.ownTerms[tenant.id] = own_;
        }
    }

    /// A cancellation at the end of a contract that is over has already happened. So has one at the end of a period, if
    /// the tenant is frozen.
    [[nodiscard]] std::optional<TenantStatus> targetStatus(const DesiredTenant& wanted, const Tenant& tenant) const {
        const auto contractEnd = wanted.details.contractEnd.value_or(tenant.contractEnd);
        const bool goesByPeriod =
            wanted.details.billingAnchor.value_or(tenant.billingAnchor) && contractEnd < dayOf(change_.now());
        const bool over = wanted.cancelAtPeriodEnd.value_or(false) &&
                          (goesByPeriod ? tenant.statusAt(change_.now()) == TenantStatus::frozen
                                        : contractEnd && *contractEnd < dayOf(change_.now()));
        return over && wanted.status.value_or(tenant.status) != TenantStatus::archived ? TenantStatus::frozen
                                                                                       : wanted.status;
    }

    void create(const DesiredTenant& wanted, const TenantUpdate& details, Tenant& tenant) {
        const auto status = targetStatus(wanted, tenant);
        const TenantKind kind =
            wanted.kind.value_or(status == TenantStatus::demo ? TenantKind::demo : TenantKind::customer);
        const bool skipsTrial = status && status != TenantStatus::trial;
        tenant = newTenant(change_, {wanted.slug, kind, details, wanted.id, wanted.createdAt, skipsTrial});
        if (status == TenantStatus::active) {
            activate(change_, tenant, {});
        }
    }

    void revise(const DesiredTenant& wanted, const TenantUpdate& details, Tenant& tenant) {
        settlePlanChange(change_, tenant);
        settleCancellation(change_, tenant);
        const auto status = targetStatus(wanted, tenant);
        const bool withdraws = tenant.cancelAt && !wanted.cancelAtPeriodEnd.value_or(true);
        if (status.value_or(tenant.status) == TenantStatus::active &&
            (tenant.status != TenantStatus::active || withdraws)) {
            activate(change_, tenant, details);
            return;
        }
        if (tenant.cancelAt && (status == TenantStatus::frozen || status == TenantStatus::archived)) {
            cancel(change_, tenant, {}); // While it is scheduled, contract_end could not move into the past.
        }
        update(change_, tenant, details);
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
            if (!wanted.details.contractEnd.value_or(tenant.contractEnd) && !tenant.billingAnchor) {
                throw invalidField(
                    "contract_end",
                    "is needed for a cancellation at the end of the period, unless there is a billing_anchor");
            }
            if (tenant.stripeEnding != StripeEnding::freeze) { // Otherwise it keeps the time that Stripe gave it.
                cancel(change_, tenant, {.atPeriodEnd = true});
            }
        } else if (tenant.cancelAt && !wanted.cancelAtPeriodEnd.value_or(true)) {
            throw invalidField("cancel_at_period_end", "can only be withdrawn together with status = \"active\"");
        }
    }

    void reconcile(const Tenant& tenant, const DesiredProject& wanted) {
        const std::vector<Project>& owned = held_.projects;
        const auto found = std::ranges::find(owned, wanted.slug, &Project::slug);
        if (found == owned.end()) {
            writes_.projects.push_back(newProject(change_, tenant, wanted.slug, wanted.name));
        } else if (!wanted.name.empty() && wanted.name != found->name) {
            throw invalidField("name", fmt::format("cannot change: the project is named {}", quote(found->name)));
        }
    }

    void reconcile(const Tenant& tenant, const DesiredEntitlement& wanted) {
        if (contains(context_.brokenProducts, wanted.product)) {
            return;
        }
        const Entitlement* stored = findEntitlement(held_.entitlements, wanted.product);
        if (stored == nullptr) {
            findProduct(context_.catalog, wanted.product);
        }
        if (const auto end = wanted.expiresAt.value_or(std::nullopt); wanted.enabled && end && *end <= change_.now()) {
            // The single command refuses this, but a file must still apply after its dates have passed.
            context_.problems.warn(*wanted.source,
                                   fmt::format("expires_at {} has passed, so it gives tenant {} no use of {}",
                                               formatInstant(*end), tenant.slug, wanted.product));
        }
        const std::optional<Entitlement> next = entitlementAfter(tenant, wanted, stored);
        if (next && (stored == nullptr || *next != *stored)) {
            std::erase_if(own_.entitlements, [&](const Entitlement& one) { return one.product == wanted.product; });
            own_.entitlements.push_back(*next);
            writes_.entitlements.push_back(*next);
        }
    }

    std::optional<Entitlement> entitlementAfter(const Tenant& tenant, const DesiredEntitlement& wanted,
                                                const Entitlement* present) {
        if (wanted.blocksPlan && (present == nullptr || !present->blocksPlan)) {
            requireFinishedUpgrade(change_.view(), "blocks_plan");
        }
        const bool isInPlan = lists(findPlan(context_.prices.plans(), tenant.plan), wanted.product);
        if (!wanted.enabled) {
            if (present != nullptr && present->blocksPlan && !present->liveAt(change_.now())) {
                return std::nullopt;
            }
            if (isInPlan || wanted.blocksPlan) {
                return block(change_, tenant, wanted.product, present);
            }
            return present != nullptr ? std::optional(revoke(change_, *present)) : std::nullopt;
        }
        // A trial is given once: naming it again neither extends it nor brings it back.
        if (wanted.trial && (present != nullptr || (isInPlan && !wanted.expiresAt))) {
            return std::nullopt;
        }
        const bool keepsExpiry = present != nullptr && present->granted && !present->trial;
        const Grant terms{configOf(wanted), wanted.expiresAt.value_or(keepsExpiry ? present->expiresAt : std::nullopt),
                          wanted.force};
        const Product& product = findProduct(context_.catalog, wanted.product);
        if (wanted.trial) {
            return trial(change_, tenant, product, present, terms);
        }
        if (wanted.blocksPlan && (present == nullptr || !present->blocksPlan)) {
            const Entitlement blocked = block(change_, tenant, wanted.product, present);
            return grant(change_, tenant, product, &blocked, terms);
        }
        return grant(change_, tenant, product, present, terms);
    }

    void reconcile(const Tenant& tenant, const DesiredOverride& wanted) {
        const auto present = std::ranges::find(own_.overrides, wanted.feature, &FeatureOverride::feature);
        const bool isLive = present != own_.overrides.end() && present->liveAt(change_.now());
        const auto end = wanted.expiresAt.value_or(isLive ? present->expiresAt : std::nullopt);
        if (wanted.value.is(Json::Kind::null)) {
            dropOverride(change_, own_.overrides, wanted.feature);
        } else if (end && *end <= change_.now()) {
            context_.problems.warn(*wanted.source,
                                   fmt::format("expires_at {} has passed, so tenant {} has no override of {}",
                                               formatInstant(*end), tenant.slug, wanted.feature));
            dropOverride(change_, own_.overrides, wanted.feature);
        } else {
            setOverride(change_, tenant, context_.prices, own_.overrides, {wanted.feature, wanted.value, end});
        }
    }

    Change& change_;
    PlanningContext& context_;
    const TenantHoldings& held_;
    TenantWrites& writes_;
    OwnTerms own_; ///< As far as the entry has been gone through.
};

} // namespace

std::vector<TenantHoldings> loadHoldings(Transaction& rows, std::span<const DesiredTenant* const> entries, Lock lock) {
    std::vector<TenantHoldings> holdings(entries.size());
    std::vector<std::string> slugs;
    std::unordered_map<std::string_view, TenantHoldings*> bySlug;
    for (std::size_t index = 0; index < entries.size(); ++index) {
        if (const std::string& slug = entries[index]->slug; isSlug(slug)) {
            slugs.push_back(slug);
            bySlug.emplace(slug, &holdings[index]);
        }
    }
    std::vector<TenantId> ids;
    std::unordered_map<TenantId, TenantHoldings*> byId;
    for (Tenant& tenant : rows.tenants().withSlugs(slugs, lock)) {
        TenantHoldings* held = bySlug.at(tenant.slug);
        ids.push_back(tenant.id);
        byId.emplace(tenant.id, held);
        held->tenant = std::move(tenant);
    }
    if (ids.empty()) {
        return holdings;
    }
    for (Project& project : rows.projects().ofTenants(ids)) {
        byId.at(project.tenantId)->projects.push_back(std::move(project));
    }
    for (Entitlement& entitlement : rows.entitlements().ofTenants(ids)) {
        byId.at(entitlement.tenantId)->entitlements.push_back(std::move(entitlement));
    }
    for (FeatureOverride& own : rows.overrides().ofTenants(ids)) {
        byId.at(own.tenantId)->overrides.push_back(std::move(own));
    }
    return holdings;
}

void TenantWrites::store(Transaction& rows) const {
    rows.tenants().put(tenants);
    rows.projects().insert(projects);
    rows.entitlements().put(entitlements);
    overrides.store(rows);
}

void planTenant(Change& draft, PlanningContext& context, const DesiredTenant& wanted, const TenantHoldings& held,
                TenantWrites& writes) {
    TenantPlanner(draft, context, held, writes).plan(wanted);
}

} // namespace tenantctl
