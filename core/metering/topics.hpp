#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

namespace tenantctl {

/// A product, an outcome and a meter.
using Topic = std::tuple<std::string, std::string, std::string>;
using TopicView = std::tuple<std::string_view, std::string_view, std::string_view>;

/// Numbers for the topics that are in use, so that a count need not hold their text.
class Topics {
public:
    using Number = std::uint32_t;

    [[nodiscard]] std::optional<Number> find(const TopicView& topic);

    /// The caller must `hold` it next.
    Number findOrAdd(const TopicView& topic);

    /// While it is held, its text stays where it is.
    [[nodiscard]] const Topic& textOf(Number number) const { return slots_[number].topic; }
    void hold(Number number) { ++slots_[number].holds; }
    void release(Number number);

    [[nodiscard]] std::size_t size() const { return numbers_.size(); }

private:
    struct Slot {
        Topic topic;
        std::size_t holds = 0;
    };

    std::deque<Slot> slots_;
    std::map<TopicView, Number> numbers_; ///< It points into the slots.
    std::vector<Number> free_;
    std::optional<Number> lastFound_; ///< Most calls are like the one before.
};

} // namespace tenantctl
