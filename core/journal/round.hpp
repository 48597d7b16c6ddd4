#pragma once

#include "core/journal/proposal.hpp"
#include "core/metering/block.hpp"

#include <map>
#include <optional>
#include <utility>
#include <vector>

namespace tenantctl {

/// The calls of one batch, from their proposals to what the store's receipt means for each.
class Round {
public:
    /// What has to happen to a call next.
    enum class Next : std::uint8_t {
        answer,
        tryAgain,
        tryLater,     ///< It met a lock.
        expireOthers, ///< It is refused, unless its tenant's overdue reservations make room.
    };

    struct Member {
        OwnedCall call;
        Next next = Next::tryAgain;
        bool hasWritten = false;
    };

    struct Settled {
        std::vector<Member> members;
        std::vector<Reached> reached;
        std::optional<Instant> storeTime; ///< If it has shown that our clock is behind.
    };

    /// Each booking takes the next of `versions`.
    Round(BookingTime time, std::int64_t& versions) : time_(time), versions_(versions) {}

    /// Returns its weight. A call that meets another at a row sits this round out, and learns what became of the row.
    std::size_t add(OwnedCall call, bool isStarved = false);

    [[nodiscard]] bool empty() const { return sent_.empty(); }
    [[nodiscard]] std::size_t size() const { return sent_.size() + followers_.size(); }

    /// It may be given a name, but its bookings must stay.
    [[nodiscard]] BookingBatch& batch() { return batch_; }

    /// Visits each call, and says whether the store is being sent its booking.
    void forEachCall(const std::function<void(JournalCall&, bool isSent)>& visit);

    /// An empty receipt says that nothing has happened.
    Settled settle(std::vector<Booked> receipt) &&;

private:
    struct Sent {
        OwnedCall call;
        BookingResult result;
    };

    struct Follower {
        OwnedCall call;
        std::size_t leader = 0;
        bool sharesEntry = false; ///< Or else the reservation.
    };

    struct RowUser {
        std::size_t booking = 0;
        bool writes = false;
    };

    Member conclude(std::size_t place, Booked booked, Settled& settled);

    BookingTime time_;
    std::int64_t& versions_;
    BookingBatch batch_{.sentAt = time_.now};
    std::vector<Sent> sent_; ///< One for each booking.
    std::vector<Follower> followers_;
    std::map<std::pair<TenantId, std::string>, RowUser> entries_;
    std::map<ReservationId, RowUser> reservations_;
};

/// Where the versions of one run start. No two runs will meet.
std::int64_t firstVersionOf(ServerId run);

} // namespace tenantctl
