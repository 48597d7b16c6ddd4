#include "core/stripe/reading.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::stripe {
namespace {

/// So that a cancellation that was withdrawn freezes nobody, although its event was lost.
constexpr Duration lookBeforeCancellation = std::chrono::minutes(5);

/// The live ones are in the order in which they get to give the dates.
enum class SubscriptionStatus : std::uint8_t {
    active,
    pastDue,
    trialing,
    incomplete,
    incompleteExpired,
    unpaid,
    paused,
    canceled
};

constexpr auto enumNames(SubscriptionStatus /*tag*/) {
    return std::array{"active", "past_due", "trialing", "incomplete", "incomplete_expired",
                      "unpaid", "paused",   "canceled"};
}

struct Live {
    const Subscription* subscription;
    SubscriptionStatus status;
    std::string plan;
    bool isPaid = false;
};

bool names(const std::vector<std::string>& list, const Price& price) {
    return contains(list, price.id) || contains(list, price.lookupKey);
}

/// An id goes first, so that an old price can keep its plan after its lookup key has been listed for another.
const DeclaredPlan* planOf(const Price& price, const std::vector<DeclaredPlan>& plans) {
    for (const std::string* name : {&price.id, &price.lookupKey}) {
        const auto found =
            std::ranges::find_if(plans, [&](const DeclaredPlan& plan) { return contains(plan.stripePrices, *name); });
        if (found != plans.end()) {
            return &*found;
        }
    }
    return nullptr;
}

class Reader {
public:
    Reader(const Memory& before, const Rules& rules, Instant now) : before_(before), rules_(rules), now_(now) {
        reading_.memory = before;
        reading_.memory.sightings.clear();
    }

    Reading read(const Account& account) {
        std::vector<std::string> missing = before_.serving();
        for (const Subscription& subscription : account.subscriptions) {
            if (std::erase(missing, subscription.id) > 0 || !isForSomethingElse(subscription)) {
                observe(subscription);
            }
        }
        if (account.isMissing && account.subscriptions.empty()) {
            complain(StripeProblem::missingCustomer, "Stripe has no such customer");
        } else if (live_.empty() && !missing.empty()) {
            complain(StripeProblem::missingSubscription,
                     fmt::format("Stripe does not list {}, which was live", quote(missing.front())));
        }
        if (reading_.trouble) {
            keepWhatIsNotListed();
        } else {
            conclude();
        }
        return std::move(reading_);
    }

private:
    void complain(StripeProblem problem, std::string detail) {
        if (!reading_.trouble) {
            reading_.trouble = {problem, std::move(detail)};
        }
    }

    void lookAgainAt(Instant time) {
        if (time > now_) {
            reading_.lookAgainAt = std::min(reading_.lookAgainAt.value_or(time), time);
        }
    }

    [[nodiscard]] bool givesNoPlan(const Price& price) const {
        return planOf(price, rules_.plans) == nullptr && names(rules_.options.otherPrices, price);
    }

    [[nodiscard]] bool isForSomethingElse(const Subscription& subscription) const {
        const auto isBeside = [&](const Price& price) {
            return givesNoPlan(price) || (price.isMetered && planOf(price, rules_.plans) == nullptr);
        };
        return std::ranges::all_of(subscription.prices, isBeside) &&
               std::ranges::any_of(subscription.prices, std::bind_front(&Reader::givesNoPlan, this));
    }

    void observe(const Subscription& subscription) {
        Sighting sighting = before_.sightingOf(subscription.id);
        const auto status = parseEnum<SubscriptionStatus>(subscription.status);
        if (!status) {
            complain(StripeProblem::unknownStatus,
                     fmt::format("{} has the status {}", quote(subscription.id), quote(subscription.status)));
            noteOutlasting(subscription);
        } else if (status != SubscriptionStatus::incomplete && status != SubscriptionStatus::incompleteExpired) {
            const std::string cause = causeOfEnd(subscription, *status, sighting);
            sighting.hasEnded = !cause.empty();
            if (!sighting.hasEnded) {
                addLive(subscription, *status);
            } else if (sighting.serves) {
                end_ = {subscription.id, cause};
            }
        }
        if (sighting.serves ||
            (status != SubscriptionStatus::canceled && status != SubscriptionStatus::incompleteExpired)) {
            reading_.memory.sightings.push_back(std::move(sighting));
        }
    }

    /// Empty for a live one. It starts and stops the grace.
    std::string causeOfEnd(const Subscription& subscription, SubscriptionStatus status, Sighting& sighting) {
        if (status > SubscriptionStatus::trialing) {
            return subscription.status;
        }
        if (subscription.cancelAt && *subscription.cancelAt <= now_) { // Stripe takes a moment to say so itself.
            return "canceled";
        }
        if (status != SubscriptionStatus::pastDue) {
            sighting.pastDueSince.reset();
            return {};
        }
        sighting.pastDueSince = sighting.pastDueSince.value_or(now_);
        const Instant endOfGrace = *sighting.pastDueSince + rules_.options.grace;
        if (sighting.hasEnded || endOfGrace <= now_) {
            return "past due for longer than the grace";
        }
        lookAgainAt(endOfGrace);
        return {};
    }

    void noteOutlasting(const Subscription& subscription) {
        reading_.mayOutlastSchedule =
            reading_.mayOutlastSchedule || !subscription.cancelAt || subscription.cancelAt > before_.scheduledEnd;
    }

    void addLive(const Subscription& subscription, SubscriptionStatus status) {
        noteOutlasting(subscription);
        if (const auto end = subscription.cancelAt) {
            lookAgainAt(*end - lookBeforeCancellation);
            lookAgainAt(*end);
        }
        const std::size_t known = live_.size();
        for (const Price& price : subscription.prices) {
            if (const DeclaredPlan* plan = planOf(price, rules_.plans)) {
                addPlan({&subscription, status, plan->key, status == SubscriptionStatus::active && !price.isFree});
            } else if (!price.isMetered && !givesNoPlan(price)) {
                complainOfPrice(subscription, price);
            }
        }
        if (live_.size() == known) {
            complainOfPrice(subscription, subscription.prices.empty() ? Price{} : subscription.prices.front());
        }
    }

    void addPlan(Live live) {
        if (!live_.empty() && live_.front().plan != live.plan) {
            const Live& first = live_.front();
            complain(StripeProblem::subscriptionsDisagree,
                     fmt::format("{} gives the plan {}, and {} gives {}", quote(first.subscription->id),
                                 quote(first.plan), quote(live.subscription->id), quote(live.plan)));
        }
        live_.push_back(std::move(live));
    }

    void complainOfPrice(const Subscription& subscription, const Price& price) {
        complain(StripeProblem::unknownPrice,
                 fmt::format("no plan has the price {}{} of {}", quote(price.id),
                             price.lookupKey.empty() ? "" : " or the lookup key " + quote(price.lookupKey),
                             quote(subscription.id)));
    }

    void keepWhatIsNotListed() {
        std::vector<Sighting>& sightings = reading_.memory.sightings;
        for (const Sighting& earlier : before_.sightings) {
            if (earlier.serves && std::ranges::count(sightings, earlier.subscription, &Sighting::subscription) == 0) {
                sightings.push_back(earlier);
            }
        }
    }

    void conclude() {
        for (Sighting& sighting : reading_.memory.sightings) {
            const auto isIt = [&](const Live& live) { return live.subscription->id == sighting.subscription; };
            sighting.serves = std::ranges::any_of(live_, isIt) || (sighting.serves && !sighting.hasEnded);
        }
        if (live_.empty()) {
            reading_.end = end_;
            return;
        }
        const Live& leader = *std::ranges::min_element(live_, {}, [](const Live& one) {
            return std::tuple(one.status, !one.isPaid, one.subscription->startedAt, one.subscription->id);
        });
        const Subscription& dates = *leader.subscription;
        Service& service = reading_.service.emplace(Service{dates.id,
                                                            leader.plan,
                                                            dates.anchor,
                                                            dates.trialEnd,
                                                            leader.status == SubscriptionStatus::trialing,
                                                            {},
                                                            dates.cancelAt});
        if (leader.isPaid) {
            service.paidSince = std::max(dates.startedAt, dates.trialEnd.value_or(dates.startedAt));
        }
        for (const Live& live : live_) {
            const auto end = live.subscription->cancelAt;
            service.cancelAt = service.cancelAt && end ? std::max(service.cancelAt, end) : std::nullopt;
        }
    }

    const Memory& before_;
    const Rules& rules_;
    Instant now_;
    std::vector<Live> live_; ///< Once for each price that gives a plan.
    std::optional<End> end_;
    Reading reading_;
};

} // namespace

Reading readAccount(const Account& account, const Memory& before, const Rules& rules, Instant now) {
    // In an order of our own, so that the same subscriptions always give the same words.
    Account sorted = account;
    std::ranges::sort(sorted.subscriptions, {}, &Subscription::id);
    return Reader(before, rules, now).read(sorted);
}

} // namespace tenantctl::stripe
