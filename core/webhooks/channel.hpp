#pragma once

#include "core/base/progress.hpp"
#include "core/webhooks/sender.hpp"

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <thread>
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

/// Delivery to one revision of one endpoint: a short outbox, and a thread that empties it in order. That thread never
/// touches the store, so a receiver can hold up nothing but its own channel. All else is called by the dispatcher.
class Channel {
public:
    /// Throws if the endpoint's secrets cannot be opened.
    Channel(Webhook webhook, const ChannelSurroundings& surroundings);
    Channel(const Channel&) = delete;
    Channel& operator=(const Channel&) = delete;
    ~Channel();

    /// As it was when the channel opened.
    [[nodiscard]] const Webhook& webhook() const { return webhook_; }

    struct Demand {
        EventId after = 0;
        std::int64_t events = 0;
    };

    /// What it would like read from the log, if it has room.
    [[nodiscard]] std::optional<Demand> demand() const;

    /// Takes what fits of the parcels, which are all that it is owed from its demand up to `through`.
    void offer(std::span<const SharedParcel> parcels, EventId through);

    /// Lets it send until that uptime, before which no other server can have taken the lease.
    void trustUntil(Duration uptime) { trustedUntil_ = uptime; }
    [[nodiscard]] bool trusted() const { return surroundings_.clock.uptime() < trustedUntil_.load(); }

    /// Starts whatever has become due. The channel has no timer of its own.
    void nudge();

    /// It starts no further request, and one that is under way gets a moment to finish.
    void retire();

    struct Report {
        DeliveryState state;
        PauseReason givenUp = PauseReason::none;
        bool finished = false; ///< Retired, with no request under way.
    };

    [[nodiscard]] Report report() const;

private:
    [[nodiscard]] bool readyToSend() const;
    [[nodiscard]] std::size_t capacity() const;
    [[nodiscard]] std::vector<SharedParcel> nextBatch() const;
    void run();
    void noteSuccess(std::size_t events);
    void noteFailure(const Attempt& attempt, std::size_t events);

    const Webhook webhook_;
    const ChannelSurroundings& surroundings_;
    WebhookSender sender_;
    std::atomic<Duration> trustedUntil_{Duration::min()};

    mutable std::mutex mutex_;
    std::condition_variable wake_;
    std::deque<SharedParcel> outbox_; ///< A parcel leaves only when the receiver has taken it.
    std::size_t outboxBytes_ = 0;
    std::size_t usualParcelBytes_ = 4096;
    std::size_t batchLimit_;
    std::size_t lastRefused_ = SIZE_MAX; ///< A retry is the same batch, whatever has come in since.
    EventId readThrough_;
    std::optional<Instant> lastDeliveredAt_;
    FailureStreak failures_;
    PauseReason givenUp_ = PauseReason::none;
    std::optional<Duration> retiredAt_;
    bool sending_ = false;
    std::jthread thread_; ///< Started by the first event.
};

} // namespace tenantctl
