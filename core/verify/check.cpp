#include "core/verify/check.hpp"

#include "core/base/lists.hpp"
#include "core/verify/charges.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

namespace tenantctl {

VerifyRequest asCheck(VerifyRequest demands) {
    demands.isCheck = true;
    demands.use = withoutImpliedRequest(std::move(demands.use));
    return demands;
}

CheckRequest readCheckRequest(Fields& fields) {
    CheckRequest request{.subject = {fields.textOrEmpty("tenant"), fields.id<KeyId>("key_id")},
                         .demands = asCheck(readDemands(fields))};
    fields.checks().require(request.subject.tenant.empty() == request.subject.keyId.has_value(), "tenant",
                            "or key_id is required, and not both");
    return request;
}

KeyFacts factsOf(const CheckSubject& subject) {
    static const auto noKey = std::make_shared<const KeyRights>();
    return subject.key ? *subject.key : KeyFacts{.tenantId = subject.standing->tenant.id, .rights = noKey};
}

Verdict judgeCheck(const VerifyRequest& demands, CheckSubject subject, Instant now) {
    if (!subject.standing) {
        return Verdict::refuse(Refusal::unknown);
    }
    KeyFacts key = factsOf(subject);
    return judge(demands, std::move(key), std::move(subject.standing), now);
}

std::vector<Tenant> tenantsNamed(Transaction& rows, const std::vector<std::string>& names) {
    std::vector<TenantId> ids;
    for (const std::string& name : names) {
        if (const auto id = TenantId::parse(name)) {
            ids.push_back(*id);
        }
    }
    std::vector<Tenant> tenants = rows.tenants().withIds(ids, Lock::none);
    std::unordered_set<TenantId> found;
    std::ranges::transform(tenants, std::inserter(found, found.end()), &Tenant::id);
    std::vector<std::string> slugs = names;
    std::erase_if(slugs, [&](const std::string& name) {
        return !isSlug(name) || found.contains(TenantId::parse(name).value_or(TenantId{}));
    });
    std::ranges::copy_if(rows.tenants().withSlugs(slugs, Lock::none), std::back_inserter(tenants),
                         [&](const Tenant& tenant) { return !found.contains(tenant.id); });
    return tenants;
}

std::vector<CheckSubject> loadSubjects(Transaction& rows, const std::vector<SubjectName>& names, const Clock& clock) {
    std::vector<KeyId> keyIds;
    std::vector<std::string> tenants;
    for (const SubjectName& name : names) {
        name.keyId ? keyIds.push_back(*name.keyId) : tenants.push_back(name.tenant);
    }
    std::unordered_map<KeyId, KeyFacts> keys;
    for (KeyFacts& key :
         keyIds.empty() ? std::vector<KeyFacts>{} : loadKeyFacts(rows, rows.keys().withIds(keyIds), clock)) {
        tenants.push_back(key.tenantId.str());
        keys.emplace(key.id, std::move(key));
    }
    removeRepeats(tenants);
    const auto book = std::make_shared<const PlanBook>(rows);
    std::unordered_map<TenantId, SharedStanding> byId;
    std::unordered_map<std::string, SharedStanding> bySlug;
    for (const SharedStanding& standing : loadStandings(rows, tenantsNamed(rows, tenants), *book, clock)) {
        byId[standing->tenant.id] = bySlug[standing->tenant.slug] = standing;
    }
    std::vector<CheckSubject> subjects;
    for (const SubjectName& name : names) {
        if (const auto key = keys.find(name.keyId.value_or(KeyId{})); key != keys.end()) {
            subjects.push_back({byId[key->second.tenantId], key->second, book});
        } else {
            const SharedStanding& standing = byId[TenantId::parse(name.tenant).value_or(TenantId{})];
            subjects.push_back({standing ? standing : bySlug[name.tenant], std::nullopt, book});
        }
    }
    return subjects;
}

Verdict checkOnce(const View& view, const CheckRequest& request, const Clock& clock) {
    CheckSubject subject = loadSubjects(view.rows, {request.subject}, clock).front();
    Verdict verdict = judgeCheck(request.demands, std::move(subject), view.now);
    previewLimits(view, request.demands, verdict);
    return verdict;
}

} // namespace tenantctl
