#pragma once

#include "core/plans/comparison.hpp"
#include "core/provision/limit_plan.hpp"
#include "core/provision/tenant_plan.hpp"

#include <map>
#include <string>
#include <vector>

namespace tenantctl {

/// Says whom a file's edits of plans, and its moves between them, would hit.
class PlanWarnings {
public:
    PlanWarnings(const View& view, PlanningContext& context, const EditedLimits& editedLimits)
        : view_(view), context_(context), editedLimits_(editedLimits) {}

    /// What the tenants that change plan gain and lose, and the terms that hold one below its new plan.
    void ofMoves();

    /// Who would lose what it uses. That takes a read of the usage, and is for a dry run, which has stored nothing.
    void ofHarm(const DesiredState& desired);

private:
    /// The tenants that go from one plan to one other.
    struct Move {
        const Json* source = nullptr; ///< The first one's.
        std::vector<Tenant> tenants;
    };

    [[nodiscard]] std::map<std::pair<std::string, std::string>, Move> moves() const;
    const PlanTerms& termsAfter(const std::string& plan);
    [[nodiscard]] OwnTerms ownTermsAfter(TenantId id, OwnTerms stored) const;
    PlanChange changeFor(const MovedTenant& tenant, const OwnTerms& own);
    void ofEdits(const DesiredState& desired);

    View view_;
    PlanningContext& context_;
    const EditedLimits& editedLimits_;
    std::map<std::string, PlanTerms> termsAfter_;
    std::map<std::pair<std::string, std::string>, PlanChange> plainChanges_;
};

} // namespace tenantctl
