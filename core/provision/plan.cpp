#include "core/provision/plan.hpp"

#include "core/model/actions.hpp"

namespace tenantctl {

Json toJson(const PlanStep& step) {
    return Json::object({{"action", step.action},
                         {"tenant", step.tenant},
                         {"target", step.target},
                         {"product", step.product},
                         {"details", Json::raw(step.details)}});
}

void ProvisionRun::add(Steps steps) {
    if (!steps.empty()) {
        eventCount_ += steps.size();
        steps_.push_back(std::move(steps));
    }
}

Plan ProvisionRun::finish() {
    constexpr std::size_t eventsUnpacked = 2000;
    Plan plan;
    plan.reserve(eventCount_);
    while (!steps_.empty()) {
        Change slice = draft();
        for (; !steps_.empty() && slice.events().size() < eventsUnpacked; steps_.pop_front()) {
            for (AuditEvent& event : steps_.front().events()) {
                plan.push_back({event.action, steps_.front().tenant(), event.targetName, event.metadata,
                                event.targetType == targets::limit ? event.product : ""});
                slice.submit(std::move(event));
            }
        }
        if (commits()) {
            // Before the work, so that the step shows while it waits for the chain.
            progress_("Recording events", std::ssize(plan), static_cast<std::int64_t>(eventCount_));
            slice.seal();
        }
    }
    return plan;
}

Plan provision(const Registry& registry, const Actor& actor, RunMode mode, const Progress& progress, const Warn& warn,
               const std::function<void(ProvisionRun&)>& planner) {
    std::vector<std::string> warnings;
    const auto work = [&](Change& change) {
        change.rows().lockName("provisioning", Lock::exclusive);
        ProvisionRun run(change, registry.clock(), mode, progress);
        planner(run);
        warnings = run.warnings();
        return run.finish();
    };
    Plan plan = mode == RunMode::commit ? registry.write(actor, work, Pace::bulk) : registry.rehearse(actor, work);
    if (warn) {
        std::ranges::for_each(warnings, warn);
    }
    return plan;
}

} // namespace tenantctl
