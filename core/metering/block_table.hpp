#pragma once

#include "core/metering/block.hpp"
#include "core/runtime/fair_queue.hpp"

#include <deque>
#include <optional>
#include <unordered_map>

namespace tenantctl {

/// A server's blocks, and which of them the store should hear of. Each is reviewed once a second, and dropped when it
/// is idle and settled. So one whose period has ended stays until it has reported.
class BlockTable {
public:
    struct Slot {
        Block block;
        bool isDue = false;
        std::optional<std::size_t> posting; ///< Its place in the debit that is under way.
    };

    /// Finds or makes the block that counts a call at this time.
    Slot& visit(const Charge& charge, Instant time, Moment now);

    /// The store has shown that our clock is behind. For a while, short windows go by its time.
    void catchUp(Instant storeTime, Moment now) { storeTime_ = {storeTime, now}; }

    void markDue(Slot& slot);
    void markUnsettledDue();

    /// Of those that still matter.
    [[nodiscard]] bool any(bool (Block::*has)() const) const;

    /// Takes on a bounded number of the reviews whose time has come.
    void review(Instant time, Moment now);

    /// Whoever takes a slot out clears its `isDue`.
    [[nodiscard]] FairQueue<Slot*>& due() { return due_; }
    [[nodiscard]] bool hasWork(Moment now) const;

private:
    struct NameHash {
        std::size_t operator()(const CounterName& name) const;
    };

    struct Review {
        Moment at;
        Slot* slot;
    };

    [[nodiscard]] Instant timeFor(Window window, Instant time, Moment now) const;
    void remove(const Slot& slot);

    std::unordered_multimap<CounterName, Slot, NameHash> slots_;
    std::deque<Review> reviews_; ///< One for each slot, the earliest first.
    FairQueue<Slot*> due_;
    std::optional<std::pair<Instant, Moment>> storeTime_;
};

} // namespace tenantctl
