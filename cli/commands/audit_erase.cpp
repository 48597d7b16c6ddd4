#include "cli/commands/audit_commands.hpp"
#include "cli/context/context.hpp"
#include "cli/output/meter_views.hpp"
#include "core/audit/log.hpp"
#include "core/privacy/erase.hpp"
#include "core/privacy/tenant_data.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace tenantctl::cli {
namespace {

ErasureScope givenScope(Context& context) {
    const Arguments& given = context.arguments();
    if (given.has("actor") && given.has("tenant")) {
        const auto find = [&](const View& view) {
            return actorScope(view, given.text("actor"), given.has("as-target"), given.text("tenant"));
        };
        return context.read(find, Pace::bulk);
    }
    if (given.has("actor")) {
        return actorScope(given.text("actor"), given.has("as-target"));
    }
    if (!given.has("tenant")) {
        throw Error(ErrorCode::invalidInput, "--actor or --tenant is required");
    }
    if (given.has("as-target")) {
        throw invalidField("as_target", "goes with --actor");
    }
    return context.read([&](const View& view) { return deletedTenantScope(view, given.text("tenant")); }, Pace::bulk);
}

std::string erasureText(const Erasure& erasure, const std::vector<Webhook>& webhooks) {
    std::vector<std::string> parts{"the content of " + plural(erasure.events, "event")};
    if (erasure.copies.keys > 0) {
        parts.push_back("the creator of " + plural(erasure.copies.keys, "key"));
    }
    if (erasure.copies.replays > 0) {
        parts.push_back(plural(erasure.copies.replays, "idempotency record"));
    }
    if (erasure.copies.userTokens > 0) {
        parts.push_back(plural(erasure.copies.userTokens, "user token"));
    }
    if (erasure.copies.entries > 0) {
        parts.push_back("the metadata of " + entriesText(erasure.copies.entries));
    }
    if (erasure.copies.slots > 0) {
        parts.push_back(plural(erasure.copies.slots, "slot"));
    }
    if (erasure.copies.counts > 0) {
        parts.push_back(plural(erasure.copies.counts, "row") + " of usage");
    }
    for (const Webhook& webhook : webhooks) {
        parts.push_back("the webhook " + webhook.name);
    }
    return join(parts, ", ");
}

/// An id such as 42 may be a person in one event and a document in another, so targets go only when asked for.
void warnOfTargets(Context& context, const ErasureScope& scope) {
    if (scope.isWholeTenant() || scope.alsoAsTarget) {
        return;
    }
    const auto about = context.read([&](const View& view) {
        return listEvents(view, {.tenantId = scope.tenantId, .targetId = scope.actorId}, Order::desc, {}, limits::page)
            .items;
    });
    const auto byOthers = [&](const AuditEvent& event) { return !contains(peopleIn(event), scope.actorId); };
    if (const auto other = std::ranges::find_if(about, byOthers); other != about.end()) {
        context.warn(fmt::format(
            "events by others, such as {}, have this id as their target. They stay unless you add --as-target",
            other->id));
    }
}

/// Each tenant chooses its own users' ids, so the same id in two of them may be two people.
void warnOfSeveralTenants(Context& context, const ErasureScope& scope) {
    if (scope.tenantId) {
        return;
    }
    const auto tenantsOf = [&](const EventFilter& filter) {
        return context.read(
            [&](const View& view) { return view.rows.events().countBy(filter, EventFacet::tenant, limits::page); },
            Pace::bulk);
    };
    std::set<std::string> tenants;
    for (const EventFilter& filter :
         {EventFilter{.actorId = scope.actorId}, EventFilter{.targetId = scope.actorId, .origin = Origin::registry}}) {
        for (const EventCount& count : tenantsOf(filter)) {
            tenants.insert(count.value);
        }
    }
    tenants.erase("");
    if (tenants.size() > 1) {
        context.warn(fmt::format("this id has events in {}{}. To erase it from only one, add --tenant",
                                 std::ssize(tenants) >= limits::page ? "at least " : "",
                                 plural(std::ssize(tenants), "tenant")));
    }
}

void warnOfLostProjects(Context& context, const ErasureScope& scope) {
    const auto lost = context.read([&](const View& view) { return lostProjects(view, scope); });
    if (lost > 0) {
        context.warn(fmt::format("the log no longer shows {} of this tenant. Events that name only such a project stay",
                                 plural(lost, "project")));
    }
}

std::vector<std::string> warnOfSimilarIds(Context& context, const ErasureScope& scope) {
    auto similar = scope.isWholeTenant() ? std::vector<std::string>{}
                                         : similarActors(context.registry(), scope, context.messages().progress());
    if (similar.empty()) {
        return {};
    }
    std::vector<std::string> quoted(similar.size());
    std::ranges::transform(similar, quoted.begin(), [](const std::string& id) { return quote(id); });
    context.warn(
        fmt::format("the log also has {}. Those events stay unless you erase that id too", join(quoted, ", ")));
    return similar;
}

void auditErase(Context& context) {
    const ErasureScope scope = givenScope(context);
    const bool dryRun = context.arguments().has("dry-run");
    if (!dryRun) {
        context.read(requireRightToErase);
    }
    Erasure planned = planErasure(context.registry(), scope, context.messages().progress());
    const auto webhooks = context.read([&](const View& view) {
        return scope.isWholeTenant() ? webhooksOfTenant(view, scope.tenantId.value()) : std::vector<Webhook>{};
    });
    planned.events += std::ssize(webhooks); // Their deletions.
    warnOfTargets(context, scope);
    warnOfSeveralTenants(context, scope);
    warnOfLostProjects(context, scope);
    const auto similar = warnOfSimilarIds(context, scope);
    if (dryRun) {
        context.report(
            toJson(planned).add("webhooks", webhooks.size()).add("similar_ids", similar).add("dry_run", true),
            fmt::format("Would erase {}. Nothing was changed", erasureText(planned, webhooks)));
        return;
    }
    context.confirm(fmt::format("This erases {}, for ever.", erasureText(planned, webhooks)), "yes");
    const Erasure done = scope.isWholeTenant()
                             ? eraseTenant(context.registry(), context.actor(), scope, context.messages().progress())
                             : erase(context.registry(), context.actor(), scope, context.messages().progress());
    context.report(toJson(done).add("webhooks", webhooks.size()).add("similar_ids", similar),
                   done.isEmpty() ? "Nothing has exactly that id, or it is erased already"
                                  : fmt::format("Erased {}. Archives, exports, backups and what was sent "
                                                "elsewhere still have it. Take a new checkpoint",
                                                erasureText(done, webhooks)));
}

} // namespace

Command auditEraseCommand() {
    return {
        .name = "erase",
        .summary = "Erase a person or a deleted tenant from the log",
        .details =
            "Each of their events keeps only its id, time, origin, action and hashes, so the chain and all "
            "proofs still verify. It needs the role that owns the schema, and can be run again if it is cut short.",
        .parameters = {{.name = "actor", .value = "ID", .help = "The events with this actor or authenticated caller"},
                       {.name = "as-target", .help = "With --actor: also those that have the id as their target"},
                       {.name = "tenant",
                        .value = "TENANT",
                        .help = "The events of this deleted tenant, by slug or id. With --actor: only those in this "
                                "tenant, which may be alive"},
                       {.name = "dry-run", .help = "Only count what would be erased"},
                       yesOption()},
        .examples = {"tenantctl audit erase --actor ann@example.com --dry-run",
                     "tenantctl audit erase --actor user:u-17 --tenant globex",
                     "tenantctl audit erase --tenant globex"},
        .run = auditErase};
}

} // namespace tenantctl::cli
