#include "core/metering/usage_writer.hpp"

#include "core/base/error.hpp"
#include "core/limits/sweep.hpp"
#include "core/metering/write_pace.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

/// As for `last_used_at`: with very many keys, each one's counts wait longer and the database's load stays even.
constexpr std::int64_t keyCountsPerSecond = 500;

/// With very many tenants their counts wait too, but they must be visible within 10 seconds.
constexpr Duration waitPerTenantCount = 5ms;
constexpr Duration longestTenantWait = 5s;

} // namespace

UsageWriter::UsageWriter(const Registry& registry, Duration retention, const Runtime& runtime)
    : registry_(registry), runtime_(runtime),
      writer_(runtime,
              {.name = "usage-counts",
               .pause = 1s,
               .run = [this] { return tick(); },
               .backlog = [this] { return tally_.size() + unsentCounts_; },
               .trouble = "usage counts are kept in memory for now",
               .endsIn = Phase::flush,
               .finish = [this] { finish(); },
               .loss = "the usage counts that were not written are lost, though the last batch may still land"}),
      sweeper_(runtime,
               chore("old-usage", 1min, [&registry, retention] { return removeOldUsage(registry, retention); })) {}

/// A second try gets past a connection that broke at the last moment. A database that was away is not waited for.
void UsageWriter::finish() {
    try {
        writeAll();
    } catch (const std::exception&) {
        if (writer_.isFailing()) {
            throw;
        }
        writeAll();
    }
}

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
    if (registry_.clock().uptime() >= nextTenantHours_) {
        writeTenantHours();
    }
    keyBudget_ = std::min(keyBudget_ + keyCountsPerSecond, keyCountsPerSecond);
    writeKeyDays(Tally::shards, keyBudget_);
    return Turn::done;
}

/// Nobody is waiting for a verify any more, and time is short, so the writes are as large as they may be.
void UsageWriter::writeAll() {
    isFinishing_ = true;
    sendUnsent();
    writeTenantHours();
    // A few shards at a time, so that a million counts are never all in memory twice.
    for (std::size_t left = Tally::shards; left > 0;) {
        std::int64_t budget = 4 * writePace::mostRowsInWrite;
        left -= writeKeyDays(left, budget);
    }
}

void UsageWriter::writeTenantHours() {
    std::vector<UsageCount> counts = tally_.takeTenantHours();
    nextTenantHours_ =
        registry_.clock().uptime() + std::min(waitPerTenantCount * std::ssize(counts), longestTenantWait);
    write(UsageLedger::tenantHours, std::move(counts));
}

/// Returns how many of the shards it took.
std::size_t UsageWriter::writeKeyDays(std::size_t shards, std::int64_t& budget) {
    std::vector<UsageCount> counts;
    std::size_t taken = 0;
    for (; taken < shards && std::ssize(counts) < budget; ++taken) {
        std::ranges::move(tally_.takeKeyDays(nextShard_), std::back_inserter(counts));
        nextShard_ = (nextShard_ + 1) % Tally::shards;
    }
    budget -= std::ssize(counts);
    write(UsageLedger::keyDays, std::move(counts));
    return taken;
}

void UsageWriter::write(UsageLedger ledger, std::vector<UsageCount> counts) {
    unsentCounts_ += counts.size();
    std::ranges::sort(counts, {}, &UsageCount::group);
    const std::size_t countsInBatch = isFinishing_ ? writePace::mostRowsInWrite : writePace::rowsInWrite(counts.size());
    for (std::size_t index = 0; index < counts.size(); ++index) {
        if (index % countsInBatch == 0) {
            unsent_.push_back({.number = ++lastBatch_, .ledger = ledger});
        }
        unsent_.back().counts.push_back(std::move(counts[index]));
    }
    sendUnsent();
}

void UsageWriter::sendUnsent() {
    for (; !unsent_.empty(); unsent_.pop_front()) {
        const Batch& batch = unsent_.front();
        registry_.writeUnlogged([&](const View& view) {
            if (view.rows.usage().claimBatch(id_, batch.number, view.now)) {
                view.rows.usage().add(batch.ledger, batch.counts);
            }
        });
        unsentCounts_ -= batch.counts.size();
        if (unsent_.size() > 1) {
            writer_.rest(writePace::pause);
        }
    }
}

} // namespace tenantctl
