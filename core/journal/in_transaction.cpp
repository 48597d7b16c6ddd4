#include "core/journal/in_transaction.hpp"

#include "core/journal/round.hpp"
#include "core/runtime/threads.hpp"

#include <algorithm>
#include <unordered_map>

namespace tenantctl {
namespace {

constexpr int mostRoundsInVain = 100;
constexpr Duration pauseAfterLockedRound = std::chrono::milliseconds(20);

/// Rounds, until each call has its answer.
class TransactionBooker {
public:
    TransactionBooker(Change& change, std::vector<OwnedCall>& calls) : change_(change), answered_(calls) {
        for (std::size_t place = 0; place < calls.size(); ++place) {
            places_.emplace(calls[place].get(), place);
            waiting_.push_back(std::move(calls[place]));
        }
    }

    std::vector<Reached> run() {
        for (int inVain = 0; !waiting_.empty();) {
            const std::size_t unanswered = places_.size();
            runRound();
            inVain = places_.size() < unanswered ? 0 : inVain + 1;
            if (inVain > mostRoundsInVain) {
                throw Error(ErrorCode::unavailable,
                            "the database is too busy: another change holds what this one needs",
                            "Nothing was changed. Try again.");
            }
        }
        return std::move(reached_);
    }

private:
    void runRound() {
        const Instant now = change_.now();
        Round round({now, std::max(now, storeTime_.value_or(now))}, versions_);
        for (OwnedCall& call : std::exchange(waiting_, {})) {
            round.add(std::move(call));
        }
        std::vector<Booked> receipt = change_.rows().journal().book(round.batch());
        Round::Settled settled = std::move(round).settle(std::move(receipt));
        storeTime_ = std::max(storeTime_, settled.storeTime);
        std::ranges::move(settled.reached, std::back_inserter(reached_));
        if (std::ranges::count(settled.members, Round::Next::tryLater, &Round::Member::next) > 0) {
            waitForOthers(pauseAfterLockedRound);
        }
        for (Round::Member& member : settled.members) {
            pass(std::move(member));
        }
    }

    void pass(Round::Member member) {
        if (member.next == Round::Next::expireOthers) {
            const Instant now = surelyReached(change_.view());
            for (Reservation& due : change_.rows().counters().overdue({member.call->intent.tenantId}, now)) {
                waiting_.push_back(expiryOf(std::move(due), now));
            }
        }
        if (member.next != Round::Next::answer) {
            waiting_.push_back(std::move(member.call));
        } else if (const auto own = places_.extract(member.call.get())) {
            answered_[own.mapped()] = std::move(member.call);
        }
    }

    Change& change_;
    std::vector<OwnedCall>& answered_;
    std::unordered_map<const JournalCall*, std::size_t> places_; ///< Of those that have no answer yet.
    std::vector<OwnedCall> waiting_;
    std::vector<Reached> reached_;
    std::optional<Instant> storeTime_;
    std::int64_t versions_ = firstVersionOf(ServerId::random());
};

} // namespace

std::vector<Reached> bookInTransaction(Change& change, std::vector<OwnedCall>& calls) {
    const Change::MerelyAdding unlessBlocksAreRecalled(change);
    return TransactionBooker(change, calls).run();
}

JournalCall bookInTransaction(Change& change, OwnedCall call) {
    std::vector<OwnedCall> calls;
    calls.push_back(std::move(call));
    bookInTransaction(change, calls);
    return std::move(*calls.front());
}

} // namespace tenantctl
