#include "tests/fuzz/stored_targets.hpp"

#include "core/billing/credits.hpp"
#include "core/billing/statements.hpp"
#include "core/formats/csv.hpp"
#include "core/import/entry_file.hpp"
#include "core/import/key_import.hpp"
#include "core/import/tenant_csv.hpp"
#include "core/limits/shapes.hpp"
#include "core/meters/entry_list.hpp"
#include "core/plans/shapes.hpp"
#include "core/provision/apply.hpp"
#include "core/provision/manifest.hpp"
#include "core/sample.hpp"
#include "core/store/memory/memory_store.hpp"
#include "core/tenants/shapes.hpp"
#include "core/tenants/tenants.hpp"
#include "tests/fuzz/findings.hpp"

#include <map>

namespace tenantctl {
namespace {

class HurriedClock final : public Clock {
    void sleep(Duration /*duration*/) const override {}
};

/// A registry in memory, with the sample data.
struct Sample {
    Sample() { addSampleData(registry); }

    [[nodiscard]] std::size_t changesBy(const DesiredState& state) const {
        return applyState(registry, {}, state, RunMode::commit, noProgress, {}, {.key = SealingKey("a key")}).size();
    }

    void checkExport() const {
        require(changesBy(readManifest("export", registry.read(writeManifest))) == 0,
                "an export must describe what is there");
    }

    void applyTwice(const std::function<DesiredState()>& read) const {
        if (accepted([&] { std::ignore = changesBy(read()); })) {
            require(changesBy(read()) == 0, "a second run must change nothing");
            checkExport();
        }
    }

    void importTable(std::string_view bytes, const ImportOptions& options) const {
        applyTwice([&] { return readTenantCsv("file", bytes, options); });
        accepted([&] { importKeys(registry, {}, readKeyFile("file", bytes, options), RunMode::commit, noProgress); });
    }

    [[nodiscard]] EntryFileResult record(std::string_view bytes) const {
        return recordEntryFile(registry, readEntryFile("file", bytes, {}), false, noProgress);
    }

    [[nodiscard]] TenantId tenant() const {
        return registry.read([](const View& view) { return getTenantBySlug(view, "acme").id; });
    }

    std::shared_ptr<Store> store = makeMemoryStore();
    HurriedClock clock;
    Registry registry{*store, clock};
};

} // namespace

void fuzzImports(std::string_view bytes) {
    const Sample sample;
    sample.applyTwice([&] { return readManifest("file", bytes); });
    sample.importTable(bytes, {});

    if (const std::string cell(bytes); isCleanText(cell) && !cell.empty()) {
        std::string text = "name,slug\n";
        appendCsvRow(text, std::vector<std::string>{cell, "abc"});
        require(readCsv(text, {"slug", "name"}).rows.at(0)["name"] == Json(cell), "a cell must survive being written");
    }
}

void fuzzColumnOptions(std::string_view bytes) {
    const std::size_t gap = bytes.find("\n\n");
    if (gap == std::string_view::npos) {
        return;
    }
    std::map<char, std::vector<std::string>> given;
    for (const std::string& line : split(repairUtf8(bytes.substr(0, gap)), "\n")) {
        if (!line.empty() && isCleanText(line.substr(1))) {
            given[line.front()].push_back(line.substr(1));
        }
    }
    Sample().importTable(bytes.substr(gap + 2), {.maps = given['m'],
                                                 .ignores = given['i'],
                                                 .valueMaps = given['v'],
                                                 .defaults = given['d'],
                                                 .nulls = given['n'],
                                                 .literals = given['l'],
                                                 .slugFrom = join(given['f'], ""),
                                                 .tenantBy = join(given['t'], ""),
                                                 .listSeparator = join(given['s'], "")});
}

void fuzzEntryFiles(std::string_view bytes) {
    const Sample sample;
    std::int64_t recorded = 0;
    if (!accepted([&] { recorded = sample.record(bytes).recorded; }) || recorded == 0) {
        return;
    }
    require(sample.record(bytes).recorded == 0, "a second run must record nothing");
    std::string csv;
    appendEntryCsvHeader(csv);
    forEachEntryPage(sample.registry, {.tenantId = sample.tenant()}, std::nullopt,
                     [&](const std::vector<UsageEntry>& page) {
                         std::ranges::for_each(page, [&](const UsageEntry& entry) { appendEntryCsv(csv, entry); });
                     });
    const EntryFileResult again = sample.record(csv);
    require(again.recorded == 0 && again.repeated == recorded, "the CSV of entries must name the same entries");
}

void fuzzTerms(std::string_view text) {
    Json bodies;
    if (!accepted([&] { bodies = Json::parse(text); })) {
        return;
    }
    const Sample sample;
    const TenantId tenant = sample.tenant();
    const auto write = [&](const char* name, const auto& read, const auto& operation) {
        accepted([&] {
            const auto request = decode(bodies[name], read);
            sample.registry.write({}, [&](Change& change) { operation(change, request); });
        });
    };
    write("meter", [](Fields& fields) { return readMeterUpdate(fields, "tokens"); }, setMeter);
    write("plan", [](Fields& fields) { return readPlanUpdate(fields, "starter"); }, setPlan);
    write("tenant", readTenantUpdate, [&](Change& change, const auto& one) { updateTenant(change, tenant, one); });
    write(
        "feature", [](Fields& fields) { return readFeatureSetting(fields, "seats"); },
        [&](Change& change, const auto& one) { setFeature(change, tenant, one); });
    write("limit", readLimitWithOptions,
          [&](Change& change, const auto& one) { setLimit(change, {.tenantId = tenant}, one); });
    write("credit", readCreditGrant, [&](Change& change, const auto& one) { grantCredit(change, tenant, one); });
    accepted([&] { recordEntries(sample.registry, decode(bodies["entries"], readEntryBatch)); });
    write("adjustment", readAdjustment,
          [&](Change& change, const auto& one) { adjustUsage(change, one, sample.clock); });
    accepted([&] { sample.registry.read([&](const View& view) { return toJson(getStatement(view, tenant, {})); }); });
    sample.checkExport();
}

} // namespace tenantctl
