#include "core/plans/migration.hpp"

#include "core/plans/bounds.hpp"
#include "core/plans/impact.hpp"
#include "core/tenants/open_plans.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

void checkMigration(const PlanMigration& request, Instant now) {
    Checks checks;
    checks.requiredText("from", request.from);
    checks.requiredText("to", request.to);
    checks.require(request.from != request.to, "to", "must be another plan");
    checks.require(!request.at || now < *request.at, "at", "must be in the future");
    checks.finish();
}

PlanCensus censusOfLeftPlan(const View& view, const PlanMigration& request) {
    const auto census = view.rows.plans().census(view.now);
    if (const auto found = census.find(request.from); found != census.end()) {
        return found->second;
    }
    // It may be a slip, or a repeat for a plan that was never declared.
    if (const auto meant = suggestPlan(view.rows.plans().all(), request.from);
        meant && meant != request.from && meant != request.to) {
        throw Error(ErrorCode::notFound, "no tenant is on the plan " + quote(request.from),
                    "Did you mean " + *meant + "?");
    }
    return {};
}

/// A change that is scheduled already may have been promised, and so may its date.
bool hasOtherChange(const Tenant& tenant, const PlanMigration& request) {
    return tenant.nextPlanAt && (tenant.nextPlan != request.to || (request.at && tenant.nextPlanAt != request.at));
}

/// What the migration does to a tenant, if anything, which it counts in `counts`.
std::optional<TenantUpdate> moveFor(const Tenant& tenant, const PlanMigration& request, Instant now,
                                    MigratedTenants& counts) {
    if (tenant.status == TenantStatus::archived) {
        return std::nullopt;
    }
    if (request.withdraws) {
        const bool matches = tenant.plan == request.from && tenant.nextPlanAt && !hasOtherChange(tenant, request);
        counts.moved += matches ? 1 : 0;
        return matches ? std::optional(TenantUpdate{.nextPlan = ""}) : std::nullopt;
    }
    if (tenant.plan != request.from) {
        const bool arrives = !request.at && tenant.nextPlan == request.from;
        counts.redirected += arrives ? 1 : 0;
        return arrives ? std::optional(TenantUpdate{.nextPlan = request.to}) : std::nullopt;
    }
    if (request.at && hasOtherChange(tenant, request)) {
        ++counts.passedOver;
        return std::nullopt;
    }
    ++counts.moved;
    if (request.at && now < *request.at) { // A long run may outlast the time that it was given.
        return TenantUpdate{.nextPlan = request.to, .nextPlanAt = request.at};
    }
    return TenantUpdate{.plan = request.to, .nextPlan = tenant.nextPlan};
}

class Migrator {
public:
    Migrator(const View& view, const PlanMigration& request) : request_(request) {
        checkMigration(request, view.now);
        if (!request.withdraws) {
            requireOpenPlan(view.rows.plans().all(), "to", request.to);
            from_ = loadPlanTerms(view.rows, request.from);
            to_ = loadPlanTerms(view.rows, request.to);
        }
        census_ = censusOfLeftPlan(view, request);
        result_.change = comparePlans({}, from_, to_, view.now);
        if (from_.plan && !from_.plan->stripePrices.empty()) {
            warn(fmt::format("Stripe moves a tenant back while its subscription has one of the stripe_prices of {}; "
                             "give those to {} first",
                             quote(request.from), quote(request.to)));
        }
        if (!request.withdraws && !from_.plan && census_.tenants + census_.arriving == 0) {
            warn(fmt::format("the plan {} is not declared, and no tenant has it", quote(request.from)));
        }
    }

    void rehearse(const View& view) {
        const auto foresee = [&](const Tenant& tenant, Prospect prospect) -> std::optional<Prospect> {
            if (request_.at && hasOtherChange(asOf(tenant, view.now), request_)) {
                return std::nullopt;
            }
            prospect.when = request_.at.value_or(view.now);
            return prospect;
        };
        std::ranges::move(warningsOfMove(view, from_, to_, foresee), std::back_inserter(result_.change.warnings));
        forEachPage(view, [&](const std::vector<Tenant>& page) {
            for (const Tenant& tenant : page) {
                moveFor(asOf(tenant, view.now), request_, view.now, result_);
            }
            noteOwnTerms(view, page);
        });
    }

    void run(const Registry& registry, const Actor& actor, const Progress& progress) {
        std::optional<Duration> notAwaited;
        const Registry hasty(registry.store(), registry.clock(), notAwaited);
        const auto read = [&](const TenantFilter& filter) {
            return registry.read(
                [&](const View& view) {
                    return view.rows.tenants().list(filter, view.now, planBounds::tenantsInSlice);
                },
                Pace::brief);
        };
        const auto movePage = [&](const std::vector<Tenant>& page) {
            result_ = hasty.write(actor, [&](Change& change) { return moveSlice(change, page, result_); });
            registry.read([&](const View& view) { noteOwnTerms(view, page); }, Pace::brief);
            progress("Moving tenants", result_.moved + result_.passedOver, census_.tenants);
        };
        const auto countLeft = [&] {
            return registry.read([&](const View& view) { return countUntouched(view); }, Pace::bulk);
        };
        const std::int64_t toWithdraw = request_.withdraws ? countLeft() : 0;
        try {
            for (const TenantFilter& filter : filters()) {
                forEachPageOfTenants(filter, planBounds::tenantsInSlice, read, movePage);
            }
        } catch (const Error& error) {
            if (result_.moved == 0) {
                throw;
            }
            throw Error(error.code(), fmt::format("it stopped after {}, so repeat it for the rest: {}",
                                                  plural(result_.moved, "tenant"), error.what()));
        }
        registry.write(actor, [](Change& change) { change.affectsVerdicts(); }); // One wait serves every slice.
        if (toWithdraw > result_.moved) {
            warn(fmt::format("it came too late for {}, whose change took effect or was altered meanwhile",
                             plural(toWithdraw - result_.moved, "tenant")));
        }
        if (const std::int64_t left = request_.withdraws ? 0 : countLeft(); left > 0) {
            warn(fmt::format("{} came to the plan meanwhile, so repeat it for the rest", plural(left, "tenant")));
        }
    }

    MigratedTenants finish() && {
        if (heldBack_ > planBounds::ownTermsWarnedOf) {
            warn(fmt::format("{} more of tenants' own terms hold them below the plan",
                             heldBack_ - planBounds::ownTermsWarnedOf));
        }
        if (result_.passedOver > 0) {
            warn(fmt::format("another plan or time is scheduled for {}, and stays. To take that back: "
                             "tenantctl plan migrate FROM TO --withdraw",
                             plural(result_.passedOver, "tenant")));
        }
        if (request_.at && census_.arriving > 0) {
            warn(fmt::format("the plan {} is still scheduled for {}", quote(request_.from),
                             plural(census_.arriving, "tenant")));
        }
        return std::move(result_);
    }

private:
    void warn(std::string warning) { result_.change.warnings.push_back(std::move(warning)); }

    void forEachPage(const View& view, const VisitTenants& visit) const {
        for (const TenantFilter& filter : filters()) {
            forEachPageOfTenants(view, filter, visit);
        }
    }

    /// Those that a run would change now.
    [[nodiscard]] std::int64_t countUntouched(const View& view) const {
        MigratedTenants counts;
        forEachPage(view, [&](const std::vector<Tenant>& page) {
            for (const Tenant& stored : page) {
                const Tenant tenant = asOf(stored, view.now);
                if (request_.withdraws || !request_.at || !tenant.nextPlanAt) {
                    moveFor(tenant, request_, view.now, counts);
                }
            }
        });
        return counts.moved + counts.redirected;
    }

    /// Those that are on their way to the plan come first, so that none arrives behind the others.
    [[nodiscard]] std::vector<TenantFilter> filters() const {
        if (request_.withdraws) {
            return {{.plan = request_.from, .nextPlan = request_.to}};
        }
        const TenantFilter present{.plan = request_.from};
        return request_.at ? std::vector{present} : std::vector<TenantFilter>{{.nextPlan = request_.from}, present};
    }

    /// It counts in a copy, since the transaction may be tried again.
    MigratedTenants moveSlice(Change& change, const std::vector<Tenant>& found, MigratedTenants counts) const {
        if (!request_.withdraws) {
            requireOpenPlan(lockPlansFor(change, {.plan = request_.to}), "to", request_.to);
        }
        std::vector<Tenant> changed;
        for (const Tenant& stored : change.rows().tenants().withIds(idsOfTenants(found), Lock::exclusive)) {
            Tenant tenant = stored;
            settlePlanChange(change, tenant);
            // With a moment to spare, so that the time is still ahead when the change is checked.
            if (const auto move = moveFor(tenant, request_, change.now() + std::chrono::milliseconds(100), counts)) {
                update(change, tenant, *move);
            }
            if (tenant != stored) {
                changed.push_back(std::move(tenant));
            }
        }
        change.rows().tenants().put(changed);
        return counts;
    }

    void noteOwnTerms(const View& view, const std::vector<Tenant>& tenants) {
        if (!to_.plan) {
            return;
        }
        auto own = loadOwnTerms(view.rows, idsOfTenants(tenants));
        for (const Tenant& tenant : tenants) {
            for (std::string& warning :
                 warningsOfOwnTerms(tenant.slug, own[tenant.id], to_, request_.at.value_or(view.now))) {
                if (++heldBack_ <= planBounds::ownTermsWarnedOf) {
                    warn(std::move(warning));
                }
            }
        }
    }

    const PlanMigration& request_;
    PlanTerms from_; ///< Both give nothing in a withdrawal, which changes nobody's terms.
    PlanTerms to_;
    PlanCensus census_;
    MigratedTenants result_;
    std::int64_t heldBack_ = 0;
};

} // namespace

MigratedTenants migrateTenants(const Registry& registry, const Actor& actor, const PlanMigration& request,
                               const Progress& progress) {
    Migrator migrator = registry.read([&](const View& view) { return Migrator(view, request); }, Pace::bulk);
    if (request.dryRun) {
        return registry.read(
            [&](const View& view) {
                Migrator rehearsal = migrator;
                rehearsal.rehearse(view);
                return std::move(rehearsal).finish();
            },
            Pace::bulk);
    }
    migrator.run(registry, actor, progress);
    return std::move(migrator).finish();
}

} // namespace tenantctl
