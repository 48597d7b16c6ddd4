#pragma once

#include "core/change.hpp"
#include "core/verify/remedy.hpp"
#include "core/verify/verdict.hpp"

namespace tenantctl {

enum class CheckResult : std::uint8_t { passed, failed, skipped };

constexpr auto enumNames(CheckResult /*tag*/) {
    return std::array{"passed", "failed", "skipped"};
}

struct ExplainedCheck {
    std::string name;
    CheckResult result = CheckResult::passed;
    std::string detail;
};

struct Explanation {
    ApiKey key;
    Tenant tenant;
    std::vector<ExplainedCheck> checks; ///< All of them, also past the first that fails.
    std::optional<Refusal> refusal;
    Remedy remedy;       ///< For the refusal, or else for the warning.
    std::string warning; ///< Names the meters that a valid key has nothing left of.
};

/// What verify would answer to the key's right secret, and why. `request.key` is not read, and no use is noted.
Explanation explainKey(const View& view, const ApiKey& key, const VerifyRequest& request);

Json toJson(const Explanation& explanation);

} // namespace tenantctl
