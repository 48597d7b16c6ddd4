#include "core/import/entry_file.hpp"

#include "core/formats/csv.hpp"
#include "core/import/cells.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

namespace tenantctl {
namespace {

const ImportSchema& entrySchema() {
    static const ImportSchema schema{
        .fields =
            {{.name = "id", .lookalikes = {"request_id", "event_id", "job_id", "idempotency_key", "transaction_id"}},
             {.name = "tenant", .optionNames = {"tenant_id"}, .lookalikes = {"slug", "customer", "subject", "org"}},
             {.name = "key_id"},
             {.name = "product"},
             {.name = "use", .lookalikes = {"usage"}},
             {.name = "meter", .lookalikes = {"metric", "event_name", "type"}},
             {.name = "units", .lookalikes = {"value", "quantity", "amount", "used", "count"}},
             {.name = "metadata"},
             {.name = "hold_id", .optionNames = {"hold"}},
             {.name = "kind"}},
        .anchors = {"id", "hold_id"}};
    return schema;
}

/// An object, which a table has as JSON in a cell.
Json objectCell(const Json& row, Cells& cells, const std::string& key) {
    if (row[key].is(Json::Kind::object)) {
        return row[key];
    }
    const std::string text = cells.word(key, CellType::choice);
    try {
        return text.empty() ? Json() : Json::parse(text);
    } catch (const Error& error) {
        throw invalidField(key, std::string("must be a JSON object, but holds ") + error.what());
    }
}

/// A spreadsheet may have written 350.0. It may also have written 1,350 or 1.350, which are not guessed at.
std::optional<std::int64_t> parseWholeUnits(const std::string& given) {
    const auto point = given.find('.');
    const std::string fraction = point == std::string::npos ? "0" : given.substr(point + 1);
    return fraction == "0" || fraction == "00" ? parseInteger(given.substr(0, point)) : std::nullopt;
}

Json unitsCell(const Json& row, Cells& cells) {
    const auto units = parseWholeUnits(cells.word("units", CellType::choice));
    if (!units || *units < 0 || *units > largestAmount) {
        throw invalidField("units", fmt::format("must be a whole number from 0 to {} without separators, not {}",
                                                largestAmount, quote(row["units"].text())));
    }
    return *units;
}

Json withWholeUnits(const Json& use) {
    Json whole = Json::object();
    for (const Json& one : use.items()) {
        const auto units = one.is(Json::Kind::number) ? parseWholeUnits(one.text()) : std::nullopt;
        whole.add(one.name(), units ? Json(*units) : one);
    }
    return use.is(Json::Kind::object) ? whole : use;
}

struct EntryRow {
    EntryRequest request;
    bool isOneMeter = false;
    bool hasNull = false;
};

EntryRow readEntryRow(const Json& row, Cells cells) {
    if (cells.choice<EntryKind>("kind") == EntryKind::adjustment) {
        throw invalidField("kind", "is adjustment, which takes its own command: tenantctl meter adjust");
    }
    Json use = withWholeUnits(objectCell(row, cells, "use"));
    const std::string meter = cells.word("meter");
    const bool isOneMeter = use.is(Json::Kind::null);
    if (isOneMeter == meter.empty()) {
        throw invalidField("meter",
                           isOneMeter ? "is required with its units, or else use" : "and use exclude each other");
    }
    if (isOneMeter) {
        Checks checks;
        checks.identifier("meter", meter);
        checks.finish();
        use = Json::object().add(meter, unitsCell(row, cells));
    }
    const Json body = Json::object({{"id", cells.word("id", CellType::reference)},
                                    {"tenant", lowerAscii(cells.word("tenant"))},
                                    {"key_id", cells.word("key_id", CellType::choice)},
                                    {"hold_id", cells.word("hold_id", CellType::choice)},
                                    {"product", cells.word("product")},
                                    {"use", use},
                                    {"metadata", objectCell(row, cells, "metadata")}});
    const bool hasNull = std::ranges::any_of(use.items(), [](const Json& one) { return one.is(Json::Kind::null); });
    return {decode(body, readEntryRequest), isOneMeter, hasNull};
}

/// False if they are not one entry.
bool joinEntryRow(EntryRequest& first, const EntryRow& row) {
    const EntryRequest& more = row.request;
    if (std::tie(first.subject.keyId, first.holdId, first.product, first.metadata) !=
        std::tie(more.subject.keyId, more.holdId, more.product, more.metadata)) {
        return false;
    }
    if (!row.isOneMeter) {
        return spellUse(first.use) == spellUse(more.use);
    }
    const MeterUse& one = more.use.front();
    if (const auto same = std::ranges::find(first.use, one.meter, &MeterUse::meter); same != first.use.end()) {
        return same->units == one.units;
    }
    Checks checks;
    addUse(checks, first.use, fmt::format("{}={}", one.meter, one.units));
    checks.finish();
    return true;
}

void forEachEntrySlice(const EntryFile& file, std::string_view step, const Progress& progress,
                       const std::function<void(std::size_t first, std::span<const EntryRequest>)>& work) {
    for (std::size_t done = 0; done < file.requests.size();) {
        const auto slice =
            std::span(file.requests).subspan(done, std::min(entriesInBatch, file.requests.size() - done));
        work(done, slice);
        done += slice.size();
        progress(step, static_cast<std::int64_t>(done), std::ssize(file.requests));
    }
}

} // namespace

EntryFile readEntryFile(const std::string& name, std::string_view bytes, const ImportOptions& options) {
    ColumnNames names(entrySchema(), options);
    EntryFile file{name, std::make_shared<const Sheet>(namingFile(name, [&] { return readSheet(bytes, names); }))};
    file.problems = file.sheet->problems;
    std::map<std::pair<std::string, std::string>, std::size_t> places;
    for (const Json& row : file.sheet->rows) {
        file.problems.attempt(row, [&] {
            EntryRow read = readEntryRow(row, Cells(row, names, file.problems));
            file.rowsWithNull += read.hasNull ? 1 : 0;
            const EntryRequest& request = read.request;
            const std::string owner =
                request.subject.tenant.empty() ? Json(request.subject.keyId).text() : request.subject.tenant;
            const auto key =
                request.holdId ? std::pair(std::string(), request.holdId->str()) : std::pair(owner, request.id);
            if (const auto [first, isNew] = places.try_emplace(key, file.requests.size()); isNew) {
                file.requests.push_back(std::move(read.request));
                file.sources.push_back(&row);
            } else if (const std::size_t meters = file.requests[first->second].use.size();
                       !joinEntryRow(file.requests[first->second], read)) {
                throw invalidField(request.holdId ? "hold_id" : "id",
                                   fmt::format("{} is already on {}, with other values", quote(key.second),
                                               file.problems.placeOf(file.sources[first->second]->line())));
            } else if (file.requests[first->second].use.size() == meters) {
                ++file.repeatedRows;
            }
        });
        options.progress("Reading rows", &row - file.sheet->rows.data() + 1, std::ssize(file.sheet->rows));
    }
    return file;
}

EntryFileResult recordEntryFile(const Registry& registry, const EntryFile& file, bool isDryRun,
                                const Progress& progress) {
    EntryFileResult result;
    std::set<std::string> warnings;
    const auto count = [&](const std::vector<RecordedEntry>& entries) {
        for (const RecordedEntry& one : entries) {
            ++(one.isNew ? result.recorded : result.repeated);
            warnings.insert(one.warning);
        }
    };
    if (file.repeatedRows > 0) {
        warnings.insert(
            fmt::format("the file has {} with the id and values of an earlier one, and an id counts only once",
                        plural(file.repeatedRows, "row")));
    }
    if (file.rowsWithNull > 0) {
        warnings.insert(fmt::format("the file has {} whose use gives a meter null, and nothing is counted for that",
                                    plural(file.rowsWithNull, "row")));
    }
    FileProblems problems = file.problems;
    forEachEntrySlice(file, "Checking", progress, [&](std::size_t first, std::span<const EntryRequest> slice) {
        count(rehearseEntries(registry, slice, [&](std::size_t place, const Error& error) {
            problems.add(*file.sources[first + place], error);
        }));
    });
    problems.finish(file.name);
    warnings.erase("");
    if (isDryRun) {
        return {result.recorded, result.repeated, {warnings.begin(), warnings.end()}};
    }
    result = {.warnings = {warnings.begin(), warnings.end()}};
    forEachEntrySlice(file, "Recording", progress, [&](std::size_t first, std::span<const EntryRequest> slice) {
        try {
            count(recordEntries(registry, slice, [&](std::size_t place) {
                return file.name + ", " + problems.placeOf(file.sources[first + place]->line());
            }));
        } catch (const Error& error) {
            throw Error(error.code(), error.what(),
                        fmt::format("The first {} of {} entries are recorded. Run it again: none counts twice.", first,
                                    file.requests.size()));
        }
    });
    return result;
}

void appendEntryCsvHeader(std::string& out) {
    appendCsvRow(out, split("recorded_at tenant_id id kind key_id product meter units hold_id metadata", " "));
}

void appendEntryCsv(std::string& out, const UsageEntry& entry) {
    for (const auto& [meter, units] : parseUse(entry.use)) {
        const std::array cells{formatInstant(entry.recordedAt),
                               entry.tenantId.str(),
                               markAsMeant(entry.id, CellType::reference),
                               std::string(nameOf(entry.kind)),
                               Json(entry.keyId).text(),
                               markAsMeant(entry.product, CellType::text),
                               markAsMeant(meter, CellType::text),
                               std::to_string(units),
                               Json(entry.holdId).text(),
                               entry.metadata};
        appendCsvRowOfNumbers(out, cells);
    }
}

} // namespace tenantctl
