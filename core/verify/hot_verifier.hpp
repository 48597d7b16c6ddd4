#pragma once

#include "core/verify/hot_set.hpp"
#include "core/verify/verifier.hpp"

#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace tenantctl {

/// One thread's copies of the keys, tenants and tokens that it met last, in front of a `Verifier`. It takes no lock
/// while it has what it is asked for. Whatever it gives no answer to is for the verifier.
///
/// A copy has facts and no verdict, so each call is judged by the same rules, and at its own time. Like the cache, it
/// may be believed only while the lease holds: ask that first.
class HotVerifier {
public:
    HotVerifier(Verifier& verifier, const ChangeCounts& changes, std::size_t capacity);

    [[nodiscard]] std::optional<Verdict> verify(const VerifyRequest& request, Instant now);
    [[nodiscard]] std::optional<Verdict> check(const CheckRequest& request, Instant now);
    [[nodiscard]] std::shared_ptr<const Caller> tokenHolder(std::string_view plaintext, Instant now);

private:
    /// What is large is held weakly, so that copies which are out of date keep no old versions alive.
    struct Subject {
        ChangeCounts::Stamp stamp;
        Instant until; ///< When the verifier has to see it again, to note its use.
        std::weak_ptr<const TenantStanding> standing;
        KeyFacts key;
    };

    struct Token {
        ChangeCounts::Stamp stamp;
        Instant until;
        std::weak_ptr<const Caller> holder;
    };

    [[nodiscard]] std::optional<Verdict> judgeIfCurrent(const Subject* subject, const VerifyRequest& request,
                                                        Instant now) const;

    Verifier& verifier_;
    const ChangeCounts& changes_;
    HotSet<Subject> subjects_;
    HotSet<Token> tokens_;
};

} // namespace tenantctl
