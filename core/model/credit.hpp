#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

namespace tenantctl {

enum class CreditState : std::uint8_t { active, exhausted, expired, voided };

constexpr auto enumNames(CreditState /*tag*/) {
    return std::array{"active", "exhausted", "expired", "voided"};
}

/// Units of one meter that a tenant may spend after its allowance, in any period.
struct Credit {
    TenantId tenantId;
    std::string id; ///< Unique within its tenant.
    std::string meter;
    std::int64_t amount = 0;
    std::int64_t spent = 0;
    Instant createdAt;
    std::optional<Instant> expiresAt;
    std::optional<Instant> drawnAt; ///< When it was last spent from.
    std::optional<Instant> exhaustedAt;
    std::optional<Instant> voidedAt;
    bool hasEnded = false; ///< Its end has its event, so it is not spent by any clock.

    bool operator==(const Credit&) const = default;

    [[nodiscard]] CreditState stateAt(Instant now) const {
        if (voidedAt || exhaustedAt) {
            return voidedAt ? CreditState::voided : CreditState::exhausted;
        }
        return hasEnded || (expiresAt && *expiresAt <= now) ? CreditState::expired : CreditState::active;
    }

    [[nodiscard]] bool liveAt(Instant now) const { return stateAt(now) == CreditState::active; }

    static void forEachColumn(auto& credit, auto visit) {
        using enum Trait;
        visit("tenant_id", credit.tenantId, none);
        visit("id", credit.id, none);
        visit("meter", credit.meter, none);
        visit("amount", credit.amount, none);
        visit("spent", credit.spent, changeable);
        visit("created_at", credit.createdAt, none);
        visit("expires_at", credit.expiresAt, none);
        visit("drawn_at", credit.drawnAt, changeable);
        visit("exhausted_at", credit.exhaustedAt, changeable);
        visit("voided_at", credit.voidedAt, changeable);
        visit("has_ended", credit.hasEnded, changeable);
    }
};

/// A tenant and an id.
using CreditPlace = std::pair<TenantId, std::string>;

struct CreditFilter {
    std::optional<TenantId> tenantId;
    std::string id;
    std::string meter;
    std::optional<Instant> liveAt;
    CreditPlace after;
};

} // namespace tenantctl
