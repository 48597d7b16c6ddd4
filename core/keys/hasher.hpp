#pragma once

#include "core/keys/stored_hash.hpp"
#include "core/model/api_key.hpp"

#include "core/base/crypto.hpp"
#include "core/runtime/turnstile.hpp"

#include <atomic>
#include <map>
#include <memory>
#include <mutex>

namespace tenantctl {

/// A new key before it is stored. Making one runs argon2, so it is done outside the transaction.
struct MintedKey {
    KeyId id;
    std::string plaintext;
    std::string hash;
    std::optional<Fingerprint> fingerprint;
};

/// Hashes and fingerprints keys, and bounds how many argon2 calls the process runs at once.
class KeyHasher {
public:
    struct Options {
        Argon2Cost cost;
        std::size_t threads = 2;
        std::string verifySecret; ///< Without one, fingerprints last only as long as the process.
    };

    explicit KeyHasher(const Options& options);

    /// Issues and rotations each wait in a line of their own, so that a rush of one holds up neither the other nor a
    /// verify.
    enum class Purpose : std::uint8_t { issue, rotation };

    [[nodiscard]] MintedKey mint(Purpose purpose = Purpose::issue);

    /// An issue that first waits behind its own tenant's, so that tenants take turns in the common line.
    [[nodiscard]] MintedKey mintFor(TenantId tenant);

    [[nodiscard]] std::string hash(std::string_view plaintext);

    /// Runs argon2. A stored hash that cannot be read matches nothing.
    [[nodiscard]] bool matches(std::string_view plaintext, const std::string& hash);

    /// Uses the fingerprint where there is a usable one, and argon2 otherwise.
    [[nodiscard]] bool matches(std::string_view plaintext, const StoredKey& stored);

    [[nodiscard]] bool isWeak(const std::string& hash) const;

    [[nodiscard]] decltype(Fingerprint::digest) digestOf(std::string_view plaintext) const;
    [[nodiscard]] decltype(Fingerprint::binding) bindingOf(const std::string& hash) const;
    [[nodiscard]] Fingerprint fingerprint(std::string_view plaintext, const std::string& hash) const;

    /// The fingerprint to keep in the database, which is none without a verify secret.
    [[nodiscard]] std::optional<Fingerprint> storable(const Fingerprint& fingerprint) const;

    [[nodiscard]] std::size_t threads() const { return threads_; }
    [[nodiscard]] std::uint64_t argon2Calls() const { return calls_; }

private:
    Turnstile::Pass takeTurn();
    std::shared_ptr<Turnstile> lineOf(TenantId tenant);

    Argon2Cost cost_;
    std::size_t threads_;
    bool hasSecret_;
    Digest fingerprintKey_{};
    Turnstile running_{threads_};
    Turnstile issuing_{threads_};
    Turnstile rotating_{threads_};
    std::mutex mutex_;
    std::map<TenantId, std::weak_ptr<Turnstile>> tenantLines_;
    std::atomic<std::uint64_t> calls_ = 0;
};

} // namespace tenantctl
