#include "core/verify/journaling.hpp"
#include "serve/handlers/gateway_request.hpp"
#include "serve/handlers/handlers.hpp"
#include "serve/handlers/subjects.hpp"
#include "serve/handlers/verdict_answers.hpp"
#include "serve/routes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

using Answer = void (*)(Call&, const Verdict&);

void admit(const SharedCall& call, const VerifyRequest& request, Verdict&& verdict, Answer answer) {
    Admission& admission = call->parts().admission;
    if (admission.tryAdmit(request, verdict, call->parts().registry.clock().now())) {
        answer(*call, verdict);
    } else {
        admission.admit(request, std::move(verdict), [call, answer](const Verdict& later) { answer(*call, later); });
    }
}

/// For what the short path has left. On a warm cache it too runs from here to the answer on the network thread, and
/// waits for nothing.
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

void send(Call& call, const Verdict& verdict, Response&& response) {
    call.parts().metrics.countVerdict(verdict);
    const bool logsAll = call.parts().log.wantsSuccessfulVerifies();
    const bool isCheck = call.route().handler == handlers::check;
    if (verdict.refusal && (logsAll || isWorthLogging(isCheck, *verdict.refusal))) {
        call.respond(std::move(response), describeRefusal(verdict));
    } else if (logsAll) {
        call.respond(std::move(response),
                     Json::object({{"verdict", "valid"},
                                   {"key_id", verdict.key.id == KeyId{} ? Json() : Json(verdict.key.id)}}));
    } else {
        call.respondUnlogged(std::move(response));
    }
}

void answerGateway(Call& call, const Verdict& verdict) {
    Response response;
    writeGatewayAnswer(response, call.route(), verdict, call.parts().registry.clock().now(), call.hiddenMeters());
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
    return !call.boundary() && operatorMayMeter(call.caller().get());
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
    call.parts().admission.tryAdmit({}, verdict, call.parts().registry.clock().now());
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
