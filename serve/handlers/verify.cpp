#include "core/verify/journaling.hpp"
#include "serve/handlers/gateway_request.hpp"
#include "serve/handlers/handlers.hpp"
#include "serve/handlers/limit_headers.hpp"
#include "serve/handlers/subjects.hpp"
#include "serve/http/url.hpp"
#include "serve/routes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

using Answer = void (*)(Call&, const Verdict&);

void admit(const SharedCall& call, const VerifyRequest& request, Verdict&& verdict, Answer answer) {
    Admission& admission = call->parts().admission;
    if (admission.tryAdmit(request, verdict)) {
        answer(*call, verdict);
    } else {
        admission.admit(request, std::move(verdict), [call, answer](const Verdict& later) { answer(*call, later); });
    }
}

/// The hot path: on a warm cache it runs from here to the answer on the network thread, and waits for nothing.
void decide(const SharedCall& call, VerifyRequest& request, Answer answer) {
    if (call->boundary()) {
        request.onlyTenants = call->boundary()->ids();
    }
    Verifier& verifier = call->parts().verifier;
    if (auto verdict = verifier.tryVerify(request)) {
        admit(call, request, std::move(*verdict), answer);
    } else {
        verifier.verify(
            request, [call, request, answer](const Verdict& later) { admit(call, request, Verdict(later), answer); });
    }
}

/// A client over its limit must not be able to flood the log, and usage shows who it is. A product may ask on every
/// page whether a tenant has something, so a no is no news either.
bool isWorthLogging(const Call& call, Refusal refusal) {
    const bool isCheck = call.route().handler == handlers::check;
    return isCheck ? refusal == Refusal::unavailable : refusal != Refusal::limitExceeded;
}

void send(Call& call, const Verdict& verdict, Response&& response) {
    call.parts().metrics.countVerdict(verdict);
    const bool logsAll = call.parts().log.wantsSuccessfulVerifies();
    if (verdict.refusal && (logsAll || isWorthLogging(call, *verdict.refusal))) {
        call.respond(std::move(response), describeRefusal(verdict));
    } else if (logsAll) {
        call.respond(std::move(response),
                     Json::object({{"verdict", "valid"},
                                   {"key_id", verdict.key.id == KeyId{} ? Json() : Json(verdict.key.id)}}));
    } else {
        call.respondUnlogged(std::move(response));
    }
}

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

void answerGateway(Call& call, const Verdict& verdict) {
    if (const auto refusal = verdict.refusal) {
        const Error error(gatewayError(*refusal), fmt::format("the API key was not accepted ({})", nameOf(*refusal)));
        Response response = errorResponse(error);
        addLimitHeaders(response.set("X-Verify-Reason", nameOf(*refusal)), verdict, call.parts().registry.clock(),
                        call.hiddenMeters());
        send(call, verdict, std::move(response));
        return;
    }
    std::vector<std::string> scopes(verdict.key.rights->scopes.size());
    std::ranges::transform(verdict.key.rights->scopes, scopes.begin(), http::encodeListItem);
    // All four are always sent, so that a gateway which copies them always overwrites the client's own.
    // Envoy takes 200 alone for a yes.
    Response response = call.route().reach == Reach::subtree ? Response{} : noContent();
    response.set("X-Tenant-Id", verdict.key.tenantId.str()).set("X-Tenant-Slug", verdict.standing->tenant.slug);
    response.set("X-Key-Id", verdict.key.id.str()).set("X-Key-Scopes", join(scopes, " "));
    addLimitHeaders(response, verdict, call.parts().registry.clock(), call.hiddenMeters());
    send(call, verdict, std::move(response));
}

void decideForGateway(const SharedCall& call, VerifyRequest request) {
    if (const auto header = lookalikeHeader(call->request())) {
        const Error error(ErrorCode::forbidden,
                          fmt::format("the header {} could be taken for one that names the caller (lookalike_header)",
                                      quote(*header)));
        Response response = errorResponse(error);
        response.set("X-Verify-Reason", "lookalike_header");
        call->respond(std::move(response), Json::object({{"verdict", "lookalike_header"}, {"header", *header}}));
        return;
    }
    request.ip = call->parts().options.proxies.forwardedClient(call->request());
    decide(call, request, answerGateway);
}

void requireAllInBody(const Call& call) {
    call.requireNoQuery();
    refuseParameterHeaders(call.request());
}

/// Throws for what is wrong with the call, as opposed to the key in it.
VerifyRequest readVerifyCall(const Call& call) {
    requireAllInBody(call);
    return call.body([](Fields& fields) {
        VerifyRequest request = readVerifyRequest(fields.require({"key"}));
        readIdAndHold(fields, request);
        if (request.scopes.size() > limits::listItems) {
            fields.checks().fail("scopes", fmt::format("must have at most {} items", limits::listItems));
        }
        return request;
    });
}

bool mayMeter(const Call& call) {
    return !call.boundary() && (!call.caller() || call.caller()->may(Role::meter));
}

void requireRightToIdAndHold(const Call& call, const VerifyRequest& request) {
    if ((!request.id.empty() || request.holdFor) && !mayMeter(call)) {
        throw Error(ErrorCode::forbidden, "id and hold_for need the role meter");
    }
}

/// A warning goes too, since it may suggest one of them.
Verdict withoutMeters(Verdict verdict, const std::vector<std::string>& meters) {
    std::erase_if(verdict.charges, [&](const Charge& one) { return contains(meters, one.allowance->counter.meter); });
    if (verdict.valid()) {
        verdict.remark.clear();
    }
    return verdict;
}

/// Such a client refuses every customer, so both it and the log are told why.
void refuseVerifyCall(Call& call, const Error& error) {
    Verdict verdict = Verdict::refuse(Refusal::malformed);
    call.parts().admission.tryAdmit({}, verdict);
    call.parts().metrics.countVerdict(verdict);
    call.respond(json(200, Json::object({{"valid", false}, {"reason", verdict.refusal}, {"detail", error.what()}})),
                 Json::object({{"verdict", verdict.refusal}, {"detail", error.what()}}));
}

} // namespace

void handlers::answerVerify(Call& call, const Verdict& verdict) {
    Response response;
    response.body.reserve(512);
    if (call.boundary() && !call.hiddenMeters().empty()) {
        appendJson(response.body, withoutMeters(verdict, call.hiddenMeters()));
    } else {
        appendJson(response.body, verdict);
    }
    send(call, verdict, std::move(response));
}

void handlers::verifyKey(const SharedCall& call) {
    VerifyRequest request;
    try {
        request = readVerifyCall(*call);
    } catch (const Error& error) {
        refuseVerifyCall(*call, error);
        return;
    }
    requireRightToIdAndHold(*call, request);
    decide(call, request, answerVerify);
}

void handlers::check(const SharedCall& call) {
    CheckRequest request;
    bool namesUse = false;
    try {
        requireAllInBody(*call);
        const Json body = call->bodyJson();
        request = decode(body, [](Fields& fields) {
            CheckRequest read = readCheckRequest(fields);
            readIdAndHold(fields, read.demands);
            return read;
        });
        namesUse = !body["use"].is(Json::Kind::null);
    } catch (const Error& error) {
        refuseVerifyCall(*call, error);
        return;
    }
    requireRightToIdAndHold(*call, request.demands);
    const bool maySpend = mayMeter(*call);
    if (namesUse && !maySpend) {
        throw Error(ErrorCode::forbidden, "a check with use needs the role meter");
    }
    request.demands.isCounted = maySpend;
    withSubject(
        call, request.subject, [call, demands = std::move(request.demands)](std::optional<CheckSubject> subject) {
            const Instant now = call->parts().registry.clock().now();
            admit(call, demands,
                  subject ? judgeCheck(demands, std::move(*subject), now) : Verdict::refuse(Refusal::unavailable),
                  answerVerify);
        });
}

void handlers::forwardAuth(const SharedCall& call) {
    decideForGateway(call, readForwardAuthRequest(call->request()));
}

void handlers::extAuthz(const SharedCall& call) {
    decideForGateway(call, readExtAuthzRequest(call->request()));
}

} // namespace tenantctl
