#pragma once

#include "core/base/fields.hpp"
#include "core/base/page.hpp"
#include "core/change.hpp"

#include <optional>
#include <string>

namespace tenantctl {

/// Of one tenant and meter. Each debit that may spend them locks them all.
constexpr std::int64_t mostLiveCredits = 100;

struct CreditGrant {
    std::string id; ///< Without one, each grant is a new one.
    std::string meter;
    std::int64_t amount = 0;
    std::optional<Instant> expiresAt;
};

/// A credit as it stands at a time.
struct CreditReport : Credit {
    CreditState state = CreditState::active;
};

struct CreditEdit {
    CreditReport credit;
    bool hasChanged = true;
    std::string warning;
};

/// `id`, `meter`, `amount` and `expires_at`.
CreditGrant readCreditGrant(Fields& fields);

/// A repeat of an id grants nothing. With another meter or amount it is a conflict.
CreditEdit grantCredit(Change& change, TenantId tenantId, const CreditGrant& grant);

/// What was spent of it stays spent.
CreditEdit voidCredit(Change& change, const CreditPlace& place, const std::string& reason);

/// `meter`, `live` and `cursor`.
CreditFilter readCreditFilter(Fields& fields, Instant now);
Page<CreditReport, std::string> listCredits(const View& view, const CreditFilter& filter, std::int64_t most);
std::optional<CreditPlace> parseCreditCursor(std::string_view cursor);

/// Records `credit.exhausted` or `credit.expired`, and notes that in the row.
void recordEndOfCredit(Change& change, Credit& credit);

Json toJson(const CreditReport& credit);
Json toJson(const CreditEdit& edit);

} // namespace tenantctl
