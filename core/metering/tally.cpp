#include "core/metering/tally.hpp"

#include "core/metering/bounds.hpp"
#include "core/model/limit.hpp"

namespace tenantctl {

std::size_t Tally::CellHash::operator()(const Cell& cell) const {
    // The map mixes the bits itself.
    return std::hash<TenantId>{}(cell.tenantId) + (31 * std::hash<KeyId>{}(cell.keyId)) +
           (std::size_t{cell.topic} << 32U) + static_cast<std::size_t>(cell.hour);
}

std::uint32_t Tally::topicOf(const TopicView& topic) {
    if (!topics_.empty() && topics_[lastTopic_] == topic) {
        return lastTopic_;
    }
    auto known = topicNumbers_.find(topic);
    if (known == topicNumbers_.end()) {
        // Callers choose these names. No meter can have this one, and verifies still add up under `requests`.
        constexpr std::string_view overflow = "(other)";
        const auto& [product, outcome, meter] = topic;
        const TopicView kept = topics_.size() < bounds::usageTopics
                                   ? topic
                                   : TopicView(overflow, outcome, meter == requestsMeter ? meter : overflow);
        known = topicNumbers_.find(kept);
        if (known == topicNumbers_.end()) {
            const Topic& stored = topics_.emplace_back(kept);
            known = topicNumbers_.emplace(stored, static_cast<std::uint32_t>(topics_.size() - 1)).first;
        }
    }
    return lastTopic_ = known->second;
}

bool Tally::addTo(Cells& cells, std::size_t room, const Cell& cell, std::int64_t used) {
    if (cells.size() >= room && !cells.contains(cell)) {
        return false;
    }
    Sums& sums = cells[cell];
    ++sums.verifies;
    sums.used = addCapped(sums.used, used);
    return true;
}

bool Tally::add(const Entry& entry) {
    const auto hour = static_cast<std::int32_t>(entry.time.time_since_epoch() / std::chrono::hours(1));
    const std::scoped_lock lock(mutex_);
    const std::uint32_t topic = topicOf({entry.product, entry.outcome, entry.meter});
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

std::vector<UsageCount> Tally::takeTenantHours() {
    return take(tenantHours_);
}

std::vector<UsageCount> Tally::takeKeyDays(std::size_t shard) {
    return take(keyDays_.at(shard));
}

std::vector<UsageCount> Tally::take(Cells& cells) {
    Cells taken;
    std::vector<const Topic*> topics;
    {
        const std::scoped_lock lock(mutex_);
        taken.swap(cells);
        for (std::size_t index = 0; !taken.empty() && index < topics_.size(); ++index) {
            topics.push_back(&topics_[index]);
        }
    }
    std::vector<UsageCount> counts;
    counts.reserve(taken.size());
    for (const auto& [cell, sums] : taken) {
        const auto& [product, outcome, meter] = *topics[cell.topic];
        counts.push_back({{Instant(std::chrono::hours(cell.hour)), cell.tenantId, cell.keyId, product, outcome, meter},
                          sums.verifies,
                          sums.used});
    }
    return counts;
}

} // namespace tenantctl
