#pragma once

#include "core/metering/block.hpp"
#include "core/metering/reached.hpp"
#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <unordered_map>
#include <vector>

namespace tenantctl {

/// Takes all of a call's charges or none, from blocks that were debited first. No call blocks.
///
/// One thread works in rounds. A round sends one statement for the calls that are waiting, the blocks that run low
/// and those that are due for their review, and then answers the calls. At its end it hands every block back.
class Limiter {
public:
    enum class Outcome : std::uint8_t { admitted, refused, unavailable };

    /// Called on the limiter's thread.
    using Done = std::function<void(Outcome, std::vector<Charge>)>;

    Limiter(const Registry& registry, const Runtime& runtime);
    Limiter(const Registry& registry, Warn warn) : Limiter(registry, Runtime(registry.clock(), std::move(warn))) {}

    /// The usual path: decides from memory, or not at all.
    std::optional<Outcome> tryTake(std::vector<Charge>& charges);

    /// Asks the store. The allowances must live until `done` is called. With `lookAfresh`, all counters are read anew.
    void take(std::vector<Charge> charges, bool lookAfresh, Done done);

    [[nodiscard]] std::uint64_t statements() const { return statements_; }
    [[nodiscard]] std::uint64_t debits() const { return debits_; }

private:
    struct Slot {
        Block block;
        bool due = false;     ///< It is in `due_`.
        bool inRound = false; ///< It is in the round that is under way.
    };

    struct NameHash {
        std::size_t operator()(const CounterName& name) const;
    };

    struct Waiter {
        std::vector<Charge> charges;
        Moment askedAt;
        bool lookAfresh = false;
        Done done;
        Outcome outcome = Outcome::unavailable;
    };

    struct Review {
        Moment at;
        Slot* slot;
    };

    struct Round {
        std::vector<Waiter> waiting;
        std::vector<Waiter> decided;
        std::vector<Slot*> slots;
        std::vector<Debit> debits; ///< One for each slot.
        bool isUnfinished = false; ///< It has debited more than it could give out.
    };

    std::size_t backlog();
    Turn runRound();
    std::optional<Error> settle(Round& round);
    std::optional<Error> handBackAll();
    void finish();

    // These need the lock.
    void visit(std::vector<Charge>& charges, Moment now);
    std::optional<Outcome> attempt(std::vector<Charge>& charges, Moment askedAt, Moment now, bool lastChance = false);
    void conclude(std::vector<Charge>& charges, Outcome outcome);
    bool decide(Waiter& waiter, Moment now, bool lastChance = false);
    void planWaiters(Round& round, Moment now);
    void planUpkeep(Round& round, Moment now);
    void beginDebits(Round& round, Moment now, bool stopping);
    void serve(Round& round, bool storeAnswered);
    void markDue(Slot& slot);
    static void enlist(Round& round, Slot& slot);

    const Registry& registry_;
    ReachedRecorder reached_;
    std::atomic<std::uint64_t> statements_ = 0;
    std::atomic<std::uint64_t> debits_ = 0;

    std::mutex mutex_;
    std::unordered_map<CounterName, Slot, NameHash> slots_;
    std::vector<Slot*> visited_; ///< The slots of the charges last given to `visit`.
    std::deque<Waiter> waiting_;
    bool stopping_ = false;
    std::deque<Slot*> due_;
    std::deque<Review> reviews_; ///< One for each slot, the earliest first.

    std::vector<Waiter> refusedLater_; ///< They are told once what was debited for them has gone back.
    Task rounds_;
};

} // namespace tenantctl
