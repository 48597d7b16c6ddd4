#include "core/webhooks/channel.hpp"

#include "core/webhooks/bounds.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

std::size_t largestBatch(WebhookFormat format) {
    return format == WebhookFormat::jsonl ? webhookBounds::batchEvents : 1;
}

/// Statuses that blame what was sent, so that less of it may well be taken.
bool blamesContent(int status) {
    return status == 400 || status == 413 || status == 422;
}

} // namespace

Channel::Channel(Webhook webhook, const ChannelSurroundings& surroundings)
    : webhook_(std::move(webhook)), surroundings_(surroundings),
      requestMaker_(webhook_, surroundings.options, surroundings.clock), outbox_(webhook_, surroundings.clock),
      batchLimit_(largestBatch(webhook_.format)), lastDeliveredAt_(webhook_.delivery.lastDeliveredAt) {}

std::optional<Outbox::Demand> Channel::demandForNew() const {
    const std::scoped_lock lock(mutex_);
    return isRetired() ? std::nullopt : outbox_.demandForNew();
}

std::optional<Outbox::Demand> Channel::demandForLeft() const {
    const std::scoped_lock lock(mutex_);
    return isRetired() ? std::nullopt : outbox_.demandForLeft(surroundings_.clock);
}

bool Channel::offer(const Outbox::Demand& demand, std::span<const SharedParcel> parcels, EventId through) {
    const std::scoped_lock lock(mutex_);
    return outbox_.offer(demand, parcels, through);
}

void Channel::retire(Duration grace) {
    const std::scoped_lock lock(mutex_);
    graceEnds_ = std::min(graceEnds_.load(), surroundings_.clock.uptime() + grace);
}

Channel::Report Channel::report() {
    const std::scoped_lock lock(mutex_);
    askedToWait_.follow(surroundings_.clock);
    DeliveryState state = outbox_.state(surroundings_.clock);
    state.lastDeliveredAt = lastDeliveredAt_;
    return {.state = std::move(state),
            .givenUp = givenUp_,
            .requests = requests_,
            .finished = isRetired() && inFlight_ == 0};
}

std::optional<Outbox::LaneId> Channel::readyLane() const {
    const auto lane = inFlight_ < webhookBounds::lanesInFlight ? outbox_.nextLane(surroundings_.clock) : std::nullopt;
    const bool maySend =
        lane && !isRetired() && givenUp_ == PauseReason::none && trusted() && askedToWait_.isDue(surroundings_.clock);
    return maySend ? lane : std::nullopt;
}

bool Channel::hasShipment() const {
    const std::scoped_lock lock(mutex_);
    return readyLane().has_value();
}

std::optional<Shipment> Channel::takeShipment() {
    const std::scoped_lock lock(mutex_);
    const auto id = readyLane();
    if (!id) {
        return std::nullopt;
    }
    Outbox::Lane& lane = outbox_.lane(*id);
    Shipment shipment{.lane = *id};
    std::size_t bytes = 0;
    for (const SharedParcel& parcel : lane.parcels) {
        bytes += parcel->json.size() + 1;
        if (shipment.parcels.size() == std::min(batchLimit_, lane.lastRefused) ||
            (bytes > webhookBounds::batchBytes && !shipment.parcels.empty())) {
            break;
        }
        shipment.parcels.push_back(parcel);
    }
    lane.isSending = true;
    ++inFlight_;
    ++requests_;
    return shipment;
}

HttpRequest Channel::requestFor(const Shipment& shipment) const {
    return requestMaker_.make(composeMessage(webhook_.format, shipment.parcels), [this] { return trusted(); });
}

void Channel::endRequest(const Shipment& shipment) {
    outbox_.lane(shipment.lane).isSending = false;
    outbox_.passTurn(shipment.lane);
    --inFlight_;
    ++requests_;
}

void Channel::takeBack(const Shipment& shipment) {
    const std::scoped_lock lock(mutex_);
    endRequest(shipment);
}

void Channel::settle(const Shipment& shipment, const std::function<HttpAnswer()>& getAnswer) {
    const Attempt attempt = requestMaker_.judge(getAnswer);
    const std::scoped_lock lock(mutex_);
    endRequest(shipment);
    if (attempt.succeeded()) {
        noteSuccess(shipment);
    } else if (!isRetired() && (attempt.status != 0 || trusted())) { // Or it was we who withdrew it.
        noteFailure(shipment, attempt);
    }
}

void Channel::noteSuccess(const Shipment& shipment) {
    ++surroundings_.counts.succeeded;
    surroundings_.counts.events += shipment.parcels.size();
    const bool hadRoom = outbox_.demandForNew().has_value();
    Outbox::Lane& lane = outbox_.lane(shipment.lane);
    lane.lastRefused = SIZE_MAX;
    const bool wasFailing = std::exchange(lane.retry, {}).isFailing();
    outbox_.remove(shipment.lane, shipment.parcels.size());
    lastDeliveredAt_ = surroundings_.clock.now();
    batchLimit_ = std::min(batchLimit_ + (batchLimit_ / 4) + 1, largestBatch(webhook_.format));
    if (wasFailing && outbox_.failingLanes() == 0) {
        surroundings_.warn(fmt::format("webhook {} takes events again", webhook_.name));
    }
    if (!hadRoom && outbox_.demandForNew()) {
        surroundings_.wakeDispatcher();
    }
}

void Channel::noteFailure(const Shipment& shipment, const Attempt& attempt) {
    ++surroundings_.counts.failed;
    const std::size_t events = shipment.parcels.size();
    const EventId first = shipment.parcels.front()->id;
    Outbox::Lane& lane = outbox_.lane(shipment.lane);
    // Halving a refused batch gets under a receiver's size limit, and brings an event that it will never take to the
    // front, where `skip` passes that one and no other.
    if (events > 1 && blamesContent(attempt.status) && !attempt.retryAfter) {
        batchLimit_ = lane.lastRefused = events / 2;
        return;
    }
    if (outbox_.failingLanes() == 0) {
        surroundings_.warn(fmt::format("webhook {} fails at event {}: {}", webhook_.name, first, attempt.error));
    }
    const Clock& clock = surroundings_.clock;
    lane.retry.noteFailure(attempt, first, clock);
    lane.lastRefused = events;
    outbox_.shelve(shipment.lane);
    // Also without an answer: a receiver may hang up on a large body, and a thin link may not carry it in time.
    constexpr std::int64_t triesUnchanged = 3;
    if (events > 1 && lane.retry.streak().count >= triesUnchanged) {
        batchLimit_ = events / 2;
    }
    if (attempt.retryAfter) {
        askedToWait_ = Retry({.nextAttemptAt = clock.now() + *attempt.retryAfter}, clock);
    }
    // One tenant's event that is never taken does not pause an endpoint that takes the others'.
    const bool takesOthers = webhook_.order == DeliveryOrder::tenant && lastDeliveredAt_ > clock.now() - longestFailure;
    if (const PauseReason reason = reasonToGiveUp(lane.retry.streak(), attempt, clock.now());
        reason == PauseReason::gone || (reason == PauseReason::failing && !takesOthers)) {
        givenUp_ = reason;
    }
    surroundings_.wakeDispatcher();
}

} // namespace tenantctl
