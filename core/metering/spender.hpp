#pragma once

#include "core/metering/block_table.hpp"
#include "core/metering/bounds.hpp"
#include "core/runtime/clock.hpp"
#include "core/runtime/fair_queue.hpp"

#include <functional>
#include <optional>
#include <vector>

namespace tenantctl {

/// All that one server decides about limits. It has no thread, lock or store, so a simulation can drive it: its owner
/// carries each debit to the store and brings the outcome back.
///
/// It takes all of a call's charges or none, from blocks that were debited first. Tenants take turns in each debit.
class Spender {
public:
    enum class Outcome : std::uint8_t { admitted, refused, unavailable };
    using Done = std::function<void(Outcome, std::vector<Charge>)>;

    struct Call {
        std::vector<Charge> charges; ///< Of one tenant.
        bool lookAfresh = false;     ///< All counters are read anew.
        Done done;
        Moment askedAt;
        Outcome outcome = Outcome::unavailable;
    };

    /// What its owner has to pass on.
    struct News {
        std::vector<Call> answered;
        std::vector<Reached> reached;
        std::optional<CounterName> stuck; ///< A counter that has been locked for seconds.
    };

    Spender(const Clock& clock, ServerId id) : clock_(clock), debit_{.server = id} {}

    /// Decides from memory, or not at all.
    std::optional<Outcome> tryTake(std::vector<Charge>& charges);
    void take(Call call);

    /// The debit to send now, if there is one. It is the same again until its outcome is known. One of the next two
    /// functions must follow, and until then the debit does not change.
    const NamedDebit* nextDebit();
    void settle(const Receipt& receipt);
    void fail(bool mayHaveHappened);

    /// Answers the calls that have waited too long. It may come while a debit is under way.
    void expireCalls();

    /// From here on nothing is admitted, and no block is kept.
    void stop();

    /// After that, the debits that follow have each block once. One that was locked needs another such round.
    void handBackAll();
    [[nodiscard]] bool hasHandedBackAll() const;

    /// Whether a limit may turn out to be reached, once other servers have reported.
    [[nodiscard]] bool awaitsOthers() const { return blocks_.any(&Block::hasShortage); }

    News takeNews() { return std::exchange(news_, {}); }
    [[nodiscard]] std::size_t waitingCalls() const { return waiting_.size() + inDebit_.size(); }
    [[nodiscard]] bool hasWork() const;

private:
    using Slot = BlockTable::Slot;

    /// Read once for a step, so that no period ends in the middle of it.
    struct Now {
        Instant time;
        Moment moment;
    };

    [[nodiscard]] Now readClock() const { return {clock_.now(), momentOn(clock_)}; }
    [[nodiscard]] bool isStalled(Moment now) const;
    [[nodiscard]] std::size_t shareOf(std::size_t tenants) const;

    void visit(std::vector<Charge>& charges, Now now);
    std::optional<Outcome> attempt(std::vector<Charge>& charges, Moment askedAt, Moment now, bool lastChance);
    void conclude(std::vector<Charge>& charges, Outcome outcome);
    void confirmShortage(Block& block);

    /// If it returns true, the call has gone into the news.
    bool answer(Call& call, Now now, bool lastChance = false);
    void keepWaiting(Call call);
    void giveUpOn(const std::function<bool(const Call&)>& isOverdue, Now now);

    void planCalls(Now now);
    void planCall(Call call, Now now);
    void planClaim(const std::vector<Charge>& charges);
    void planUpkeep(Now now);
    void enlist(Slot& slot);

    const Clock& clock_;
    BlockTable blocks_;
    std::vector<Slot*> visited_; ///< The slots of the charges last given to `visit`.
    FairQueue<Call> waiting_{bounds::callsAwaitingDebit};
    News news_;
    bool stopping_ = false;

    NamedDebit debit_;
    std::vector<Slot*> posted_; ///< One for each posting, until the debit's outcome is known.
    std::vector<Call> inDebit_;
    std::optional<Moment> sentAt_; ///< While a try is under way.
    Duration lastDebitTook_{};
};

} // namespace tenantctl
