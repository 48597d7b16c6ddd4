#include "core/change.hpp"

#include "core/base/error.hpp"
#include "core/model/event_hash.hpp"

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

/// Numbers, dates and hashes events so that they follow the head, and moves the head past them.
void linkEvents(std::span<AuditEvent> events, LockedHead& locked, Instant now) {
    // Time never runs backwards along the chain, so one host with a fast clock could hold it in the future for
    // everybody. The database's clock caps that.
    constexpr Duration mostAhead = std::chrono::minutes(1);
    const Instant capped = std::min(now, locked.storeTime.value_or(now) + mostAhead);

    ChainHead& head = locked.head;
    head.createdAt = std::max(capped, head.createdAt);
    for (AuditEvent& event : events) {
        event.id = ++head.id;
        event.createdAt = head.createdAt;
        event.previousHash = head.hash;
        event.hash = hashEvent(event);
        head.hash = event.hash;
    }
}

std::size_t weightOf(const std::vector<AuditEvent>& events) {
    std::size_t bytes = 0;
    for (const AuditEvent& event : events) {
        bytes += event.weight();
    }
    return bytes;
}

} // namespace

void Actor::witness(AuditEvent& event) const {
    event.caller = caller;
    event.sourceIp = sourceIp;
    event.userAgent = userAgent;
    event.requestId = requestId;
}

Instant surelyReached(const View& view) {
    return std::min(view.now, view.rows.storeTime().value_or(view.now));
}

void requireFinishedUpgrade(const View& view, std::string_view what) {
    if (!view.rows.isUpgradeFinished()) {
        // The API shows no hint, so the message itself names the command.
        throw Error(ErrorCode::conflict,
                    std::string(what) + " has to wait until the upgrade is finished by: tenantctl db migrate --finish",
                    "Run that as the schema's owner, once no older server or command remains.");
    }
}

Transaction& Change::rows() {
    affectsVerdicts_ = affectsVerdicts_ || addingScopes_ == 0;
    return view().rows;
}

View Change::view() {
    reachedRows_ = true;
    return {rows_, now()};
}

bool Change::mustOutwaitLease() const {
    return affectsVerdicts_ || (reachedRows_ && rows_.hasPostedNotices());
}

void Change::record(AuditEvent event, const Json& metadata) {
    event.origin = Origin::registry;
    if (event.actorId.empty()) {
        event.actorId = actor_.id;
        event.actorName = actor_.name;
        event.actorType = actor_.type;
    }
    if (!metadata.items().empty()) {
        event.metadata = metadata.dump();
    }
    actor_.witness(event);
    submit(std::move(event));
}

void Change::submit(AuditEvent event) {
    if (sealed_) {
        throw Error(ErrorCode::internal, "an event was recorded after its change was sealed");
    }
    events_.push_back(std::move(event));
}

LockedHead& Change::lockChain() {
    return head_ ? *head_ : head_.emplace(rows_.scoped().events().lockHead());
}

const std::vector<AuditEvent>& Change::seal() {
    if (!std::exchange(sealed_, true) && !events_.empty()) {
        // Large changes queue among themselves, so that a small one finds at most one of them ahead of it.
        if (!head_ && weightOf(events_) > largeChangeBytes) {
            rows_.lockName("large change", Lock::exclusive);
            rows_.scoped().events().sendAhead(events_);
        }
        LockedHead& head = lockChain();
        const Instant time = now();
        // In slices: hashing a million events in one go would look to the database like a writer that has stalled.
        constexpr std::size_t sliceSize = 500;
        for (std::size_t start = 0; start < events_.size(); start += sliceSize) {
            const auto slice = std::span(events_).subspan(start, std::min(sliceSize, events_.size() - start));
            linkEvents(slice, head, time);
            rows_.scoped().events().append(slice);
        }
    }
    return events_;
}

Json describeChanges(const Json& before, const Json& after) {
    Json changes = Json::object();
    for (const Json* side : {&after, &before}) {
        for (const Json& member : side->items()) {
            const std::string& name = member.name();
            if (name != "updated_at" && before[name] != after[name] && changes.find(name) == nullptr) {
                changes.add(name, Json::object().add("old", before[name]).add("new", after[name]));
            }
        }
    }
    return changes;
}

} // namespace tenantctl
