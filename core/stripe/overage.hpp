#pragma once

#include "core/base/fields.hpp"
#include "core/base/page.hpp"
#include "core/change.hpp"

// What Stripe has of each period's overage, as operators see it.

namespace tenantctl {

enum class StripeOverageState : std::uint8_t { settled, waiting, failing, late, unknown, lowered };

constexpr auto enumNames(StripeOverageState /*tag*/) {
    return std::array{"settled", "waiting", "failing", "late", "unknown", "lowered"};
}

StripeOverageState stateOf(const StripeOverage& overage);
Json toJson(const StripeOverage& overage);

} // namespace tenantctl

namespace tenantctl::stripe {

/// Whether an operator has to look at it. Later use may still make up for what was lowered in an open period.
bool needsAttention(const StripeOverage& overage);

/// `unsettled` and `cursor`.
StripeOverageFilter readOverageFilter(Fields& fields);
std::optional<StripeOveragePlace> parseOverageCursor(std::string_view cursor);
Page<StripeOverage, std::string> listOverage(const View& view, const StripeOverageFilter& filter, std::int64_t most);

struct Resolution {
    TenantId tenantId;
    std::string meter; ///< Empty for all.
    std::string reason;
};

/// Takes the differences of closed periods as dealt with by hand, so that they are neither sent nor reported any more.
/// It leaves out those with an event whose fate is still being found out. Returns the rows as they were.
std::vector<StripeOverage> resolveOverage(Change& change, const Resolution& request);

} // namespace tenantctl::stripe
