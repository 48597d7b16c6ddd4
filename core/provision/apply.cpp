#include "core/provision/apply.hpp"

#include "core/provision/limit_plan.hpp"
#include "core/provision/meter_plan.hpp"
#include "core/provision/plan_warnings.hpp"
#include "core/provision/tenant_plan.hpp"
#include "core/provision/webhook_plan.hpp"
#include "core/tenants/other_ids.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// The catalog that a plan was made with was changed before the apply came to lock it.
struct StaleCatalog {};

enum class CatalogLock : std::uint8_t { late, first };

bool isTimePassing(const AuditEvent& event) {
    return event.actorType == Actor::system().type && Json::parse(event.metadata).find("effective_at") != nullptr;
}

/// Plans the whole file without a lock, and then locks just the tenants that have to change and plans those again.
/// A tenant that was as the file wants it counts as applied at the moment when it was read.
class Applier {
public:
    Applier(ProvisionRun& run, const DesiredState& desired, CatalogLock catalogLock)
        : run_(run), desired_(desired), catalogLock_(catalogLock), context_{.problems = desired.problems},
          tenantSteps_(desired.tenants.size()) {}

    void apply(const WebhookOptions& webhookOptions) {
        planCatalog();
        NameWarnings warnings({run_.rows(), run_.now()}, context_.problems);
        warnings.checkPlans(desired_.plans);
        for (const DesiredProduct& product : desired_.products) {
            warnings.checkProduct(*product.source, product.update);
        }
        surveyTenants();
        for (const DesiredTenant& wanted : desired_.tenants) {
            if (wanted.details.plan) {
                warnings.checkPlanOfTenant(*wanted.source, *wanted.details.plan);
            }
            for (const DesiredOverride& one : wanted.overrides) {
                warnings.checkFeature(*one.source, one.feature);
            }
        }
        LimitPlanner limitPlanner(run_, desired_, context_.problems);
        limitPlanner.survey(warnings);
        Steps meterSteps = planMeters(run_, desired_, context_.problems, Lock::none);
        Steps webhookSteps = planWebhooks(run_, desired_, webhookOptions, context_.problems, Lock::none);
        context_.problems.finish(desired_.fileName);
        if (run_.commits()) {
            if (!meterSteps.empty()) {
                meterSteps = planMeters(run_, desired_, context_.problems, Lock::exclusive);
            }
            storeCatalog();
            reviseTenants();
            limitPlanner.store();
            webhookSteps = planWebhooks(run_, desired_, webhookOptions, context_.problems, Lock::exclusive);
            context_.problems.finish(desired_.fileName);
        }
        PlanWarnings planWarnings({run_.rows(), run_.now()}, context_, limitPlanner.edited());
        planWarnings.ofMoves();
        if (!run_.commits()) {
            planWarnings.ofHarm(desired_);
        }
        run_.warnOf(context_.problems.warnings());
        run_.add(std::move(meterSteps));
        run_.add(std::move(catalogSteps_));
        for (Steps& steps : tenantSteps_) {
            run_.add(std::move(steps));
        }
        for (Steps& steps : limitPlanner.takeSteps()) {
            run_.add(std::move(steps));
        }
        run_.add(std::move(webhookSteps));
    }

private:
    using Entries = std::span<const DesiredTenant* const>;

    void planCatalog() {
        Change draft = run_.draft();
        storedCatalog_ = lockCatalog(draft, catalogLock_ == CatalogLock::first ? Lock::exclusive : Lock::none);
        catalog_ = storedCatalog_;
        for (const DesiredProduct& product : desired_.products) {
            if (!context_.problems.attempt(*product.source, [&] { set(draft, catalog_, product.update); })) {
                context_.brokenProducts.push_back(product.update.key);
            }
        }
        planPrices(draft);
        context_.catalog = withListingPlans(catalog_, context_.prices.plans());
        catalogSteps_ = Steps(draft);
    }

    void planPrices(Change& draft) {
        storedPrices_ = PriceList(run_.rows());
        context_.prices = storedPrices_;
        context_.takesLegacyPlans = storedPrices_.plans().empty(); // As when an export is loaded into a new registry.
        for (const DesiredPlan& wanted : desired_.plans) {
            if (!context_.problems.attempt(*wanted.source,
                                           [&] { context_.prices.set(draft, catalog_, wanted.update); })) {
                context_.brokenPlans.push_back(wanted.update.key);
            }
        }
        for (const DesiredPlan& wanted : desired_.plans) {
            context_.problems.attempt(*wanted.source, [&] {
                context_.prices.claimTypesOf(run_.rows(), wanted.update.key);
                context_.prices.requireOwnPrices(wanted.update.key);
            });
        }
    }

    /// New tenants are stored on the way: nobody else can see their rows, and so nobody waits for them.
    void surveyTenants() {
        std::vector<const DesiredTenant*> entries;
        entries.reserve(desired_.tenants.size());
        for (const DesiredTenant& wanted : desired_.tenants) {
            entries.push_back(&wanted);
        }
        run_.inSlices(entries, "Planning", [&](Entries slice) {
            noteClaimedIds(slice);
            const auto holdings = loadHoldings(run_.rows(), slice, Lock::none);
            TenantWrites fresh;
            TenantWrites unlocked;
            std::vector<std::pair<const DesiredTenant*, std::vector<OtherId>>> gains;
            for (std::size_t index = 0; index < slice.size(); ++index) {
                const std::optional<Tenant>& stored = holdings[index].tenant;
                TenantWrites& writes = stored ? unlocked : fresh;
                const std::size_t written = writes.tenants.size();
                if (plan(*slice[index], holdings[index], writes) && stored) {
                    toRevise_.push_back(slice[index]);
                }
                if (writes.tenants.size() > written) {
                    gains.emplace_back(slice[index], gainedIds(stored.value_or(Tenant{}), writes.tenants.back()));
                }
            }
            claimOtherIds(gains);
            if (run_.commits() && context_.problems.empty()) {
                fresh.store(run_.rows());
            }
        });
    }

    void claimOtherIds(const std::vector<std::pair<const DesiredTenant*, std::vector<OtherId>>>& gains) {
        std::vector<OtherId> all;
        for (const auto& gain : gains) {
            std::ranges::copy(gain.second, std::back_inserter(all));
        }
        idHolders_.load(run_.rows(), std::move(all));
        for (const auto& gain : gains) {
            const DesiredTenant& wanted = *gain.first;
            context_.problems.attempt(*wanted.source, [&] {
                for (const std::string& warning : idHolders_.claim(wanted.slug, gain.second)) {
                    context_.problems.warn(*wanted.source, warning);
                }
            });
        }
    }

    void noteClaimedIds(Entries entries) {
        std::vector<TenantId> ids;
        for (const DesiredTenant* wanted : entries) {
            if (wanted->id) {
                ids.push_back(*wanted->id);
            }
        }
        for (const Tenant& tenant : run_.rows().tenants().withIds(ids, Lock::none)) {
            context_.slugsById.emplace(tenant.id, tenant.slug);
        }
    }

    /// Whether the tenant changes.
    bool plan(const DesiredTenant& wanted, const TenantHoldings& held, TenantWrites& writes, bool locked = false) {
        Change draft = run_.draft();
        planTenant(draft, context_, wanted, held, writes);
        Steps& steps = tenantSteps_[static_cast<std::size_t>(&wanted - desired_.tenants.data())];
        // What the clock has brought about holds already, so writing it down is no change that the file asks for.
        const bool hidesCancellation =
            held.tenant && held.tenant->cancellationDue(run_.now()) && wanted.status != TenantStatus::frozen;
        const bool merelyDue = !hidesCancellation && std::ranges::all_of(draft.events(), isTimePassing);
        steps = merelyDue && !locked ? Steps() : Steps(draft, wanted.slug);
        const bool namesPlan = (wanted.details.plan || wanted.details.nextPlan) && !storedPrices_.plans().empty();
        const bool usesCatalog = namesPlan || !wanted.entitlements.empty() || !wanted.overrides.empty();
        reliesOnCatalog_ = reliesOnCatalog_ || (!steps.empty() && usesCatalog);
        return !steps.empty();
    }

    void storeCatalog() {
        const bool changesIt = !catalogSteps_.empty() || context_.prices != storedPrices_;
        if (!changesIt && !reliesOnCatalog_) {
            return;
        }
        Change draft = run_.draft();
        if (catalogLock_ == CatalogLock::late &&
            (lockCatalog(draft, changesIt ? Lock::exclusive : Lock::shared) != storedCatalog_ ||
             PriceList(run_.rows()) != storedPrices_)) {
            throw StaleCatalog{};
        }
        for (const Product& product : catalog_) {
            if (std::ranges::find(storedCatalog_, product) == storedCatalog_.end()) {
                run_.rows().products().put(product);
            }
        }
        context_.prices.store(run_.rows(), storedPrices_);
    }

    void reviseTenants() {
        std::ranges::sort(toRevise_, {}, &DesiredTenant::slug); // The order in which everybody locks them.
        run_.inSlices(toRevise_, "Storing tenants", [&](Entries slice) {
            const auto holdings = loadHoldings(run_.rows(), slice, Lock::exclusive);
            TenantWrites writes;
            for (std::size_t index = 0; index < slice.size(); ++index) {
                plan(*slice[index], holdings[index], writes, true);
            }
            if (context_.problems.empty()) {
                writes.store(run_.rows());
            }
        });
    }

    ProvisionRun& run_;
    const DesiredState& desired_;
    CatalogLock catalogLock_;
    PlanningContext context_;
    std::vector<Product> storedCatalog_;
    std::vector<Product> catalog_; ///< As the file leaves it.
    PriceList storedPrices_;
    bool reliesOnCatalog_ = false;
    IdHolders idHolders_;
    Steps catalogSteps_;
    std::vector<Steps> tenantSteps_; ///< In the file's order.
    std::vector<const DesiredTenant*> toRevise_;
};

} // namespace

Plan applyState(const Registry& registry, const Actor& actor, const DesiredState& desired, RunMode mode,
                const Progress& progress, const Warn& warn, const WebhookOptions& webhookOptions) {
    const auto attempt = [&](CatalogLock catalogLock) {
        return provision(registry, actor, mode, progress, warn,
                         [&](ProvisionRun& run) { Applier(run, desired, catalogLock).apply(webhookOptions); });
    };
    try {
        return attempt(CatalogLock::late);
    } catch (const StaleCatalog&) {
        return attempt(CatalogLock::first);
    }
}

} // namespace tenantctl
