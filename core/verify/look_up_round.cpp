#include "core/verify/look_up_round.hpp"

#include "core/base/lists.hpp"
#include "core/keys/foreign.hpp"
#include "core/keys/secret.hpp"
#include "core/verify/charges.hpp"

#include <algorithm>

namespace tenantctl {

/// While the lease holds, what is cached of the tokens, plans and kinds of keys is as good as the store's.
void LookUpRound::read(Transaction& rows, const Clock& clock) {
    const auto isAwaited = [&](const auto& by) {
        return !lease_.holds() && std::ranges::any_of(questions_, [&](const Question* one) { return by(*one); });
    };
    if (!cache_.hasCurrentForeignKinds() ||
        isAwaited([](const Question& one) { return !one.plaintext.empty() && !isKeyPlaintext(one.plaintext); })) {
        fill_.foreignKinds = foreignKindsIn(rows);
    }
    const bool isBookAwaited = isAwaited([](const Question& one) { return !one.empty(); });
    if (book_ = cache_.book(); !book_ || isBookAwaited) {
        book_ = fill_.book = std::make_shared<const PlanBook>(rows);
    }
    readKeys(rows, clock);
    readStandings(rows, clock);
    if (!cache_.hasCurrentTokens() || isAwaited(std::mem_fn(&Question::empty))) {
        fill_.tokens = rows.tokens().all();
    }
}

void LookUpRound::readKeys(Transaction& rows, const Clock& clock) {
    const ForeignKinds kinds = fill_.foreignKinds.value_or(cache_.foreignKinds());
    std::vector<std::string> prefixes;
    std::vector<KeyId> ids;
    for (std::size_t index = 0; index < questions_.size(); ++index) {
        prefixesTried_[index] = prefixesToTry(questions_[index]->plaintext, kinds);
        std::ranges::copy(prefixesTried_[index], std::back_inserter(prefixes));
        if (const auto id = questions_[index]->subject.keyId) {
            ids.push_back(*id);
        }
    }
    removeRepeats(ids);
    // The cache has a prefix with all its keys, or not at all.
    for (const StoredKey& stored : ids.empty() ? std::vector<StoredKey>{} : rows.keys().withIds(ids)) {
        prefixes.push_back(stored.key.prefix);
        fill_.prefixesOfKeys.emplace_back(stored.key.id, stored.key.prefix);
    }
    removeRepeats(prefixes);
    for (const std::string& prefix : prefixes) {
        fill_.keys.try_emplace(prefix);
    }
    const std::vector<StoredKey> keys = rows.keys().withPrefixes(prefixes);
    std::vector<KeyFacts> facts = loadKeyFacts(rows, keys, clock);
    for (std::size_t index = 0; index < keys.size(); ++index) {
        const ApiKey& key = keys[index].key;
        if (std::ranges::binary_search(ids, key.id)) {
            keysAskedFor_.emplace(key.id, facts[index]);
        }
        standings_.try_emplace(key.tenantId);
        hashes_[key.prefix].push_back(keys[index].hash);
        fill_.keys[key.prefix].push_back(toCached(keys[index], std::move(facts[index])));
    }
}

void LookUpRound::readStandings(Transaction& rows, const Clock& clock) {
    const bool isCacheCurrent = !fill_.book && lease_.holds();
    std::vector<std::string> names;
    for (auto& [id, standing] : standings_) {
        if (standing = isCacheCurrent ? cache_.standing(id) : nullptr; !standing) {
            names.push_back(id.str());
        }
    }
    for (const Question* question : questions_) {
        names.push_back(question->subject.tenant);
    }
    removeRepeats(names);
    for (const SharedStanding& standing : loadStandings(rows, tenantsNamed(rows, names), *book_, clock)) {
        const Tenant& tenant = standing->tenant;
        standings_[tenant.id] = standing;
        if (std::ranges::binary_search(names, tenant.slug)) {
            tenantsBySlug_.emplace(tenant.slug, tenant.id);
        }
    }
}

CachedKey LookUpRound::toCached(const StoredKey& stored, KeyFacts facts) const {
    const auto binding = hasher_.bindingOf(stored.hash);
    const bool usable = stored.fingerprint && stored.fingerprint->binding == binding;
    return {.facts = std::move(facts),
            .fingerprint = usable ? *stored.fingerprint : Fingerprint{.binding = binding},
            .fingerprinted = usable,
            .weakHash = hasher_.isWeak(stored.hash),
            .useNotedAt = stored.key.lastUsedAt.value_or(Instant{})};
}

SharedStanding LookUpRound::standingOf(TenantId id) const {
    const auto found = standings_.find(id);
    return found == standings_.end() ? nullptr : found->second;
}

CheckSubject LookUpRound::subjectOf(const SubjectName& name) const {
    if (const auto key = name.keyId ? keysAskedFor_.find(*name.keyId) : keysAskedFor_.end();
        key != keysAskedFor_.end()) {
        return {standingOf(key->second.tenantId), key->second, book_};
    }
    const auto id = TenantId::parse(name.tenant);
    SharedStanding standing = id ? standingOf(*id) : nullptr;
    if (const auto named = tenantsBySlug_.find(name.tenant); !standing && named != tenantsBySlug_.end()) {
        standing = standingOf(named->second);
    }
    return {std::move(standing), std::nullopt, book_};
}

std::vector<LookUpRound::Answer> LookUpRound::finish() {
    for (const auto& [id, standing] : standings_) {
        if (standing) {
            fill_.standings.push_back(standing);
        }
    }
    fill_.slugs.assign(tenantsBySlug_.begin(), tenantsBySlug_.end());
    cache_.finishFill(fill_);
    std::vector<Answer> answers(questions_.size());
    for (std::size_t index = 0; index < answers.size(); ++index) {
        for (const std::string& prefix : prefixesTried_[index]) {
            const std::vector<CachedKey>& keys = fill_.keys.at(prefix);
            for (std::size_t place = 0; place < keys.size(); ++place) {
                answers[index].candidates.push_back(
                    {{keys[place], standingOf(keys[place].facts.tenantId), prefix}, hashes_.at(prefix)[place]});
            }
        }
        answers[index].subject = subjectOf(questions_[index]->subject);
    }
    return answers;
}

} // namespace tenantctl
