#include "serve/streams.hpp"

#include "core/audit/shapes.hpp"
#include "core/audit/stretch.hpp"
#include "core/portal/bound_store.hpp"
#include "core/portal/redaction.hpp"
#include "serve/bounds.hpp"

#include <algorithm>
#include <map>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr Duration heartbeat = 15s;

/// A reader that takes longer over a piece would drag the shared read back.
constexpr Duration slowReading = 250ms;

/// The events that it may get, as far as can be told without looking into them.
EventChoice scopeOf(const AuditStreams::Reader& reader) {
    const EventFilter& filter = reader.filter;
    EventChoice scope{.origin = filter.origin};
    if (reader.boundary) {
        scope.tenants = reader.boundary->ids();
    } else if (filter.tenantId) {
        scope.tenants = {*filter.tenantId};
    }
    if (!filter.action.empty()) {
        scope.actions = {filter.action};
    }
    return scope;
}

/// The largest event of the tenant that has the most bytes among them.
const AuditEvent* heaviestAmong(const std::vector<AuditEvent>& events) {
    std::map<std::optional<TenantId>, std::size_t> bytes;
    for (const AuditEvent& event : events) {
        bytes[event.tenantId] += event.weight();
    }
    const auto heaviest = std::ranges::max_element(
        events, {}, [&](const AuditEvent& event) { return std::pair(bytes.at(event.tenantId), event.weight()); });
    return heaviest == events.end() ? nullptr : &*heaviest;
}

/// A customer's filter meets an event as the customer sees it, so it cannot confirm a guess at what is hidden.
NewEvents shareOf(const AuditStreams::Reader& reader, const Stretch& stretch) {
    NewEvents news{.position = std::max(reader.position, stretch.through), .caughtUp = true};
    for (const AuditEvent& event : stretch.events) {
        if (event.id <= reader.position || (reader.boundary && !reader.boundary->holds(event.tenantId))) {
            continue;
        }
        if (AuditEvent shown = reader.boundary ? forCustomer(event, reader.hiddenMeters) : event;
            passes(reader.filter, shown)) {
            news.events.push_back(std::move(shown));
        }
    }
    return news;
}

std::string asStreamText(const NewEvents& news) {
    std::string text;
    if (news.gap) {
        text = "event: gap\nid: " + std::to_string(news.gap->lastId) + "\ndata: " + toJson(*news.gap).dump() + "\n\n";
    }
    for (const AuditEvent& event : news.events) {
        text.append("id: ").append(std::to_string(event.id)).append("\ndata: ");
        appendJson(text, event);
        text += "\n\n";
    }
    return printableJson(std::move(text));
}

std::optional<EventRange> gapBefore(const View& view, const Stretch& stretch, const EventFilter& filter,
                                    EventId position) {
    const bool adjoins = !stretch.events.empty() && stretch.events.front().id == position + 1;
    return adjoins ? std::nullopt : gapAfter(view, filter, position);
}

} // namespace

AuditStreams::AuditStreams(const Registry& registry, const Runtime& runtime)
    : registry_(registry),
      catchUps_(runtime, "stream-catch-ups", bounds::streamCatchUps, bounds::tenantShareOfCatchUps),
      feeder_(runtime, {.name = "audit-streams",
                        .pause = 40ms,
                        .run = [this] { return runRound(); },
                        .isQuietInOutage = true,
                        .longestBackOff = 250ms}) {}

std::size_t AuditStreams::size() const {
    const std::scoped_lock lock(mutex_);
    return readers_.size();
}

void AuditStreams::requireRoom(const Reader& reader) const {
    const auto require = [](bool hasRoom, std::size_t most, const char* whose) {
        if (!hasRoom) {
            throw Error(ErrorCode::unavailable,
                        "this server already has " + std::to_string(most) + " audit streams open" + whose);
        }
    };
    const std::scoped_lock lock(mutex_);
    require(readers_.size() < bounds::openStreams, bounds::openStreams, "");
    if (!reader.boundary) {
        return;
    }
    std::size_t ofCustomers = 0;
    std::size_t ofTenant = 0;
    for (const auto& other : readers_) {
        ofCustomers += other->boundary ? 1U : 0U;
        ofTenant += other->boundary && other->boundary->holds(reader.boundary->ids().front()) ? 1U : 0U;
    }
    require(ofTenant < bounds::openStreamsOfTenant, bounds::openStreamsOfTenant, " for this tenant");
    require(ofCustomers < bounds::openStreamsOfCustomers, bounds::openStreamsOfCustomers, " for customers");
}

void AuditStreams::open(const SharedReader& reader, http::Response head) {
    // An id with no data sets the position that a client resumes from, even if it is cut off before any event.
    head.body = "retry: 1000\nid: " + std::to_string(reader->position) + "\n\n";

    reader->lastSent = registry_.clock().uptime();
    reader->exchange->startStream(std::move(head), [reader] { reader->isBusy = false; });
    const std::scoped_lock lock(mutex_);
    readers_.push_back(reader);
}

std::vector<AuditStreams::SharedReader> AuditStreams::allowedReaders() {
    std::unique_lock lock(mutex_);
    std::erase_if(readers_, [](const SharedReader& reader) { return reader->exchange->closed(); });
    const std::vector<SharedReader> open = readers_;
    lock.unlock();
    std::vector<SharedReader> allowed;
    for (const SharedReader& reader : open) {
        reader->allowed() == false ? reader->exchange->close() : allowed.push_back(reader);
    }
    return allowed;
}

Turn AuditStreams::runRound() {
    std::vector<SharedReader> atHead;
    for (const SharedReader& reader : allowedReaders()) {
        if (!reader->isBusy.exchange(true)) {
            reader->isBehind ? catchUp(reader) : atHead.push_back(reader);
        }
    }
    return atHead.empty() ? Turn::done : feedTogether(atHead);
}

Turn AuditStreams::feedTogether(const std::vector<SharedReader>& readers) {
    EventFilter filter;
    EventId from = readers.front()->position;
    for (const SharedReader& reader : readers) {
        filter.anyOf.push_back(scopeOf(*reader));
        from = std::min(from, reader->position);
    }
    filter.anyOf = mergeChoices(filter.anyOf);
    EventId head = 0;
    Stretch stretch{.through = from};
    bool hasGap = false;
    try {
        const auto read = [&](const View& view) {
            if (head = chainHead(view).id; from < head) {
                stretch = readStretch(view.rows, filter, {from + 1, head}, bounds::streamStretchBytes);
                hasGap = gapBefore(view, stretch, {}, from).has_value();
            }
        };
        registry_.read(read, Pace::brief);
    } catch (const std::exception&) {
        for (const SharedReader& reader : readers) { // Streams wait out a database that is away, on heartbeats.
            send(reader, {.position = reader->position, .caughtUp = true});
        }
        throw;
    }
    // Where one read is not enough, those who follow the cause go on alone. So do all who have to be told of a gap.
    const bool isCut = stretch.through < head;
    const AuditEvent* cause = isCut ? heaviestAmong(stretch.events) : nullptr;
    for (const SharedReader& reader : readers) {
        NewEvents news = hasGap ? NewEvents{.position = reader->position} : shareOf(*reader, stretch);
        news.caughtUp = !hasGap && (cause == nullptr || !scopeOf(*reader).takes(*cause));
        send(reader, news);
    }
    return isCut ? Turn::more : Turn::done;
}

void AuditStreams::catchUp(const SharedReader& reader) {
    const auto job = [this, reader](bool late) {
        NewEvents news{.position = reader->position};
        try {
            news = late || reader->exchange->closed() ? news : readFor(*reader);
        } catch (const Error&) { // NOLINT(bugprone-empty-catch): it has not moved, so a later round loses nothing
        }
        send(reader, news);
    };
    const SharedBoundary& boundary = reader->boundary;
    if (!(boundary ? catchUps_.submit(boundary->account(), job)
                   : catchUps_.submitForOperator(TenantId{}, bounds::operatorsShareOfCatchUps, job))) {
        reader->isBusy = false;
    }
}

NewEvents AuditStreams::readFor(const Reader& reader) const {
    BoundStore bound(registry_.store(), reader.boundary, reader.hiddenMeters);
    return Registry(reader.boundary ? bound : registry_.store(), registry_.clock()).read([&](const View& view) {
        const EventId head = chainHead(view).id;
        if (head <= reader.position) {
            return NewEvents{.position = reader.position, .caughtUp = true};
        }
        Stretch stretch =
            readStretch(view.rows, reader.filter, {reader.position + 1, head}, bounds::streamStretchBytes);
        const auto gap = gapBefore(view, stretch, reader.filter, reader.position);
        return NewEvents{.events = std::move(stretch.events),
                         .position = stretch.through,
                         .caughtUp = stretch.through == head,
                         .gap = gap};
    });
}

/// The reader is busy, and stays so until its piece has gone.
void AuditStreams::send(const SharedReader& reader, const NewEvents& news) {
    const bool hasText = news.gap || !news.events.empty();
    const bool moves = news.position != reader->position && (!hasText || reader->allowed() == true);
    reader->isBehind = !news.caughtUp || (hasText && !moves);
    reader->position = moves ? news.position : reader->position;
    std::string text = moves ? asStreamText(news) : "";
    const Duration now = registry_.clock().uptime();
    if (text.empty() && now - reader->lastSent < heartbeat) {
        if (moves) {
            goOn(reader);
        } else {
            reader->isBusy = false; // Trying again at once would get no further.
        }
        return;
    }
    if (!reader->exchange->makeRoomFor(text.size(), accountOf(reader->boundary))) {
        reader->exchange->close(); // It resumes from the last id that it got.
        return;
    }
    reader->lastSent = now;
    reader->exchange->send(text.empty() ? ": still here\n\n" : std::move(text), [this, reader] {
        reader->isBehind = reader->isBehind || registry_.clock().uptime() - reader->lastSent > slowReading;
        goOn(reader);
    });
}

void AuditStreams::goOn(const SharedReader& reader) {
    if (reader->isBehind) {
        catchUp(reader);
    } else {
        reader->isBusy = false;
    }
}

} // namespace tenantctl
