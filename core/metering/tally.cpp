#include "core/metering/tally.hpp"

#include "core/model/limit.hpp"

namespace tenantctl {

std::size_t Tally::CellHash::operator()(const Cell& cell) const {
    // The map mixes the bits itself.
    return std::hash<TenantId>{}({cell.owner}) + (std::size_t{cell.topic} << 32U) + static_cast<std::size_t>(cell.hour);
}

Topics::Number Tally::topicOf(const Entry& entry) {
    TopicView topic{entry.product, entry.outcome, entry.meter};
    if (const auto known = topics_.find(topic)) {
        // A topic that has a count in this hour is named too. The count is needed next anyway, so it is tried first.
        if (const Cell cell{entry.tenantId.bytes, hour_, *known};
            tenantHours_.shardOf(cell).contains(cell) || named_.contains(cell)) {
            return *known;
        }
    }
    const bool isValid = entry.outcome == validOutcome;
    std::size_t& named = isValid ? shares_[entry.tenantId].valid : shares_[entry.tenantId].refused;
    const std::size_t cut = named_.size() < topicsOfAll_ ? 1 : bounds::topicCutWhenCrowded;
    if (named < (isValid ? bounds::validTopicsOfTenant : bounds::refusedTopicsOfTenant) / cut) {
        ++named;
    } else {
        // No meter can have this name, and verifies still add up under `requests`.
        constexpr std::string_view overflow = "(other)";
        topic = {overflow, entry.outcome, entry.meter == requestsMeter ? entry.meter : overflow};
    }
    const Topics::Number number = topics_.findOrAdd(topic);
    if (named_.insert({entry.tenantId.bytes, hour_, number}).second) {
        topics_.hold(number);
    }
    return number;
}

void Tally::beginHour(std::int32_t hour) {
    for (const Cell& cell : named_) {
        topics_.release(cell.topic);
    }
    named_.clear();
    shares_.clear();
    hour_ = hour;
}

bool Tally::addTo(Ledger& ledger, const Cell& cell, const Entry& entry) {
    Cells& cells = ledger.shardOf(cell);
    auto found = cells.find(cell);
    if (found == cells.end()) {
        if (!ledger.turns.hasRoomFor(entry.tenantId)) {
            return false;
        }
        found = cells.try_emplace(cell).first;
        ledger.turns.push(entry.tenantId, cell);
        topics_.hold(cell.topic);
    }
    ++found->second.verifies;
    found->second.used = addCapped(found->second.used, entry.used);
    return true;
}

bool Tally::add(const Entry& entry) {
    const auto hour = static_cast<std::int32_t>(entry.time.time_since_epoch() / std::chrono::hours(1));
    const std::scoped_lock lock(mutex_);
    // A call from just before the hour may arrive after one from just after it. A clock may also have been put right.
    if (hour > hour_ || hour < hour_ - 1) {
        beginHour(hour);
    }
    const Topics::Number topic = topicOf(entry);
    const bool counted = addTo(tenantHours_, {entry.tenantId.bytes, hour, topic}, entry);
    if (entry.keyId == KeyId{}) {
        return counted;
    }
    return addTo(keyDays_, {entry.keyId.bytes, hour - hour % 24, topic}, entry) && counted;
}

std::size_t Tally::size() {
    const std::scoped_lock lock(mutex_);
    return tenantHours_.turns.size() + keyDays_.turns.size();
}

std::size_t Tally::topics() {
    const std::scoped_lock lock(mutex_);
    return topics_.size();
}

std::vector<UsageCount> Tally::take(UsageLedger ledger, std::size_t most) {
    FairQueue<Cell>& turns = ledgerOf(ledger).turns;
    std::unique_lock lock(mutex_);
    most = std::min(most, turns.size());
    lock.unlock();
    std::vector<UsageCount> counts;
    counts.reserve(most);
    while (counts.size() < most) {
        const std::scoped_lock briefly(mutex_); // Verifies wait for it.
        const TenantId tenant = turns.nextTenant();
        turns.giveTurn([&](const Cell& cell) {
            counts.push_back(takeOne(ledger, tenant, cell));
            return false;
        });
    }
    return counts;
}

UsageCount Tally::takeOne(UsageLedger kind, TenantId tenant, const Cell& cell) {
    Cells& cells = ledgerOf(kind).shardOf(cell);
    const Sums sums = cells.at(cell);
    const auto& [product, outcome, meter] = topics_.textOf(cell.topic);
    const KeyId key = kind == UsageLedger::keyDays ? KeyId{cell.owner} : KeyId{};
    UsageCount count{
        {Instant(std::chrono::hours(cell.hour)), tenant, key, product, outcome, meter}, sums.verifies, sums.used};
    cells.erase(cell);
    topics_.release(cell.topic);
    return count;
}

} // namespace tenantctl
