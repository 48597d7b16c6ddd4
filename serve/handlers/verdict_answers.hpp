#pragma once

#include "core/verify/verdict.hpp"
#include "serve/routes.hpp"

#include <string>
#include <vector>

// What the general path and the short one both do with a verdict.

namespace tenantctl {

/// A client over its limit must not be able to flood the log, and usage shows who it is. A product may ask on every
/// page whether a tenant has something, so a no is no news either.
bool isWorthLogging(bool isCheck, Refusal refusal);

/// `caller` is null on a server that asks for no credential.
bool operatorMayMeter(const Caller* caller);

/// Puts a gateway's answer into a response that is empty.
void writeGatewayAnswer(http::Response& response, const Route& route, const Verdict& verdict, Instant now,
                        const std::vector<std::string>& hiddenMeters);

} // namespace tenantctl
