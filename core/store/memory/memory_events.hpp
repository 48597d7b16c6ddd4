#pragma once

#include "core/store/memory/memory_erasure.hpp"
#include "core/store/memory/memory_tree.hpp"
#include "core/store/memory/table.hpp"
#include "core/store/store.hpp"

namespace tenantctl::memory {

class MemoryEvents final : public EventRows {
public:
    MemoryEvents(UndoLog& undo, CopyTables copies) : events_(undo), tree_(undo, events_), erasure_(events_, copies) {}

    ChainHead head() override;
    LockedHead lockHead() override { return {head(), std::nullopt}; }
    void append(std::span<const AuditEvent> events) override;
    std::vector<AuditEvent> list(const EventFilter& filter, Order order, std::int64_t limit) override;
    std::optional<EventId> endOfStretch(const EventFilter& filter, StretchBounds most) override;
    std::vector<std::string> actionsStartingWith(const std::string& prefix, std::size_t limit) override;
    std::vector<EventCount> countBy(const EventFilter& filter, EventFacet facet, std::int64_t limit) override;
    std::vector<std::int64_t> countOverTime(const EventFilter& filter, Instant start, Duration step,
                                            std::size_t periods) override;
    std::vector<EventTally> tally(const std::vector<OwedRange>& owed) override;
    std::int64_t removeOldest(EventId last, std::int64_t limit) override;
    TreeRows& tree() override { return tree_; }
    ErasureRows& erasure() override { return erasure_; }

private:
    /// Stops when `visit` returns false.
    void forEachMatch(const EventFilter& filter, Order order,
                      const std::function<bool(const AuditEvent&)>& visit) const;

    Table<EventId, AuditEvent> events_;
    MemoryTree tree_;
    MemoryErasure erasure_;
};

} // namespace tenantctl::memory
