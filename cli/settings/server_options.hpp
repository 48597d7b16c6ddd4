#pragma once

#include "cli/settings/settings.hpp"
#include "serve/http/server.hpp"
#include "serve/parts.hpp"

namespace tenantctl::cli {

struct ServerOptions {
    http::TransportOptions transport;
    ApiOptions api;
};

/// Throws if the settings contradict each other.
ServerOptions serverOptions(const Settings& settings);

} // namespace tenantctl::cli
