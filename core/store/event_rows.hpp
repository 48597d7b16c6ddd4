#pragma once

#include "core/model/erasure.hpp"
#include "core/model/event.hpp"
#include "core/model/replay.hpp"
#include "core/model/tree.hpp"
#include "core/model/webhook.hpp"

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace tenantctl {

struct LockedHead {
    ChainHead head;
    std::optional<Instant> storeTime; ///< The database's own clock, if the store has one.
};

/// The events of a range that an endpoint is owed.
struct OwedRange {
    EventRange range;
    EventChoice wanted; ///< With no exceptions.
    Lead lead;

    bool operator==(const OwedRange&) const = default;
};

struct EventTally {
    std::int64_t count = 0;
    std::optional<EventId> firstId;
    std::optional<Instant> firstAt;
};

class TreeRows {
public:
    virtual ~TreeRows() = default;
    virtual std::optional<StoredTree> find() = 0;

    /// From the first call on, removing an event keeps its hash.
    virtual void put(const StoredTree& tree) = 0;

    /// In id order, the pruned ones too.
    virtual std::vector<ChainLink> links(EventRange range) = 0;
    virtual std::vector<TreeNode> nodes(const std::vector<TreeNodeId>& ids) = 0;
    virtual void putNodes(const std::vector<TreeNode>& nodes) = 0;
};

class ErasureRows {
public:
    virtual ~ErasureRows() = default;

    /// Whether this connection's role may erase.
    virtual bool isPermitted() = 0;

    /// In id order. An erased event is in no scope.
    virtual std::vector<AuditEvent> find(const ErasureScope& scope, EventRange range, std::int64_t limit) = 0;

    /// Those of the ids whose events are neither pruned nor erased.
    virtual std::vector<EventId> stillWhole(const std::vector<EventId>& ids) = 0;

    /// Leaves each event's `remainderOf`. The record, which must name them, has been appended.
    virtual void erase(const std::vector<EventId>& ids, EventId record) = 0;

    /// The idempotency records that `removeCopies` would take, in the order of caller and key, from after that one.
    virtual std::vector<Replay> findReplays(const ErasureScope& scope, const Replay& after, std::int64_t limit) = 0;

    virtual ErasedCopies countCopies(const ErasureScope& scope) = 0;

    /// All but the keys and user tokens, which need their tenants' locks.
    virtual ErasedCopies removeCopies(const ErasureScope& scope) = 0;

    /// At most `limit` of each kind.
    virtual ActorsCredentials findCredentials(const ErasureScope& scope, std::int64_t limit) = 0;

    /// Takes the creator from the keys, and removes the tokens, apart from any that another transaction holds.
    virtual ErasedCopies removeActorFrom(const ActorsCredentials& credentials) = 0;

    /// The projects that the tenant's events name, apart from those that are known to be another tenant's.
    virtual std::vector<ProjectId> projectsNamedBy(TenantId tenant) = 0;

    /// The actors, callers and users of the range's events that are one of the lower-case spellings, in any case, or
    /// that ran sudo under one. Events in the scope are passed over.
    virtual std::vector<std::string> peopleSpeltAs(const std::vector<std::string>& spellings, const ErasureScope& scope,
                                                   EventRange range) = 0;

    /// From the commit on, new counts of this tenant are dropped.
    virtual void refuseCounts(TenantId tenant) = 0;

    /// Names for the transactions that are writing counts at this moment.
    virtual std::vector<std::string> countWriters() = 0;
};

/// Ids and times rise together along the chain, and a store may rely on that.
class ScopedEventRows {
public:
    virtual ~ScopedEventRows() = default;
    virtual ChainHead head() = 0;
    virtual LockedHead lockHead() = 0;

    /// Moves the head to the last of them.
    virtual void append(std::span<const AuditEvent> events) = 0;

    /// Before `lockHead`, lets a store take in what is bulky of the events. `append` must then get the same ones.
    virtual void sendAhead(std::span<const AuditEvent> /*events*/) {}

    virtual std::vector<AuditEvent> list(const EventFilter& filter, Order order, std::int64_t limit) = 0;

    /// The id up to which an ascending `list` stays within the bounds, give or take one event. Nothing if the whole of
    /// it does. Finding that out stays within them too.
    virtual std::optional<EventId> endOfStretch(const EventFilter& filter, StretchBounds most) = 0;

    /// The id and time of the oldest event that has not been pruned.
    virtual std::optional<ChainHead> oldest() {
        const auto found = list({}, Order::asc, 1);
        return found.empty() ? std::nullopt
                             : std::optional(ChainHead{.id = found.front().id, .createdAt = found.front().createdAt});
    }

    /// The commonest values, most first, then by value.
    virtual std::vector<EventCount> countBy(const EventFilter& filter, EventFacet facet, std::int64_t limit) = 0;

    /// Counts for the periods of length `step` that follow `start`; later events are left out.
    virtual std::vector<std::int64_t> countOverTime(const EventFilter& filter, Instant start, Duration step,
                                                    std::size_t periods) = 0;
};

class EventRows : public ScopedEventRows {
public:
    /// The distinct actions that start with the prefix, in order.
    virtual std::vector<std::string> actionsStartingWith(const std::string& prefix, std::size_t limit) = 0;

    /// One for each, in one round trip. It looks at every event of each range.
    virtual std::vector<EventTally> tally(const std::vector<OwedRange>& owed) = 0;

    /// Removes up to `limit` of the oldest events with an id of at most `last`, and returns how many.
    virtual std::int64_t removeOldest(EventId last, std::int64_t limit) = 0;

    virtual TreeRows& tree() = 0;
    virtual ErasureRows& erasure() = 0;
};

} // namespace tenantctl
