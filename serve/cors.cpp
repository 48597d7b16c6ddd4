#include "serve/cors.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <boost/url/parse.hpp>

#include <algorithm>

namespace tenantctl {
namespace {

/// Boost.URL lets a number that is too large wrap round.
bool isPort(std::string_view digits) {
    const std::int64_t port = parseInteger(digits).value_or(0);
    return port >= 1 && port <= UINT16_MAX;
}

/// As a browser spells it: in lower case, and without the scheme's usual port or a final slash.
std::string spelledOrigin(const std::string& given) {
    const std::string lower = lowerAscii(given);
    const auto url = boost::urls::parse_uri(lower);
    if (!url || (url->scheme() != "http" && url->scheme() != "https") || url->encoded_host().empty() ||
        url->has_userinfo() || url->has_query() || url->has_fragment() || url->encoded_path().size() > 1 ||
        (url->has_port() && !isPort(url->port())) || lower.find_first_of("*%,") != std::string::npos) {
        throw invalidField("serve.cors_origins", "must list exact origins such as https://portal.example.com, with no "
                                                 "path or wildcard, not " +
                                                     quote(given));
    }
    const bool hasUsualPort = !url->has_port() || url->port_number() == (url->scheme() == "https" ? 443 : 80);
    return std::string(url->scheme()) + "://" + std::string(url->encoded_host()) +
           (hasUsualPort ? "" : ":" + std::to_string(url->port_number()));
}

} // namespace

CorsOrigins::CorsOrigins(const std::vector<std::string>& origins) : origins_(origins.size()) {
    std::ranges::transform(origins, origins_.begin(), spelledOrigin);
}

/// A gateway passes on its client's `Origin` and method, which are meant for the product behind it.
bool CorsOrigins::covers(const http::Request& request) const {
    return !origins_.empty() && !request.path().starts_with("/v1/internal/");
}

bool CorsOrigins::isPreflight(const http::Request& request) const {
    return covers(request) && request.method == "OPTIONS" && request.header("Origin") &&
           request.header("Access-Control-Request-Method");
}

http::Response CorsOrigins::answerPreflight(const http::Request& request) const {
    if (const std::string_view origin = request.header("Origin").value_or(""); !contains(origins_, origin)) {
        throw Error(ErrorCode::forbidden, "the origin " + quote(origin) + " is not in serve.cors_origins");
    }
    http::Response response{.status = 204};
    response.set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE");
    response.set("Access-Control-Allow-Headers",
                 "Authorization, Content-Type, Idempotency-Key, If-None-Match, Last-Event-ID, X-Request-Id");
    response.set("Access-Control-Max-Age", "600");
    return response;
}

void CorsOrigins::share(const http::Request& request, http::Response& response) const {
    if (!covers(request)) {
        return;
    }
    response.set("Vary", "Origin");
    if (const auto origin = request.header("Origin"); origin && contains(origins_, *origin)) {
        response.set("Access-Control-Allow-Origin", *origin);
        response.set("Access-Control-Expose-Headers",
                     "ETag, Idempotent-Replayed, Retry-After, WWW-Authenticate, X-Request-Id");
    }
}

} // namespace tenantctl
