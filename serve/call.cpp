#include "serve/call.hpp"

#include "core/base/masking.hpp"
#include "core/formats/encoding.hpp"
#include "core/portal/bound_store.hpp"
#include "serve/envelope.hpp"
#include "serve/http/url.hpp"
#include "serve/routes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

constexpr std::string_view idempotencyHeader = "Idempotency-Key";

Error noRoomForAnswer() {
    return {ErrorCode::unavailable, "the server is holding too many large answers that are not being read"};
}

} // namespace

Call::Call(ServerParts& parts, std::shared_ptr<http::Exchange> exchange)
    : parts_(parts), exchange_(std::move(exchange)), started_(parts.registry.clock().uptime()) {
    assignRequestId(requestId_, request());
}

void Call::setRoute(const Route& route, std::vector<std::string> parameters) {
    route_ = &route;
    parameters_ = std::move(parameters);
}

void Call::setBoundary(SharedBoundary boundary) {
    boundary_ = std::move(boundary);
    caller_ = {boundary_, &boundary_->caller()};
    boundStore_ = std::make_unique<BoundStore>(parts_.registry.store(), boundary_, hiddenMeters());
    store_ = boundStore_.get();
}

Actor Call::actor() const {
    constexpr std::size_t longestUserAgent = 512;
    const std::string userAgent = maskSecrets(repairUtf8(request().header("User-Agent").value_or("")));
    Actor actor{.type = "api",
                .sourceIp = parts_.options.proxies.clientAddress(request()),
                .userAgent = std::string(firstCharacters(userAgent, longestUserAgent)),
                .requestId = requestId_};
    if (caller_) {
        actor.id = actor.caller = caller_->name;
        actor.name = caller_->displayName;
    }
    if (boundary_) {
        actor.type = customerActor;
        actor.selfService = parts_.options.selfService;
    }
    return actor;
}

Json Call::bodyJson() const {
    const std::string& bytes = request().body;
    if (bytes.starts_with("{\"")) { // The usual body, which needs no decoding.
        return Json::parse(bytes);
    }
    // Windows tools save a byte-order mark, and often UTF-16.
    TextDecoder decoder;
    std::string text = decoder.decode(bytes);
    text += decoder.decode({});
    return trim(text).empty() || trim(text) == "null" ? Json::object() : Json::parse(text);
}

Json Call::queryJson() const {
    Json query = Json::object();
    for (auto& [name, value] : http::parseQuery(request().query())) {
        if (query.find(name) != nullptr) {
            throw invalidField(name, "is given twice");
        }
        if (query.items().size() >= limits::listItems) {
            throw invalidField("the query", "has too many parameters");
        }
        query.add(std::move(name), std::move(value));
    }
    return query;
}

void Call::requireNoFields() const {
    const Json given = bodyJson();
    Fields(given).finish();
}

void Call::requireNoQuery() const {
    if (!request().query().empty()) {
        throw invalidField("the query", request().method == "GET" ? "is not read here"
                                                                  : "is not read here; give everything in the body");
    }
}

bool Call::hasIdempotencyKey() const {
    return request().method == "POST" && request().header(idempotencyHeader);
}

std::vector<TenantId> Call::tenantsOfRequest() const {
    try {
        if (const auto named = TenantId::parse(bodyJson()["tenant_id"].text());
            named && (!boundary_ || boundary_->holds(named))) {
            return {*named};
        }
    } catch (const Error&) { // NOLINT(bugprone-empty-catch): a body that is no JSON names no tenant
    }
    return boundary_ ? boundary_->ids() : std::vector<TenantId>{};
}

Response Call::write(const std::function<Outcome(Change&)>& work, const WriteOptions& options) const {
    Actor who = actor();
    if (!options.claimedActor.empty() && !who.isCustomer()) {
        who.id = options.claimedActor;
        who.name.clear();
    }
    const Pace pace = route_->lane == Lane::ending || route_->lane == Lane::rotating ? Pace::ending : Pace::normal;
    std::optional<IdempotencyKey> key;
    if (hasIdempotencyKey()) {
        key = {caller_ ? caller_->name : "anonymous", std::string(request().header(idempotencyHeader).value_or("")),
               sha256(std::string(request().path()) + "\n" + options.identity.value_or(request().body)),
               tenantsOfRequest()};
    }
    std::int64_t units = 0;
    const auto charge = [&] {
        if (boundary_ && units > 0) {
            rate().charge(boundary_->account(), units);
        }
    };
    try {
        Response response =
            registry().write(who, [&](Change& change) { return runChange(change, work, key, units); }, pace);
        charge();
        return response;
    } catch (const Error& error) {
        if (error.code() == ErrorCode::outcomeUnknown) { // It has most likely been stored.
            charge();
        }
        throw;
    }
}

/// `units` becomes what it costs a customer. Ending access is free, and a stored answer with no event costs one.
Response Call::runChange(Change& change, const std::function<Outcome(Change&)>& work,
                         const std::optional<IdempotencyKey>& key, std::int64_t& units) const {
    units = 0;
    if (auto replay = key ? findReplay(change, *key) : std::nullopt) {
        return Response{.status = replay->status, .body = std::move(replay->body)}.set("Idempotent-Replayed", "true");
    }
    Outcome outcome = work(change);
    const bool isFutile = change.events().empty();
    units = route_->lane == Lane::ending ? 0 : unitsOf(change.events());
    // Revokes that find nothing to do are never refused, and would otherwise pile their answers up without bound.
    if (key && !(isFutile && boundary_ && rate().waitFor(boundary_->account()) > Duration::zero())) {
        const Response& kept = outcome.repeat ? *outcome.repeat : outcome.response;
        saveReplay(change, *key, kept.status, kept.body);
        units += isFutile ? 1 : 0;
    }
    return std::move(outcome.response);
}

CustomerRate& Call::rate() const {
    return route_->role == Role::auditWrite ? parts_.customersEvents : parts_.customersChanges;
}

bool Call::refuseIfOverRate() {
    const bool isRated =
        boundary_ && route_->method != "GET" && route_->gate == Gate::bearer && route_->lane != Lane::ending;
    const Duration wait = isRated ? rate().waitFor(boundary_->account()) : Duration::zero();
    if (wait == Duration::zero()) {
        return false;
    }
    const Error error(
        ErrorCode::limitExceeded,
        fmt::format("a tenant can make about {} a minute",
                    plural(rate().unitsInMinute(), route_->role == Role::auditWrite ? "event" : "change")));
    respond(
        errorResponse(error).set("Retry-After", std::to_string(std::chrono::ceil<std::chrono::seconds>(wait).count())),
        Json::object({{"error", error.code()}}));
    return true;
}

std::optional<Response> Call::earlierAnswer() const {
    struct FirstTime {};
    try {
        if (hasIdempotencyKey()) {
            return write([](Change& /*change*/) -> Outcome { throw FirstTime{}; });
        }
    } catch (const FirstTime&) { // NOLINT(bugprone-empty-catch): nothing was stored, and there is no earlier answer
    }
    return std::nullopt;
}

std::function<std::optional<bool>()> Call::watchCredential() const {
    if (!caller_) {
        return [] { return true; };
    }
    return [&authenticator = parts_.authenticator, caller = caller_, boundary = boundary_,
            credential = std::string(bearerValue(request().header("Authorization").value_or("")))] {
        return boundary ? authenticator.stillHolds(credential, *boundary)
                        : authenticator.stillHolds(credential, *caller);
    };
}

void Call::finish(Response& response, bool logged, const Json& logFields) {
    const Duration took = parts_.registry.clock().uptime() - started_;
    addCommonHeaders(response, request(), requestId_, parts_.options.cors);
    parts_.metrics.countRequest(route_, response.status, took);
    if (!logged) {
        return;
    }
    constexpr std::size_t longestPath = 256;
    // The query is left out: a careless client may have put a secret there. So is a path that is another's.
    const std::string_view ours = route_ != nullptr && (route_->reach == Reach::subtree || route_->hasPersonalPath)
                                      ? route_->path
                                      : request().path();
    const std::string path = maskSecrets(http::percentDecode(ours).value_or(std::string(ours)));
    Json fields = Json::object({{"method", firstCharacters(request().method, 16)},
                                {"path", firstCharacters(path, longestPath)},
                                {"status", response.status},
                                {"duration_us", took.count()},
                                {"ip", parts_.options.proxies.clientAddress(request())},
                                {"caller", caller_ ? caller_->name : ""},
                                {"request_id", requestId_}});
    for (const Json& field : logFields.items()) {
        fields.add(field.name(), field);
    }
    parts_.log.info("request", fields);
}

/// Every wait is equally long, so one thread that takes them in their order is a timer for them all.
void Call::respondAfterLease(Duration due, Response response, const Json& logFields) {
    const auto answer = [self = shared_from_this(), due, response = std::move(response), logFields](bool /*late*/) {
        const Clock& clock = self->parts_.registry.clock();
        clock.sleep(std::max(due - clock.uptime(), Duration::zero()));
        self->respond(response, logFields);
    };
    if (!parts_.leaseWaits.submit(answer)) {
        answer(true);
    }
}

void Call::respond(Response response, const Json& logFields) {
    if (const auto due = std::exchange(answerAt_, std::nullopt)) {
        respondAfterLease(*due, std::move(response), logFields);
        return;
    }
    // A change has happened by now, so its answer goes out whatever it weighs.
    if (!exchange_->makeRoomFor(response.body.size(), accountOf(boundary_)) && request().method == "GET") {
        fail(noRoomForAnswer());
        return;
    }
    finish(response, true, logFields);
    exchange_->respond(std::move(response));
}

void Call::respondUnlogged(Response response) {
    finish(response, false, {});
    exchange_->respond(std::move(response));
}

void Call::fail(const Error& error, std::string_view allow) {
    Response response = errorResponse(error);
    if (!allow.empty()) {
        response.set("Allow", allow);
    }
    // Other messages quote the client's input, which is not ours to log.
    const bool worthLogging = response.status >= 500 || response.status == 401 || response.status == 403;
    respond(std::move(response), Json::object({{"error", error.code()}, {"cause", worthLogging ? error.what() : ""}}));
}

void Call::stream(const std::shared_ptr<AuditStreams::Reader>& reader) {
    if (request().method == "HEAD") {
        respond({.body = "\n", .contentType = AuditStreams::contentType});
        return;
    }
    Response head{.contentType = AuditStreams::contentType};
    head.set("X-Accel-Buffering", "no"); // Tells nginx not to hold events back.
    finish(head, true, {});
    reader->exchange = exchange_;
    parts_.streams.open(reader, std::move(head));
}

void Call::respondInParts(std::function<Part()> next) {
    Part first = next();
    Response response{.body = std::move(first.text)};
    if (first.isLast) {
        respond(std::move(response));
        return;
    }
    if (!exchange_->makeRoomFor(response.body.size(), accountOf(boundary_))) {
        throw noRoomForAnswer();
    }
    nextPart_ = std::move(next);
    finish(response, true, {});
    exchange_->startParts(std::move(response), [self = shared_from_this()] { self->sendNextPart(); });
}

void Call::sendNextPart() {
    const auto job = [this, self = shared_from_this()](bool late) {
        try {
            if (late || watchCredential()() == false) {
                throw Error(ErrorCode::unavailable, late ? "too many long lists are waiting" : "its credential ended");
            }
            Part part = nextPart_();
            if (!exchange_->makeRoomFor(part.text.size(), accountOf(boundary_))) {
                throw noRoomForAnswer();
            }
            part.isLast ? exchange_->endParts(std::move(part.text))
                        : exchange_->send(std::move(part.text), [self] { self->sendNextPart(); });
        } catch (const std::exception&) {
            parts_.log.warn("the answer to request " + requestId_ + " was cut short: " + currentError().what());
            exchange_->close();
        }
    };
    if (!parts_.longLists.submit(accountOf(boundary_), job)) {
        job(true);
    }
}

} // namespace tenantctl
