#include "serve/api.hpp"

#include "core/access/user_tokens.hpp"
#include "serve/envelope.hpp"
#include "serve/handlers/gateway_request.hpp"
#include "serve/handlers/handlers.hpp"
#include "serve/http/url.hpp"
#include "serve/short_path.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

std::string_view credentialIn(const Call& call) {
    return credentialOf(call.request(), &call.route());
}

/// Envoy, which always appends a path, and Traefik, which has to ask, would show a 401 or 403 to the customer as if
/// their key were bad.
bool showsRefusalsToCustomer(const Call& call) {
    if (call.route().reach == Reach::subtree) {
        return !call.parameter(0).empty();
    }
    return call.route().gate == Gate::gateway && asksForBadTokenAs503(call.request());
}

void turnAway(Call& call, const Error& error) {
    if (showsRefusalsToCustomer(call) && error.code() != ErrorCode::unavailable) {
        call.fail({ErrorCode::unavailable, fmt::format("the gateway's own credential was refused: {}", error.what())});
    } else if (call.route().gate != Gate::verify) {
        call.fail(error);
    } else if (error.code() == ErrorCode::unavailable) {
        handlers::answerVerify(call, Verdict::refuse(Refusal::unavailable));
    } else {
        call.fail({ErrorCode::forbidden, error.what()});
    }
}

/// Events may have 32 KB each, and a page is in memory twice over while it is made. A search that no index serves
/// looks into each of them.
bool asksForCostlyPage(const Call& call) {
    constexpr std::int64_t mostInSmallPage = 64;
    try {
        return std::ranges::any_of(http::parseQuery(call.request().query()), [&](const auto& parameter) {
            const auto& [name, value] = parameter;
            return (name == "limit" && parseInteger(value) > mostInSmallPage) ||
                   (call.boundary() && (name == "changed" || name == "target"));
        });
    } catch (const Error&) {
        return false; // The handler will say what is wrong.
    }
}

/// Parsing a megabyte would stop every connection of the network thread.
bool suitsNetworkThread(const Call& call) {
    const bool needsTransaction = call.route().role == Role::auditWrite && !call.mayShareCommit();
    const bool isLarge = call.boundary() && call.request().body.size() > bounds::customersBodyOnNetworkThread;
    return call.route().lane == Lane::network && !needsTransaction && !isLarge;
}

/// Stands for the first tenant, key or hold that the body names. It only decides whose turn it is, so it may be wrong.
TenantId accountOfBatch(std::string_view body) {
    constexpr std::size_t bytesLookedAt = 4096;
    body = body.substr(0, bytesLookedAt);
    body.remove_prefix(
        std::min({body.find(R"("tenant")"), body.find(R"("key_id")"), body.find(R"("hold_id")"), body.size()}));
    TenantId account;
    blake2b(account.bytes, body.substr(0, body.find_first_of(",}")));
    return account;
}

void turnAwayAsBusy(Call& call) {
    turnAway(call, {ErrorCode::unavailable, "the server has more work than it can take, and did not start on this"});
}

void answerPreflight(Call& call) {
    try {
        call.respond(call.parts().options.cors.answerPreflight(call.request()));
    } catch (const Error& error) {
        call.fail(error);
    }
}

void run(const SharedCall& call) {
    try {
        call->route().handler(call);
    } catch (const std::exception&) {
        call->fail(currentError());
    }
}

/// False if the store has to be asked.
bool runFromMemory(Call& call) {
    try {
        return call.route().fromMemory != nullptr && call.route().fromMemory(call);
    } catch (const std::exception&) {
        call.fail(currentError());
        return true;
    }
}

} // namespace

Api::Api(ServerParts& parts) : Api(parts, parts.registry.store().capacity(), parts.hasher.threads()) {}

Api::Api(ServerParts& parts, StoreCapacity store, std::size_t hashes)
    : parts_(parts), reads_(parts.runtime, "reads", bounds::reads(store.reads), bounds::tenantShare(store.reads)),
      largePages_(parts.runtime, "large-pages", bounds::largePages, bounds::tenantShareOfSlowWork),
      reports_(parts.runtime, "reports", bounds::reports, bounds::tenantShareOfSlowWork),
      writes_(parts.runtime, "writes", bounds::writes(store.writes), bounds::tenantShare(store.writes)),
      mints_(parts.runtime, "key-issues", bounds::keyIssues(std::max(store.writes, hashes)),
             bounds::tenantShareOfSlowWork),
      endings_(parts.runtime, "endings", bounds::endings(store.endings), bounds::tenantShareOfEndings),
      rotations_(parts.runtime, "rotations", bounds::endings(std::max(store.endings, hashes)),
                 bounds::tenantShareOfSlowWork),
      outbound_(parts.runtime, "outbound", bounds::outbound, bounds::tenantShareOfSlowWork),
      batches_(parts.runtime, "entry-batches", bounds::entryBatches, bounds::tenantShareOfEntryBatches),
      stripeEvents_(parts.runtime, "stripe-events", bounds::stripeEvents, bounds::tenantShareOfSlowWork),
      stripeSyncs_(parts.runtime, "stripe-syncs", bounds::stripeSyncs, bounds::tenantShareOfSlowWork) {}

std::size_t Api::bodyLimit(const http::Request& head) const {
    const Route* route = findRoute(head.method, head.path()).route;
    return route != nullptr ? route->bodyLimit : http::limits::bodyBytes;
}

http::Owner Api::ownerOf(const http::Request& head) const {
    if (parts_.options.auth != AuthMode::required) {
        return std::nullopt;
    }
    return parts_.authenticator.likelyAccount(credentialOf(head, findRoute(head.method, head.path()).route));
}

std::unique_ptr<http::ShortPath> Api::makeShortPath() {
    const bool isOff = parts_.options.verify.hotKeys == 0 || parts_.log.wantsSuccessfulVerifies();
    return isOff ? nullptr : std::make_unique<VerifyShortPath>(parts_);
}

void Api::refuse(std::shared_ptr<http::Exchange> exchange, const Error& error) {
    Call(parts_, std::move(exchange)).fail(error);
}

void Api::handle(std::shared_ptr<http::Exchange> exchange) {
    const auto call = std::make_shared<Call>(parts_, std::move(exchange));
    const http::Request& request = call->request();
    if (parts_.options.cors.isPreflight(request)) {
        answerPreflight(*call);
        return;
    }
    RouteMatch match = findRoute(request.method, request.path());
    if (match.route == nullptr) {
        match.allow.empty()
            ? call->fail({ErrorCode::notFound, "no route " + quote(request.path())})
            : call->fail({ErrorCode::methodNotAllowed, "this path takes only " + match.allow}, match.allow);
        return;
    }
    call->setRoute(*match.route, std::move(match.parameters));
    if (match.route->role && parts_.options.auth == AuthMode::required) {
        authenticate(call);
        return;
    }
    try {
        if (match.route->role && parts_.options.auth == AuthMode::localOnly) {
            requireLocalRequest(request, match.route->gate == Gate::gateway);
        }
    } catch (const Error& error) {
        turnAway(*call, error);
        return;
    }
    dispatch(call);
}

void Api::authenticate(const SharedCall& call) {
    const std::string_view credential = credentialIn(*call);
    if (looksLikeUserToken(credential)) {
        confine(call, nullptr);
        return;
    }
    if (const SharedCaller caller = parts_.authenticator.remembered(credential)) {
        authorize(call, caller);
        return;
    }
    parts_.authenticator.identify(std::string(credential), [this, call](const Identity& identity) {
        const auto* error = std::get_if<Error>(&identity);
        SharedCaller caller = error == nullptr ? std::get<SharedCaller>(identity) : nullptr;
        if (error != nullptr && error->code() == ErrorCode::unavailable && call->route().gate == Gate::monitor) {
            caller = parts_.authenticator.lastKnown(credentialIn(*call));
        }
        caller ? authorize(call, caller) : turnAway(*call, *error);
    });
}

void Api::authorize(const SharedCall& call, const SharedCaller& caller) {
    call->setCaller(caller);
    caller->boundTo ? confine(call, caller) : checkRole(call);
}

void Api::confine(const SharedCall& call, const SharedCaller& caller) {
    parts_.authenticator.confine(std::string(credentialIn(*call)), caller, [this, call](const auto& found) {
        if (const auto* error = std::get_if<Error>(&found)) {
            turnAway(*call, *error);
            return;
        }
        call->setBoundary(std::get<SharedBoundary>(found));
        if (call->route().forCustomers) {
            checkRole(call);
        } else {
            turnAway(*call, {ErrorCode::forbidden, "this route is closed to a credential that is bound to a tenant"});
        }
    });
}

void Api::checkRole(const SharedCall& call) {
    Role needed = call->route().role.value_or(Role::admin);
    needed = needed == Role::admin && call->boundary() ? Role::tenantAdmin : needed;
    const auto other = call->boundary() ? std::nullopt : call->route().otherRole;
    const Caller& caller = *call->caller();
    if (call->route().gate == Gate::anyRole ||
        (call->boundary() ? caller.may(needed) : call->route().isOpenToOperator(caller))) {
        dispatch(call);
    } else if (auto part = call->boundary() ? call->boundary()->forRole(needed) : std::nullopt) {
        call->setBoundary(std::make_shared<const Boundary>(std::move(*part)));
        dispatch(call);
    } else {
        turnAway(*call, {ErrorCode::forbidden, fmt::format("this route needs the role {}{}{}", nameOf(needed),
                                                           other ? " or " : "", other ? nameOf(*other) : "")});
    }
}

FairPool& Api::workersFor(const Call& call) {
    switch (call.route().lane) {
    case Lane::events:
        return asksForCostlyPage(call) ? largePages_ : reads_;
    case Lane::costly:
        return largePages_;
    case Lane::report:
        return reports_;
    case Lane::minting:
        return mints_;
    case Lane::ending:
        return endings_;
    case Lane::rotating:
        return rotations_;
    case Lane::outbound:
        return outbound_;
    case Lane::batch:
        return batches_;
    case Lane::stripeEvents:
        return stripeEvents_;
    case Lane::stripeSyncs:
        return stripeSyncs_;
    case Lane::network:
    case Lane::worker:
        break;
    }
    const Route& route = call.route();
    return route.method == "GET" || route.gate == Gate::verify || route.gate == Gate::flags ? reads_ : writes_;
}

bool Api::submit(const Call& call, const WorkerPool::Job& job) {
    FairPool& pool = workersFor(call);
    if (call.route().lane == Lane::batch) {
        return pool.submit(accountOfBatch(call.request().body), job);
    }
    // A portal's backend issues keys for whoever asks it to, and each takes argon2's time.
    const bool isIssue = !call.boundary() && call.route().lane == Lane::minting &&
                         call.request().body.size() <= bounds::customersBodyOnNetworkThread;
    if (const auto named = isIssue ? call.tenantsOfRequest() : std::vector<TenantId>{}; !named.empty()) {
        return pool.submitForOperator(named.front(), bounds::operatorsIssuesForTenant(parts_.hasher.threads()), job);
    }
    return pool.submit(accountOf(call.boundary()), job);
}

void Api::dispatch(const SharedCall& call) {
    if (suitsNetworkThread(*call)) {
        run(call);
        return;
    }
    if (runFromMemory(*call)) {
        return;
    }
    const auto job = [call](bool late) {
        if (!call->refuseIfOverRate()) {
            late ? turnAwayAsBusy(*call) : run(call);
        }
    };
    if (!submit(*call, job)) {
        job(true);
    }
}

} // namespace tenantctl
