#include "serve/short_path.hpp"

#include "core/access/tokens.hpp"
#include "core/access/user_tokens.hpp"
#include "serve/envelope.hpp"
#include "serve/handlers/gateway_request.hpp"
#include "serve/handlers/verdict_answers.hpp"

#include <utility>

namespace tenantctl {
namespace {

constexpr std::size_t keptQueries = 256;
constexpr std::size_t longestKeptQuery = 512;

} // namespace

VerifyShortPath::VerifyShortPath(ServerParts& parts)
    : parts_(parts), verifyRoute_(findRoute("POST", "/v1/internal/api-keys/verify").route),
      checkRoute_(findRoute("POST", "/v1/check").route),
      gatewayRoute_(findRoute("GET", "/v1/internal/forward-auth").route),
      hot_(parts.verifier, parts.keyCache.changes(), parts.options.verify.hotKeys), queries_(keptQueries) {}

const http::Response* VerifyShortPath::answer(const http::Request& request) {
    const Route* route = routeOf(request);
    if (route == nullptr || !parts_.lease.holds()) {
        return nullptr;
    }
    const Instant now = parts_.registry.clock().now();
    std::optional<Verdict> verdict = tryDecide(*route, request, now);
    if (!verdict) {
        return nullptr;
    }
    response_.clear();
    if (route == gatewayRoute_) {
        writeGatewayAnswer(response_, *route, *verdict, now, parts_.options.selfService.hiddenMeters);
    } else {
        appendJson(response_.body, *verdict);
    }
    assignRequestId(requestId_, request);
    addCommonHeaders(response_, request, requestId_, parts_.options.cors);
    parts_.metrics.countVerdict(*verdict);
    parts_.metrics.countShortAnswer(*route, response_.status);
    charges_ = std::move(verdict->charges);
    return &response_;
}

/// A verify or a check with a query is refused, so their whole target has to match.
const Route* VerifyShortPath::routeOf(const http::Request& request) const {
    for (const Route* route : {verifyRoute_, checkRoute_, gatewayRoute_}) {
        if (request.method == route->method &&
            (route == gatewayRoute_ ? request.path() : request.target) == route->path) {
            return route;
        }
    }
    return nullptr;
}

std::optional<Verdict> VerifyShortPath::tryDecide(const Route& route, const http::Request& request, Instant now) {
    try {
        if (!identify(route, request, now)) {
            return std::nullopt;
        }
        refuseParameterHeaders(request);
        if (&route == checkRoute_) {
            return decideCheck(request, now);
        }
        return decideVerify(&route == gatewayRoute_ ? readForwardAuth(request) : bodies_.readVerify(request.body), now);
    } catch (const Error&) {
        return std::nullopt; // The general path meets the same error, and words it.
    }
}

bool VerifyShortPath::identify(const Route& route, const http::Request& request, Instant now) {
    if (parts_.options.auth == AuthMode::localOnly) {
        requireLocalRequest(request, route.gate == Gate::gateway);
    }
    if (parts_.options.auth != AuthMode::required) {
        return true;
    }
    const std::string_view credential = credentialOf(request, &route);
    if (looksLikeUserToken(credential)) {
        return false;
    }
    caller_ =
        looksLikeToken(credential) ? hot_.tokenHolder(credential, now) : parts_.authenticator.remembered(credential);
    return caller_ && !caller_->boundTo && route.isOpenToOperator(*caller_);
}

std::optional<Verdict> VerifyShortPath::decideVerify(const VerifyRequest* wanted, Instant now) {
    auto verdict = wanted != nullptr ? hot_.verify(*wanted, now) : std::nullopt;
    if (verdict && !admit(*wanted, *verdict, now)) {
        verdict.reset();
    }
    return verdict;
}

std::optional<Verdict> VerifyShortPath::decideCheck(const http::Request& request, Instant now) {
    CheckRequest* wanted = bodies_.readCheck(request.body);
    const bool maySpend = operatorMayMeter(caller_.get());
    if (wanted == nullptr || (bodies_.namedUse() && !maySpend)) {
        return std::nullopt;
    }
    wanted->demands.isCounted = maySpend;
    auto verdict = hot_.check(*wanted, now);
    if (verdict && !admit(wanted->demands, *verdict, now)) {
        verdict.reset();
    }
    return verdict;
}

const VerifyRequest* VerifyShortPath::readForwardAuth(const http::Request& request) {
    if (request.query().size() > longestKeptQuery || lookalikeHeader(request)) {
        return nullptr;
    }
    const ShortHash hash = queries_.hashOf(request.query());
    VerifyRequest* demands = queries_.find(hash);
    if (demands == nullptr) {
        demands = &queries_.put(hash, readForwardAuthQuery(request));
    }
    forwarded_ = *demands;
    forwarded_.key = keyUnderTest(request);
    forwarded_.ip = parts_.options.proxies.forwardedClient(request);
    return &forwarded_;
}

/// Once this returns true, the call is charged and counted, and has to be answered here.
bool VerifyShortPath::admit(const VerifyRequest& request, Verdict& verdict, Instant now) {
    if (verdict.refusal && isWorthLogging(request.isCheck, *verdict.refusal)) {
        return false;
    }
    charges_.clear();
    verdict.charges = std::move(charges_);
    return parts_.admission.tryAdmit(request, verdict, now);
}

} // namespace tenantctl
