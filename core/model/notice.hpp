#pragma once

#include "core/model/event.hpp"

namespace tenantctl {

/// What a change has made untrue in the servers' caches.
enum class Stale : std::uint8_t {
    everything,
    tenant, ///< With its entitlements, overrides and limits.
    keysOfTenant,
    prefix,
    tokens,
    plan, ///< What its tenants have from it.
    catalog,
    userToken,
    feature, ///< That there is one, and its type.
    meter,
};

constexpr auto enumNames(Stale /*tag*/) {
    return std::array{"everything", "tenant",  "keys_of_tenant", "prefix",  "tokens",
                      "plan",       "catalog", "user_token",     "feature", "meter"};
}

/// A store posts these by itself, whenever a row of something that servers cache changes.
struct Notice {
    Stale kind = Stale::everything;
    std::vector<std::string> names; ///< Ids, prefixes or plans.
};

/// How far a server has heard.
struct StoreVersion {
    ChainHead head;
    std::int64_t manualEdits = 0; ///< Counts statements by other programs, which post no notice.
    std::int64_t notices = -1;    ///< Negative when it has heard nothing yet.
};

struct StoreNews {
    StoreVersion version;
    std::vector<Notice> notices; ///< One for everything, if the store cannot tell or there are very many.
};

} // namespace tenantctl
