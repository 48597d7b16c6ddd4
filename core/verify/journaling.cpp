#include "core/verify/journaling.hpp"

#include "core/verify/charges.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::vector<MeterUse> useBesideRequests(const VerifyRequest& request) {
    std::vector<MeterUse> use = request.use;
    std::erase_if(use, [](const MeterUse& one) { return one.meter == requestsMeter; });
    return use;
}

} // namespace

void readIdAndHold(Fields& fields, VerifyRequest& request) {
    if (auto id = fields.text("id")) {
        fields.checks().requiredText("id", *id);
        request.id = std::move(*id);
    }
    request.holdFor = fields.duration("hold_for");
    fields.checks().require(!request.holdFor ||
                                (*request.holdFor > Duration::zero() && *request.holdFor <= longestHold),
                            "hold_for", "must be above zero and at most 1d");
}

bool needsJournal(const VerifyRequest& request, const Verdict& verdict) {
    if (!request.id.empty() || request.holdFor) {
        return true;
    }
    const MeterList& meters = *verdict.standing->meters;
    const auto isDurable = [&](const MeterUse& one) { return one.units > 0 && meters.isDurable(one.meter); };
    return !meters.all().empty() && (std::ranges::any_of(request.use, isDurable) ||
                                     (meters.isDurable(requestsMeter) && unitsOf(request.use, requestsMeter) > 0));
}

/// The one request that every verify uses is left out where it can be, so that an entry has the `use` that was given.
bool isRequestInEntry(const VerifyRequest& request, const Verdict& verdict) {
    const bool isNamed = std::ranges::find(request.use, requestsMeter, &MeterUse::meter) != request.use.end();
    return unitsOf(request.use, requestsMeter) > 0 && (verdict.standing->meters->isDurable(requestsMeter) ||
                                                       (!request.holdFor && (isNamed || request.use.empty())));
}

Intent intentOfVerify(const VerifyRequest& request, Verdict& verdict) {
    const TenantId tenant = verdict.key.tenantId;
    Intent intent{.act = request.holdFor ? Act::hold : Act::charge,
                  .tenantId = tenant,
                  .entry = {.tenantId = tenant,
                            .kind = EntryKind::charge,
                            .keyId = verdict.key.id == KeyId{} ? std::nullopt : std::optional(verdict.key.id),
                            .product = std::string(productOf(request, verdict.key))},
                  .charges = std::move(verdict.charges)};
    std::vector<MeterUse> entered = request.holdFor ? std::vector<MeterUse>{} : useBesideRequests(request);
    if (isRequestInEntry(request, verdict)) {
        entered.push_back({std::string(requestsMeter), unitsOf(request.use, requestsMeter)});
    }
    if (request.holdFor) {
        intent.reservation = {.id = ReservationId::random(),
                              .tenantId = tenant,
                              .keyId = intent.entry.keyId,
                              .product = intent.entry.product,
                              .use = spellUse(useBesideRequests(request)),
                              .entryId = request.id,
                              .lifetime = request.holdFor->count()};
        intent.entry.use = entered.empty() ? "" : spellUse(std::move(entered));
    } else {
        intent.entry.id = request.id.empty() ? ReservationId::random().str() : request.id;
        intent.entry.use = spellUse(std::move(entered));
    }
    if (!request.id.empty()) {
        intent.reservation.id = holdIdOf(tenant, request.id);
    }
    return intent;
}

} // namespace tenantctl
