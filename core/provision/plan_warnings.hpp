#pragma once

#include "core/provision/tenant_plan.hpp"

#include <map>
#include <string>
#include <vector>

namespace tenantctl {

/// Says whom a file's edits of plans, and its moves between them, would hit.
class PlanWarnings {
public:
    /// `editedLimits` has the limits of those plans whose limits the file changes.
    PlanWarnings(const View& view, PlanningContext& context,
                 const std::map<std::string, std::vector<Limit>>& editedLimits)
        : view_(view), context_(context), editedLimits_(editedLimits) {}

    /// It reads the usage of every tenant of such a plan, and is for a dry run, which has stored nothing.
    void ofEdits(const DesiredState& desired);

    /// Of the terms that hold a tenant below its new plan.
    void ofMoves();

private:
    const PlanTerms& termsAfter(const std::string& plan);

    View view_;
    PlanningContext& context_;
    const std::map<std::string, std::vector<Limit>>& editedLimits_;
    std::map<std::string, PlanTerms> termsAfter_;
};

} // namespace tenantctl
