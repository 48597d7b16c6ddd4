#include "core/import/key_narrowing.hpp"

#include "core/base/address.hpp"
#include "core/keys/shapes.hpp"
#include "core/model/actions.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

using Texts = std::vector<std::string>;

/// Whether one of the blocks holds the whole of another.
bool holdsBlock(const Texts& blocks, const std::string& block) {
    const auto freeBits = [](const std::string& one) {
        const std::int64_t width = one.find(':') == std::string::npos ? 32 : 128;
        const std::size_t slash = one.find('/');
        return slash == std::string::npos ? 0 : width - parseInteger(one.substr(slash + 1)).value_or(width);
    };
    return std::ranges::any_of(blocks, [&](const std::string& outer) {
        AddressBlocks addresses;
        return addresses.add(outer) && addresses.includes(block.substr(0, block.find('/'))) &&
               freeBits(outer) >= freeBits(block);
    });
}

void narrowAddresses(ApiKey& key, const Texts& wanted, Texts& refused) {
    if (key.allowedIps.empty()) {
        key.allowedIps = wanted;
        return;
    }
    if (wanted.empty()) {
        refused.emplace_back("use from any address");
        return;
    }
    Texts common = key.allowedIps;
    std::erase_if(common, [&](const std::string& block) { return !holdsBlock(wanted, block); });
    for (const std::string& block : wanted) {
        if (!holdsBlock(key.allowedIps, block)) {
            refused.push_back("use from " + block);
        } else if (!holdsBlock(common, block)) {
            common.push_back(block);
        }
    }
    if (common.empty()) { // An empty list would allow every address.
        throw invalidField("allowed_ips", "has no address in common with the key's list here: settle it with "
                                          "tenantctl key update " +
                                              key.id.str());
    }
    key.allowedIps = std::move(common);
}

/// Adds to `refused` what the row grants beyond the key.
ApiKey withRightsOf(ApiKey key, const KeyRow& row, Texts& refused) {
    const KeyCreate& wanted = row.fields;
    if (wanted.expiresAt.value_or(Instant::max()) <= key.expiresAt.value_or(Instant::max())) {
        key.expiresAt = wanted.expiresAt;
    } else {
        refused.push_back(wanted.expiresAt ? "the later expiry " + formatInstant(*wanted.expiresAt)
                                           : "a life without expiry");
    }
    for (const std::string& scope : wanted.scopes) {
        if (!contains(key.scopes, scope)) {
            refused.push_back("the scope " + quote(scope));
        }
    }
    std::erase_if(key.scopes,
                  [&](const std::string& scope) { return row.hasScopes && !contains(wanted.scopes, scope); });
    if (key.product.empty()) {
        key.product = wanted.product;
    } else if (wanted.product != key.product) {
        refused.push_back(wanted.product.empty() ? "every product" : "the product " + quote(wanted.product));
    }
    narrowAddresses(key, wanted.allowedIps, refused);
    return key;
}

} // namespace

ApiKey narrowKey(Change& change, const ApiKey& present, const KeyRow& row, FileProblems& problems) {
    const auto record = [&](const char* action, const ApiKey& before, const ApiKey& after) {
        if (const Json changes = describeChanges(toJson(before), toJson(after)); !changes.items().empty()) {
            recordKeyEvent(change, action, after, Json::object({{"reason", "import"}, {"changes", changes}}));
        }
    };
    ApiKey key = present;
    Texts refused;
    if (present.revokedAt) {
        if (row.liveAt(change.now())) {
            refused.emplace_back("life after its revocation");
        }
    } else if (row.revocation(change.now())) {
        key.revokedAt = row.revocation(change.now());
        recordKeyEvent(change, actions::keyRevoked, key, Json::object({{"reason", "import"}}));
    } else {
        const ApiKey narrower = withRightsOf(present, row, refused);
        record(actions::keyUpdated, present, narrower);
        key = narrower;
        key.suspendedAt = present.suspendedAt ? present.suspendedAt : row.fields.suspendedAt;
        record(actions::keySuspended, narrower, key);
        if (key.suspendedAt && !row.fields.suspendedAt) {
            refused.emplace_back("an end to its suspension");
        }
    }
    if (!refused.empty()) {
        problems.warn(*row.source, fmt::format("an import never widens a key, so {} ({}) does not get {}", key.prefix,
                                               quote(key.name), join(refused, ", nor ")));
    }
    return key;
}

} // namespace tenantctl
