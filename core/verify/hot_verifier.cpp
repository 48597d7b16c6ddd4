#include "core/verify/hot_verifier.hpp"

#include <array>
#include <bit>
#include <utility>

namespace tenantctl {
namespace {

/// A key's id is public, and must not pass for its secret.
enum NameKind : std::uint8_t { secretOfKey, idOfKey, nameOfTenant };

constexpr std::size_t hotTokens = 256;

/// The verifier notes a token's use only when it is asked.
constexpr Duration tokenKeptFor = std::chrono::seconds(1);

} // namespace

HotVerifier::HotVerifier(Verifier& verifier, const ChangeCounts& changes, std::size_t capacity)
    : verifier_(verifier), changes_(changes), subjects_(capacity), tokens_(hotTokens) {}

std::optional<Verdict> HotVerifier::judgeIfCurrent(const Subject* subject, const VerifyRequest& request,
                                                   Instant now) const {
    if (subject == nullptr || now >= subject->until || !changes_.holds(subject->stamp)) {
        return std::nullopt;
    }
    SharedStanding standing = subject->standing.lock();
    if (!standing || !standing->holdsAt(now)) {
        return std::nullopt;
    }
    return judge(request, subject->key, std::move(standing), now);
}

std::optional<Verdict> HotVerifier::verify(const VerifyRequest& request, Instant now) {
    const ShortHash hash = subjects_.hashOf(request.key, secretOfKey);
    if (auto verdict = judgeIfCurrent(subjects_.find(hash), request, now)) {
        return verdict;
    }
    auto match = isWellFormed(request) ? verifier_.findCached(request.key).match : std::nullopt;
    if (!match || match->key.weakHash) {
        return std::nullopt;
    }
    Subject subject{match->stamp, verifier_.nextNoteOfUse(match->key), match->standing, std::move(match->key.facts)};
    return judgeIfCurrent(&subjects_.put(hash, std::move(subject)), request, now);
}

std::optional<Verdict> HotVerifier::check(const CheckRequest& request, Instant now) {
    const SubjectName& name = request.subject;
    const auto id = std::bit_cast<std::array<char, sizeof(KeyId)>>(name.keyId.value_or(KeyId{}));
    const ShortHash hash =
        name.keyId ? subjects_.hashOf({id.data(), id.size()}, idOfKey) : subjects_.hashOf(name.tenant, nameOfTenant);
    if (auto verdict = judgeIfCurrent(subjects_.find(hash), request.demands, now)) {
        return verdict;
    }
    const auto found = verifier_.findCached(name);
    if (!found) {
        return std::nullopt;
    }
    Subject subject{found->stamp, Instant::max(), found->standing, factsOf(*found)};
    return judgeIfCurrent(&subjects_.put(hash, std::move(subject)), request.demands, now);
}

std::shared_ptr<const Caller> HotVerifier::tokenHolder(std::string_view plaintext, Instant now) {
    const ShortHash hash = tokens_.hashOf(plaintext);
    if (const Token* token = tokens_.find(hash);
        token != nullptr && now < token->until && changes_.holds(token->stamp)) {
        if (auto holder = token->holder.lock(); holder && !holder->expiredAt(now)) {
            return holder;
        }
    }
    // Before the look-up, so that a change in between ends the copy.
    const ChangeCounts::Stamp stamp = changes_.stamp();
    auto holder = verifier_.isCurrent() ? verifier_.tokenHolder(plaintext) : nullptr;
    if (holder) {
        tokens_.put(hash, {stamp, now + tokenKeptFor, holder});
    }
    return holder;
}

} // namespace tenantctl
