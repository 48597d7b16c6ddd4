#include "core/metering/topics.hpp"

namespace tenantctl {

std::optional<Topics::Number> Topics::find(const TopicView& topic) {
    if (lastFound_ && textOf(*lastFound_) == topic) {
        return lastFound_;
    }
    const auto known = numbers_.find(topic);
    lastFound_ = known == numbers_.end() ? std::nullopt : std::optional(known->second);
    return lastFound_;
}

Topics::Number Topics::findOrAdd(const TopicView& topic) {
    if (const auto known = find(topic)) {
        return *known;
    }
    if (free_.empty()) {
        free_.push_back(static_cast<Number>(slots_.size()));
        slots_.emplace_back();
    }
    const Number number = free_.back();
    free_.pop_back();
    slots_[number].topic = topic;
    numbers_.emplace(textOf(number), number);
    return number;
}

void Topics::release(Number number) {
    if (--slots_[number].holds == 0) {
        numbers_.erase(textOf(number));
        free_.push_back(number);
        lastFound_.reset();
    }
}

} // namespace tenantctl
