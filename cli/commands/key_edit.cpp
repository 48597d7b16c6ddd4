#include "cli/commands/commands.hpp"
#include "cli/context/changes.hpp"
#include "cli/context/key_input.hpp"
#include "cli/output/views.hpp"
#include "core/base/reason.hpp"
#include "core/keys/shapes.hpp"

#include <fmt/core.h>

// The commands that change a key and keep its secret.

namespace tenantctl::cli {
namespace {

struct EditedKey {
    ApiKey before;
    ApiKey after;
    std::vector<ApiKey> relatives; ///< The live keys that a rotation links it to.

    [[nodiscard]] Json changes() const { return describeChanges(toJson(before), toJson(after)); }
};

/// Runs an operation on the argument KEY.
template <class Operation> EditedKey editKey(Context& context, Operation operation, Pace pace = Pace::normal) {
    return context.write(
        [&](Change& change) {
            const ApiKey before = lockKey(change, namedKey(context, change.view())).stored.key;
            const ApiKey after = operation(change, before.id);
            return EditedKey{before, after, liveRelatives(change.view(), after)};
        },
        pace);
}

void warnOfRelatives(Context& context, const EditedKey& edited) {
    for (const ApiKey& other : edited.relatives) {
        context.warn(other.id == edited.after.replacedBy
                         ? fmt::format("this key's successor {} was not changed", other.prefix)
                         : fmt::format("the key that this one replaced, {}, was not changed, and lasts until {}",
                                       other.prefix, zonedTime(other.expiresAt)));
    }
}

void keyUpdate(Context& context) {
    const Arguments& given = context.arguments();
    if (given.asFields(context.now()).items().size() < 2) {
        throw Error(ErrorCode::invalidInput, "no field to update was given",
                    "See the options: tenantctl key update --help");
    }
    for (const std::string_view option : {"scope", "add-scope", "remove-scope"}) {
        given.requireNotBoth(option, "no-scopes");
    }
    given.requireNotBoth("allow-ip", "any-ip");
    KeyUpdate update = context.decode(readKeyUpdate);
    if (given.has("no-scopes")) {
        update.scopes.emplace();
    }
    if (given.has("any-ip")) {
        update.allowedIps.emplace();
    }
    const EditedKey edited = editKey(context, [&](Change& change, KeyId id) { return updateKey(change, id, update); });
    const Json changes = edited.changes();
    context.report(toJson(edited.after),
                   fmt::format("{} key {} ({})", changes.items().empty() ? "Nothing to change for" : "Updated",
                               edited.after.prefix, edited.after.name));
    printChanges(context, changes);
    for (const std::string& scope : update.removeScopes) {
        if (!contains(edited.before.scopes, scope)) {
            context.warn("the key did not have the scope " + quote(scope));
        }
    }
    warnOfRelatives(context, edited);
}

void keySuspend(Context& context) {
    const std::string reason = context.decode(readReason);
    const EditedKey edited =
        editKey(context, [&](Change& change, KeyId id) { return suspendKey(change, id, reason); }, Pace::ending);
    const ApiKey& key = edited.after;
    std::string said = fmt::format("Suspended key {} ({}). No server accepts it now.", key.prefix, key.name);
    if (edited.before.suspendedByTenant && !key.suspendedByTenant) {
        said =
            fmt::format("Key {} ({}) was already suspended by its tenant. From now on only an operator can resume it.",
                        key.prefix, key.name);
    } else if (edited.changes().items().empty()) {
        said = fmt::format("Key {} ({}) was already {}", key.prefix, key.name, statusCell(key, context.now()).text);
    }
    context.report(toJson(key), said);
    warnOfRelatives(context, edited);
}

void keyResume(Context& context) {
    const EditedKey edited = editKey(context, resumeKey);
    const ApiKey& key = edited.after;
    context.report(toJson(key), edited.before.suspendedAt
                                    ? fmt::format("Resumed key {} ({})", key.prefix, key.name)
                                    : fmt::format("Key {} ({}) was not suspended", key.prefix, key.name));
    warnOfRelatives(context, edited);
}

} // namespace

Command keyUpdateCommand() {
    return {.name = "update",
            .summary = "Change a key and keep its secret",
            .details = "What is not given stays as it is. A revoked or expired key cannot be changed, and a rotated "
                       "one cannot be extended.",
            .parameters = {keyArgument(),
                           {.name = "name", .value = "NAME", .help = "What it is for"},
                           {.name = "scope",
                            .value = "SCOPE",
                            .help = "Something that it may do; replaces the list",
                            .field = "scopes",
                            .repeats = true},
                           {.name = "add-scope",
                            .value = "SCOPE",
                            .help = "Add this to the list",
                            .field = "add_scopes",
                            .repeats = true},
                           {.name = "remove-scope",
                            .value = "SCOPE",
                            .help = "Take this off the list",
                            .field = "remove_scopes",
                            .repeats = true},
                           {.name = "no-scopes", .help = "Take all its scopes away"},
                           {.name = "expires",
                            .value = "WHEN",
                            .help = "When it stops working, or never",
                            .kind = Kind::futureTime,
                            .field = "expires_at"},
                           {.name = "allow-ip",
                            .value = "CIDR",
                            .help = "Accept it only from this address or block; replaces the list",
                            .field = "allowed_ips",
                            .repeats = true},
                           {.name = "any-ip", .help = "Accept it from any address"}},
            .examples = {"tenantctl key update bp_Ab12Cd34 --add-scope write --expires never",
                         "tenantctl key update bp_Ab12Cd34 --allow-ip 203.0.113.0/24"},
            .run = keyUpdate};
}

Command keySuspendCommand() {
    return {.name = "suspend",
            .summary = "Stop a key until it is resumed",
            .details = "It is refused as suspended, and so is the successor if it is rotated meanwhile.",
            .parameters = {keyArgument(), reasonOption()},
            .examples = {"tenantctl key suspend bp_Ab12Cd34 --reason \"unpaid invoice\""},
            .run = keySuspend};
}

Command keyResumeCommand() {
    return {.name = "resume",
            .summary = "End a key's suspension",
            .parameters = {keyArgument()},
            .examples = {"tenantctl key resume bp_Ab12Cd34"},
            .run = keyResume};
}

} // namespace tenantctl::cli
