#pragma once

#include "core/webhooks/message.hpp"
#include "core/webhooks/retry.hpp"

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <span>
#include <vector>

namespace tenantctl {

/// What has been read ahead for one endpoint, in bounded memory. It has no lock of its own.
///
/// Events wait in lanes, each of which is sent in order. With the order of the log there is one. With that of tenants
/// each tenant has one, and when that is full its further events are left in the log, so that reading can go on past
/// them. They are read again as the lane empties.
class Outbox {
public:
    using LaneId = TenantId;

    struct Lane {
        std::deque<SharedParcel> parcels; ///< A parcel leaves only when the receiver has taken it.
        std::size_t bytes = 0;
        std::optional<EventId> unreadAfter; ///< Its later events were left in the log.
        bool isOverflowing = false;         ///< It has filled its share by itself.
        std::uint64_t turn = 0;             ///< The lowest has waited longest.
        bool isSending = false;
        Retry retry;
        std::size_t lastRefused = SIZE_MAX; ///< A retry is the same batch, whatever has come in since.

        [[nodiscard]] EventId position() const {
            return parcels.empty() ? unreadAfter.value_or(0) : parcels.front()->id - 1;
        }
    };

    /// A read that it has room for.
    struct Demand {
        EventId after = 0;
        std::size_t bytes = 0;
        std::vector<LaneId> lanes; ///< If it is for what these have left in the log, and not for new events.
        std::vector<LaneId> full;  ///< Their new events would only be left in the log, so they need not be read.
    };

    Outbox(const Webhook& webhook, const Clock& clock);

    [[nodiscard]] std::optional<Demand> demandForNew() const;
    [[nodiscard]] std::optional<Demand> demandForLeft(const Clock& clock) const;

    /// Takes what it can of the parcels, which are all that the demand asked for up to `through`. False if it has not
    /// come that far.
    bool offer(const Demand& demand, std::span<const SharedParcel> parcels, EventId through);

    /// The lane that has waited longest of those that may send.
    [[nodiscard]] std::optional<LaneId> nextLane(const Clock& clock) const;
    [[nodiscard]] Lane& lane(LaneId id) { return lanes_.at(id); }

    /// The receiver has taken its first parcels. The lane may be gone afterwards.
    void remove(LaneId id, std::size_t parcels);

    /// After a failure. Where memory is short, its events go back to the log until its next attempt.
    void shelve(LaneId id);

    /// Sends the lane to the back.
    void passTurn(LaneId id) { lanes_.at(id).turn = ++turns_; }

    [[nodiscard]] std::size_t failingLanes() const;

    /// All but the time of the last delivery.
    [[nodiscard]] DeliveryState state(const Clock& clock);

private:
    [[nodiscard]] LaneId laneOf(const Parcel& parcel) const;
    [[nodiscard]] bool hasRoomIn(const Lane& lane) const;
    [[nodiscard]] std::size_t freeLanes() const;
    Lane& openLane(LaneId id);
    void push(Lane& lane, const SharedParcel& parcel);
    bool offerNew(const Demand& demand, std::span<const SharedParcel> parcels, EventId through);
    void offerLeft(const Demand& demand, std::span<const SharedParcel> parcels, EventId through);

    bool isByTenant_;
    std::size_t capacity_;
    std::size_t laneCapacity_;
    std::map<LaneId, Lane> lanes_; ///< Only those that are owed something, or may be.
    std::size_t bytes_ = 0;
    EventId readThrough_;
    std::uint64_t turns_ = 0;
    Retry inherited_; ///< The stored failures of an endpoint without a lead, until its next event has been read.
};

} // namespace tenantctl
