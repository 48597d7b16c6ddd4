#include "core/verify/charges.hpp"

#include <algorithm>

namespace tenantctl {

std::vector<KeyFacts> loadKeyFacts(Transaction& rows, const std::vector<StoredKey>& keys, const Clock& clock) {
    std::vector<KeyId> ids(keys.size());
    std::ranges::transform(keys, ids.begin(), [](const StoredKey& stored) { return stored.key.id; });
    const auto ofKeys = rows.limits().ofKeys(ids);
    const Moment readAt = momentOn(clock);
    std::vector<KeyFacts> facts;
    facts.reserve(keys.size());
    for (const StoredKey& stored : keys) {
        const auto own = ofKeys.find(stored.key.id);
        facts.push_back(KeyFacts::of(stored.key, own == ofKeys.end()
                                                     ? std::vector<Allowance>{}
                                                     : allowancesOf(own->second, stored.key.tenantId, readAt)));
    }
    return facts;
}

std::string_view productOf(const VerifyRequest& request, const KeyFacts& key) {
    return request.product.empty() ? key.rights->product : request.product;
}

void listCharges(const VerifyRequest& request, Verdict& verdict, Instant now) {
    if (!verdict.valid()) {
        return;
    }
    if (!request.use.empty()) {
        verdict.remark = verdict.standing->meters->warningAbout(request.use);
    }
    if (const auto& own = verdict.key.rights->allowances) {
        addCharges(verdict.charges, *own, productOf(request, verdict.key), request.use);
    }
    addCharges(verdict.charges, verdict.standing->allowances, productOf(request, verdict.key), request.use);
    setBillingPeriod(verdict.charges, verdict.standing->cycle, now);
}

void refuseIfExceeded(Verdict& verdict, Instant now) {
    if (std::ranges::any_of(verdict.charges, &Charge::exceeded)) {
        verdict.refusal = Refusal::limitExceeded;
        verdict.retryAfter = retryAfter(verdict.charges, now);
    }
}

void previewLimits(const View& view, const VerifyRequest& request, Verdict& verdict) {
    listCharges(request, verdict, view.now);
    previewCharges(view, verdict.charges);
    refuseIfExceeded(verdict, view.now);
}

} // namespace tenantctl
