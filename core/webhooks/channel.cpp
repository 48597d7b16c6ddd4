#include "core/webhooks/channel.hpp"

#include "core/runtime/threads.hpp"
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
      sender_(webhook_, surroundings.options, surroundings.clock), batchLimit_(largestBatch(webhook_.format)),
      readThrough_(webhook_.delivery.position), lastDeliveredAt_(webhook_.delivery.lastDeliveredAt),
      failures_(webhook_.delivery.failures) {}

Channel::~Channel() {
    retire();
    sender_.cancel();
}

std::size_t Channel::capacity() const {
    return webhook_.format == WebhookFormat::jsonl ? webhookBounds::drainOutboxBytes : webhookBounds::outboxBytes;
}

std::optional<Channel::Demand> Channel::demand() const {
    const std::scoped_lock lock(mutex_);
    // One that fails reads no further ahead.
    if (retiredAt_ || outboxBytes_ > capacity() / 2 || (failures_.count > 0 && !outbox_.empty())) {
        return std::nullopt;
    }
    const std::size_t fitting = (capacity() - outboxBytes_) / usualParcelBytes_;
    return Demand{readThrough_,
                  static_cast<std::int64_t>(std::clamp<std::size_t>(fitting, 10, webhookBounds::pageEvents))};
}

void Channel::offer(std::span<const SharedParcel> parcels, EventId through) {
    const std::scoped_lock lock(mutex_);
    readThrough_ = through;
    for (const SharedParcel& parcel : parcels) {
        if (outboxBytes_ >= capacity()) {
            readThrough_ = parcel->id - 1;
            break;
        }
        outbox_.push_back(parcel);
        outboxBytes_ += parcel->json.size();
    }
    if (!outbox_.empty()) {
        usualParcelBytes_ = outboxBytes_ / outbox_.size();
    }
}

bool Channel::readyToSend() const {
    return !retiredAt_ && !outbox_.empty() && givenUp_ == PauseReason::none && trusted() &&
           surroundings_.clock.now() >= failures_.nextAttemptAt;
}

void Channel::nudge() {
    const std::scoped_lock lock(mutex_);
    if (retiredAt_ && surroundings_.clock.uptime() - *retiredAt_ > webhookBounds::lastRequestGrace) {
        sender_.cancel();
    } else if (!sending_ && readyToSend()) {
        if (!thread_.joinable()) {
            thread_ = startThread("webhook-sender", [this] { run(); });
        }
        wake_.notify_one();
    }
}

void Channel::retire() {
    const std::scoped_lock lock(mutex_);
    retiredAt_ = retiredAt_.value_or(surroundings_.clock.uptime());
    wake_.notify_one();
}

Channel::Report Channel::report() const {
    const std::scoped_lock lock(mutex_);
    return {.state = {.position = outbox_.empty() ? readThrough_ : outbox_.front()->id - 1,
                      .lastDeliveredAt = lastDeliveredAt_,
                      .failures = failures_},
            .givenUp = givenUp_,
            .finished = retiredAt_ && !sending_};
}

std::vector<SharedParcel> Channel::nextBatch() const {
    std::vector<SharedParcel> batch;
    std::size_t bytes = 0;
    for (const SharedParcel& parcel : outbox_) {
        bytes += parcel->json.size() + 1;
        if (batch.size() == std::min(batchLimit_, lastRefused_) ||
            (bytes > webhookBounds::batchBytes && !batch.empty())) {
            break;
        }
        batch.push_back(parcel);
    }
    return batch;
}

void Channel::run() {
    std::unique_lock lock(mutex_);
    for (;;) {
        wake_.wait(lock, [&] { return retiredAt_ || readyToSend(); });
        if (retiredAt_) {
            return;
        }
        const std::vector<SharedParcel> batch = nextBatch();
        sending_ = true;
        lock.unlock();
        const Attempt attempt = sender_.post(composeMessage(webhook_.format, batch), [this] { return trusted(); });
        lock.lock();
        sending_ = false;
        if (attempt.succeeded()) {
            noteSuccess(batch.size());
        } else if (!retiredAt_ && (attempt.status != 0 || trusted())) { // Or it was we who cut it short.
            noteFailure(attempt, batch.size());
        }
    }
}

void Channel::noteSuccess(std::size_t events) {
    ++surroundings_.counts.succeeded;
    surroundings_.counts.events += events;
    const bool wasFull = outboxBytes_ > capacity() / 2;
    for (std::size_t taken = 0; taken < events; ++taken) {
        outboxBytes_ -= outbox_.front()->json.size();
        outbox_.pop_front();
    }
    lastDeliveredAt_ = surroundings_.clock.now();
    batchLimit_ = std::min(batchLimit_ + (batchLimit_ / 4) + 1, largestBatch(webhook_.format));
    lastRefused_ = SIZE_MAX;
    if (std::exchange(failures_, {}).count > 0) {
        surroundings_.warn(fmt::format("webhook {} takes events again", webhook_.name));
    }
    if (wasFull && outboxBytes_ <= capacity() / 2) {
        surroundings_.wakeDispatcher();
    }
}

void Channel::noteFailure(const Attempt& attempt, std::size_t events) {
    ++surroundings_.counts.failed;
    // Halving a refused batch gets under a receiver's size limit, and brings an event that it will never take to the
    // front, where `skip` passes that one and no other.
    if (events > 1 && blamesContent(attempt.status) && !attempt.retryAfter) {
        batchLimit_ = events / 2;
        return;
    }
    constexpr std::int64_t triesUnchanged = 3;
    const Instant now = surroundings_.clock.now();
    failures_ = withFailure(std::move(failures_), attempt, now);
    lastRefused_ = events;
    if (events > 1 && failures_.count >= triesUnchanged && attempt.status != 0) {
        batchLimit_ = events / 2;
    }
    givenUp_ = reasonToGiveUp(failures_, attempt, now);
    if (failures_.count == 1) {
        surroundings_.warn(
            fmt::format("webhook {} fails at event {}: {}", webhook_.name, outbox_.front()->id, attempt.error));
    }
    surroundings_.wakeDispatcher();
}

} // namespace tenantctl
