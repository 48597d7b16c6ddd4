#include "core/model/billing_cycle.hpp"

#include <algorithm>

namespace tenantctl {

Period monthFrom(Instant anchor, Instant time) {
    using namespace std::chrono;
    const day dayOfAnchor = year_month_day(dayOf(anchor)).day();
    const auto boundaryIn = [&](year_month month) -> Instant {
        return Date(month / std::min(dayOfAnchor, (month / last).day())) + (anchor - dayOf(anchor));
    };
    const year_month_day today(dayOf(time));
    const year_month month = today.year() / today.month();
    const Instant boundary = boundaryIn(month);
    return boundary <= time ? Period{boundary, boundaryIn(month + months(1))}
                            : Period{boundaryIn(month - months(1)), boundary};
}

} // namespace tenantctl
