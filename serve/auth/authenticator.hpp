#pragma once

#include "core/cache/cached_reads.hpp"
#include "core/portal/boundary.hpp"
#include "core/verify/verifier.hpp"
#include "serve/auth/bounds.hpp"
#include "serve/auth/oidc.hpp"

namespace tenantctl {

/// What follows `Bearer`, or empty text.
std::string_view bearerValue(std::string_view authorization);

/// Finds out whose a credential is: an operator token's holder, or the subject of a JWT.
class Authenticator {
public:
    Authenticator(Verifier& verifier, const CachedReads& reads, const std::optional<OidcOptions>& oidc,
                  const Runtime& runtime);

    /// The usual path: answers from memory, or gives null.
    [[nodiscard]] SharedCaller remembered(std::string_view credential) const;

    /// An operator token's holder as of the last time that the database answered, or null.
    [[nodiscard]] SharedCaller lastKnown(std::string_view credential) const;

    /// From memory, and good enough to count memory to. An operator has none, and all who are not known share the nil
    /// id.
    [[nodiscard]] std::optional<TenantId> likelyAccount(std::string_view credential) const;

    /// `done` may be called on any thread.
    void identify(std::string credential, Identified done);

    /// Whether a credential that was accepted as `caller` is still good. No answer while the database is away.
    [[nodiscard]] std::optional<bool> stillHolds(std::string_view credential, const Caller& caller);

    using Confined = std::function<void(const std::variant<SharedBoundary, Error>&)>;

    /// Finds what a bound caller reaches. Without a caller, the credential is a user's token. `done` may be called on
    /// any thread.
    void confine(std::string credential, SharedCaller caller, Confined done);

    /// Whether a bound credential is still good for the same tenants. It may wait for the database.
    [[nodiscard]] std::optional<bool> stillHolds(std::string_view credential, const Boundary& boundary);

private:
    /// From memory, it is null unless all of it is there.
    [[nodiscard]] SharedBoundary findBoundary(ReadFrom from, std::string_view credential, const Caller* caller) const;

    Verifier& verifier_;
    const CachedReads& reads_;
    const Clock& clock_;
    WorkerPool lookUps_;
    std::optional<OidcVerifier> oidc_;
};

} // namespace tenantctl
