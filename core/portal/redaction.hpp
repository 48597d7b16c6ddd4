#pragma once

#include "core/model/api_key.hpp"
#include "core/model/event.hpp"
#include "core/model/statement.hpp"
#include "core/model/tenant.hpp"

#include <string_view>

// A customer's own records, without what is ours: internal fields, operators' notes, and who and where operators are.

namespace tenantctl {

Tenant forCustomer(Tenant tenant);
ApiKey forCustomer(ApiKey key);
Statement forCustomer(Statement statement, const std::vector<std::string>& hiddenMeters);

/// It has no hashes either: with one, a guess at what was left out could be checked. One about a hidden meter stays,
/// so that no reader misses an event, but says only what kind of thing happened.
AuditEvent forCustomer(AuditEvent event, const std::vector<std::string>& hiddenMeters = {});

/// Whether the name of an event's target, such as `tokens/month`, has one of the meters in it.
bool namesAnyMeter(std::string_view target, const std::vector<std::string>& meters);

/// Whether a customer sees a field of this name in the metadata of the registry's events.
bool isShownToCustomers(std::string_view field);

} // namespace tenantctl
