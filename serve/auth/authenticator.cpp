#include "serve/auth/authenticator.hpp"

#include "core/access/tokens.hpp"
#include "core/access/user_tokens.hpp"
#include "core/keys/secret.hpp"

namespace tenantctl {

std::string_view bearerValue(std::string_view authorization) {
    constexpr std::string_view scheme = "Bearer ";
    return equalsIgnoringCase(authorization.substr(0, scheme.size()), scheme)
               ? trim(authorization.substr(scheme.size()))
               : "";
}

Authenticator::Authenticator(Verifier& verifier, const CachedReads& reads, const std::optional<OidcOptions>& oidc,
                             const Runtime& runtime)
    : verifier_(verifier), reads_(reads), clock_(runtime.clock()),
      lookUps_(runtime, "boundaries", bounds::boundaryLookUps) {
    if (oidc) {
        oidc_.emplace(*oidc, runtime);
    }
}

SharedCaller Authenticator::remembered(std::string_view credential) const {
    if (looksLikeToken(credential)) {
        return verifier_.isCurrent() ? verifier_.tokenHolder(credential) : nullptr;
    }
    return oidc_ ? oidc_->remembered(credential) : nullptr;
}

SharedCaller Authenticator::lastKnown(std::string_view credential) const {
    return looksLikeToken(credential) ? verifier_.tokenHolder(credential) : nullptr;
}

std::optional<TenantId> Authenticator::likelyAccount(std::string_view credential) const {
    const bool isUsers = looksLikeUserToken(credential);
    SharedCaller caller;
    if (!isUsers) {
        caller = looksLikeToken(credential) ? lastKnown(credential) : remembered(credential);
    }
    if (caller && !caller->boundTo) {
        return std::nullopt;
    }
    try {
        const SharedBoundary boundary =
            caller || isUsers ? findBoundary(ReadFrom::memory, credential, caller.get()) : nullptr;
        return accountOf(boundary).value_or(TenantId{});
    } catch (const Error&) {
        return TenantId{};
    }
}

std::optional<bool> Authenticator::stillHolds(std::string_view credential, const Caller& caller) {
    if (!looksLikeToken(credential)) {
        return !caller.expiredAt(clock_.now()) && oidc_ && oidc_->isStillSigned(credential, caller);
    }
    return verifier_.isCurrent() ? std::optional(verifier_.tokenHolder(credential) != nullptr) : std::nullopt;
}

void Authenticator::identify(std::string credential, Identified done) {
    const auto refuse = [&](const char* why) { done(Error(ErrorCode::unauthorized, why)); };
    if (credential.empty()) {
        refuse("this route needs a credential: an operator token or an access token");
    } else if (isKeyPlaintext(credential)) {
        refuse("a tenant's API key is not an operator credential");
    } else if (looksLikeToken(credential)) {
        auto lookUp = [&verifier = verifier_, credential = std::move(credential),
                       done = std::move(done)](bool current) {
            if (!current) {
                done(Error(ErrorCode::unavailable, "the token cannot be checked while the database is away"));
            } else if (const SharedCaller holder = verifier.tokenHolder(credential)) {
                done(holder);
            } else {
                done(Error(ErrorCode::unauthorized, "the operator token is unknown, revoked or expired"));
            }
        };
        verifier_.isCurrent() ? lookUp(true) : verifier_.whenCurrent(std::move(lookUp));
    } else if (oidc_) {
        oidc_->verify(std::move(credential), std::move(done));
    } else {
        refuse("the credential is not an operator token");
    }
}

SharedBoundary Authenticator::findBoundary(ReadFrom from, std::string_view credential, const Caller* caller) const {
    std::optional<Caller> user;
    if (caller == nullptr) {
        const auto found = reads_.userToken(from, userTokenId(credential));
        if (!found) {
            return nullptr;
        }
        user = userTokenHolder(found->empty() ? std::nullopt : std::optional(found->front()), credential, clock_.now());
    }
    auto boundary = Boundary::find(reads_, from, caller != nullptr ? *caller : user.value(), clock_.now());
    return boundary ? std::make_shared<const Boundary>(std::move(*boundary)) : nullptr;
}

void Authenticator::confine(std::string credential, SharedCaller caller, Confined done) {
    std::variant<SharedBoundary, Error> remembered;
    try {
        remembered = findBoundary(ReadFrom::memory, credential, caller.get());
    } catch (const Error& error) {
        remembered = error;
    }
    if (std::holds_alternative<Error>(remembered) || std::get<SharedBoundary>(remembered)) {
        done(remembered);
        return;
    }
    const auto job = [this, credential = std::move(credential), caller = std::move(caller),
                      done = std::move(done)](bool late) {
        std::variant<SharedBoundary, Error> found =
            Error(ErrorCode::unavailable, "too many credentials are waiting to be checked");
        try {
            found = late ? found : findBoundary(ReadFrom::store, credential, caller.get());
        } catch (const std::exception&) {
            found = currentError();
        }
        done(found);
    };
    if (!lookUps_.submit(job)) {
        job(true);
    }
}

std::optional<bool> Authenticator::stillHolds(std::string_view credential, const Boundary& boundary) {
    const Caller* caller = looksLikeUserToken(credential) ? nullptr : &boundary.caller();
    if (const auto holds = caller != nullptr ? stillHolds(credential, *caller) : true; holds != true) {
        return holds;
    }
    try {
        const SharedBoundary known = findBoundary(ReadFrom::memory, credential, caller);
        return boundary.isUpheldBy(*(known ? known : findBoundary(ReadFrom::store, credential, caller)));
    } catch (const Error& error) {
        return error.code() == ErrorCode::unauthorized ? std::optional(false) : std::nullopt;
    }
}

} // namespace tenantctl
