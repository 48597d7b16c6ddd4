#include "serve/handlers/verdict_answers.hpp"

#include "core/base/text.hpp"
#include "serve/handlers/limit_headers.hpp"
#include "serve/http/url.hpp"
#include "serve/responses.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

ErrorCode gatewayError(Refusal refusal) {
    switch (refusal) {
    case Refusal::malformed:
    case Refusal::unknown:
    case Refusal::revoked:
    case Refusal::expired:
        return ErrorCode::unauthorized;
    case Refusal::suspended:
    case Refusal::ipNotAllowed:
    case Refusal::tenantInactive:
    case Refusal::notEntitled:
    case Refusal::wrongProduct:
    case Refusal::missingScope:
    case Refusal::featureMissing:
        return ErrorCode::forbidden;
    case Refusal::limitExceeded:
        return ErrorCode::limitExceeded;
    case Refusal::unavailable:
        break;
    }
    return ErrorCode::unavailable;
}

/// All four are always sent, so that a gateway which copies them always overwrites the client's own.
void addIdentityHeaders(http::Response& response, const Verdict& verdict) {
    const auto addId = [&](std::string_view name, const UuidBytes& id) {
        const auto text = formatUuid(id);
        appendAll(response.headers, name, ": ", std::string_view(text.data(), text.size()), "\r\n");
    };
    addId("X-Tenant-Id", verdict.key.tenantId.bytes);
    response.set("X-Tenant-Slug", verdict.standing->tenant.slug);
    addId("X-Key-Id", verdict.key.id.bytes);
    response.headers += "X-Key-Scopes: ";
    const std::vector<std::string>& scopes = verdict.key.rights->scopes;
    for (const std::string& scope : scopes) {
        appendAll(response.headers, &scope == scopes.data() ? "" : " ", http::encodeListItem(scope));
    }
    response.headers += "\r\n";
}

} // namespace

bool isWorthLogging(bool isCheck, Refusal refusal) {
    return isCheck ? refusal == Refusal::unavailable : refusal != Refusal::limitExceeded;
}

bool operatorMayMeter(const Caller* caller) {
    return caller == nullptr || caller->may(Role::meter);
}

void writeGatewayAnswer(http::Response& response, const Route& route, const Verdict& verdict, Instant now,
                        const std::vector<std::string>& hiddenMeters) {
    if (const auto refusal = verdict.refusal) {
        response =
            errorResponse({gatewayError(*refusal), fmt::format("the API key was not accepted ({})", nameOf(*refusal))});
        response.set("X-Verify-Reason", nameOf(*refusal));
    } else {
        response.status = route.reach == Reach::subtree ? 200 : 204; // Envoy takes 200 alone for a yes.
        addIdentityHeaders(response, verdict);
    }
    addLimitHeaders(response, verdict, now, hiddenMeters);
}

} // namespace tenantctl
