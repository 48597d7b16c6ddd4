#include "core/stripe/following.hpp"

#include "core/model/actions.hpp"
#include "core/tenants/lifecycle.hpp"
#include "core/tenants/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::stripe {
namespace {

/// A scheduled cancellation counts as the freeze that it will be.
bool isFrozenByOthers(const Tenant& tenant) {
    return (tenant.status == TenantStatus::frozen || tenant.cancelAt) && tenant.stripeEnding != StripeEnding::freeze;
}

/// The rules for a customer that has exactly one tenant.
class TenantRules {
public:
    TenantRules(Change& change, Tenant& tenant, const Look& look, const Rules& rules)
        : change_(change), tenant_(tenant), look_(look), rules_(rules), fallback_(rules.options.fallbackPlan) {}

    void apply(Outcome& outcome) {
        settlePlanChange(change_, tenant_);
        settleCancellation(change_, tenant_);
        const Tenant before = tenant_;
        const Memory remembered = parseMemory(tenant_.stripeMemory);
        const Reading reading = readAccount(look_.account, remembered, rules_, change_.now());
        memory_ = reading.memory;
        outcome.lookAgainAt = reading.lookAgainAt;
        if (reading.trouble) {
            outcome.trouble = *reading.trouble;
            if (reading.mayOutlastSchedule) { // An old subscription's end must not freeze who has a new one.
                withdrawSchedule();
            }
        } else if (lacksFallbackPlan() && (reading.end || (reading.service && reading.service->cancelAt))) {
            outcome.trouble = {StripeProblem::unknownFallbackPlan,
                               fmt::format("stripe.fallback_plan is {}, which is not declared", quote(fallback_))};
            memory_ = remembered;
        } else if (reading.service) {
            serve(*reading.service);
            const bool staysFrozen = tenant_.status == TenantStatus::frozen;
            outcome.note =
                staysFrozen ? "it has a live subscription, but stays frozen, as an operator has decided" : "";
        } else if (reading.end) {
            outcome.endsService = end(*reading.end);
        }
        tenant_.stripeMemory = spellMemory(memory_);
        outcome.changes = describeChanges(toJson(before), toJson(tenant_));
        if (restarts_) {
            outcome.changes.add("period_start", Json::object({{"old", before.cycle().periodAt(change_.now()).start},
                                                              {"new", tenant_.pinnedStart}}));
        }
    }

private:
    [[nodiscard]] bool lacksFallbackPlan() const {
        return !fallback_.empty() && fallback_ != defaultPlan && findPlan(rules_.plans, fallback_) == nullptr;
    }

    void move(Tenant next, const char* action, const std::string& subscription = {}, const std::string& reason = {}) {
        moveTo(change_, tenant_, std::move(next), action,
               Json::object(
                   {{"stripe_event_id", look_.eventId}, {"stripe_subscription_id", subscription}, {"reason", reason}}));
    }

    /// The events are those that an operator's commands would record.
    [[nodiscard]] const char* actionOfServing(const Tenant& next) const {
        const bool thaws = tenant_.status == TenantStatus::frozen && next.status != TenantStatus::frozen;
        const bool activates = next.status == TenantStatus::active &&
                               (tenant_.status != TenantStatus::active || (tenant_.cancelAt && !next.cancelAt));
        return thaws || activates ? actions::tenantActivated : actions::tenantUpdated;
    }

    void withdrawSchedule() {
        Tenant next = withoutStripesSchedule(tenant_);
        const char* action = actionOfServing(next);
        move(std::move(next), action);
        if (memory_.scheduledEnd > change_.now()) {
            memory_.scheduledEnd.reset();
        }
    }

    /// A period that has begun with the paid time, as at the end of a trial, is fresh already.
    [[nodiscard]] bool needsFreshPeriod(const Service& service) const {
        return service.paidSince && !memory_.hasPaid &&
               (tenant_.billingAnchor != service.anchor ||
                tenant_.cycle().periodAt(change_.now()).start < *service.paidSince);
    }

    void serve(const Service& service) {
        const StripeEnding wanted = fallback_.empty() ? StripeEnding::freeze : StripeEnding::fallback;
        Tenant next = service.cancelAt && tenant_.stripeEnding == wanted ? tenant_ : withoutStripesSchedule(tenant_);
        const auto operatorsEnd = std::exchange(memory_.operatorsEnd, std::nullopt);
        if (next.status == TenantStatus::frozen && next.stripeEnding == StripeEnding::freeze) {
            next.stripeEnding = StripeEnding::none;
            if (!operatorsEnd || *operatorsEnd > change_.now()) {
                next.status = TenantStatus::active;
                next.cancelAt = operatorsEnd;
            }
        }
        if (next.status != TenantStatus::frozen) {
            next.status = service.isTrial ? TenantStatus::trial : TenantStatus::active;
        }
        restarts_ = needsFreshPeriod(service);
        next = withDetails(change_, next,
                           {.plan = service.plan,
                            .trialEndsAt = service.trialEnd ? Patch<Instant>(service.trialEnd) : std::nullopt,
                            .billingAnchor = Patch<Instant>(service.anchor),
                            .restartsPeriod = restarts_});
        next = withCancellationMoved(tenant_, std::move(next), change_.now());
        const char* action = actionOfServing(next);
        move(std::move(next), action, service.subscription);
        memory_.hasPaid = memory_.hasPaid || service.paidSince;
        memory_.scheduledEnd = service.cancelAt && schedule(service) ? service.cancelAt : std::nullopt;
    }

    /// Whether the clock will act on the end.
    bool schedule(const Service& service) {
        Tenant next = tenant_;
        if (fallback_.empty() && !isFrozenByOthers(tenant_)) {
            next.cancelAt = service.cancelAt;
            next.stripeEnding = StripeEnding::freeze;
            move(std::move(next), actions::tenantCancelScheduled, service.subscription);
            return true;
        }
        if (!fallback_.empty() && fallback_ != tenant_.plan) {
            next.nextPlan = fallback_;
            next.nextPlanAt = service.cancelAt;
            next.planWaitsForPeriod = false;
            next.stripeEnding = StripeEnding::fallback;
            move(std::move(next), actions::tenantPlanScheduled, service.subscription);
            return true;
        }
        return false;
    }

    /// Whether the tenant loses anything by it.
    bool end(const End& end) {
        const auto scheduled = std::exchange(memory_.scheduledEnd, std::nullopt);
        if (scheduled && *scheduled <= change_.now()) {
            return false;
        }
        const std::string reason = "its subscription at Stripe is " + end.cause;
        const Tenant before = tenant_;
        if (!fallback_.empty()) {
            move(withDetails(change_, withoutStripesSchedule(tenant_), {.plan = fallback_}), actions::tenantUpdated,
                 end.subscription, reason);
        } else if (tenant_.status != TenantStatus::frozen) {
            Tenant next = withoutStripesSchedule(tenant_);
            memory_.operatorsEnd = next.cancelAt;
            next.stripeEnding = StripeEnding::freeze;
            next.status = TenantStatus::frozen;
            next.cancelAt.reset();
            move(std::move(next), actions::tenantCanceled, end.subscription, reason);
        }
        return before.status != TenantStatus::frozen &&
               (before.status != tenant_.status || before.plan != tenant_.plan);
    }

    Change& change_;
    Tenant& tenant_;
    const Look& look_;
    const Rules& rules_;
    const std::string& fallback_;
    Memory memory_;
    bool restarts_ = false;
};

/// A customer who pays for nothing of ours needs no tenant.
Trouble troubleWithoutTenant(const Look& look, const Rules& rules, Instant now) {
    const Reading reading = readAccount(look.account, {}, rules, now);
    if (!reading.service && !reading.trouble) {
        return {};
    }
    return {StripeProblem::unknownCustomer, "no tenant has this stripe_cust_id"};
}

void noteSharing(Outcome& outcome, std::vector<Tenant> sharers) {
    outcome.trouble = {StripeProblem::sharedCustomer,
                       fmt::format("{} tenants have this stripe_cust_id", sharers.size())};
    for (Tenant& tenant : sharers) {
        if (tenant.stripeMemory.empty()) {
            tenant.stripeMemory = spellMemory({});
            outcome.changed.push_back(std::move(tenant));
        }
    }
}

void followTenant(Outcome& outcome, Change& draft, const Tenant& stored, const Look& look, const Rules& rules) {
    Tenant tenant = stored;
    try {
        TenantRules(draft, tenant, look, rules).apply(outcome);
    } catch (const Error& error) {
        if (error.code() != ErrorCode::invalidInput && error.code() != ErrorCode::conflict) {
            throw;
        }
        outcome.trouble = {StripeProblem::failed, error.what()};
        return;
    }
    outcome.events = draft.events();
    if (tenant != stored) {
        outcome.changed.push_back(std::move(tenant));
    }
}

} // namespace

Actor asStripe(Actor witness) {
    witness.id = witness.type = "stripe";
    witness.name = "Stripe";
    return witness;
}

Outcome follow(const View& view, const Clock& clock, const Actor& actor, const Look& look,
               const std::vector<Tenant>& tenants, const Rules& rules) {
    Outcome outcome{.customer = look.customer};
    std::vector<Tenant> own;
    std::ranges::copy_if(tenants, std::back_inserter(own),
                         [&](const Tenant& tenant) { return tenant.stripeCustomerId == look.customer; });
    if (own.empty()) {
        outcome.trouble = troubleWithoutTenant(look, rules, view.now);
    }
    std::erase_if(own, std::not_fn(&Tenant::followsStripe));
    if (own.empty()) {
        return outcome;
    }
    outcome.tenantId = own.front().id;
    outcome.tenantSlug = own.front().slug;
    if (own.size() > 1) {
        noteSharing(outcome, std::move(own));
        return outcome;
    }
    Actor ofEvent = actor;
    ofEvent.requestId = look.eventId.empty() ? actor.requestId : look.eventId;
    Change draft(view.rows, clock, ofEvent);
    followTenant(outcome, draft, own.front(), look, rules);
    return outcome;
}

std::vector<std::string> servingSubscriptions(const std::string& customer, const std::vector<Tenant>& tenants) {
    std::vector<std::string> ids;
    for (const Tenant& tenant : tenants) {
        if (tenant.stripeCustomerId == customer && tenant.followsStripe()) {
            std::ranges::move(parseMemory(tenant.stripeMemory).serving(), std::back_inserter(ids));
        }
    }
    return ids;
}

} // namespace tenantctl::stripe
