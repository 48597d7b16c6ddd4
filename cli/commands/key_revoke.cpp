#include "cli/commands/commands.hpp"
#include "cli/context/key_input.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/views.hpp"
#include "core/base/reason.hpp"
#include "core/keys/leaks.hpp"
#include "core/keys/revoke_many.hpp"
#include "core/keys/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>

// The commands that end keys for good.

namespace tenantctl::cli {
namespace {

void keyRevoke(Context& context) {
    const std::string reason = context.decode(readReason);
    const auto revoke = [&](Change& change) {
        ApiKey revoked = revokeKey(change, namedKey(context, change.view()), reason);
        return std::pair(std::move(revoked), !change.events().empty());
    };
    const auto [key, changed] = context.write(revoke, Pace::ending);
    context.report(toJson(key),
                   changed ? fmt::format("Revoked key {} ({}). No server accepts it now.", key.prefix, key.name)
                           : fmt::format("Key {} ({}) was already revoked", key.prefix, key.name));
}

void warnOfOtherFindings(Context& context, const LeakFindings& findings) {
    constexpr std::size_t mostNamed = 10;
    if (const auto& unknown = findings.unknownPrefixes; !unknown.empty() && !findings.keys.empty()) {
        std::vector<std::string> named = unknown;
        named.resize(std::min(named.size(), mostNamed));
        context.warn(fmt::format("the text also has {} that this registry does not know: {}{}",
                                 plural(std::ssize(unknown), "key"), join(named, ", "),
                                 unknown.size() > mostNamed ? ", ..." : ""));
    }
    if (findings.mayMissForeignKeys) {
        context.warn("the text has too many words to try them all against foreign keys with argon2 hashes: run it "
                     "again with only the lines that may hold one");
    }
    for (const std::string& name : findings.liveTokens) {
        context.warn(fmt::format(
            "the text has the operator token {0}, which still works. To end it: tenantctl token revoke {0}", name));
    }
}

void reportLeakedKeys(Context& context, const std::vector<LeakedKey>& leaked) {
    if (!context.wantsJson()) {
        const auto ended = std::ranges::count(leaked, false, &LeakedKey::wasRevoked);
        context.messages().done(fmt::format("Found {} and revoked {}. No server accepts any of them now.",
                                            plural(std::ssize(leaked), "key"), ended));
    }
    Listing(context, {{"TENANT"}, {"PREFIX"}, {"NAME", Fit::shrinks}, {"RESULT"}, {"LAST USED", Fit::droppable}}, {})
        .print(leaked, [](const LeakedKey& one) {
            return Row{one.tenantSlug, one.key.prefix, one.key.name,
                       one.wasRevoked ? Cell("already revoked") : Cell("revoked", Style::red),
                       shortTime(one.key.lastUsedAt)};
        });
}

void keyRevokeLeaked(Context& context) {
    const std::string reason = context.decode(readReason);
    const Registry& registry = context.registry();
    KeyHasher& hasher = context.hasher();
    const LeakFindings findings = findLeaks(
        registry, hasher, {.nextBytes = secretTextFromStdin(context), .progress = context.messages().progress()});
    const auto leaked =
        context.write([&](Change& change) { return revokeLeakedKeys(change, findings.keys, reason); }, Pace::ending);
    warnOfOtherFindings(context, findings);
    if (leaked.empty()) {
        const std::size_t unknown = findings.unknownPrefixes.size();
        throw unknown == 0
            ? Error(ErrorCode::invalidInput, "stdin holds no key", "A key is bp_ and 22 base64 characters.")
            : Error(ErrorCode::notFound, unknown == 1 ? "no key has this secret"
                                                      : fmt::format("no key has any of these {} secrets", unknown));
    }
    if (!findings.wasBareKey) {
        reportLeakedKeys(context, leaked);
        return;
    }
    const auto& [key, tenant, wasRevoked] = leaked.front();
    context.report(
        toJson(key).add("tenant_slug", tenant),
        wasRevoked
            ? fmt::format("Key {} ({}) of tenant {} was already revoked", key.prefix, key.name, tenant)
            : fmt::format("Revoked key {} ({}) of tenant {}. No server accepts it now.", key.prefix, key.name, tenant));
}

std::vector<ApiKey> revokeEveryKey(Context& context, const std::string& reason) {
    const TenantId id = context.read([&](const View& view) { return context.tenant(view).id; }, Pace::ending);
    std::vector<ApiKey> keys;
    const auto collect = [&](const std::vector<ApiKey>& more) { keys.insert(keys.end(), more.begin(), more.end()); };
    if (hasManyUnrevokedKeys(context.registry(), id)) {
        revokeKeysInSlices(context.registry(), context.actor(), id, reason, collect);
    }
    collect(context.write([&](Change& change) { return revokeAllKeys(change, id, reason); }, Pace::ending));
    return keys;
}

void keyRevokeAll(Context& context) {
    const std::string reason = context.decode(readReason);
    const bool dryRun = context.arguments().has("dry-run");
    const auto keys =
        dryRun
            ? context.read([&](const View& view) { return unrevokedKeys(view, context.tenant(view).id); }, Pace::bulk)
            : revokeEveryKey(context, reason);
    const std::string what =
        fmt::format("{} of tenant {}", plural(std::ssize(keys), "key"), context.arguments().text("TENANT"));
    if (!context.wantsJson()) {
        dryRun ? context.messages().note("This would revoke " + what + "; nothing was changed.")
               : context.messages().done("Revoked " + what);
    }
    if (context.wantsJson() || !keys.empty()) {
        Listing(context, keyColumns(), {}).print(keys, [now = context.now()](const ApiKey& key) {
            return keyRow(key, now);
        });
    }
}

} // namespace

Command keyRevokeCommand() {
    return {.name = "revoke",
            .summary = "Revoke a key",
            .parameters = {keyArgument(), reasonOption()},
            .examples = {"tenantctl key revoke bp_Ab12Cd34"},
            .run = keyRevoke};
}

Command keyRevokeLeakedCommand() {
    return {
        .name = "revoke-leaked",
        .summary = "Revoke every key whose secret is in the text on stdin",
        .details =
            "The text can be anything, such as an .env file or a log. It exits 2 if it holds no key, and 3 if it holds "
            "none of this registry. With --json it prints an array, or one object if the text is one key alone.",
        .parameters = {reasonOption()},
        .examples = {"tenantctl key revoke-leaked --reason \"public repository\" < .env"},
        .run = keyRevokeLeaked};
}

Command keyRevokeAllCommand() {
    return {
        .name = "revoke-all",
        .summary = "Revoke all of a tenant's keys",
        .details = "It lists the keys that it has ended. More than 1,000 are revoked in several changes, those that "
                   "still work first, so if it is interrupted, run it again.",
        .parameters = {tenantArgument(), reasonOption(), {.name = "dry-run", .help = "List them and change nothing"}},
        .examples = {"tenantctl key revoke-all globex --dry-run"},
        .run = keyRevokeAll};
}

} // namespace tenantctl::cli
