#pragma once

#include <string>

namespace tenantctl::postgres {

/// Takes a URL or libpq's `keyword=value` form, and adds the timeouts and the encoding that we depend on.
std::string connectionString(const std::string& url);

/// Host, port, database and user, for showing. Never the password.
std::string describeUrl(const std::string& url);

/// One `keyword='value'` of a connection string.
std::string connectionSetting(const std::string& keyword, const std::string& value);

} // namespace tenantctl::postgres
