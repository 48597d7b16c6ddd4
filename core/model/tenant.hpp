#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/billing_cycle.hpp"
#include "core/model/columns.hpp"
#include "core/model/other_id.hpp"

#include <algorithm>
#include <optional>
#include <string>

namespace tenantctl {

enum class TenantStatus : std::uint8_t { demo, trial, active, frozen, archived };
enum class TenantKind : std::uint8_t { customer, demo };

constexpr auto enumNames(TenantStatus /*tag*/) {
    return std::array{"demo", "trial", "active", "frozen", "archived"};
}

constexpr auto enumNames(TenantKind /*tag*/) {
    return std::array{"customer", "demo"};
}

/// What Stripe has done to a tenant or has scheduled for it, and so may undo.
enum class StripeEnding : std::uint8_t { none, freeze, fallback };

constexpr auto enumNames(StripeEnding /*tag*/) {
    return std::array{"none", "freeze", "fallback"};
}

/// The plan of a tenant that was given none. It is never refused.
constexpr const char* defaultPlan = "starter";

/// Here and in every row, optional text is empty when it has no value.
struct Tenant {
    TenantId id;
    std::string slug;
    std::string name;
    TenantStatus status = TenantStatus::trial;
    TenantKind kind = TenantKind::customer;
    std::string plan;
    std::string erpCustomerId;
    std::string stripeCustomerId;
    std::string salesOwner;
    std::optional<Instant> trialEndsAt;
    std::optional<Date> contractStart;
    std::optional<Date> contractEnd;
    std::optional<Instant> cancelAt;
    Instant createdAt;
    Instant updatedAt;
    std::optional<Instant> recordedTrialEnd; ///< The end that `tenant.trial_ended` was last recorded for.
    std::string nextPlan;
    std::optional<Instant> nextPlanAt;
    std::optional<Instant> billingAnchor;
    std::optional<Instant> pinnedStart; ///< See `BillingCycle`.
    std::optional<Instant> pinnedEnd;
    std::string formerTerms; ///< The plans and cycles of earlier periods, as core/tenants/periods.cpp spells them.
    bool planWaitsForPeriod = false; ///< So `nextPlanAt` moves with the period's end.
    bool stripeIgnored = false;
    StripeEnding stripeEnding = StripeEnding::none;
    std::string stripeMemory; ///< As core/stripe/memory.cpp spells it. Empty until Stripe has been asked.
    std::string externalIds;  ///< An object with an id for each system, in the order of the systems.
    std::string metadata;

    bool operator==(const Tenant&) const = default;

    [[nodiscard]] BillingCycle cycle() const { return {billingAnchor, {pinnedStart.value_or(Instant{}), pinnedEnd}}; }

    [[nodiscard]] std::vector<OtherId> otherIds() const {
        return listOtherIds(externalIds, stripeCustomerId, erpCustomerId);
    }
    [[nodiscard]] bool hasOtherId(const OtherId& wanted) const { return std::ranges::count(otherIds(), wanted) > 0; }

    [[nodiscard]] bool followsStripe() const {
        return !stripeCustomerId.empty() && !stripeIgnored && status != TenantStatus::archived;
    }

    [[nodiscard]] bool cancellationDue(Instant now) const { return cancelAt && *cancelAt <= now; }

    /// A scheduled cancellation holds from its instant, whether or not anybody has written it down yet.
    [[nodiscard]] TenantStatus statusAt(Instant now) const {
        return cancellationDue(now) ? TenantStatus::frozen : status;
    }

    [[nodiscard]] bool planChangeDue(Instant now) const { return nextPlanAt && *nextPlanAt <= now; }

    /// So does a scheduled change of plan.
    [[nodiscard]] const std::string& planAt(Instant now) const { return planChangeDue(now) ? nextPlan : plan; }

    [[nodiscard]] bool inService(Instant now) const {
        return statusAt(now) != TenantStatus::frozen && status != TenantStatus::archived;
    }

    [[nodiscard]] bool trialEnded(Instant now) const {
        return statusAt(now) == TenantStatus::trial && trialEndsAt && *trialEndsAt <= now;
    }

    /// When the trial runs out, unless that has its event already or a cancellation comes first.
    [[nodiscard]] std::optional<Instant> unrecordedTrialEnd() const {
        const bool runsOut = status == TenantStatus::trial && (!cancelAt || trialEndsAt < cancelAt);
        return runsOut && trialEndsAt != recordedTrialEnd ? trialEndsAt : std::nullopt;
    }

    [[nodiscard]] bool trialEndsWithin(Duration span, Instant now) const {
        return statusAt(now) == TenantStatus::trial && trialEndsAt && now < *trialEndsAt && *trialEndsAt <= now + span;
    }

    /// A contract runs through its last day.
    [[nodiscard]] bool contractEnded(Instant now) const { return contractEnd && *contractEnd < dayOf(now); }

    [[nodiscard]] bool contractEndsWithin(Duration span, Instant now) const {
        return contractEnd && dayOf(now) <= *contractEnd && *contractEnd <= dayOf(now + span);
    }

    static void forEachColumn(auto& tenant, auto visit) {
        using enum Trait;
        visit("id", tenant.id, visible);
        visit("slug", tenant.slug, visible);
        visit("name", tenant.name, visible | changeable | required);
        visit("status", tenant.status, visible | changeable);
        visit("kind", tenant.kind, visible);
        visit("plan", tenant.plan, visible | changeable | required);
        visit("next_plan", tenant.nextPlan, visible | changeable);
        visit("next_plan_at", tenant.nextPlanAt, visible | changeable);
        visit("erp_customer_id", tenant.erpCustomerId, listed | changeable);
        visit("stripe_cust_id", tenant.stripeCustomerId, listed | changeable);
        visit("stripe_ignored", tenant.stripeIgnored, listed | changeable | omittedIfEmpty);
        visit("trial_ends_at", tenant.trialEndsAt, visible | changeable);
        visit("contract_start", tenant.contractStart, visible | changeable);
        visit("contract_end", tenant.contractEnd, visible | changeable);
        visit("billing_anchor", tenant.billingAnchor, visible | changeable);
        visit("cancel_at", tenant.cancelAt, visible | changeable);
        visit("sales_owner", tenant.salesOwner, listed | changeable);
        visit("external_ids", tenant.externalIds, listed | changeable | jsonText);
        visit("metadata", tenant.metadata, listed | changeable | jsonText);
        visit("created_at", tenant.createdAt, visible);
        visit("updated_at", tenant.updatedAt, visible | changeable);
        visit("recorded_trial_end", tenant.recordedTrialEnd, changeable);
        visit("pinned_start", tenant.pinnedStart, changeable);
        visit("pinned_end", tenant.pinnedEnd, changeable);
        visit("former_terms", tenant.formerTerms, changeable);
        visit("plan_waits_for_period", tenant.planWaitsForPeriod, changeable);
        visit("stripe_ending", tenant.stripeEnding, changeable);
        visit("stripe_memory", tenant.stripeMemory, changeable);
    }
};

struct TenantFilter {
    std::optional<TenantStatus> status;
    std::optional<TenantKind> kind;
    std::string plan;
    std::optional<bool> trialEnded;
    std::string search; ///< Part of the slug, name, ERP id or Stripe id. Case and accents do not count.
    std::string afterSlug;
    std::optional<Duration> trialEndsWithin;    ///< Of trials that are still running.
    std::optional<Duration> contractEndsWithin; ///< Of contracts whose last day is today or later.
    std::optional<bool> contractEnded;
    bool withoutArchived = false;
    std::string nextPlan; ///< Of changes that are still ahead.
    bool hasStripeCustomer = false;
    std::vector<OtherId> otherIds; ///< All of these.
};

struct Project {
    ProjectId id;
    TenantId tenantId;
    std::string slug;
    std::string name;
    Instant createdAt;

    static void forEachColumn(auto& project, auto visit) {
        using enum Trait;
        visit("id", project.id, visible);
        visit("tenant_id", project.tenantId, visible);
        visit("slug", project.slug, visible);
        visit("name", project.name, visible);
        visit("created_at", project.createdAt, visible);
    }
};

} // namespace tenantctl
