#include "core/verify/check.hpp"

#include "core/verify/charges.hpp"

#include <algorithm>
#include <unordered_set>

namespace tenantctl {

VerifyRequest asCheck(VerifyRequest demands) {
    demands.isCheck = true;
    if (std::ranges::find(demands.use, requestsMeter, &MeterUse::meter) == demands.use.end()) {
        demands.use.push_back({std::string(requestsMeter), 0});
    }
    return demands;
}

CheckRequest readCheckRequest(Fields& fields) {
    CheckRequest request{.subject = {fields.textOrEmpty("tenant"), fields.id<KeyId>("key_id")},
                         .demands = asCheck(readDemands(fields))};
    fields.checks().require(request.subject.tenant.empty() == request.subject.keyId.has_value(), "tenant",
                            "or key_id is required, and not both");
    return request;
}

Verdict judgeCheck(const VerifyRequest& demands, CheckSubject subject, Instant now) {
    static const auto noKey = std::make_shared<const KeyRights>();
    if (!subject.standing) {
        return Verdict::refuse(Refusal::unknown);
    }
    KeyFacts key =
        subject.key ? std::move(*subject.key) : KeyFacts{.tenantId = subject.standing->tenant.id, .rights = noKey};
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

Verdict checkOnce(const View& view, const CheckRequest& request, const Clock& clock) {
    CheckSubject subject;
    if (const auto id = request.subject.keyId) {
        for (KeyFacts& key : loadKeyFacts(view.rows, view.rows.keys().withIds({*id}), clock)) {
            subject = {loadStanding(view.rows, key.tenantId, clock), std::move(key)};
        }
    }
    for (const Tenant& tenant : tenantsNamed(view.rows, {request.subject.tenant})) {
        subject.standing = loadStanding(view.rows, tenant.id, clock);
    }
    Verdict verdict = judgeCheck(request.demands, std::move(subject), view.now);
    previewLimits(view, request.demands, verdict);
    return verdict;
}

} // namespace tenantctl
