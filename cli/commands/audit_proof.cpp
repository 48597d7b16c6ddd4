#include "cli/commands/audit_commands.hpp"
#include "cli/commands/commands.hpp"
#include "cli/context/context.hpp"
#include "core/audit/log.hpp"
#include "core/audit/prune.hpp"
#include "core/audit/shapes.hpp"
#include "core/webhooks/backlog.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

void auditPrune(Context& context) {
    const Instant before = context.decode([](Fields& fields) { return fields.instant("before").value_or(Instant{}); });
    const std::string archive = context.arguments().text("archive");
    if (!context.arguments().has("archive") && !context.arguments().has("dry-run")) {
        throw invalidField("archive", "is required");
    }
    if (context.arguments().has("archive") && (archive.empty() || archive == "-")) {
        throw invalidField("archive", "must name a file, which is synced before anything is removed");
    }
    const PruneRange range = context.read([&](const View& view) { return findPrunable(view, before); });
    const std::string count = plural(range.count(), "event");
    const OwedEvents owed = context.arguments().has("force") ? OwedEvents::skip : OwedEvents::refuse;
    if (owed == OwedEvents::refuse) {
        context.read([&](const View& view) { requireDelivered(view, range); });
    }
    const auto unsent = context.read([&](const View& view) { return webhooksOwedUpTo(view, range.lastId); });
    for (const std::string& name : unsent) {
        context.warn(fmt::format("webhook {} still needs some of these events, and would never get them", name));
    }
    if (context.arguments().has("dry-run")) {
        const bool any = range.count() > 0;
        context.report(Json::object({{"dry_run", true},
                                     {"events", range.count()},
                                     {"first_id", any ? Json(range.firstId) : Json()},
                                     {"last_id", any ? Json(range.lastId) : Json()}}),
                       fmt::format("Would prune {}{} from before {}. Nothing was changed", count,
                                   any ? " (" + describe(range) + ")" : "", zonedTime(before)));
        return;
    }
    context.confirm(
        fmt::format("This moves {} from before {} out of the database, into {}.", count, zonedTime(before), archive),
        "yes");
    if (range.count() == 0) {
        context.report(Json::object({{"events", 0}}), "No events are that old, and no archive was written");
        return;
    }
    pruneEvents(context.registry(), context.actor(), range, archive, context.messages().progress(), owed);
    context.report(Json::object({{"events", range.count()},
                                 {"first_id", range.firstId},
                                 {"last_id", range.lastId},
                                 {"archive", repairUtf8(archive)}}),
                   fmt::format("Pruned {}. Check the archive: tenantctl audit verify --file {}{}", count, archive,
                               range.firstId > 1 ? fmt::format(" --from {}", range.firstId) : ""));
}

} // namespace

std::vector<Command> auditProofCommands() {
    return {auditKeygenCommand(),
            auditCheckpointCommand(),
            auditCheckpointsCommand(),
            auditProveCommand(),
            auditConsistencyCommand(),
            auditVerifyCommand(),
            {.name = "prune",
             .summary = "Move old events into an archive file",
             .details = "The archive is checked and synced first, and the prune is itself an event. It is refused "
                        "while a webhook still needs one of the events.",
             .parameters = {{.name = "before",
                             .value = "WHEN",
                             .help = "Take the events before this time, such as 400d",
                             .kind = Kind::pastTime,
                             .required = true},
                            {.name = "archive",
                             .value = "FILE",
                             .help = "The new JSON Lines file; required unless it is a dry run",
                             .kind = Kind::file},
                            {.name = "dry-run", .help = "Only say which events would go"},
                            {.name = "force", .help = "Also take events that a webhook has not had yet"},
                            yesOption()},
             .examples = {"tenantctl audit prune --before 400d --archive audit-2026.jsonl"},
             .run = auditPrune}};
}

} // namespace tenantctl::cli
