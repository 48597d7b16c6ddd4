#include "cli/commands/audit_commands.hpp"
#include "cli/commands/commands.hpp"
#include "cli/context/audit_filter.hpp"
#include "cli/context/listing.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/views.hpp"
#include "core/audit/log.hpp"
#include "core/audit/shapes.hpp"
#include "core/formats/csv.hpp"
#include "core/formats/json_records.hpp"
#include "core/formats/lines.hpp"
#include "core/provision/problems.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

std::vector<Row> changeRows(Context& context, const std::vector<AuditEvent>& events, const std::string& field) {
    TenantNames names(context);
    names.load(events);
    return Listing::rowsOf(events,
                           [&](const AuditEvent& event) { return changeRow(event, names[event.tenantId], field); });
}

void auditList(Context& context) {
    context.arguments().requireNotBoth("limit", "all");
    const EventFilter filter = eventFilter(context);
    const Order order = parseEnum<Order>(context.arguments().text("order")).value_or(Order::desc);
    const auto limit = context.arguments().has("all")
                           ? std::nullopt
                           : std::optional(context.decode(readLimit).value_or(limits::defaultPage));
    std::optional<EventId> lastShown;
    constexpr std::size_t roomForDetails = 160;
    const bool showsChange = !filter.changed.empty() && context.out().width().value_or(roomForDetails) < roomForDetails;
    Listing listing(context, showsChange ? changeColumns() : eventColumns(), "No events match.", eventCsvFields());
    listing.printPages(
        [&](const auto& visit) {
            forEachEventPage(context, filter, order, limit, [&](const std::vector<AuditEvent>& page) {
                lastShown = page.empty() ? lastShown : page.back().id;
                visit(page);
            });
        },
        [&](const auto& page) {
            return showsChange ? changeRows(context, page, filter.changed) : eventRows(context, page);
        });
    if (listing.hasDropped() && !showsChange) {
        noteDroppedDetails(context);
    }
    const auto moreFollow = [&](const View& view) {
        return !listEvents(view, filter, order, lastShown, 1).items.empty();
    };
    if (limit && lastShown && context.read(moreFollow, Pace::bulk)) {
        const std::string note =
            fmt::format("Stopped at {}, and more match. Use --limit N or --all.", plural(*limit, "event"));
        context.wantsJson() ? context.warn(note) : context.messages().note(note);
    }
}

void auditAppend(Context& context) {
    AuditEvent event = context.decode(readSubmittedEvent);
    event.tenantId = loggedTenant(context);
    event.projectId = loggedProject(context, event.tenantId);
    if (event.actorId.empty() && event.actorName.empty() && event.actorType.empty()) {
        event.actorId = context.actor().id;
        event.actorType = context.actor().type;
    }
    const AuditEvent stored = context.write([&](Change& change) { return appendEvents(change, {event}).front(); });
    context.report(toJson(stored), fmt::format("Appended event {}", stored.id));
}

void auditAppendBatch(Context& context) {
    File file = File::openToRead(context.arguments().text("FILE"));
    const std::string bytes = file.readAll(largestInputFile);
    const std::string text =
        namingFile(file.name(), [&] { return withoutRemarkLines(withUnixLineEnds(decodeText(bytes, ""))); });
    const JsonRecords found = namingFile(file.name(), [&] { return splitJsonRecords(text); });
    if (found.records.size() > mostEventsInBatch) {
        throw Error(ErrorCode::invalidInput,
                    fmt::format("{} has more than the limit of {} events", file.name(), mostEventsInBatch));
    }
    FileProblems problems;
    if (!found.placesAreLines) {
        problems.countItems();
    }
    std::vector<AuditEvent> events;
    for (const auto& [place, record] : found.records) {
        try {
            events.push_back(decode(Json::parse(record), readSubmittedEvent));
        } catch (const Error& error) {
            problems.add(place, error.what());
        }
    }
    problems.finish(file.name());
    const auto stored = context.write([&](Change& change) { return appendEvents(change, events); });
    context.report(toJson(stored), "Appended " + plural(std::ssize(stored), "event"));
}

void auditExport(Context& context) {
    const bool asCsv = wantsCsv(context);
    const bool withProofs = context.arguments().has("proofs");
    if (asCsv && withProofs) {
        throw invalidField("format", "csv cannot be combined with --proofs");
    }
    for (const char* option : {"checkpoint", "key"}) {
        if (context.arguments().has(option) && !withProofs) {
            throw invalidField(option, "goes with --proofs");
        }
    }
    const EventFilter filter = eventFilter(context);
    if (filter.afterId) {
        warnOfGap(context, context.read([&](const View& view) { return gapAfter(view, filter, *filter.afterId); }));
    }
    std::string header;
    if (asCsv) {
        appendCsvRow(header, eventFieldNames());
    }
    const Progress progress = context.out().isTerminal() ? noProgress : context.messages().progress();
    if (withProofs) {
        exportWithProofs(context, filter, progress);
        return;
    }
    scanEvents(context.registry(), filter, progress, [&](const std::vector<AuditEvent>& page) {
        context.out().write(std::exchange(header, {}));
        context.out().write(asCsv ? toCsvLines(page) : toJsonLines(page));
    });
    context.out().write(header);
}

} // namespace

Command auditCommands() {
    Command group{
        .name = "audit",
        .summary = "Read, follow, check and prune the audit log",
        .details = "Events are numbered without gaps, in commit order, and each one's hash covers the one before. In "
                   "tables, an "
                   "action that starts with client: was submitted from outside, not written by the registry.",
        .examples = {"tenantctl audit tail -f --action 'apikey.*'", "tenantctl audit checkpoint > head.json",
                     "tenantctl audit verify --checkpoint head.json"},
        .subcommands = {
            auditTailCommand(),
            {.name = "list",
             .summary = "List events, newest first",
             .parameters =
                 withEventFilters({{.name = "limit", .value = "N", .help = "At most this many; 50 by default"},
                                   {.name = "all", .help = "No limit"},
                                   {.name = "order", .value = "ORDER", .help = "By id", .choices = allNames<Order>()}}),
             .examples = {"tenantctl audit list --actor ci --since 2h"},
             .run = auditList},
            auditShowCommand(),
            {.name = "append",
             .summary = "Append an event of your own",
             .parameters =
                 {{.name = "ACTION", .help = "What happened, such as deploy.finished"},
                  {.name = "tenant", .value = "TENANT", .help = "The tenant concerned", .kind = Kind::tenant},
                  {.name = "project",
                   .value = "PROJECT",
                   .help = "The project: an id, or with --tenant a slug",
                   .kind = Kind::project},
                  {.name = "product", .value = "PRODUCT", .help = "The product concerned", .kind = Kind::product},
                  {.name = "actor", .value = "ID", .help = "Who did it; you by default", .field = "actor_id"},
                  {.name = "actor-name", .value = "NAME", .help = "The actor's name"},
                  {.name = "actor-type", .value = "TYPE", .help = "The kind of actor"},
                  {.name = "target", .value = "ID", .help = "What it was done to", .field = "target_id"},
                  {.name = "target-name", .value = "NAME", .help = "The target's name"},
                  {.name = "target-type", .value = "TYPE", .help = "The kind of target"},
                  {.name = "metadata",
                   .value = "JSON",
                   .help = "A JSON object with anything else",
                   .kind = Kind::json}},
             .examples = {R"(tenantctl audit append deploy.finished --metadata '{"build":42}')"},
             .run = auditAppend},
            {.name = "append-batch",
             .summary = "Append up to 1,000 events, all or none",
             .parameters = {{.name = "FILE",
                             .help = "JSON Lines or a JSON array, with the fields of POST /v1/audit, or - for stdin",
                             .kind = Kind::file}},
             .examples = {"tenantctl audit append-batch events.jsonl"},
             .run = auditAppendBatch},
            auditStatsCommand(),
            {.name = "export",
             .summary = "Write events to stdout, oldest first",
             .details = "An export in JSON Lines without filters can be checked with audit verify --file. With "
                        "--proofs each event can be checked by itself, with audit verify --proof. That shows it to be "
                        "genuine, and not that none was left out.",
             .parameters = withEventFilters(
                 {{.name = "format", .value = "FORMAT", .help = "The output", .choices = {"jsonl", "csv"}},
                  {.name = "proofs", .help = "Give each event the proof that a signed checkpoint holds it"},
                  {.name = "checkpoint",
                   .value = "FILE",
                   .help = "With --proofs: this checkpoint, not the latest",
                   .kind = Kind::file},
                  provingKeyOption(),
                  afterOption()}),
             .examples = {"tenantctl audit export > audit.jsonl",
                          "tenantctl audit export --tenant globex --format csv > globex.csv",
                          "tenantctl audit export --tenant globex --proofs > globex.jsonl"},
             .run = auditExport}}};
    std::ranges::move(auditProofCommands(), std::back_inserter(group.subcommands));
    group.subcommands.push_back(auditEraseCommand());
    return group;
}

} // namespace tenantctl::cli
