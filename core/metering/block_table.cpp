#include "core/metering/block_table.hpp"

#include "core/metering/bounds.hpp"

#include <boost/container_hash/hash.hpp>

#include <algorithm>

namespace tenantctl {
namespace {

constexpr Duration timeBetweenReviews = std::chrono::seconds(1);
constexpr Duration storeTimeBelievedFor = std::chrono::minutes(1);

} // namespace

std::size_t BlockTable::NameHash::operator()(const CounterName& name) const {
    std::size_t hash = name.keyId == KeyId{} ? std::hash<TenantId>{}(name.tenantId) : std::hash<KeyId>{}(name.keyId);
    boost::hash_combine(hash, name.meter);
    boost::hash_combine(hash, name.product);
    boost::hash_combine(hash, name.window);
    return hash;
}

Instant BlockTable::timeFor(Window window, Instant time, Moment now) const {
    if (!storeTime_ || window.lastsADayOrMore() || now - storeTime_->second > storeTimeBelievedFor) {
        return time;
    }
    return std::max(time, storeTime_->first + std::chrono::duration_cast<Duration>(now - storeTime_->second));
}

BlockTable::Slot& BlockTable::visit(const Charge& charge, Instant time, Moment now) {
    const CounterName& name = charge.allowance->counter;
    time = timeFor(name.window, time, now);
    const auto billing = name.window == Window::period() ? std::optional(charge.periodAt(time)) : std::nullopt;
    const auto [first, last] = slots_.equal_range(name);
    for (auto place = first; place != last; ++place) {
        // A billing period's end can move.
        if (Block& block = place->second.block; billing ? block.period().start == billing->start : block.spans(time)) {
            block.moveEnd(billing.value_or(block.period()).end);
            block.visit(time, now);
            return place->second;
        }
    }
    Block block(name, charge.periodAt(time), now);
    for (auto place = first; place != last; ++place) {
        if (Block& earlier = place->second.block; !earlier.isAbandoned()) {
            block.follow(earlier);
            if (!name.window.lastsADayOrMore()) {
                earlier.abandon();
            }
        }
    }
    Slot& slot = slots_.emplace(name, Slot{std::move(block)})->second;
    reviews_.push_back({now + timeBetweenReviews, &slot});
    return slot;
}

void BlockTable::markDue(Slot& slot) {
    if (!std::exchange(slot.isDue, true)) {
        due_.push(slot.block.name().tenantId, &slot);
    }
}

void BlockTable::markUnsettledDue() {
    for (auto& [name, slot] : slots_) {
        if (!slot.block.isSettled() && !slot.block.isAbandoned()) {
            markDue(slot);
        }
    }
}

bool BlockTable::any(bool (Block::*has)() const) const {
    return std::ranges::any_of(
        slots_, [&](const auto& entry) { return (entry.second.block.*has)() && !entry.second.block.isAbandoned(); });
}

void BlockTable::review(Instant time, Moment now) {
    for (std::size_t done = 0; done < bounds::reviewsInRound && !reviews_.empty() && reviews_.front().at <= now;
         ++done) {
        Slot& slot = *reviews_.front().slot;
        reviews_.pop_front();
        Block& block = slot.block;
        if (const Window window = block.name().window;
            !window.lastsADayOrMore() && timeFor(window, time, now) >= block.period().end) {
            block.abandon();
        }
        const bool isFinished = block.isAbandoned() || (block.isIdle(now) && block.isSettled());
        if (isFinished && !slot.isDue && !slot.posting) {
            remove(slot);
            continue;
        }
        if (!isFinished && (block.isIdle(now) || !block.wasSeenSince(now - timeBetweenReviews / 4))) {
            markDue(slot);
        }
        reviews_.push_back({now + timeBetweenReviews, &slot});
    }
}

bool BlockTable::hasWork(Moment now) const {
    return !due_.empty() || (!reviews_.empty() && reviews_.front().at <= now);
}

void BlockTable::remove(const Slot& slot) {
    const auto [first, last] = slots_.equal_range(slot.block.name());
    slots_.erase(std::find_if(first, last, [&](const auto& entry) { return &entry.second == &slot; }));
}

} // namespace tenantctl
