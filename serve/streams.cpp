#include "serve/streams.hpp"

#include "core/audit/log.hpp"
#include "core/audit/shapes.hpp"
#include "core/portal/bound_store.hpp"
#include "serve/bounds.hpp"

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t eventsPerPage = 100;
constexpr Duration heartbeat = 15s;

} // namespace

AuditStreams::AuditStreams(const Registry& registry, const Runtime& runtime)
    : registry_(registry), feeder_(runtime, {.name = "audit-streams",
                                             .pause = 40ms,
                                             .run = [this] { return feedAll(); },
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

void AuditStreams::open(const std::shared_ptr<Reader>& reader, http::Response head) {
    // An id with no data sets the position that a client resumes from, even if it is cut off before any event.
    head.body = "retry: 1000\nid: " + std::to_string(reader->position) + "\n\n";

    reader->lastSent = registry_.clock().uptime();
    reader->exchange->startStream(std::move(head), [reader] { reader->sending = false; });
    const std::scoped_lock lock(mutex_);
    readers_.push_back(reader);
}

Turn AuditStreams::feedAll() {
    std::unique_lock lock(mutex_);
    std::erase_if(readers_, [](const auto& reader) { return reader->exchange->closed(); });
    const auto readers = readers_;
    lock.unlock();
    EventId head = 0;
    std::exception_ptr failure;
    try {
        if (!readers.empty()) {
            head = registry_.read(chainHead).id;
        }
    } catch (const Error&) {
        failure = std::current_exception(); // Streams wait out a database that is away, on heartbeats.
    }
    for (const auto& reader : readers) {
        if (!reader->sending) {
            feed(reader, head);
        }
    }
    if (failure) {
        std::rethrow_exception(failure);
    }
    return Turn::done;
}

void AuditStreams::feed(const std::shared_ptr<Reader>& reader, EventId head) {
    NewEvents news{.position = reader->position, .caughtUp = true};
    try {
        if (reader->position < head) {
            BoundStore bound(registry_.store(), reader->boundary);
            news =
                Registry(reader->boundary ? bound : registry_.store(), registry_.clock()).read([&](const View& view) {
                    return readEventsAfter(view, reader->filter, reader->position, eventsPerPage);
                });
        }
    } catch (const Error&) {
        return; // The position has not moved, so the next round loses nothing.
    }
    const std::optional<bool> allowed = reader->allowed();
    if (allowed == false) {
        reader->exchange->close();
        return;
    }
    std::string text;
    if (allowed) {
        reader->position = news.position;
        if (news.gap) {
            text =
                "event: gap\nid: " + std::to_string(news.gap->lastId) + "\ndata: " + toJson(*news.gap).dump() + "\n\n";
        }
        for (const AuditEvent& event : news.events) {
            text.append("id: ").append(std::to_string(event.id)).append("\ndata: ");
            appendJson(text, event);
            text += "\n\n";
        }
    }
    const Duration now = registry_.clock().uptime();
    if (text.empty() && now - reader->lastSent < heartbeat) {
        return;
    }
    if (!reader->exchange->makeRoomFor(text.size())) {
        reader->exchange->close(); // It resumes from the last id that it got.
        return;
    }
    reader->lastSent = now;
    reader->sending = true;
    reader->exchange->send(text.empty() ? ": still here\n\n" : printableJson(std::move(text)),
                           [this, reader, more = !news.caughtUp] {
                               reader->sending = false;
                               if (more) {
                                   feeder_.wake();
                               }
                           });
}

} // namespace tenantctl
