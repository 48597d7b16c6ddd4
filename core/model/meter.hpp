#pragma once

#include "core/base/time.hpp"
#include "core/model/columns.hpp"

#include <cstdint>
#include <string>

namespace tenantctl {

/// A meter works without being declared.
struct Meter {
    std::string name;
    bool durable = false; ///< Each use of it is an entry.
    Instant createdAt;
    Instant updatedAt;
    std::string stripeEvent; ///< The name of the meter events that tell Stripe its overage.

    bool operator==(const Meter&) const = default;

    static void forEachColumn(auto& meter, auto visit) {
        using enum Trait;
        visit("name", meter.name, listed);
        visit("durable", meter.durable, listed | changeable);
        visit("stripe_event", meter.stripeEvent, listed | changeable);
        visit("created_at", meter.createdAt, listed);
        visit("updated_at", meter.updatedAt, listed | changeable);
    }
};

struct MeterUse {
    std::string meter;
    std::int64_t units = 0;
};

} // namespace tenantctl
