#include "core/verify/verdict.hpp"

#include "core/keys/foreign.hpp"
#include "core/keys/secret.hpp"

#include <algorithm>

namespace tenantctl {

std::vector<std::string> allOutcomes() {
    std::vector<std::string> outcomes = allNames<Refusal>();
    outcomes.emplace(outcomes.begin(), validOutcome);
    return outcomes;
}

KeyFacts KeyFacts::of(const ApiKey& key, std::vector<Allowance> allowances) {
    auto rights = std::make_shared<KeyRights>(KeyRights{key.product, key.scopes});
    if (!allowances.empty()) {
        rights->allowances = std::make_shared<const std::vector<Allowance>>(std::move(allowances));
    }
    if (!key.allowedIps.empty()) {
        AddressBlocks& addresses = rights->addresses.emplace();
        for (const std::string& block : key.allowedIps) {
            addresses.add(block); // What a hand has made unreadable admits nobody.
        }
    }
    return {key.id,        key.tenantId,     key.projectId, key.revokedAt.has_value(), key.suspendedAt.has_value(),
            key.expiresAt, std::move(rights)};
}

std::string readClientAddress(Fields& fields) {
    std::string ip = fields.nullable("ip", &Fields::text).value_or("");
    if (!ip.empty() && !parseIpAddress(ip)) {
        fields.checks().fail("ip", "must be an IPv4 or IPv6 address, not " + quote(ip));
    }
    return ip;
}

VerifyRequest readDemands(Fields& fields) {
    // One that is empty by accident would otherwise skip the check that the caller means to make.
    const auto filled = [&](std::string_view name) {
        auto text = fields.text(name);
        fields.checks().require(!text || !text->empty(), name, "must not be empty");
        return std::move(text).value_or("");
    };
    return {.product = filled("product"), .use = readUse(fields), .feature = filled("feature")};
}

VerifyRequest readVerifyRequest(Fields& fields) {
    VerifyRequest request = readDemands(fields);
    request.key = fields.textOrEmpty("key");
    request.scopes = fields.texts("scopes").value_or(std::vector<std::string>{});
    request.ip = readClientAddress(fields);
    return request;
}

bool isWellFormed(const VerifyRequest& request) {
    return (isKeyPlaintext(request.key) || couldBeForeignKey(request.key)) &&
           request.scopes.size() <= limits::listItems;
}

void appendJson(std::string& out, const Verdict& verdict) {
    ObjectWriter writer(out);
    const auto writeLimits = [&] {
        if (anyLimits(verdict.charges)) {
            appendCharges(writer.valueOf("limits"), verdict.charges);
        }
    };
    if (verdict.refusal) {
        writer.raw("valid", "false")
            .plain("reason", nameOf(*verdict.refusal))
            .text("detail", verdict.refusal == Refusal::malformed ? verdict.remark : "")
            .number("retry_after", verdict.retryAfter);
        writeLimits();
        writer.finish();
        return;
    }
    writer.members(verdict.standing->startOfAnswer);
    if (verdict.key.id != KeyId{}) {
        writer.id("key_id", verdict.key.id)
            .id("project_id", verdict.key.projectId)
            .text("product", verdict.key.rights->product)
            .texts("scopes", verdict.key.rights->scopes);
    }
    writer.instant("expires_at", verdict.key.expiresAt);
    if (verdict.entitlement != nullptr) {
        writer.raw("config", verdict.entitlement->config);
    }
    if (verdict.entitlement != nullptr && verdict.standing->showsSources) {
        writer.plain("source", nameOf(verdict.entitlement->source.value_or(TermSource::tenant)));
    }
    writer.raw("repeat", verdict.isRepeat ? "true" : "");
    if (verdict.hold) {
        writer.id("hold_id", verdict.hold->id).instant("hold_expires_at", verdict.hold->expiresAt);
    }
    writer.raw("features", verdict.standing->features->text);
    writeLimits();
    writer.text("warning", verdict.remark).finish();
}

bool refuses(Refusal check, const VerifyRequest& request, const KeyFacts& key, const TenantStanding& standing,
             Instant now) {
    const KeyRights& rights = *key.rights;
    switch (check) {
    case Refusal::revoked:
        return key.revoked;
    case Refusal::expired:
        return key.expiresAt && *key.expiresAt <= now;
    case Refusal::suspended:
        return key.suspended;
    case Refusal::ipNotAllowed:
        return rights.addresses && !request.isCheck && !rights.addresses->includes(request.ip);
    case Refusal::tenantInactive:
        return !standing.tenant.inService(now);
    case Refusal::wrongProduct:
        return !request.product.empty() && !rights.product.empty() && rights.product != request.product;
    case Refusal::notEntitled:
        return !request.product.empty() &&
               liveEntitlement(standing.own, *standing.plan, request.product, now) == nullptr;
    case Refusal::featureMissing:
        return !request.feature.empty() && !standing.features->isOn(request.feature);
    case Refusal::missingScope:
        return !std::ranges::all_of(request.scopes,
                                    [&](const std::string& scope) { return contains(rights.scopes, scope); });
    default:
        return false;
    }
}

Verdict refusalOf(Refusal reason, const VerifyRequest& request, KeyFacts key, SharedStanding standing) {
    Verdict verdict{reason, std::move(key), std::move(standing)};
    // Only our own form has a start that is public.
    const std::string_view prefix = isKeyPlaintext(request.key) ? prefixOf(request.key) : "";
    const std::string_view product = request.product.empty() ? verdict.key.rights->product : request.product;
    verdict.refused = std::make_shared<RefusedCall>(
        RefusedCall{std::string(prefix), std::string(firstCharacters(product, limits::text)), request.ip});
    return verdict;
}

Json describeRefusal(const Verdict& verdict) {
    if (!verdict.standing) {
        return Json::object({{"verdict", verdict.refusal}});
    }
    const RefusedCall call = verdict.refused ? *verdict.refused : RefusedCall{};
    return Json::object({{"verdict", verdict.refusal},
                         {"prefix", call.prefix},
                         {"key_id", verdict.key.id == KeyId{} ? Json() : Json(verdict.key.id)},
                         {"tenant", verdict.standing->tenant.slug},
                         {"product", call.product},
                         {"client_ip", call.ip}});
}

Verdict judge(const VerifyRequest& request, KeyFacts key, SharedStanding standing, Instant now) {
    if (!standing) {
        return Verdict::refuse(Refusal::unknown);
    }
    for (const Refusal check : verdictChecks) {
        if (refuses(check, request, key, *standing, now)) {
            return refusalOf(check, request, std::move(key), std::move(standing));
        }
    }
    const Entitlement* entitlement =
        request.product.empty() ? nullptr : liveEntitlement(standing->own, *standing->plan, request.product, now);
    return {std::nullopt, std::move(key), std::move(standing), entitlement};
}

} // namespace tenantctl
