#pragma once

#include "core/journal/intent.hpp"
#include "core/verify/verdict.hpp"

// The verifies and checks that are committed before they are answered.

namespace tenantctl {

constexpr Duration longestHold = std::chrono::days(1);

/// The fields `id` and `hold_for`.
void readIdAndHold(Fields& fields, VerifyRequest& request);

/// Of a valid verdict: whether the call has an id, asks for a hold, or uses a durable meter.
bool needsJournal(const VerifyRequest& request, const Verdict& verdict);

/// It takes the verdict's charges.
Intent intentOfVerify(const VerifyRequest& request, Verdict& verdict);

/// Whether the entry of such a call has its `requests`, which usage then gets from there.
bool isRequestInEntry(const VerifyRequest& request, const Verdict& verdict);

} // namespace tenantctl
