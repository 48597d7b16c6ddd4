#include "core/base/reason.hpp"
#include "core/keys/leaks.hpp"
#include "core/keys/revoke_many.hpp"
#include "core/keys/shapes.hpp"
#include "core/limits/shapes.hpp"
#include "core/tenants/shapes.hpp"
#include "core/verify/explain.hpp"
#include "serve/handlers/handlers.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

/// A plaintext is never stored, so a repeat can only be told which key the first request made.
Outcome reveal(const IssuedKey& issued, const std::vector<LimitReport>& ownLimits = {}) {
    if (!issued.isNew()) {
        return json(200, toJson(issued));
    }
    const auto message =
        fmt::format("this request already made the key {} with the prefix {}, whose plaintext cannot be "
                    "shown again; if it was lost, rotate the key",
                    issued.key.id.str(), issued.key.prefix);
    const Json answer = ownLimits.empty() ? toJson(issued) : toJson(issued).add("limits", toJson(ownLimits));
    return {json(201, answer), errorResponse({ErrorCode::conflict, message})};
}

/// The text of `{"items": [...]}`, which grows a few keys at a time.
class KeyListText {
public:
    void add(const std::vector<ApiKey>& keys) {
        for (const ApiKey& key : keys) {
            text_.append(std::exchange(hasItems_, true) ? "," : "").append(toJson(key).dump());
        }
    }

    /// What has been added since the last call.
    std::string take(bool isLast) { return std::exchange(text_, {}).append(isLast ? "]}" : ""); }

private:
    std::string text_ = R"({"items":[)";
    bool hasItems_ = false;
};

void respondWithKeys(Call& call, KeyFilter filter) {
    constexpr std::int64_t keysInPart = 1000;
    call.respondInParts([&call, filter = std::move(filter), text = KeyListText()]() mutable {
        const auto found = call.lookUp([&](const View& view) { return listSomeKeys(view, filter, keysInPart); });
        filter.afterSequence = found.next.value_or(0);
        text.add(found.items);
        return Call::Part{text.take(!found.next), !found.next};
    });
}

} // namespace

Response handlers::issueKey(const Call& call) {
    IfExists ifExists = IfExists::fail;
    std::vector<LimitTerms> terms;
    const KeyCreate request = call.body([&](Fields& fields) {
        KeyCreate given = readKeyCreate(fields);
        given.tenantId = requiredTenantId(fields);
        ifExists = readIfExists(fields);
        terms = readLimitsOfNewKey(fields);
        return given;
    });
    const MintedKey minted = call.parts().hasher.mint();
    const auto issue = [&](Change& change) {
        const IssuedKey issued = tenantctl::issueKey(change, request, minted, ifExists);
        if (terms.empty() || !issued.isNew()) {
            return reveal(issued);
        }
        return reveal(issued, reportLimits(change.view(), limitNewKey(change, issued.key, terms)));
    };
    return call.write(issue, {.claimedActor = request.createdBy});
}

void handlers::listKeys(const SharedCall& call) {
    respondWithKeys(*call, {.tenantId = call->query(requiredTenantId)});
}

Response handlers::searchKeys(const Call& call) {
    const auto query = call.query([](Fields& fields) { return std::pair(readKeySearch(fields), pageLimit(fields)); });
    return page(call.lookUp([&](const View& view) { return tenantctl::searchKeys(view, query.first, query.second); }));
}

Response handlers::getKey(const Call& call) {
    const auto id = call.pathId<KeyId>();
    return json(200, toJson(call.lookUp([&](const View& view) { return tenantctl::getKey(view, id); })));
}

Response handlers::explainKey(const Call& call) {
    const auto id = call.pathId<KeyId>();
    const VerifyRequest request = call.query([](Fields& fields) {
        const auto product = fields.text("product");
        fields.checks().require(product != "", "product", "must not be empty");
        const auto feature = fields.text("feature");
        fields.checks().require(feature != "", "feature", "must not be empty");
        VerifyRequest asked{.product = product.value_or(""),
                            .scopes = split(fields.textOrEmpty("scopes"), ", "),
                            .ip = readClientAddress(fields),
                            .feature = feature.value_or("")};
        for (const std::string& item : split(fields.textOrEmpty("use"), ", ")) {
            addUse(fields.checks(), asked.use, item);
        }
        return asked;
    });
    return json(200, toJson(call.read([&](const View& view) {
                    return tenantctl::explainKey(view, tenantctl::getKey(view, id), request);
                })));
}

Response handlers::updateKey(const Call& call) {
    const auto id = call.pathId<KeyId>();
    const KeyUpdate update = call.body(readKeyUpdate);
    return call.write([&](Change& change) { return json(200, toJson(tenantctl::updateKey(change, id, update))); });
}

Response handlers::suspendKey(const Call& call) {
    const auto id = call.pathId<KeyId>();
    const std::string reason = call.body(readReason);
    return call.write([&](Change& change) { return json(200, toJson(tenantctl::suspendKey(change, id, reason))); });
}

Response handlers::resumeKey(const Call& call) {
    const auto id = call.pathId<KeyId>();
    call.requireNoFields();
    return call.write([&](Change& change) { return json(200, toJson(tenantctl::resumeKey(change, id))); });
}

Response handlers::revokeKey(const Call& call) {
    const auto id = call.pathId<KeyId>();
    const std::string reason = call.body(readReason);
    return call.write([&](Change& change) {
        tenantctl::revokeKey(change, id, reason);
        return noContent();
    });
}

Response handlers::rotateKey(const Call& call) {
    const auto id = call.pathId<KeyId>();
    const KeyRotate request = call.body(readKeyRotate);
    const MintedKey minted = call.parts().hasher.mint(KeyHasher::Purpose::rotation);
    return call.write([&](Change& change) { return reveal(tenantctl::rotateKey(change, id, request, minted)); });
}

void handlers::revokeAllKeys(const SharedCall& call) {
    std::string reason;
    bool dryRun = false;
    const TenantId tenantId = call->body([&](Fields& fields) {
        reason = readReason(fields);
        dryRun = fields.boolean("dry_run").value_or(false);
        return requiredTenantId(fields);
    });
    if (dryRun) {
        respondWithKeys(*call, {.tenantId = tenantId, .onlyUnrevoked = true});
        return;
    }
    KeyListText earlier;
    if (hasManyUnrevokedKeys(call->registry(), tenantId) && !call->earlierAnswer()) {
        revokeKeysInSlices(call->registry(), call->actor(), tenantId, reason,
                           std::bind_front(&KeyListText::add, &earlier));
    }
    call->respond(call->write([&](Change& change) {
        KeyListText all = earlier;
        all.add(tenantctl::revokeAllKeys(change, tenantId, reason));
        return Response{.body = all.take(true)};
    }));
}

Response handlers::revokeLeakedKey(const Call& call) {
    std::string reason;
    const std::string plaintext = call.body([&](Fields& fields) {
        reason = readReason(fields);
        return fields.require({"key"}).textOrEmpty("key");
    });
    const KeyId id = identifyLeakedKey(call.registry(), call.parts().hasher, plaintext);
    return call.write(
        [&](Change& change) { return json(200, toJson(tenantctl::revokeKey(change, id, reason, leakedReason))); },
        {.identity = id.str()});
}

Response handlers::revokeKeysInText(const Call& call) {
    constexpr std::size_t mostKeys = 100;
    std::string reason;
    std::string text = call.body([&](Fields& fields) {
        reason = readReason(fields);
        return fields.require({"text"}).textOrEmpty("text");
    });
    const LeakFindings findings =
        findLeaks(call.registry(), call.parts().hasher,
                  {.nextBytes = [&] { return std::exchange(text, {}); }, .mostChecks = mostKeys});
    const auto revoke = [&](Change& change) {
        return json(200, Json::object({{"items", toJson(revokeLeakedKeys(change, findings.keys, reason))},
                                       {"unknown_prefixes", findings.unknownPrefixes},
                                       {"live_tokens", findings.liveTokens},
                                       {"may_miss_foreign_keys", findings.mayMissForeignKeys}}));
    };
    return call.write(revoke, {.identity = Json(findings.keys).dump()});
}

} // namespace tenantctl
