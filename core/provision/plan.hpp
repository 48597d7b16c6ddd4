#pragma once

#include "core/base/progress.hpp"
#include "core/provision/steps.hpp"
#include "core/registry.hpp"

#include <algorithm>
#include <deque>
#include <span>

namespace tenantctl {

enum class RunMode : std::uint8_t { commit, dryRun };

/// One change, which is one audit event.
struct PlanStep {
    std::string action;
    std::string tenant;
    std::string target;
    std::string details; ///< The event's metadata.
    std::string product; ///< The one that a limit is for.
};

using Plan = std::vector<PlanStep>;

Json toJson(const PlanStep& step);

/// One run of a file, in one transaction. Rules record their events in drafts. A draft that is kept becomes steps of
/// the plan, and one that is dropped leaves no trace, so a planner can try an entry out before it locks anything.
class ProvisionRun {
public:
    ProvisionRun(Change& change, const Clock& clock, RunMode mode, const Progress& progress)
        : change_(change), clock_(clock), mode_(mode), progress_(progress) {}

    /// False in a dry run, which must store nothing.
    [[nodiscard]] bool commits() const { return mode_ == RunMode::commit; }
    [[nodiscard]] Transaction& rows() const { return change_.rows(); }
    [[nodiscard]] Instant now() const { return change_.now(); }
    [[nodiscard]] Change draft() const { return {change_.rows(), clock_, change_.actor()}; }

    /// Appends to the plan.
    void add(Steps steps);

    /// The warnings are given once the run has succeeded.
    void warnOf(const std::vector<std::string>& texts) {
        warnings_.insert(warnings_.end(), texts.begin(), texts.end());
    }
    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

    /// Hands over items a slice at a time, so that progress shows and neither statements nor memory grow with the file.
    template <class Item, class Work> void inSlices(const std::vector<Item>& items, std::string_view step, Work work) {
        constexpr std::size_t sliceSize = 1000;
        for (std::size_t done = 0; done < items.size();) {
            const auto slice = std::span(items).subspan(done, std::min(sliceSize, items.size() - done));
            work(slice);
            done += slice.size();
            progress_(step, static_cast<std::int64_t>(done), std::ssize(items));
        }
    }

    /// Locks the chain and stores the plan's events, unless this is a dry run.
    Plan finish();

private:
    Change& change_;
    const Clock& clock_;
    RunMode mode_;
    const Progress& progress_;
    std::deque<Steps> steps_;
    std::size_t eventCount_ = 0;
    std::vector<std::string> warnings_;
};

/// Runs a planner, all or nothing. Real runs take turns.
Plan provision(const Registry& registry, const Actor& actor, RunMode mode, const Progress& progress, const Warn& warn,
               const std::function<void(ProvisionRun&)>& planner);

} // namespace tenantctl
