#include "core/verify/flags.hpp"
#include "core/base/crypto.hpp"
#include "serve/handlers/handlers.hpp"
#include "serve/handlers/subjects.hpp"

#include <functional>

// OpenFeature's remote evaluation protocol, which has errors of its own shape.

namespace tenantctl {
namespace {

Response flagError(int status, const std::string& key, std::string_view code, std::string_view details) {
    return json(status,
                Json::object({{"key", isCleanText(key) ? key : ""}, {"errorCode", code}, {"errorDetails", details}}));
}

/// Nothing if the call has been answered with what is wrong with it. The rest of the context is not ours to judge.
std::optional<SubjectName> readTargetOrRefuse(Call& call, const std::string& flag) {
    const auto refuse = [&](std::string_view code, std::string_view details) {
        call.respond(flagError(400, flag, code, details), Json::object({{"error", code}}));
        return std::nullopt;
    };
    Json body;
    try {
        body = call.bodyJson();
    } catch (const Error& error) {
        return refuse("PARSE_ERROR", error.what());
    }
    const Json& context = body["context"];
    const Json& target = context["targetingKey"];
    if (!body.is(Json::Kind::object) || !(context.is(Json::Kind::object) || context.is(Json::Kind::null))) {
        return refuse("INVALID_CONTEXT", "context must be an object, in an object");
    }
    if (target.is(Json::Kind::null) || target == Json("")) {
        return refuse("TARGETING_KEY_MISSING", "context.targetingKey must be a tenant's slug or id");
    }
    if (!target.is(Json::Kind::string)) {
        return refuse("INVALID_CONTEXT", "context.targetingKey must be text");
    }
    return SubjectName{.tenant = target.text(), .needsBook = true};
}

template <class Evaluate> void answerFlags(const SharedCall& call, const std::string& flag, Evaluate evaluate) {
    const auto target = readTargetOrRefuse(*call, flag);
    if (!target) {
        return;
    }
    withSubject(call, *target, [call, evaluate = std::move(evaluate)](const std::optional<CheckSubject>& subject) {
        if (!subject) {
            call->fail({ErrorCode::unavailable, "the database cannot be read"});
            return;
        }
        Response response = evaluate(*call, *subject, call->parts().registry.clock().now());
        call->parts().log.wantsSuccessfulVerifies() ? call->respond(std::move(response))
                                                    : call->respondUnlogged(std::move(response));
    });
}

Response oneFlag(const Call& call, const CheckSubject& subject, Instant now) {
    const std::string& key = call.parameter(0);
    const auto flag = evaluateFlag(subject, key, call.boundary() != nullptr, now);
    return flag ? json(200, *flag) : flagError(404, key, "FLAG_NOT_FOUND", "no plan or tenant has had this feature");
}

Response allFlags(const std::vector<Product>& catalog, const Call& call, const CheckSubject& subject, Instant now) {
    Response response = json(200, evaluateFlags(subject, catalog, call.boundary() != nullptr, now));
    const std::string tag = '"' + toHex(sha256(response.body)).substr(0, 32) + '"';
    // A proxy that compresses makes the tag weak, and a client may send several.
    if (call.request().header("If-None-Match").value_or("").find(tag) != std::string_view::npos) {
        response = {.status = 304};
    }
    return response.set("ETag", tag);
}

} // namespace

void handlers::evaluateFlag(const SharedCall& call) {
    answerFlags(call, call->parameter(0), oneFlag);
}

void handlers::evaluateFlags(const SharedCall& call) {
    auto catalog = call->cached(ReadFrom::memory).listProducts();
    if (!catalog) {
        catalog = call->cached(ReadFrom::store).listProducts();
    }
    answerFlags(call, {}, std::bind_front(allFlags, std::move(catalog).value()));
}

} // namespace tenantctl
