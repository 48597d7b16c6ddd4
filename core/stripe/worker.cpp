#include "core/stripe/worker.hpp"

#include "core/base/text.hpp"
#include "core/stripe/counting.hpp"
#include "core/stripe/sync.hpp"

#include <fmt/core.h>

namespace tenantctl::stripe {
namespace {

constexpr Duration timeBetweenRuns = std::chrono::seconds(1);
constexpr Duration timeBetweenWarnings = std::chrono::minutes(1);

} // namespace

Worker::Worker(const Registry& registry, const Options& options, const Runtime& runtime)
    : registry_(registry), runtime_(runtime), reads_(options, registry.clock()), writes_(options, registry.clock()),
      follower_(registry, reads_, {}, runtime, [this] { following_.wake(); }),
      sender_(registry, writes_, runtime, [this] { sending_.wake(); }), following_(runtime, followingPlan()),
      sending_(runtime, sendingPlan()), counting_(runtime, countingPlan()), syncing_(runtime, syncingPlan()) {}

Worker::~Worker() {
    reads_.stop(); // A sync under way would otherwise hold up its task's end.
}

void Worker::tell(const std::string& failure) {
    const Duration now = registry_.clock().uptime();
    if (!failure.empty() && now >= quietUntil_.load()) {
        quietUntil_ = now + timeBetweenWarnings;
        runtime_.warn(fmt::format("work with Stripe will be tried again: {}. See: tenantctl stripe status", failure));
    }
}

TaskPlan Worker::followingPlan() {
    TaskPlan plan = chore("stripe-looks", timeBetweenRuns, [this] {
        for (const Outcome& outcome : follower_.settle()) {
            tell(outcome.trouble.problem == StripeProblem::failed ? outcome.trouble.detail : "");
        }
        follower_.startDue();
        return false;
    });
    plan.backlog = [this] { return follower_.looks(); };
    plan.finish = [this] {
        reads_.stop();
        follower_.awaitAll();
        follower_.settle();
    };
    return plan;
}

TaskPlan Worker::sendingPlan() {
    TaskPlan plan = chore("stripe-overage", timeBetweenRuns, [this] {
        tell(sender_.settle());
        return sender_.startDue();
    });
    plan.backlog = [this] { return sender_.events(); };
    plan.finish = [this] {
        writes_.stop();
        sender_.awaitAll();
        sender_.settle();
    };
    return plan;
}

TaskPlan Worker::countingPlan() {
    return chore("stripe-counts", timeBetweenRuns, [this] { return countOverage(registry_, reads_.options()); });
}

TaskPlan Worker::syncingPlan() {
    const Duration pause = std::min<Duration>(reads_.options().syncEvery, std::chrono::seconds(10));
    return chore("stripe-sync", pause, [this] {
        if (const std::int64_t withheld = syncIfDue(registry_, reads_); withheld > 0) {
            runtime_.warn(fmt::format("a sync with Stripe would end service for {}, and has withheld that. See: "
                                      "tenantctl stripe status",
                                      plural(withheld, "tenant")));
        }
        return false;
    });
}

} // namespace tenantctl::stripe
