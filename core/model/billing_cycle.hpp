#pragma once

#include "core/model/window.hpp"

#include <optional>

namespace tenantctl {

/// Stands for a time, where a change of plan is scheduled.
constexpr std::string_view atPeriodEnd = "period-end";

/// The month that has `time`, among those that start whole months before or after the anchor. A day that a month lacks
/// is its last: 31 January, 28 February, 31 March.
Period monthFrom(Instant anchor, Instant time);

/// When one tenant's periods begin and end. Without an anchor they are calendar months.
struct BillingCycle {
    std::optional<Instant> anchor;

    /// The period in which the anchor last moved, or that a restart began. It can have any length.
    Period pinned;

    bool operator==(const BillingCycle&) const = default;

    /// A clock that is behind does not get past the start of the pinned period.
    [[nodiscard]] Period periodAt(Instant time) const {
        return time < pinned.end ? pinned : monthFrom(anchor.value_or(Instant{}), time);
    }

    [[nodiscard]] Period periodAt(Window window, Instant time) const {
        return window == Window::period() ? periodAt(time) : window.periodAt(time);
    }
};

} // namespace tenantctl
