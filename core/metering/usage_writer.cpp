#include "core/metering/usage_writer.hpp"

#include "core/base/error.hpp"
#include "core/limits/sweep.hpp"
#include "core/metering/write_pace.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

/// The more tenants are busy, the longer their counts gather before they are written.
constexpr Duration waitPerTenantCount = 5ms;
constexpr Duration longestTenantWait = 5s;

constexpr Duration pauseBetweenTicks = 1s;
constexpr Duration longestTickMadeUpFor = 8s;

} // namespace

UsageWriter::UsageWriter(const Registry& registry, Duration retention, const Runtime& runtime)
    : registry_(registry), runtime_(runtime),
      tenantBudget_{bounds::tenantCountsPerSecond, longestTenantWait + pauseBetweenTicks},
      keyBudget_{bounds::keyCountsPerSecond, pauseBetweenTicks},
      writer_(runtime,
              {.name = "usage-counts",
               .pause = pauseBetweenTicks,
               .run = [this] { return tick(); },
               .backlog = [this] { return tally_.size() + unsentCounts_; },
               .trouble = "usage counts are kept in memory for now",
               .endsIn = Phase::flush,
               .finish = [this] { writeAll(); },
               .finishPatience = bounds::patienceAtStop,
               .loss = "the usage counts that were not written are lost, though the last batch may still land"}),
      sweeper_(runtime,
               chore("old-usage", 1min, [&registry, retention] { return removeOldUsage(registry, retention); })) {}

void UsageWriter::count(const Tally::Entry& entry) {
    if (!tally_.add(entry)) {
        dropped_.fetch_add(1, std::memory_order_relaxed);
    }
}

Turn UsageWriter::tick() {
    if (dropped_ > 0 && !std::exchange(warnedOfDrops_, true)) {
        runtime_.warn("too many usage counts are waiting to be written, so some are lost");
    }
    sendUnsent();
    const Duration started = registry_.clock().uptime();
    if (started >= nextTenantHours_) {
        const std::int64_t written = writeWithin(UsageLedger::tenantHours, tenantBudget_);
        nextTenantHours_ = started + std::min(waitPerTenantCount * written, longestTenantWait);
    }
    writeWithin(UsageLedger::keyDays, keyBudget_);
    lastTickTook_ = std::min(registry_.clock().uptime() - started, longestTickMadeUpFor);
    return Turn::done;
}

/// The time that writing takes counts towards the budget too, so that a distant database gets the same rate.
std::int64_t UsageWriter::writeWithin(UsageLedger ledger, Budget& budget) {
    const Duration now = registry_.clock().uptime();
    const Duration since = std::max(budget.usedUntil, now - budget.savedFor - lastTickTook_);
    const auto most = static_cast<std::size_t>((now - since) * budget.perSecond / 1s);
    const auto taken = static_cast<std::int64_t>(makeBatches(ledger, most));
    budget.usedUntil = since + Duration(1s) * taken / budget.perSecond;
    sendUnsent();
    return taken;
}

/// Nobody is waiting for a verify any more, and time is short, so the writes are as large as they may be.
void UsageWriter::writeAll() {
    isFinishing_ = true;
    sendUnsent();
    for (const UsageLedger ledger : {UsageLedger::tenantHours, UsageLedger::keyDays}) {
        // A part at a time, so that a million counts are never all in memory twice.
        constexpr std::size_t part = 4 * writePace::mostRowsInWrite;
        for (std::size_t taken = part; taken == part; sendUnsent()) {
            taken = makeBatches(ledger, part);
        }
    }
    if (unsentCounts_ > 0) {
        throw Error(ErrorCode::unavailable, "another transaction keeps their rows locked");
    }
}

/// Makes batches of up to `most` new counts, and returns how many those were.
std::size_t UsageWriter::makeBatches(UsageLedger ledger, std::size_t most) {
    std::map<UsageGroup, UsageCount> counts = std::exchange(passedOver_[ledger], {});
    unsentCounts_ -= counts.size();
    const std::vector<UsageCount> taken = tally_.take(ledger, most);
    for (const UsageCount& count : taken) {
        addUsage(counts, count);
    }
    unsentCounts_ += counts.size();
    const std::size_t countsInBatch = isFinishing_ ? writePace::mostRowsInWrite : writePace::rowsInWrite(counts.size());
    for (std::size_t index = 0; auto& [group, count] : counts) {
        if (index++ % countsInBatch == 0) {
            unsent_.push_back({.number = ++lastBatch_, .ledger = ledger});
        }
        unsent_.back().counts.push_back(std::move(count));
    }
    return taken.size();
}

/// If the batch has been stored already, that was by the latest try that got past its claim.
void UsageWriter::send(Batch& batch) {
    registry_.writeUnlogged([&](const View& view) {
        UsageRows& usage = view.rows.usage();
        if (usage.claimBatch(id_, batch.number, view.now)) {
            batch.locked = usage.tryLock(batch.ledger, batch.counts);
            std::vector<UsageCount> free;
            for (std::size_t place = 0; place < batch.counts.size(); ++place) {
                if (!std::ranges::binary_search(batch.locked, place)) {
                    free.push_back(batch.counts[place]);
                }
            }
            usage.add(batch.ledger, free);
        }
    });
    std::map<UsageGroup, UsageCount>& later = passedOver_[batch.ledger];
    unsentCounts_ -= batch.counts.size() + later.size();
    for (const std::size_t place : batch.locked) {
        addUsage(later, batch.counts.at(place));
    }
    unsentCounts_ += later.size();
}

void UsageWriter::sendUnsent() {
    for (; !unsent_.empty(); unsent_.pop_front()) {
        send(unsent_.front());
        if (unsent_.size() > 1) {
            writer_.rest(writePace::pause);
        }
    }
}

} // namespace tenantctl
