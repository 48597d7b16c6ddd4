#include "core/keys/hasher.hpp"

#include "core/base/error.hpp"
#include "core/keys/secret.hpp"
#include "core/runtime/workers.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::optional<StoredHash> readable(const std::string& hash) {
    try {
        return StoredHash::parse(hash);
    } catch (const Error&) {
        return std::nullopt;
    }
}

} // namespace

KeyHasher::KeyHasher(const Options& options)
    : cost_(options.cost), threads_(options.threads), hasSecret_(!options.verifySecret.empty()) {
    blake2b(fingerprintKey_, hasSecret_ ? options.verifySecret : randomBytes(32));
}

Turnstile::Pass KeyHasher::takeTurn() {
    ++calls_;
    return running_.enter();
}

MintedKey KeyHasher::mint(Purpose purpose) {
    const Turnstile::Pass inLine = (purpose == Purpose::issue ? issuing_ : rotating_).enter();
    std::string plaintext = newKeyPlaintext();
    std::string stored = hash(plaintext);
    const auto print = storable(fingerprint(plaintext, stored));
    return {KeyId::random(), std::move(plaintext), std::move(stored), print};
}

std::shared_ptr<Turnstile> KeyHasher::lineOf(TenantId tenant) {
    const std::scoped_lock lock(mutex_);
    std::erase_if(tenantLines_, [](const auto& entry) { return entry.second.expired(); });
    auto line = tenantLines_[tenant].lock();
    if (!line) {
        tenantLines_[tenant] = line = std::make_shared<Turnstile>(threads_);
    }
    return line;
}

MintedKey KeyHasher::mintFor(TenantId tenant) {
    const auto line = lineOf(tenant);
    const Turnstile::Pass inLine = line->enter();
    return mint();
}

std::string KeyHasher::hash(std::string_view plaintext) {
    const Turnstile::Pass turn = takeTurn();
    return StoredHash::compute(plaintext, cost_, randomBytes(16)).str();
}

bool KeyHasher::matches(std::string_view plaintext, const std::string& hash) {
    const auto stored = readable(hash);
    if (!stored) {
        return false;
    }
    if (stored->scheme == HashScheme::sha256) {
        return stored->matches(plaintext);
    }
    const WorkerPool::StepAside aside; // A leaked key must not keep other revokes waiting for argon2.
    const Turnstile::Pass turn = takeTurn();
    return stored->matches(plaintext);
}

bool KeyHasher::matches(std::string_view plaintext, const StoredKey& stored) {
    if (stored.fingerprint && stored.fingerprint->binding == bindingOf(stored.hash)) {
        return equalInConstantTime(stored.fingerprint->digest, digestOf(plaintext));
    }
    return matches(plaintext, stored.hash);
}

bool KeyHasher::isWeak(const std::string& hash) const {
    const auto stored = readable(hash);
    // A SHA-256 stays: part of it is the prefix that its key is found by, so argon2 would hide little.
    return stored && stored->scheme == HashScheme::argon2id && stored->cost.work() < cost_.work();
}

decltype(Fingerprint::digest) KeyHasher::digestOf(std::string_view plaintext) const {
    decltype(Fingerprint::digest) digest{};
    blake2b(digest, plaintext, fingerprintKey_);
    return digest;
}

decltype(Fingerprint::binding) KeyHasher::bindingOf(const std::string& hash) const {
    decltype(Fingerprint::binding) binding{};
    std::copy_n(digestOf(hash).begin(), binding.size(), binding.begin());
    return binding;
}

Fingerprint KeyHasher::fingerprint(std::string_view plaintext, const std::string& hash) const {
    return {bindingOf(hash), digestOf(plaintext)};
}

std::optional<Fingerprint> KeyHasher::storable(const Fingerprint& fingerprint) const {
    return hasSecret_ ? std::optional(fingerprint) : std::nullopt;
}

} // namespace tenantctl
