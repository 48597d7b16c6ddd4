#include "core/verify/cache.hpp"

#include "core/keys/secret.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace tenantctl {
namespace {

/// The eight characters after `bp_` are exactly one machine word. They are ASCII, which leaves bits for other markers.
std::uint64_t pack(std::string_view prefix) {
    std::uint64_t packed = 0;
    if (prefix.size() == prefixLength) {
        std::memcpy(&packed, &prefix[prefixLength - sizeof packed], sizeof packed);
    }
    return packed | (prefix.starts_with(digestMarker) ? 0x80U : 0U) | (prefix.starts_with(startMarker) ? 0x8000U : 0U);
}

bool touchesTokens(const Notice& notice) {
    return notice.kind == Stale::tokens || notice.kind == Stale::everything;
}

bool touchesBook(const Notice& notice) {
    return notice.kind == Stale::plan || notice.kind == Stale::feature || notice.kind == Stale::meter ||
           notice.kind == Stale::everything;
}

bool touchesForeignKinds(const Notice& notice) {
    return notice.kind == Stale::everything || notice.kind == Stale::keysOfTenant ||
           (notice.kind == Stale::prefix &&
            (contains(notice.names, digestMarker) || contains(notice.names, startMarker)));
}

/// It starts afresh when it is full.
void addWithin(std::size_t capacity, auto& map, const auto& pairs, auto toValue) {
    if (map.size() > capacity) {
        map.clear();
    }
    for (const auto& [key, value] : pairs) {
        map.insert_or_assign(key, toValue(value));
    }
}

} // namespace

/// Null if the tenant or its plan has to be read again.
const SharedStanding& VerifyCache::resolved(TenantSlot& slot) {
    static const SharedStanding none;
    if (!slot.standing || !book_ || stalePlans_.contains(slot.standing->tenant.plan) ||
        stalePlans_.contains(slot.standing->tenant.nextPlan)) {
        return none;
    }
    if (slot.resolvedBy != bookFilled_ || !(slot.standing->holdsAlways() || slot.standing->holdsAt(clock_.now()))) {
        slot.standing = resolveStanding(*slot.standing, *book_, clock_);
        slot.resolvedBy = bookFilled_;
    }
    return slot.standing;
}

/// Null if the key does not count.
VerifyCache::TenantSlot* VerifyCache::slotOf(const CachedKey& key, const Entry& entry) {
    const auto tenant = tenants_.find(key.facts.tenantId);
    return tenant == tenants_.end() || entry.filled < tenant->second.since ? nullptr : &tenant->second;
}

VerifyCache::Lookup VerifyCache::find(std::string_view prefix, Bytes digest) {
    const std::scoped_lock lock(mutex_);
    const auto entry = prefixes_.find(pack(prefix));
    if (entry == prefixes_.end() || entry->second.filled == 0) {
        return {};
    }
    bool allFingerprinted = true;
    for (const CachedKey& key : entry->second.keys) {
        TenantSlot* slot = slotOf(key, entry->second);
        if (slot == nullptr) {
            return {};
        }
        allFingerprinted = allFingerprinted && key.fingerprinted;
        if (key.fingerprinted && equalInConstantTime(key.fingerprint.digest, digest)) {
            const SharedStanding& standing = resolved(*slot);
            const auto stamp = changes_.stamp(key.facts.tenantId, entry->first);
            return standing ? Lookup{true, KeyMatch{key, standing, std::string(prefix), stamp}} : Lookup{};
        }
    }
    return {.settled = allFingerprinted};
}

std::optional<CheckSubject> VerifyCache::find(const SubjectName& name) {
    const std::scoped_lock lock(mutex_);
    auto found = name.keyId ? findKey(*name.keyId) : findTenant(name.tenant);
    return found && found->standing && (hasCurrentBook_ || !name.needsBook) ? std::move(found) : std::nullopt;
}

std::optional<CheckSubject> VerifyCache::findKey(KeyId id) {
    const auto prefix = prefixesOfKeys_.find(id);
    const auto entry = prefix == prefixesOfKeys_.end() ? prefixes_.end() : prefixes_.find(prefix->second);
    if (entry == prefixes_.end()) {
        return std::nullopt;
    }
    for (const CachedKey& key : entry->second.keys) {
        if (TenantSlot* slot = key.facts.id == id ? slotOf(key, entry->second) : nullptr) {
            return CheckSubject{resolved(*slot), key.facts, book_, changes_.stamp(key.facts.tenantId, entry->first)};
        }
    }
    return std::nullopt;
}

std::optional<CheckSubject> VerifyCache::findTenant(const std::string& slugOrId) {
    const auto id = TenantId::parse(slugOrId);
    const auto named = id ? tenantsBySlug_.end() : tenantsBySlug_.find(slugOrId);
    if (!id && named == tenantsBySlug_.end()) {
        return std::nullopt;
    }
    const auto slot = tenants_.find(id ? *id : named->second);
    if (slot == tenants_.end() || !slot->second.standing || (!id && slot->second.standing->tenant.slug != slugOrId)) {
        return std::nullopt;
    }
    return CheckSubject{resolved(slot->second), std::nullopt, book_, changes_.stamp(slot->first)};
}

SharedStanding VerifyCache::standing(TenantId id) {
    const std::scoped_lock lock(mutex_);
    const auto found = tenants_.find(id);
    return found == tenants_.end() ? nullptr : resolved(found->second);
}

SharedPlanBook VerifyCache::book() const {
    const std::scoped_lock lock(mutex_);
    return hasCurrentBook_ ? book_ : nullptr;
}

std::shared_ptr<const CachedToken> VerifyCache::token(const Digest& hash) const {
    const std::scoped_lock lock(mutex_);
    const auto found = tokens_.find(hash);
    return found == tokens_.end() ? nullptr : found->second;
}

/// Evicts at random, which needs no bookkeeping on the read path and has no worst case that traffic can provoke.
void VerifyCache::admit(std::uint64_t prefix) {
    if (admitted_.size() < capacity_) {
        admitted_.push_back(prefix);
    } else {
        prefixes_.erase(std::exchange(admitted_[random_() % admitted_.size()], prefix));
    }
    size_ = admitted_.size();
}

void VerifyCache::shareRights(KeyFacts& key) {
    constexpr std::size_t mostRemembered = 1000;
    if (key.rights->allowances) {
        return; // They name its own counters.
    }
    if (commonRights_.size() >= mostRemembered) {
        commonRights_.clear();
    }
    key.rights = commonRights_.try_emplace(*key.rights, key.rights).first->second;
}

void VerifyCache::put(std::string_view prefix, std::vector<CachedKey>& keys) {
    if (!prefixes_.contains(pack(prefix))) {
        if (keys.empty()) {
            return;
        }
        admit(pack(prefix));
    }
    Entry& entry = prefixes_[pack(prefix)];
    for (CachedKey& key : keys) {
        shareRights(key.facts);
        for (const CachedKey& known : entry.keys) {
            if (known.facts.id != key.facts.id) {
                continue;
            }
            key.useNotedAt = std::max(key.useNotedAt, known.useNotedAt);
            if (known.fingerprinted && known.fingerprint.binding == key.fingerprint.binding) {
                key.fingerprint = known.fingerprint;
                key.fingerprinted = true;
            }
        }
    }
    // Absence is never believed: a new key does not wait for servers to hear of it.
    entry = {keys, keys.empty() ? 0 : fills_};
}

void VerifyCache::putTokens(const std::vector<OperatorToken>& tokens) {
    tokens_.clear();
    for (const OperatorToken& token : tokens) {
        if (!token.revokedAt) {
            tokens_[token.hash] = std::make_shared<CachedToken>(token);
        }
    }
}

void VerifyCache::beginFill() {
    const std::scoped_lock lock(mutex_);
    duringFill_.emplace();
}

void VerifyCache::abandonFill() {
    const std::scoped_lock lock(mutex_);
    duringFill_.reset();
}

void VerifyCache::finishFill(Fill& fill) {
    std::vector<TenantSlots> dropped; // Freed after the lock is.
    const std::scoped_lock lock(mutex_);
    ++fills_;
    if (tenants_.size() > capacity_) { // More than the keys can need, so some are left over from evicted ones.
        dropped.push_back(std::exchange(tenants_, {}));
    }
    if (fill.book) {
        book_ = fill.book;
        bookFilled_ = fills_;
        stalePlans_.clear();
        changes_.noteEverything(); // Every standing is resolved again.
    }
    for (const SharedStanding& standing : fill.standings) {
        TenantSlot& slot = tenants_.try_emplace(standing->tenant.id, TenantSlot{.since = fills_}).first->second;
        slot.standing = standing;
        slot.resolvedBy = bookFilled_;
    }
    addWithin(capacity_, tenantsBySlug_, fill.slugs, std::identity());
    addWithin(capacity_, prefixesOfKeys_, fill.prefixesOfKeys, pack);
    for (auto& [prefix, keys] : fill.keys) {
        put(prefix, keys);
    }
    const std::vector<Notice> overtaking = std::exchange(duringFill_, std::nullopt).value();
    for (const Notice& notice : overtaking) {
        apply(notice, dropped);
    }
    if (fill.foreignKinds) {
        foreignKinds_ = *fill.foreignKinds;
        hasCurrentForeignKinds_ = std::ranges::none_of(overtaking, touchesForeignKinds);
    }
    if (fill.book) {
        hasCurrentBook_ = std::ranges::none_of(overtaking, touchesBook);
    }
    if (fill.tokens) {
        putTokens(*fill.tokens);
        hasCurrentTokens_ = std::ranges::none_of(overtaking, touchesTokens); // It is read without the lock.
    }
}

void VerifyCache::invalidate(const std::vector<Notice>& notices) {
    std::vector<TenantSlots> dropped; // Freed after the lock is.
    const std::scoped_lock lock(mutex_);
    for (const Notice& notice : notices) {
        apply(notice, dropped);
    }
    if (duringFill_) {
        duringFill_->insert(duringFill_->end(), notices.begin(), notices.end());
    }
}

void VerifyCache::apply(const Notice& notice, std::vector<TenantSlots>& dropped) {
    if (touchesTokens(notice)) {
        hasCurrentTokens_ = false;
    }
    if (touchesBook(notice)) {
        hasCurrentBook_ = false;
    }
    if (touchesForeignKinds(notice)) {
        hasCurrentForeignKinds_ = false;
    }
    if (notice.kind == Stale::everything) {
        dropped.push_back(std::exchange(tenants_, {}));
    }
    if (notice.kind == Stale::everything || notice.kind == Stale::meter) {
        book_.reset(); // Every tenant waits for the next.
    }
    for (const std::string& name : notice.names) {
        const TenantId tenantId = TenantId::parse(name).value_or(TenantId{});
        if (notice.kind == Stale::keysOfTenant) {
            tenants_.erase(tenantId);
        } else if (notice.kind == Stale::tenant && tenants_.contains(tenantId)) {
            tenants_[tenantId].standing.reset();
        } else if (notice.kind == Stale::plan) {
            stalePlans_.insert(name);
        } else if (notice.kind == Stale::prefix && prefixes_.contains(pack(name))) {
            prefixes_[pack(name)].filled = 0;
        }
    }
    count(notice);
}

/// Also for what is not cached here any more, since a thread may still have a copy.
void VerifyCache::count(const Notice& notice) {
    if (touchesTokens(notice) || touchesBook(notice)) {
        changes_.noteEverything();
    }
    for (const std::string& name : notice.names) {
        if (notice.kind == Stale::tenant || notice.kind == Stale::keysOfTenant) {
            changes_.noteTenant(TenantId::parse(name).value_or(TenantId{}));
        } else if (notice.kind == Stale::prefix) {
            changes_.notePrefix(pack(name));
        }
    }
}

void VerifyCache::edit(std::string_view prefix, KeyId id, const std::function<void(CachedKey&)>& edit) {
    const std::scoped_lock lock(mutex_);
    if (const auto entry = prefixes_.find(pack(prefix)); entry != prefixes_.end()) {
        for (CachedKey& key : entry->second.keys) {
            if (key.facts.id == id) {
                edit(key);
            }
        }
    }
}

} // namespace tenantctl
