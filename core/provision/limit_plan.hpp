#pragma once

#include "core/provision/desired.hpp"
#include "core/provision/name_warnings.hpp"
#include "core/provision/plan.hpp"

#include <map>
#include <string>
#include <vector>

namespace tenantctl {

/// The subjects whose limits a file changes, each with all that it then has.
struct EditedLimits {
    std::map<std::string, std::vector<Limit>> ofPlans;
    std::map<TenantId, std::vector<Limit>> ofTenants;
};

/// Brings plans, tenants and keys to the limits that a file names. Like the tenants, they are planned without a lock,
/// and only those that change are then locked and planned again.
class LimitPlanner {
public:
    LimitPlanner(ProvisionRun& run, const DesiredState& desired, FileProblems& problems)
        : run_(run), desired_(desired), problems_(problems), steps_(desired.limits.size()) {}

    /// It warns only of what changes, so a second run is quiet.
    void survey(NameWarnings& warnings);

    /// The file's new tenants must be stored by now.
    void store();

    [[nodiscard]] const EditedLimits& edited() const { return edited_; }

    /// In the file's order.
    std::vector<Steps> takeSteps() { return std::move(steps_); }

private:
    using Entries = std::span<const DesiredLimits* const>;

    void plan(Entries entries, Lock lock);

    ProvisionRun& run_;
    const DesiredState& desired_;
    FileProblems& problems_;
    std::vector<Steps> steps_;
    EditedLimits edited_;
};

} // namespace tenantctl
