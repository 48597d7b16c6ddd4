#pragma once

#include "core/change.hpp"
#include "core/verify/verdict.hpp"

#include <string>
#include <string_view>
#include <vector>

// Where a verdict meets its limits. Spending them is for a server alone: see `Admission`.

namespace tenantctl {

/// Each key's facts, with its limits.
std::vector<KeyFacts> loadKeyFacts(Transaction& rows, const std::vector<StoredKey>& keys, const Clock& clock);

/// The product that was asked about, or else the one that the key is bound to.
std::string_view productOf(const VerifyRequest& request, const KeyFacts& key);

/// Gives a valid verdict a charge for each limit that applies.
void listCharges(const VerifyRequest& request, Verdict& verdict, Instant now);
void refuseIfExceeded(Verdict& verdict, Instant now);

/// What a server would answer now, without spending anything.
void previewLimits(const View& view, const VerifyRequest& request, Verdict& verdict);

} // namespace tenantctl
