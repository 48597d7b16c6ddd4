#include "serve/auth/oidc.hpp"

#include "serve/auth/bounds.hpp"

#include <utility>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t mostRemembered = 4096;

} // namespace

OidcVerifier::OidcVerifier(OidcOptions options, const Runtime& runtime)
    : options_(std::move(options)), runtime_(runtime), clock_(runtime.clock()),
      signatures_(runtime, "oidc-signatures", bounds::signatureChecks),
      fetcher_(runtime, {.name = "oidc-keys",
                         .pause = 100ms,
                         .run = [this] { return refreshIfDue(); },
                         .trouble = "the identity provider's keys were not refreshed",
                         .recovery = "the identity provider's keys are fetched again",
                         .tellsEachCause = true,
                         .longestBackOff = 100ms}) {}

SharedCaller OidcVerifier::remembered(std::string_view token) const {
    const std::scoped_lock lock(mutex_);
    const auto found = accepted_.find(token);
    return found == accepted_.end() || found->second->expiredAt(clock_.now()) ? nullptr : found->second;
}

void OidcVerifier::verify(std::string token, Identified done) {
    const Pending pending{std::move(token), std::move(done)};
    const auto job = [this, pending](bool late) {
        late ? pending.done(Error(ErrorCode::unavailable, "too many tokens are waiting to be checked"))
             : check(pending, true);
    };
    if (!signatures_.submit(job)) {
        job(true);
    }
}

void OidcVerifier::check(const Pending& pending, bool mayWait) {
    Identity identity;
    try {
        const UnverifiedJwt token = UnverifiedJwt::parse(pending.token);
        // The claims come first: a token that would be refused anyway must not cause a fetch.
        const auto caller =
            std::make_shared<const Caller>(callerFromClaims(token.header, token.claims, options_.rules, clock_.now()));
        std::unique_lock lock(mutex_);
        const auto keys = keys_;
        if ((!keys || !keys->hasKeyFor(token)) && mayWait && waitForKeys(pending)) {
            return;
        }
        lock.unlock();
        if (!keys) {
            throw Error(ErrorCode::unavailable, "the identity provider's keys could not be fetched");
        }
        if (!keys->verifies(token)) {
            throw Error(ErrorCode::unauthorized, "the token is not signed by a key of the provider");
        }
        remember(pending.token, caller, keys);
        if (const auto warning = rolesClaimWarning(token.claims, options_.rules)) {
            lock.lock();
            if (warned_.insert(*warning).second) {
                runtime_.warn(*warning);
            }
        }
        identity = caller;
    } catch (const std::exception&) {
        identity = currentError();
    }
    pending.done(identity);
}

void OidcVerifier::remember(const std::string& token, SharedCaller caller,
                            const std::shared_ptr<const SigningKeys>& checkedWith) {
    const std::scoped_lock lock(mutex_);
    if (accepted_.size() >= mostRemembered) {
        accepted_.clear();
    }
    if (checkedWith == keys_) {
        accepted_.insert_or_assign(token, std::move(caller));
    }
}

bool OidcVerifier::isStillSigned(std::string_view token, const Caller& caller) {
    std::unique_lock lock(mutex_);
    if (accepted_.contains(token)) {
        return true;
    }
    const auto keys = keys_;
    lock.unlock();
    const UnverifiedJwt parsed = UnverifiedJwt::parse(std::string(token));
    if (!keys || !keys->verifies(parsed)) {
        return false;
    }
    remember(parsed.text, std::make_shared<const Caller>(caller), keys);
    return true;
}

/// Called with the lock held. The cooldown keeps made-up key ids from turning us against the provider.
bool OidcVerifier::waitForKeys(const Pending& pending) {
    if (!fetchWanted_ && clock_.uptime() >= cooldownEnd_) {
        fetchWanted_ = true;
    }
    if (!fetchWanted_ || waiting_.size() >= bounds::signatureChecks.waiting) {
        return false;
    }
    waiting_.push_back(pending);
    return true;
}

Turn OidcVerifier::refreshIfDue() {
    std::unique_lock lock(mutex_);
    const bool wanted = fetchWanted_;
    if (!wanted && clock_.uptime() < nextRefresh_) {
        return Turn::waiting;
    }
    lock.unlock();
    std::shared_ptr<const SigningKeys> fresh;
    std::string text;
    std::exception_ptr failure;
    try {
        const Json keySet = fetchKeySet(options_);
        text = keySet.dump();
        fresh = std::make_shared<SigningKeys>(keySet);
    } catch (const std::exception&) {
        failure = std::current_exception();
    }

    lock.lock();
    // The first keys are no answer to an unknown key id, so getting them starts no cooldown.
    if (wanted && (keys_ || !fresh)) {
        cooldownEnd_ = clock_.uptime() + options_.cooldown;
    }
    if (fresh && text != keySetText_) {
        keys_ = fresh;
        keySetText_ = text;
        accepted_.clear(); // A key may have been withdrawn.
        if (fresh->size() == 0) {
            runtime_.warn("the identity provider's key set has no usable signing key, so all its tokens are refused");
        }
    }
    nextRefresh_ = clock_.uptime() + (fresh ? options_.refresh : options_.cooldown);
    fetchWanted_ = false;
    const std::vector<Pending> waited = std::exchange(waiting_, {});
    lock.unlock();
    for (const Pending& pending : waited) {
        check(pending, false);
    }
    if (failure) {
        std::rethrow_exception(failure);
    }
    return Turn::done;
}

} // namespace tenantctl
