#pragma once

#include "cli/output/table.hpp"
#include "core/model/api_key.hpp"
#include "core/model/event.hpp"
#include "core/model/product.hpp"
#include "core/model/tenant.hpp"

// How things look to a person, where more than one command shows them.

namespace tenantctl::cli {

Cell statusCell(const Tenant& tenant, Instant now);
Cell statusCell(const ApiKey& key, Instant now);
void printTenant(const Stream& out, const Tenant& tenant, Instant now);

std::vector<Column> entitlementColumns();
Row entitlementRow(const Entitlement& entitlement, Instant now);

std::vector<Column> keyColumns();
Row keyRow(const ApiKey& key, Instant now);

std::vector<Column> eventColumns();
std::string eventCsvFields();
Row eventRow(const AuditEvent& event, const std::string& tenant);

/// The same with one field's old and new value, where there is no room for all details.
std::vector<Column> changeColumns();
Row changeRow(const AuditEvent& event, const std::string& tenant, const std::string& field);

/// An event's metadata on one line: `plan: starter -> pro, reason=...`.
std::string summarise(const std::string& metadata);

} // namespace tenantctl::cli
