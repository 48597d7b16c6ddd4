#pragma once

#include "serve/http/url.hpp"

namespace tenantctl::http {

/// GETs a small document, and blocks for at most a few seconds. It follows no redirect. Over https it checks the
/// certificate and the host's name, against `caFile` or else the system's authorities.
std::string fetch(const Url& url, const std::string& caFile);

} // namespace tenantctl::http
