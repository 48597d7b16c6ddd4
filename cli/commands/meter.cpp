#include "cli/commands/commands.hpp"
#include "cli/context/import_options.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/meter_views.hpp"
#include "core/audit/search.hpp"
#include "core/import/entry_file.hpp"
#include "core/keys/keys.hpp"
#include "core/meters/entry_list.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

void meterList(Context& context) {
    Listing(context, meterColumns(), "No meter is declared.", "name durable stripe_event created_at updated_at")
        .print(context.read([](const View& view) { return view.rows.meters().all(); }), meterRow);
}

void meterSet(Context& context) {
    const Arguments& given = context.arguments();
    given.requireNotBoth("durable", "no-durable");
    const bool saysWhich = given.has("durable") || given.has("no-durable");
    const MeterUpdate update{given.text("METER"), saysWhich ? std::optional(given.has("durable")) : std::nullopt,
                             given.has("stripe-event") ? std::optional(given.text("stripe-event")) : std::nullopt};
    const auto [before, after] = context.write([&](Change& change) { return setMeter(change, update); });
    const std::string kind =
        fmt::format("{}{}", after.durable ? "durable" : "not durable",
                    after.stripeEvent.empty() ? "" : " and known to Stripe as " + quote(after.stripeEvent));
    std::string done = fmt::format("Declared the meter {}, which is {}", after.name, kind);
    if (before) {
        done = before == after ? fmt::format("Unchanged: the meter {} is {} already", after.name, kind)
                               : fmt::format("The meter {} is {} from now on", after.name, kind);
    }
    context.report(toJson(after), done);
}

void meterRemove(Context& context) {
    const Meter meter =
        context.write([&](Change& change) { return removeMeter(change, context.arguments().text("METER")); });
    context.report(toJson(meter), fmt::format("Removed the meter {}{}. Its limits and entries stay", meter.name,
                                              meter.durable ? ", so a verify no longer makes an entry of it" : ""));
    if (!meter.stripeEvent.empty()) {
        context.warn("Stripe is no longer told its overage, not even what the open period has so far");
    }
}

/// The arguments as the API's body.
Json entryBody(Context& context, std::int64_t leastUnits) {
    const Arguments& given = context.arguments();
    Checks checks;
    std::vector<MeterUse> use;
    for (const std::string& one : given.all("USE")) {
        addUse(checks, use, one, leastUnits);
    }
    checks.finish();
    const Json fields = given.asFields(context.now());
    Json body = Json::object({{"use", Json::parse(spellUse(std::move(use)))}});
    for (const char* name : {"id", "product", "metadata", "hold_id", "reason"}) {
        if (const Json* field = fields.find(name)) {
            body.add(name, *field);
        }
    }
    context.read([&](const View& view) {
        body.add("tenant", context.tenant(view).id);
        if (given.has("key")) {
            body.add("key_id", resolveKey(view, given.text("key")).id);
        }
    });
    return body;
}

void reportEntry(Context& context, const RecordedEntry& recorded, std::string_view verb) {
    if (!recorded.warning.empty()) {
        context.warn(recorded.warning);
    }
    const std::string what =
        fmt::format("{} for {}", spellUseOfEntry(recorded.entry.use), context.arguments().text("TENANT"));
    context.report(toJson(recorded),
                   recorded.isNew
                       ? fmt::format("{} {}, as the entry {}", verb, what, quote(recorded.entry.id))
                       : fmt::format("Unchanged: the entry {} has {} already", quote(recorded.entry.id), what));
}

void recordFile(Context& context, const std::string& path) {
    const Arguments& given = context.arguments();
    for (const char* option : {"USE", "id", "key", "product", "metadata", "hold"}) {
        if (given.has(option)) {
            throw Error(ErrorCode::invalidInput, fmt::format("a file has its own values, so it takes no {}", option),
                        "For a value that no row has: --default FIELD=VALUE");
        }
    }
    const EntryFile file = readInputFile(path, [&](const std::string& name, std::string_view bytes) {
        return readEntryFile(name, bytes, importOptions(context));
    });
    std::ranges::for_each(file.sheet->warnings, std::bind_front(&Context::warn, &context));
    const bool isDryRun = given.has("dry-run");
    const EntryFileResult result = recordEntryFile(context.registry(), file, isDryRun, context.messages().progress());
    std::ranges::for_each(result.warnings, std::bind_front(&Context::warn, &context));
    context.report(Json::object({{"dry_run", isDryRun}, {"recorded", result.recorded}, {"repeated", result.repeated}}),
                   fmt::format("{} {}{}", isDryRun ? "Would record" : "Recorded", entriesText(result.recorded),
                               result.repeated > 0 ? fmt::format("; {} recorded before", result.repeated) : ""));
}

void meterRecord(Context& context) {
    const Arguments& given = context.arguments();
    given.requireNotBoth("file", "TENANT");
    const std::string first = given.text("TENANT");
    if (given.has("file") || first == "-" || (!given.has("USE") && first.find_first_of("./") != std::string::npos)) {
        recordFile(context, given.has("file") ? given.text("file") : first);
        return;
    }
    if (!given.has("USE")) {
        throw Error(ErrorCode::invalidInput, "give a tenant and METER=UNITS, or --file",
                    "For example: tenantctl meter record globex tokens=350 --id job-17");
    }
    for (const Parameter& option : sheetOptions()) {
        if (option.name != "dry-run" && given.has(option.name)) {
            throw Error(ErrorCode::invalidInput, option.spelling() + " goes only with a file");
        }
    }
    Json body = entryBody(context, 0);
    if (!given.has("id") && !given.has("hold")) {
        body.add("id", ReservationId::random());
    }
    const std::vector requests{decode(body, readEntryRequest)};
    if (given.has("dry-run")) {
        const Blame refuse = [](std::size_t /*place*/, const Error& error) { throw error; };
        reportEntry(context, rehearseEntries(context.registry(), requests, refuse).front(), "Would record");
    } else {
        reportEntry(context, recordEntries(context.registry(), requests).front(), "Recorded");
    }
}

void meterAdjust(Context& context) {
    const Adjustment adjustment = decode(entryBody(context, -largestAmount), readAdjustment);
    reportEntry(context,
                context.write([&](Change& change) { return adjustUsage(change, adjustment, context.clock()); }),
                "Adjusted by");
}

void meterEntries(Context& context) {
    const Arguments& given = context.arguments();
    const bool asCsv = wantsCsv(context);
    EntryFilter filter = context.decode(readEntryFilter);
    const std::optional<std::int64_t> most = context.decode(readLimit);
    context.read([&](const View& view) {
        filter.tenantId = resolveLoggedTenant(view, given.text("TENANT"));
        filter.keyId = given.has("key") ? std::optional(resolveKey(view, given.text("key")).id) : std::nullopt;
    });
    bool hasMore = false;
    const auto pages = [&](const auto& visit) { hasMore = forEachEntryPage(context.registry(), filter, most, visit); };
    if (asCsv) {
        std::string text;
        appendEntryCsvHeader(text);
        pages([&](const std::vector<UsageEntry>& page) {
            std::ranges::for_each(page, [&](const UsageEntry& entry) { appendEntryCsv(text, entry); });
            context.out().write(printableLines(std::exchange(text, {})));
        });
    } else {
        Listing(context, entryColumns(), "No entries.").printPages(pages, [](const std::vector<UsageEntry>& page) {
            return Listing::rowsOf(page, entryRow);
        });
    }
    if (hasMore) {
        context.warn("there are older entries than --limit lets through");
    }
}

Command meterRecordCommand(const Parameter& key, const Parameter& product) {
    Command record{
        .name = "record",
        .summary = "Record what was used, whatever the limits say",
        .details =
            "An id counts once within its tenant, so a repeat is safe. A file is CSV or JSON Lines, with the columns "
            "id, "
            "tenant or key_id, and either meter and units, or use as the API has it. It may have product, metadata and "
            "hold_id. Nothing is recorded unless the whole file is sound.",
        .parameters =
            {{.name = "TENANT", .help = "The tenant's slug or id", .kind = Kind::tenant, .optional = true},
             {.name = "USE", .help = "METER=UNITS", .kind = Kind::meter, .optional = true, .repeats = true},
             {.name = "id", .value = "ID", .help = "Your name for the entry. Without one, each run counts again"},
             key,
             product,
             {.name = "metadata", .value = "JSON", .help = "An object of up to 2,048 bytes", .kind = Kind::json},
             {.name = "hold", .value = "ID", .help = "Settle this hold", .field = "hold_id"},
             {.name = "file",
              .value = "FILE",
              .help = "A file of entries, or - for stdin",
              .kind = Kind::file,
              .letter = 'f'}},
        .examples = {"tenantctl meter record globex tokens=350 --id job-17", "tenantctl meter record -f usage.csv",
                     "tenantctl meter record -f jobs.csv --map tokens=units --default meter=tokens"},
        .run = meterRecord};
    std::ranges::copy(sheetOptions(), std::back_inserter(record.parameters));
    return record;
}

} // namespace

Command meterCommands() {
    const Parameter meter{.name = "METER", .help = "The meter's name", .kind = Kind::meter};
    const Parameter key{.name = "key", .value = "KEY", .help = "The key that it is for", .kind = Kind::key};
    const Parameter product{
        .name = "product", .value = "PRODUCT", .help = "The product that it is for", .kind = Kind::product};
    return {
        .name = "meter",
        .summary = "Declare meters, and record, list and adjust their entries",
        .details = "An entry is one use that is stored by itself, so that each unit on a bill can be traced.",
        .examples = {"tenantctl meter set tokens --durable", "tenantctl meter entries globex --since 1d"},
        .subcommands = {
            {.name = "list",
             .summary = "List the declared meters",
             .examples = {"tenantctl meter list"},
             .run = meterList},
            {.name = "set",
             .summary = "Declare a meter, or change one",
             .details = "Each use of a durable meter is committed as an entry before it is answered. Once any meter is "
                        "declared, one that is not is named in a warning.",
             .parameters = {meter,
                            {.name = "durable", .help = "Make each use an entry"},
                            {.name = "no-durable", .help = "Let servers spend it from memory again"},
                            {.name = "stripe-event",
                             .value = "NAME",
                             .help = "The event that tells Stripe its overage; \"\" for none"}},
             .examples = {"tenantctl meter set tokens --durable"},
             .run = meterSet},
            {.name = "remove",
             .summary = "Take a meter's declaration away",
             .parameters = {meter},
             .examples = {"tenantctl meter remove tokens"},
             .run = meterRemove},
            meterRecordCommand(key, product),
            {.name = "entries",
             .summary = "List a tenant's entries, newest first",
             .details = "The CSV has a row for each meter of an entry.",
             .parameters =
                 {tenantArgument(),
                  {.name = "since", .value = "WHEN", .help = "From this time on", .kind = Kind::pastTime},
                  {.name = "until", .value = "WHEN", .help = "Only before this time", .kind = Kind::pastTime},
                  {.name = "meter", .value = "METER", .help = "Only those with this meter", .kind = Kind::meter},
                  key,
                  product,
                  {.name = "id", .value = "ID", .help = "Only the one with this id"},
                  {.name = "limit", .value = "N", .help = "At most this many"},
                  {.name = "format", .value = "FORMAT", .help = "How to print them", .choices = {"table", "csv"}}},
             .examples = {"tenantctl meter entries globex --since 1d --format csv"},
             .run = meterEntries},
            {.name = "adjust",
             .summary = "Correct a tenant's usage, up or down",
             .details = "It counts in the present window of each limit, and takes no counter below zero.",
             .parameters =
                 {tenantArgument(),
                  {.name = "USE", .help = "METER=UNITS, which may be below zero", .kind = Kind::meter, .repeats = true},
                  {.name = "reason", .value = "TEXT", .help = "Why, for the audit log", .required = true},
                  {.name = "id", .value = "ID", .help = "Your name for the entry, which makes a repeat safe"},
                  key,
                  product},
             .examples = {"tenantctl meter adjust globex tokens=-5000 --reason \"our outage\""},
             .run = meterAdjust}}};
}

} // namespace tenantctl::cli
