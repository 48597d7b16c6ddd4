#include "serve/handlers/audit.hpp"

#include "core/audit/log.hpp"
#include "core/audit/proof.hpp"
#include "core/audit/search.hpp"
#include "core/audit/shapes.hpp"
#include "core/audit/stats.hpp"
#include "core/audit/tree/proof_shapes.hpp"
#include "core/portal/redaction.hpp"
#include "serve/handlers/handlers.hpp"
#include "serve/http/url.hpp"

namespace tenantctl {
namespace {

std::optional<EventId> lastEventId(const http::Request& request) {
    const auto header = request.header("Last-Event-ID");
    if (!header || header->empty()) {
        return std::nullopt;
    }
    const auto id = parseInteger(*header);
    if (!id || *id < 0) {
        throw invalidField("Last-Event-ID", "must be an event's id, not " + quote(*header));
    }
    return id;
}

/// What is no number names nothing, so it is a 404.
EventId eventInPath(const Call& call) {
    if (const auto id = parseInteger(call.parameter(0))) {
        return *id;
    }
    throw Error(ErrorCode::notFound, "no event has the id " + quote(call.parameter(0)));
}

struct ProofQuery {
    std::optional<std::int64_t> treeSize;
    std::string key;
};

ProofQuery readProofQuery(Fields& fields) {
    return {fields.integer("tree_size"), fields.textOrEmpty("key")};
}

/// A customer's events are its tenant's unless they name one, and come back as it would read them.
std::vector<AuditEvent> appendFor(const Call& call, Change& change, std::vector<AuditEvent> events) {
    if (!call.boundary()) {
        return appendEvents(change, events);
    }
    for (AuditEvent& event : events) {
        event.tenantId = call.boundary()->namedOrOnly(event.tenantId);
    }
    events = appendEvents(change, events);
    for (AuditEvent& event : events) {
        event = forCustomer(event);
    }
    return events;
}

} // namespace

void handlers::appendEvent(const SharedCall& call) {
    AuditEvent event = call->body(readSubmittedEvent);
    if (!call->mayShareCommit()) {
        call->respond(
            call->write([&](Change& change) { return json(201, toJson(appendFor(*call, change, {event}).front())); }));
        return;
    }
    call->parts().batcher.append(std::move(event), call->actor(), [call](const AppendBatcher::Outcome& outcome) {
        const auto* stored = std::get_if<AuditEvent>(&outcome);
        stored != nullptr ? call->respond(json(201, toJson(*stored))) : call->fail(std::get<Error>(outcome));
    });
}

Response handlers::appendBatch(const Call& call) {
    const auto events = call.body([](Fields& fields) {
        const Json* list = fields.any("items");
        return readEventBatch(list != nullptr ? *list : Json());
    });
    return call.write([&](Change& change) { return items(toJson(appendFor(call, change, events)), 201); });
}

Response handlers::listEvents(const Call& call) {
    Order order = Order::desc;
    std::optional<EventId> cursor;
    std::int64_t limit = 0;
    const EventFilter filter = call.query([&](Fields& fields) {
        order = fields.choice<Order>("order").value_or(order);
        cursor = fields.integer("cursor");
        limit = pageLimit(fields);
        return readEventFilter(fields);
    });
    const bool looksForGap = order == Order::asc && cursor;
    const auto render = [&](const View& view) {
        const EventPage found = tenantctl::listEvents(view, withIndexedTarget(view, filter), order, cursor, limit);
        const auto gap = looksForGap ? gapAfter(view, filter, *cursor) : std::nullopt;
        Response response = page(found);
        if (gap) {
            response.body.insert(response.body.size() - 1, R"(,"gap":)" + toJson(*gap).dump());
        }
        return response;
    };
    return looksForGap ? call.read(render) : call.lookUp(render);
}

Response handlers::getEvent(const Call& call) {
    const EventId id = eventInPath(call);
    if (!call.boundary()) {
        return json(200, toJson(call.lookUp([&](const View& view) { return tenantctl::getEvent(view, id); })));
    }
    // Why it is not there would tell of the rest of the log.
    const auto found = call.lookUp([&](const View& view) { return findEvent(view, id); });
    return found ? json(200, toJson(*found)) : throw Error(ErrorCode::notFound, "no event " + std::to_string(id));
}

void handlers::streamEvents(const SharedCall& call) {
    const auto reader = std::make_shared<AuditStreams::Reader>();
    std::optional<EventId> after;
    reader->filter = call->query([&](Fields& fields) {
        after = fields.integer("after");
        return readEventFilter(fields);
    });
    if (const auto resumed = lastEventId(call->request())) {
        after = resumed;
    }
    reader->position = call->read([&](const View& view) { return startOfFollowing(view, reader->filter, after); });
    reader->isBehind = after || reader->filter.since;
    reader->allowed = call->watchCredential();
    reader->boundary = call->boundary();
    reader->hiddenMeters = call->hiddenMeters();
    call->parts().streams.requireRoom(*reader);
    call->stream(reader);
}

Response handlers::countEvents(const Call& call) {
    const EventFilter filter = call.query(readEventFilter);
    return json(200,
                toJson(call.read([&](const View& view) { return tenantctl::countEvents(view, filter); }, Pace::bulk)));
}

Response handlers::checkpoint(const Call& call) {
    return json(200, toJson(call.lookUp(chainHead)));
}

Response handlers::signedCheckpoint(const Call& call) {
    std::string key;
    for (const auto& [name, value] : http::parseQuery(call.request().query())) { // 1.1.0 let any parameter pass.
        key = name == "key" ? value : key;
    }
    return json(200, toJson(call.read([&](const View& view) { return requireSignedCheckpoint(view, key); })));
}

Response handlers::listSignedCheckpoints(const Call& call) {
    return json(200, Json::object({{"items", toJson(call.read(signedCheckpoints))}}));
}

Response handlers::proveEvent(const Call& call) {
    const ProofQuery asked = call.query(readProofQuery);
    const EventId id = eventInPath(call);
    return json(200, toJson(call.read([&](const View& view) {
                    Prover prover(view, asked.key);
                    return prover.include(view, id, prover.treeOf(view, asked.treeSize));
                })));
}

Response handlers::proveConsistency(const Call& call) {
    std::optional<std::int64_t> oldSize;
    const ProofQuery asked = call.query([&](Fields& fields) {
        oldSize = fields.require({"old_tree_size"}).integer("old_tree_size");
        return readProofQuery(fields);
    });
    return json(200, toJson(call.read([&](const View& view) {
                    Prover prover(view, asked.key);
                    return prover.connect(view, prover.treeOf(view, oldSize, "old_tree_size"),
                                          prover.treeOf(view, asked.treeSize));
                })));
}

Response handlers::verifyChain(const Call& call) {
    const auto checkpoint = call.request().query().empty() ? std::nullopt : std::optional(call.query(readCheckpoint));
    return json(200, toJson(tenantctl::verifyChain(call.registry(), checkpoint, noProgress)));
}

} // namespace tenantctl
