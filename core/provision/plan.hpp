#pragma once

#include "core/base/progress.hpp"
#include "core/registry.hpp"

namespace tenantctl {

enum class RunMode : std::uint8_t { commit, dryRun };

/// One change, which is one audit event.
struct PlanStep {
    std::string action;
    std::string tenant;
    std::string target;
    std::string details; ///< The event's metadata.
};

using Plan = std::vector<PlanStep>;

Json toJson(const PlanStep& step);

/// The plan that a change's events amount to.
Plan planOf(const Change& change, const std::vector<Tenant>& tenants);

/// Runs a file through a planner, which first decides on every change and then stores them all. A real run is one
/// transaction, and waits for any other; a dry run stops after deciding.
template <class Planner, class Input>
Plan provision(const Registry& registry, const Actor& actor, const Input& input, RunMode mode,
               const Progress& progress) {
    const auto work = [&](Change& change) {
        change.rows().lockName("provisioning", Lock::exclusive);
        Planner planner(change, input);
        planner.decide(progress);
        if (mode == RunMode::commit) {
            planner.store(progress);
        }
        return planner.plan();
    };
    return mode == RunMode::commit ? registry.write(actor, work, Pace::bulk) : registry.rehearse(actor, work);
}

/// Stores rows in slices, so that progress shows and no statement grows with the file.
template <class Row, class Put>
void storeInSlices(const std::vector<Row>& rows, std::string_view step, const Progress& progress, Put put) {
    constexpr std::ptrdiff_t slice = 2000;
    for (auto next = rows.begin(); next != rows.end();) {
        const auto end = next + std::min(slice, rows.end() - next);
        put(std::vector<Row>(next, end));
        next = end;
        progress(step, next - rows.begin(), std::ssize(rows));
    }
}

} // namespace tenantctl
