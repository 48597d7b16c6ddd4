#include "serve/handlers/gateway_request.hpp"

#include "core/base/checks.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "serve/auth/authenticator.hpp"
#include "serve/http/url.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <iterator>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {
namespace {

constexpr std::array<std::string_view, 4> identityHeaders{"x-tenant-id", "x-tenant-slug", "x-key-id", "x-key-scopes"};

struct GatewayParameter {
    std::string spelling; ///< As the gateway wrote it, for errors.
    std::string name;
    std::string value;
};

std::vector<GatewayParameter> parameterHeaders(const http::Request& request) {
    constexpr std::string_view prefix = "X-Tenantctl-";
    std::vector<GatewayParameter> parameters;
    request.forEachHeader([&](std::string_view name, std::string_view value) {
        const std::string_view start = name.substr(0, prefix.size());
        if ((equalsIgnoringCase(start, prefix) || equalsIgnoringCase(start, "X_Tenantctl_")) &&
            !equalsIgnoringCase(name.substr(start.size()), "Token")) {
            parameters.push_back({std::string(name), lowerAscii(name.substr(start.size())), std::string(value)});
        }
    });
    return parameters;
}

void addGatewayParameter(VerifyRequest& wanted, const GatewayParameter& parameter) {
    const auto& [spelling, name, value] = parameter;
    if (name == "use") {
        Checks checks;
        checks.require(value.find_first_not_of(", \t") != std::string::npos, spelling, "must not be empty");
        for (const std::string& item : split(value, ", \t")) {
            addUse(checks, wanted.use, item);
            checks.finish();
        }
        checks.finish();
        return;
    }
    if (name != "product" && name != "feature" && name != "scope" && name != "scopes") {
        throw invalidField(spelling, "is not a known parameter");
    }
    std::vector<std::string> items = split(value, name == "scopes" ? ", \t" : "");
    if (items.empty()) {
        throw invalidField(spelling, "must not be empty");
    }
    if (name == "product" || name == "feature") {
        std::string& field = name == "product" ? wanted.product : wanted.feature;
        if (!field.empty()) {
            throw invalidField(spelling, "is given twice");
        }
        field = value;
        return;
    }
    std::ranges::move(items, std::back_inserter(wanted.scopes));
    if (wanted.scopes.size() > limits::listItems) {
        throw invalidField(spelling, fmt::format("must name at most {} scopes", limits::listItems));
    }
}

/// Both have the same letters and digits in the same places.
bool foldsTo(std::string_view name, std::string_view identity) {
    return std::ranges::equal(name, identity, [](unsigned char given, char wanted) {
        return std::isalnum(given) != 0 ? std::tolower(given) == wanted : wanted == '-';
    });
}

} // namespace

std::string_view keyUnderTest(const http::Request& request) {
    const std::string_view apiKey = request.header("X-API-Key").value_or("");
    return apiKey.empty() ? bearerValue(request.header("Authorization").value_or("")) : apiKey;
}

std::optional<std::string> lookalikeHeader(const http::Request& request) {
    std::optional<std::string> found;
    request.forEachHeader([&](std::string_view name, std::string_view) {
        for (const std::string_view identity : identityHeaders) {
            if (foldsTo(name, identity) && !equalsIgnoringCase(name, identity)) {
                found = name;
            }
        }
    });
    return found;
}

bool asksForBadTokenAs503(const http::Request& request) {
    const std::vector<std::string> parameters = split(request.query(), "&");
    return std::ranges::find(parameters, "bad_token=503") != parameters.end();
}

void refuseParameterHeaders(const http::Request& request) {
    if (const auto given = parameterHeaders(request); !given.empty()) {
        throw invalidField(given.front().spelling, "is read only by /v1/internal/ext-authz");
    }
}

VerifyRequest readForwardAuthRequest(const http::Request& request) {
    refuseParameterHeaders(request);
    VerifyRequest wanted = readForwardAuthQuery(request);
    wanted.key = keyUnderTest(request);
    return wanted;
}

VerifyRequest readForwardAuthQuery(const http::Request& request) {
    VerifyRequest wanted;
    try {
        for (auto& [name, value] : http::parseQuery(request.query())) {
            if (name != "bad_token") {
                addGatewayParameter(wanted, {name, name, std::move(value)});
            } else if (!asksForBadTokenAs503(request)) {
                throw invalidField(name, "must be 503");
            }
        }
    } catch (const Error& error) {
        // Such a query cannot just be ignored: a client could then cancel the gateway's own by repeating it.
        if (request.header("X-Forwarded-Uri").value_or("").ends_with("?" + std::string(request.query()))) {
            throw Error(ErrorCode::invalidInput,
                        fmt::format("{}; this is the client's query, so give the gateway's uri one of its own, or end "
                                    "it with a question mark",
                                    error.what()));
        }
        throw;
    }
    return wanted;
}

VerifyRequest readExtAuthzRequest(const http::Request& request) {
    VerifyRequest wanted{.key = std::string(keyUnderTest(request))};
    for (const GatewayParameter& parameter : parameterHeaders(request)) {
        // Scopes are spelt as in X-Key-Scopes, so that one can hold a comma or a space.
        const std::size_t known = wanted.scopes.size();
        addGatewayParameter(wanted, parameter);
        for (std::size_t index = known; index < wanted.scopes.size(); ++index) {
            wanted.scopes[index] = http::percentDecode(wanted.scopes[index]).value_or(wanted.scopes[index]);
        }
    }
    return wanted;
}

} // namespace tenantctl
