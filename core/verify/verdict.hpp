#pragma once

#include "core/base/address.hpp"
#include "core/base/fields.hpp"
#include "core/verify/standing.hpp"

#include <memory>

namespace tenantctl {

enum class Refusal : std::uint8_t {
    malformed,
    unknown,
    revoked,
    expired,
    tenantInactive,
    notEntitled,
    wrongProduct,
    missingScope,
    unavailable,
    suspended,
    ipNotAllowed,
    limitExceeded,
    featureMissing,
};

constexpr auto enumNames(Refusal /*tag*/) {
    return std::array{"malformed",      "unknown",        "revoked",        "expired",     "tenant_inactive",
                      "not_entitled",   "wrong_product",  "missing_scope",  "unavailable", "suspended",
                      "ip_not_allowed", "limit_exceeded", "feature_missing"};
}

/// `valid`, and the reasons for a refusal.
std::vector<std::string> allOutcomes();

struct VerifyRequest {
    std::string key;
    std::string product;
    std::vector<std::string> scopes;
    std::string ip; ///< The client's address, or empty if it is not known.
    std::vector<MeterUse> use;
    std::vector<TenantId> onlyTenants; ///< If there are any, the keys of all others are unknown.
    std::string feature;
    bool isCheck = false;  ///< It names its tenant or key, and so has no secret and no address.
    bool isCounted = true; ///< In usage. Not for a caller that may only look.
    std::string id;        ///< Prevents a second charge.
    std::optional<Duration> holdFor;
};

/// What a key may do. Most keys have the same as many others, and share one copy.
struct KeyRights {
    std::string product;
    std::vector<std::string> scopes;
    std::optional<AddressBlocks> addresses;                   ///< None when any address will do.
    std::shared_ptr<const std::vector<Allowance>> allowances; ///< None unless the key has limits of its own.

    auto operator<=>(const KeyRights&) const = default;
};

/// The part of a key that a verdict depends on. A check of a tenant has one without an id. A server keeps a million of
/// these.
struct KeyFacts {
    KeyId id;
    TenantId tenantId;
    std::optional<ProjectId> projectId;
    bool revoked = false;
    bool suspended = false;
    std::optional<Instant> expiresAt;
    std::shared_ptr<const KeyRights> rights;

    static KeyFacts of(const ApiKey& key, std::vector<Allowance> allowances = {});
};

/// What the log line of a refusal says of its call.
struct RefusedCall {
    std::string prefix;
    std::string product;
    std::string ip;
};

struct HoldMade {
    ReservationId id;
    Instant expiresAt;
};

struct Verdict {
    std::optional<Refusal> refusal;

    // Set only when the secret has matched. A refusal's answer shows none of it.
    KeyFacts key;
    SharedStanding standing;
    const Entitlement* entitlement = nullptr; ///< When a product was asked about. It lives as long as `standing`.
    std::shared_ptr<const RefusedCall> refused;
    std::vector<Charge> charges; ///< They point into `key` and `standing`.
    std::optional<std::int64_t> retryAfter;
    std::optional<HoldMade> hold;
    bool isRepeat = false; ///< Its id was charged before, so no limit was asked.
    std::string remark;    ///< A valid verdict's warning, or what is malformed.

    static Verdict refuse(Refusal reason) { return {.refusal = reason}; }
    [[nodiscard]] bool valid() const { return !refusal; }
};

/// The field `ip`. Null and empty text mean that the address is not known.
std::string readClientAddress(Fields& fields);

/// The fields `product`, `feature` and `use`, which a verify and a check share.
VerifyRequest readDemands(Fields& fields);
VerifyRequest readVerifyRequest(Fields& fields);
bool isWellFormed(const VerifyRequest& request);
void appendJson(std::string& out, const Verdict& verdict);

/// What a key whose secret has matched is checked for, in order. A verdict names the first that refuses it.
inline constexpr std::array verdictChecks{Refusal::revoked,      Refusal::expired,        Refusal::suspended,
                                          Refusal::ipNotAllowed, Refusal::tenantInactive, Refusal::wrongProduct,
                                          Refusal::notEntitled,  Refusal::missingScope,   Refusal::featureMissing};

bool refuses(Refusal check, const VerifyRequest& request, const KeyFacts& key, const TenantStanding& standing,
             Instant now);

/// Refuses a key whose secret has matched, and keeps whose it is.
Verdict refusalOf(Refusal reason, const VerifyRequest& request, KeyFacts key, SharedStanding standing);

/// The fields of a refusal's log line. They name the key only if the secret matched, so a guess blames no tenant.
Json describeRefusal(const Verdict& verdict);

/// Decides on a key whose secret has matched. Everything that depends on time is compared here, at each call.
Verdict judge(const VerifyRequest& request, KeyFacts key, SharedStanding standing, Instant now);

} // namespace tenantctl
