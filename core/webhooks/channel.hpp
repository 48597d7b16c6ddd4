#pragma once

#include "core/base/progress.hpp"
#include "core/webhooks/outbox.hpp"
#include "core/webhooks/requests.hpp"

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

namespace tenantctl {

/// Since the server's start.
struct DeliveryCounts {
    std::atomic<std::uint64_t> succeeded = 0;
    std::atomic<std::uint64_t> failed = 0;
    std::atomic<std::uint64_t> events = 0;
};

/// What all the channels of a server share.
struct ChannelSurroundings {
    const WebhookOptions& options;
    const Clock& clock;
    DeliveryCounts& counts;
    Warn warn;
    std::function<void()> wakeDispatcher;
};

/// One request's events.
struct Shipment {
    Outbox::LaneId lane;
    std::vector<SharedParcel> parcels;
};

/// Delivery to one revision of one endpoint. It has no thread: the dispatcher fills its outbox, and the sender empties
/// it.
class Channel {
public:
    /// Throws if the endpoint's secrets cannot be opened.
    Channel(Webhook webhook, const ChannelSurroundings& surroundings);

    /// As it was when the channel opened.
    [[nodiscard]] const Webhook& webhook() const { return webhook_; }

    // For the dispatcher.
    [[nodiscard]] std::optional<Outbox::Demand> demandForNew() const;
    [[nodiscard]] std::optional<Outbox::Demand> demandForLeft() const;
    bool offer(const Outbox::Demand& demand, std::span<const SharedParcel> parcels, EventId through);

    /// Lets it send until that uptime, before which no other server can have taken the lease.
    void trustUntil(Duration uptime) { trustedUntil_ = uptime; }
    [[nodiscard]] bool trusted() const { return surroundings_.clock.uptime() < trustedUntil_.load(); }

    /// It starts no further request, and those under way get that long to finish.
    void retire(Duration grace);

    struct Report {
        DeliveryState state;
        PauseReason givenUp = PauseReason::none;
        std::uint64_t requests = 0; ///< Rises when one starts and when it ends.
        bool finished = false;      ///< Retired, with no request under way.
    };

    [[nodiscard]] Report report();

    // For the sender. Each shipment ends in `settle` or `takeBack`.
    [[nodiscard]] bool hasShipment() const;
    [[nodiscard]] std::optional<Shipment> takeShipment();
    [[nodiscard]] HttpRequest requestFor(const Shipment& shipment) const;
    void settle(const Shipment& shipment, const std::function<HttpAnswer()>& getAnswer);

    /// It was we who cut the request short, so the receiver is not to blame.
    void takeBack(const Shipment& shipment);

    [[nodiscard]] bool isPastGrace() const { return surroundings_.clock.uptime() >= graceEnds_.load(); }
    [[nodiscard]] bool isRetired() const { return graceEnds_.load() != Duration::max(); }

private:
    [[nodiscard]] std::optional<Outbox::LaneId> readyLane() const;
    void endRequest(const Shipment& shipment);
    void noteSuccess(const Shipment& shipment);
    void noteFailure(const Shipment& shipment, const Attempt& attempt);

    const Webhook webhook_;
    const ChannelSurroundings& surroundings_;
    const WebhookRequests requestMaker_;
    std::atomic<Duration> trustedUntil_{Duration::min()};
    std::atomic<Duration> graceEnds_{Duration::max()};

    mutable std::mutex mutex_;
    Outbox outbox_;
    std::size_t batchLimit_;
    std::optional<Instant> lastDeliveredAt_;
    Retry askedToWait_; ///< A `Retry-After` holds for every lane.
    PauseReason givenUp_ = PauseReason::none;
    std::size_t inFlight_ = 0;
    std::uint64_t requests_ = 0;
};

} // namespace tenantctl
