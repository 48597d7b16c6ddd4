#include "core/webhooks/outbox.hpp"

#include "core/webhooks/bounds.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace tenantctl {
namespace {

constexpr std::size_t smallestRead = 16UL * 1024;
constexpr std::size_t mostLanesPassedOver = 32;

std::size_t capacityFor(const Webhook& webhook) {
    if (webhook.format == WebhookFormat::jsonl) {
        return webhookBounds::drainOutboxBytes;
    }
    return webhook.order == DeliveryOrder::tenant ? webhookBounds::tenantOutboxBytes : webhookBounds::outboxBytes;
}

} // namespace

Outbox::Outbox(const Webhook& webhook, const Clock& clock)
    : isByTenant_(webhook.order == DeliveryOrder::tenant), capacity_(capacityFor(webhook)),
      laneCapacity_(isByTenant_ ? capacity_ / 8 : capacity_), readThrough_(webhook.delivery.position) {
    const Lead& lead = webhook.delivery.lead;
    const FailureStreak& failures = webhook.delivery.failures;
    if (!isByTenant_ || lead.tenants.empty()) {
        inherited_ = Retry(failures, clock);
        return;
    }
    readThrough_ = lead.through;
    std::vector<LaneId> oldestFirst = lead.tenants;
    std::ranges::sort(oldestFirst, {}, [&](LaneId id) { return lead.positionOf(id); });
    for (const LaneId id : oldestFirst) {
        Lane& restored = openLane(id);
        restored.unreadAfter = lead.positionOf(id);
        if (failures.eventId == restored.position() + 1) {
            restored.retry = Retry(failures, clock);
        }
    }
}

Outbox::LaneId Outbox::laneOf(const Parcel& parcel) const {
    return isByTenant_ ? parcel.tenantId.value_or(LaneId{}) : LaneId{};
}

Outbox::Lane& Outbox::openLane(LaneId id) {
    const auto [entry, isNew] = lanes_.try_emplace(id);
    if (isNew) {
        entry->second.turn = ++turns_;
        entry->second.retry = std::exchange(inherited_, {});
    }
    return entry->second;
}

/// A lane's first parcel has room kept for it, so that full lanes cannot shut a newcomer out.
bool Outbox::hasRoomIn(const Lane& lane) const {
    return lane.parcels.empty() ? bytes_ < capacity_ + webhookBounds::firstParcelsBytes
                                : lane.bytes < laneCapacity_ && bytes_ < capacity_;
}

std::size_t Outbox::freeLanes() const {
    const std::size_t most = std::min(webhookBounds::lanes + failingLanes(), webhookBounds::lanesWithFailing);
    return most - std::min(lanes_.size(), most);
}

void Outbox::push(Lane& lane, const SharedParcel& parcel) {
    lane.parcels.push_back(parcel);
    lane.bytes += parcel->json.size();
    bytes_ += parcel->json.size();
    lane.isOverflowing = lane.isOverflowing || lane.bytes >= laneCapacity_;
}

std::optional<Outbox::Demand> Outbox::demandForNew() const {
    if (!isByTenant_) { // One that fails reads no further ahead.
        const bool wantsMore = bytes_ <= capacity_ / 2 && failingLanes() == 0;
        return wantsMore ? std::optional(Demand{readThrough_, capacity_ - bytes_}) : std::nullopt;
    }
    // While there is enough to send, it waits until a read is worth making.
    const std::size_t free = freeLanes();
    const bool wantsMore = free >= webhookBounds::lanes / 4 ||
                           (free > 0 && lanes_.size() - failingLanes() <= webhookBounds::lanesInFlight);
    if (!wantsMore) {
        return std::nullopt;
    }
    Demand demand{readThrough_, std::max(capacity_ * free / webhookBounds::lanes, smallestRead)};
    for (const auto& [id, lane] : lanes_) {
        if (lane.isOverflowing && lane.unreadAfter && demand.full.size() < mostLanesPassedOver) {
            demand.full.push_back(id);
        }
    }
    return demand;
}

/// It starts where the lane that has waited longest needs it, and serves those that are further on as well.
std::optional<Outbox::Demand> Outbox::demandForLeft(const Clock& clock) const {
    const auto isHungry = [&](const Lane& lane) {
        return lane.unreadAfter && hasRoomIn(lane) && lane.bytes <= laneCapacity_ / 2 &&
               (!lane.retry.isFailing() || (lane.parcels.empty() && lane.retry.isDue(clock)));
    };
    const Lane* first = nullptr;
    for (const auto& [id, lane] : lanes_) {
        first = isHungry(lane) && (first == nullptr || lane.turn < first->turn) ? &lane : first;
    }
    if (first == nullptr) {
        return std::nullopt;
    }
    Demand demand{.after = first->unreadAfter.value_or(0)};
    for (const auto& [id, lane] : lanes_) {
        if (isHungry(lane) && lane.unreadAfter >= demand.after) {
            demand.lanes.push_back(id);
            demand.bytes += laneCapacity_ - lane.bytes;
        }
    }
    demand.bytes = std::max(std::min(demand.bytes, capacity_ - std::min(bytes_, capacity_)), smallestRead);
    return demand;
}

bool Outbox::offer(const Demand& demand, std::span<const SharedParcel> parcels, EventId through) {
    if (demand.lanes.empty()) {
        return offerNew(demand, parcels, through);
    }
    offerLeft(demand, parcels, std::min(through, readThrough_));
    return true;
}

bool Outbox::offerNew(const Demand& demand, std::span<const SharedParcel> parcels, EventId through) {
    for (const LaneId id : demand.full) { // It may have caught up since it asked.
        Lane& own = openLane(id);
        own.unreadAfter = own.unreadAfter.value_or(readThrough_);
    }
    const std::size_t mostLanes = lanes_.size() + freeLanes();
    for (const SharedParcel& parcel : parcels) {
        if (parcel->id <= readThrough_) {
            continue;
        }
        const LaneId id = laneOf(*parcel);
        if (isByTenant_ ? !lanes_.contains(id) && lanes_.size() >= mostLanes : bytes_ >= capacity_) {
            readThrough_ = parcel->id - 1;
            return false;
        }
        Lane& own = openLane(id);
        if (!own.unreadAfter && hasRoomIn(own)) {
            push(own, parcel);
        } else if (!own.unreadAfter) {
            own.unreadAfter = parcel->id - 1;
        }
    }
    readThrough_ = std::max(readThrough_, through);
    return true;
}

void Outbox::offerLeft(const Demand& demand, std::span<const SharedParcel> parcels, EventId through) {
    std::set<LaneId> filling(demand.lanes.begin(), demand.lanes.end());
    // One that was shelved since it asked is owed events from before this read.
    std::erase_if(filling, [&](LaneId id) { return lanes_.at(id).unreadAfter < demand.after; });
    for (const SharedParcel& parcel : parcels) {
        const LaneId id = laneOf(*parcel);
        if (!filling.contains(id) || parcel->id > through || parcel->id <= lanes_.at(id).unreadAfter) {
            continue;
        }
        if (Lane& own = lanes_.at(id); hasRoomIn(own)) {
            push(own, parcel);
        } else {
            own.unreadAfter = parcel->id - 1;
            filling.erase(id);
        }
    }
    for (const LaneId id : filling) {
        Lane& own = lanes_.at(id);
        own.unreadAfter = through == readThrough_ ? std::nullopt : std::max(own.unreadAfter, std::optional(through));
        if (own.parcels.empty() && !own.unreadAfter) {
            lanes_.erase(id);
        }
    }
}

std::optional<Outbox::LaneId> Outbox::nextLane(const Clock& clock) const {
    std::optional<LaneId> next;
    std::uint64_t lowestTurn = UINT64_MAX;
    const auto isRetrying = [](const auto& entry) { return entry.second.isSending && entry.second.retry.isFailing(); };
    const bool mayRetry = std::cmp_less(std::ranges::count_if(lanes_, isRetrying), webhookBounds::retriesInFlight);
    for (const auto& [id, lane] : lanes_) {
        if (lane.turn < lowestTurn && !lane.isSending && !lane.parcels.empty() &&
            (!lane.retry.isFailing() || (mayRetry && lane.retry.isDue(clock)))) {
            next = id;
            lowestTurn = lane.turn;
        }
    }
    return next;
}

void Outbox::remove(LaneId id, std::size_t parcels) {
    Lane& own = lanes_.at(id);
    for (; parcels > 0; --parcels) {
        own.bytes -= own.parcels.front()->json.size();
        bytes_ -= own.parcels.front()->json.size();
        own.parcels.pop_front();
    }
    if (own.parcels.empty() && !own.unreadAfter) {
        lanes_.erase(id);
    }
}

void Outbox::shelve(LaneId id) {
    if (Lane& own = lanes_.at(id); isByTenant_ && bytes_ > capacity_ / 2) {
        own.unreadAfter = own.position();
        own.parcels.clear();
        bytes_ -= std::exchange(own.bytes, 0);
    }
}

std::size_t Outbox::failingLanes() const {
    return static_cast<std::size_t>(
        std::ranges::count_if(lanes_, [](const auto& entry) { return entry.second.retry.isFailing(); }));
}

DeliveryState Outbox::state(const Clock& clock) {
    inherited_.follow(clock);
    DeliveryState state{.position = readThrough_, .failures = inherited_.streak()};
    for (auto& [id, own] : lanes_) {
        state.position = std::min(state.position, own.position());
        if (own.retry.isFailing() &&
            (state.failures.count == 0 || own.retry.streak().eventId < state.failures.eventId)) {
            own.retry.follow(clock);
            state.failures = own.retry.streak();
        }
        if (isByTenant_) {
            state.lead.through = readThrough_;
            state.lead.tenants.push_back(id);
            state.lead.positions.push_back(own.position());
        }
    }
    return state;
}

} // namespace tenantctl
