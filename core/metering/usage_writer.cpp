#include "core/metering/usage_writer.hpp"

#include "core/base/error.hpp"
#include "core/limits/sweep.hpp"
#include "core/metering/write_pace.hpp"

#include <fmt/core.h>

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

UsageWriter::UsageWriter(const Registry& registry, Duration retention, Warn warn)
    : registry_(registry), retention_(retention), warn_(std::move(warn)) {
    writer_.emplace(1s, [this] { tick(); });
}

UsageWriter::~UsageWriter() {
    stopping_ = true;
    writer_.reset();
    // A second try gets past a connection that broke at the last moment. A database that was away is not waited for.
    for (int triesLeft = failing_ ? 1 : 2; triesLeft > 0; --triesLeft) {
        try {
            writeAll();
            return;
        } catch (const std::exception&) {
            if (triesLeft == 1) {
                reportFailure("the last usage counts are lost");
            }
        }
    }
}

void UsageWriter::count(const Tally::Entry& entry) {
    if (!tally_.add(entry)) {
        dropped_.fetch_add(1, std::memory_order_relaxed);
    }
}

void UsageWriter::tick() {
    if (dropped_ > 0 && !std::exchange(warnedOfDrops_, true)) {
        warn_("too many usage counts are waiting to be written, so some are lost");
    }
    try {
        sendUnsent();
        if (registry_.clock().uptime() >= nextTenantHours_) {
            writeTenantHours();
        }
        keyBudget_ = std::min(keyBudget_ + keyCountsPerSecond, keyCountsPerSecond);
        writeKeyDays(Tally::shards, keyBudget_);
        sweep();
        failing_ = false;
    } catch (const std::exception&) {
        reportFailure("usage counts are kept in memory for now");
    }
}

void UsageWriter::reportFailure(std::string_view consequence) {
    if (!std::exchange(failing_, true)) {
        const Error error = currentError();
        warn_(fmt::format("{}: {}. {}", consequence, error.what(), error.hint()));
    }
}

void UsageWriter::writeAll() {
    constexpr std::size_t shardsAtOnce = 16;
    sendUnsent();
    writeTenantHours();
    for (std::size_t done = 0; done < Tally::shards; done += shardsAtOnce) {
        std::int64_t unbounded = INT64_MAX;
        writeKeyDays(shardsAtOnce, unbounded);
    }
}

void UsageWriter::writeTenantHours() {
    std::vector<UsageCount> counts = tally_.takeTenantHours();
    nextTenantHours_ =
        registry_.clock().uptime() + std::min(waitPerTenantCount * std::ssize(counts), longestTenantWait);
    write(UsageLedger::tenantHours, std::move(counts));
}

void UsageWriter::writeKeyDays(std::size_t shards, std::int64_t& budget) {
    std::vector<UsageCount> counts;
    for (; shards > 0 && std::ssize(counts) < budget; --shards) {
        std::ranges::move(tally_.takeKeyDays(nextShard_), std::back_inserter(counts));
        nextShard_ = (nextShard_ + 1) % Tally::shards;
    }
    budget -= std::ssize(counts);
    write(UsageLedger::keyDays, std::move(counts));
}

void UsageWriter::write(UsageLedger ledger, std::vector<UsageCount> counts) {
    std::ranges::sort(counts, {}, &UsageCount::group);
    const std::size_t countsInBatch = writePace::rowsInWrite(counts.size());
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
        if (!stopping_ && unsent_.size() > 1) {
            std::this_thread::sleep_for(writePace::pause);
        }
    }
}

/// One batch of each kind a tick, so that a backlog never holds up the counts.
void UsageWriter::sweep() {
    const Duration now = registry_.clock().uptime();
    if (now >= nextSweep_) {
        const bool moreCounters = removeOldCounters(registry_);
        const bool moreUsage = removeOldUsage(registry_, retention_);
        nextSweep_ = moreCounters || moreUsage ? now : now + 1min;
    }
    if (now >= nextOrphanSweep_) {
        nextOrphanSweep_ = removeCountersOfDeletedTenants(registry_) ? now : now + 1h;
    }
}

} // namespace tenantctl
