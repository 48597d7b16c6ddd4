#pragma once

#include "core/access/claims.hpp"
#include "core/base/error.hpp"
#include "core/runtime/task.hpp"
#include "core/runtime/workers.hpp"
#include "serve/auth/jwt.hpp"
#include "serve/auth/provider.hpp"

#include <set>
#include <unordered_map>
#include <variant>

namespace tenantctl {

using SharedCaller = std::shared_ptr<const Caller>;
using Identity = std::variant<SharedCaller, Error>;
using Identified = std::function<void(const Identity&)>;

/// Accepts a provider's access tokens. Keys are fetched on one thread and signatures checked on another, so only
/// a request whose key is unknown ever waits for the provider.
class OidcVerifier {
public:
    OidcVerifier(OidcOptions options, const Runtime& runtime);

    /// A token that was accepted before and has not expired.
    [[nodiscard]] SharedCaller remembered(std::string_view token) const;

    /// `done` may be called on any thread.
    void verify(std::string token, Identified done);

    /// For a token that was accepted as `caller`. It may check a signature, so it is not for a network thread.
    [[nodiscard]] bool isStillSigned(std::string_view token, const Caller& caller);

private:
    struct Pending {
        std::string token;
        Identified done;
    };

    struct TextHash : std::hash<std::string_view> {
        using is_transparent = void; // NOLINT(readability-identifier-naming): the standard library looks for this name
    };

    void check(const Pending& pending, bool mayWait);
    void remember(const std::string& token, SharedCaller caller, const std::shared_ptr<const SigningKeys>& checkedWith);
    bool waitForKeys(const Pending& pending);
    Turn refreshIfDue();

    OidcOptions options_;
    Runtime runtime_;
    const Clock& clock_;

    mutable std::mutex mutex_;
    std::shared_ptr<const SigningKeys> keys_;
    std::string keySetText_;
    std::unordered_map<std::string, SharedCaller, TextHash, std::equal_to<>> accepted_;
    std::vector<Pending> waiting_;
    std::set<std::string> warned_;
    bool fetchWanted_ = false;
    Duration nextRefresh_{};
    Duration cooldownEnd_{};

    WorkerPool signatures_;
    Task fetcher_;
};

} // namespace tenantctl
