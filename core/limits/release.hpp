#pragma once

#include "core/base/fields.hpp"
#include "core/limits/reports.hpp"

#include <optional>
#include <string>

namespace tenantctl {

/// With neither a tenant nor a key, it is for all tenants. What is not given of the rest matches any.
struct ReleaseRequest {
    std::optional<TenantId> tenantId; ///< Its keys' limits too.
    std::optional<KeyId> keyId;       ///< Only its own limits.
    std::string meter;
    std::optional<Window> window;
    std::string product;
    std::optional<TenantId> cursor;
};

struct ReleasedLimit {
    LimitReport report; ///< Afterwards.
    std::int64_t released = 0;
};

constexpr std::int64_t tenantsReleasedAtOnce = 100;

constexpr const char* releaseWarning =
    "some of the released units may have been spent, so each limit can now admit up to that many too many";

/// `meter`, `window` and `product`.
ReleaseRequest readReleaseMeasure(Fields& fields);

/// The same, with one of `tenant_id`, `key_id` and `all`, and `cursor`.
ReleaseRequest readReleaseRequest(Fields& fields);

/// Gives the uncertain units of the limits in force back, with an event for each limit that had any.
Page<ReleasedLimit, TenantId> releaseUncertain(Change& change, const ReleaseRequest& request);

Json toJson(const ReleasedLimit& one);

} // namespace tenantctl
