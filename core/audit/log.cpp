#include "core/audit/log.hpp"

#include "core/audit/shapes.hpp"
#include "core/model/actions.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {

void checkEventFilter(const EventFilter& filter, std::int64_t limit) {
    Checks checks;
    checks.text("product", filter.product);
    checks.text("actor_id", filter.actorId, limits::longText);
    checks.text("target_id", filter.targetId);
    checks.text("action", filter.action);
    checks.pageSize(limit);
    checks.finish();
}

std::vector<AuditEvent> readEventBatch(const Json& items) {
    if (!items.is(Json::Kind::array) || items.items().empty() || items.items().size() > mostEventsInBatch) {
        throw invalidField("items", fmt::format("must be a list of 1 to {} events", mostEventsInBatch));
    }
    std::vector<AuditEvent> events;
    for (const Json& item : items.items()) {
        try {
            events.push_back(decode(item, readSubmittedEvent));
        } catch (const Error& error) {
            throw Error(error.code(), fmt::format("items[{}]: {}", events.size(), error.what()));
        }
    }
    return events;
}

const std::vector<AuditEvent>& appendEvents(Change& change, const std::vector<AuditEvent>& events) {
    for (AuditEvent event : events) {
        event.origin = Origin::client;
        change.actor().witness(event);
        change.submit(std::move(event));
    }
    return change.seal();
}

EventPage listEvents(const View& view, EventFilter filter, Order order, std::optional<EventId> cursor,
                     std::int64_t limit) {
    checkEventFilter(filter, limit);
    if (cursor) {
        (order == Order::desc ? filter.beforeId : filter.afterId) = cursor;
    }
    return makePage(view.rows.scoped().events().list(filter, order, limit + 1), limit, &AuditEvent::id);
}

ChainHead chainHead(const View& view) {
    return view.rows.scoped().events().head();
}

EventId oldestEventId(const View& view) {
    const auto oldest = view.rows.scoped().events().oldest();
    return oldest ? oldest->id : chainHead(view).id + 1;
}

std::optional<EventRange> gapAfter(const View& view, const EventFilter& filter, EventId position) {
    const auto oldest = view.rows.scoped().events().oldest();
    if (!oldest || (filter.since && oldest->createdAt < *filter.since)) {
        return std::nullopt;
    }
    const EventId end = std::min(oldest->id, filter.beforeId.value_or(INT64_MAX));
    const EventId seen = std::max<EventId>(position, 0);
    return end > 0 && seen < end - 1 ? std::optional(EventRange{seen + 1, end - 1}) : std::nullopt;
}

EventId startOfFollowing(const View& view, const EventFilter& filter, std::optional<EventId> after) {
    checkEventFilter(filter);
    return after.value_or(filter.since ? 0 : chainHead(view).id);
}

NewEvents readEventsAfter(const View& view, EventFilter filter, EventId position, std::int64_t limit) {
    checkEventFilter(filter);
    const EventId head = view.rows.scoped().events().head().id;
    if (head <= position) {
        return {.position = position, .caughtUp = true, .beyondHead = head < position};
    }
    filter.afterId = position;
    auto events = view.rows.scoped().events().list(filter, Order::asc, limit);
    const bool caughtUp = std::cmp_less(events.size(), limit);
    const EventId reached = caughtUp ? head : events.back().id;
    const bool adjoins = !events.empty() && events.front().id == position + 1;
    const auto gap = adjoins ? std::nullopt : gapAfter(view, filter, position);
    return {.events = std::move(events), .position = reached, .caughtUp = caughtUp, .gap = gap};
}

} // namespace tenantctl
