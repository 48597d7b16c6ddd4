#pragma once

#include "core/journal/bounds.hpp"
#include "core/journal/round.hpp"
#include "core/runtime/clock.hpp"
#include "core/runtime/fair_queue.hpp"

#include <optional>
#include <unordered_map>
#include <vector>

namespace tenantctl {

/// All that one server decides about the journal. Like a `Spender`, it has no thread, lock or store.
///
/// Calls that arrive during one commit share the next, and tenants take turns in it. A charge, hold or take that lands
/// after its caller was told `unavailable` is reversed.
class Bookkeeper {
public:
    /// What its owner has to pass on.
    struct News {
        std::vector<OwnedCall> answered;
        std::vector<Reached> reached;
        bool awaitsExpiries = false;
        std::optional<TenantId> stuck; ///< Something of it has been locked for seconds.
    };

    Bookkeeper(const Clock& clock, ServerId id) : clock_(clock), id_(id), versions_(firstVersionOf(id)) {}

    /// It must have a `done`.
    void submit(OwnedCall call);

    /// The batch to send now, if there is one. One of the next two functions must follow. While an outcome is unknown,
    /// it is that batch's name with no bookings: the store then tells what it did, or makes sure that it never will.
    const BookingBatch* nextBatch();
    void settle(std::vector<Booked> receipt);
    void fail(bool mayHaveHappened);

    /// Answers the calls that have waited too long. It may come while a batch is under way.
    void expireCalls();

    /// From here on only reversals are booked.
    void stop();

    News takeNews() { return std::exchange(news_, {}); }
    [[nodiscard]] std::size_t waitingCalls() const { return waiting_.size() + (round_ ? round_->size() : 0); }

private:
    /// A tenant whose calls have met a lock.
    struct Setback {
        Moment since;
        Moment retryAt;
    };

    [[nodiscard]] BookingTime bookingTime();
    void giveTurn(Round& round, std::size_t share, std::size_t& weight, Moment now);
    void finishRound(std::vector<Booked> receipt);
    void pass(Round::Member member, Moment now);
    void setBack(TenantId tenant, Moment now);
    void keepWaiting(OwnedCall call);
    void giveUpOnCallsFrom(Moment latest);
    void giveUpOn(JournalCall& call, BookingResult result);

    const Clock& clock_;
    ServerId id_;
    std::int64_t versions_;
    FairQueue<OwnedCall> waiting_{bounds::callsAwaitingJournal};
    std::unordered_map<TenantId, Setback> setbacks_;
    std::optional<Instant> storeTime_;
    News news_;
    bool stopping_ = false;

    std::int64_t number_ = 0;
    std::optional<Round> round_;
    std::optional<BookingBatch> question_; ///< While the round's outcome is unknown.
    bool hasJustFailed_ = false;
};

} // namespace tenantctl
