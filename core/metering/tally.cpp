#include "core/metering/tally.hpp"

#include "core/metering/bounds.hpp"
#include "core/model/limit.hpp"

namespace tenantctl {

std::size_t Tally::CellHash::operator()(const Cell& cell) const {
    // The map mixes the bits itself.
    return std::hash<TenantId>{}(cell.tenantId) + (31 * std::hash<KeyId>{}(cell.keyId)) +
           (std::size_t{cell.topic} << 32U) + static_cast<std::size_t>(cell.hour);
}

Topics::Number Tally::topicOf(const Entry& entry) {
    TopicView topic{entry.product, entry.outcome, entry.meter};
    if (const auto known = topics_.find(topic); known && named_.contains({entry.tenantId, {}, hour_, *known})) {
        return *known;
    }
    const bool isValid = entry.outcome == validOutcome;
    std::size_t& named = isValid ? shares_[entry.tenantId].valid : shares_[entry.tenantId].refused;
    if (named < (isValid ? bounds::validTopicsOfTenant : bounds::refusedTopicsOfTenant)) {
        ++named;
    } else {
        // No meter can have this name, and verifies still add up under `requests`.
        constexpr std::string_view overflow = "(other)";
        topic = {overflow, entry.outcome, entry.meter == requestsMeter ? entry.meter : overflow};
    }
    const Topics::Number number = topics_.findOrAdd(topic);
    if (named_.insert({entry.tenantId, {}, hour_, number}).second) {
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

bool Tally::addTo(Cells& cells, std::size_t room, const Cell& cell, std::int64_t used) {
    if (cells.size() >= room && !cells.contains(cell)) {
        return false;
    }
    Sums& sums = cells[cell];
    if (++sums.verifies == 1) {
        topics_.hold(cell.topic);
    }
    sums.used = addCapped(sums.used, used);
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
    const bool counted = addTo(tenantHours_, bounds::unwrittenCounts, {entry.tenantId, {}, hour, topic}, entry.used);
    if (entry.keyId == KeyId{}) {
        return counted;
    }
    return addTo(keyDays_.at(entry.keyId.bytes.back()), bounds::unwrittenCounts / shards,
                 {entry.tenantId, entry.keyId, hour - hour % 24, topic}, entry.used) &&
           counted;
}

std::size_t Tally::size() {
    const std::scoped_lock lock(mutex_);
    std::size_t counts = tenantHours_.size();
    for (const Cells& shard : keyDays_) {
        counts += shard.size();
    }
    return counts;
}

std::size_t Tally::topics() {
    const std::scoped_lock lock(mutex_);
    return topics_.size();
}

std::vector<UsageCount> Tally::takeTenantHours() {
    return take(tenantHours_);
}

std::vector<UsageCount> Tally::takeKeyDays(std::size_t shard) {
    return take(keyDays_.at(shard));
}

std::vector<UsageCount> Tally::take(Cells& cells) {
    Cells taken;
    std::vector<const Topic*> texts;
    {
        const std::scoped_lock lock(mutex_);
        taken.swap(cells);
        texts.reserve(taken.size());
        for (const auto& [cell, sums] : taken) {
            texts.push_back(&topics_.textOf(cell.topic));
        }
    }
    std::vector<UsageCount> counts;
    counts.reserve(taken.size());
    for (const auto& [cell, sums] : taken) {
        const auto& [product, outcome, meter] = *texts[counts.size()];
        counts.push_back({{Instant(std::chrono::hours(cell.hour)), cell.tenantId, cell.keyId, product, outcome, meter},
                          sums.verifies,
                          sums.used});
    }
    const std::scoped_lock lock(mutex_);
    for (const auto& [cell, sums] : taken) {
        topics_.release(cell.topic);
    }
    return counts;
}

} // namespace tenantctl
