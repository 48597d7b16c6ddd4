#pragma once

#include <compare>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

// These two have columns of their own, and two tenants may share one of their ids.
constexpr const char* stripeSystem = "stripe";
constexpr const char* erpSystem = "erp";

/// What another system calls a tenant.
struct OtherId {
    std::string system;
    std::string id;

    /// Case counts, except in a UUID, which systems write both ways.
    static OtherId external(std::string system, std::string_view id);

    /// `auth0=org_9ybs`, `stripe=cus_1` or `erp=4711`.
    static std::optional<OtherId> parse(std::string_view text);

    [[nodiscard]] std::string str() const { return system + "=" + id; }
    [[nodiscard]] bool isExternal() const { return system != stripeSystem && system != erpSystem; }

    auto operator<=>(const OtherId&) const = default;
};

std::vector<OtherId> listOtherIds(const std::string& externalIds, const std::string& stripeId,
                                  const std::string& erpId);

} // namespace tenantctl
