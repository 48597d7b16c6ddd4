#pragma once

#include "core/base/json.hpp"

namespace tenantctl::test {

/// The embedded `openapi.yaml`.
const Json& openApi();

/// Follows `$ref`, if the node is one.
const Json& resolved(const Json& node);

/// What valijson finds wrong with the JSON text, or nothing. A field that the schema does not list counts as wrong.
std::string schemaViolations(const Json& schema, const std::string& text);

/// The same for a response, whose status must be documented for its route too.
std::string responseViolations(std::string_view method, std::string_view target, int status, const std::string& body);

} // namespace tenantctl::test
