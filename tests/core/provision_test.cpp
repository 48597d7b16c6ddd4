#include "core/formats/csv.hpp"
#include "core/import/key_import.hpp"
#include "core/import/tenant_csv.hpp"
#include "core/keys/keys.hpp"
#include "core/provision/apply.hpp"
#include "core/provision/manifest.hpp"
#include "tests/support/harness.hpp"

#include <future>

namespace tenantctl::test {
namespace {

std::string actionsOf(const Plan& plan) {
    std::vector<std::string> actions(plan.size());
    std::ranges::transform(plan, actions.begin(), &PlanStep::action);
    return join(actions, " ");
}

std::string applyToml(const Records& records, const std::string& toml, RunMode mode = RunMode::commit) {
    return actionsOf(applyState(records.registry, Actor::system(), readManifest("file", toml), mode, noProgress));
}

std::string importCsv(const Records& records, const std::string& csv, const ImportOptions& options = {}) {
    return actionsOf(applyState(records.registry, Actor::system(), readTenantCsv("file", csv, options), RunMode::commit,
                                noProgress));
}

std::string importKeyFile(const Records& records, const std::string& text) {
    return actionsOf(
        importKeys(records.registry, Actor::system(), readKeyFile("file", text, {}), RunMode::commit, noProgress));
}

Tenant tenantNamed(const Records& records, const std::string& slug) {
    return records.registry.read([&](const View& view) { return getTenantBySlug(view, slug); });
}

const std::string everyState = R"(
[products."v2.api"]
name = "Tab\t\"and\" 'quotes' \u007F"
[tenants.active]
name = "A"
status = "active"
contract_end = 2026-06-30
cancel_at_period_end = true
entitlements.sso = { force = true, config = '{"big":18446744073709551617,"none":null}' }
entitlements."v2.api" = { expires_at = 2027-01-01, config = { price = 19.99, list = [1, "a"] } }
[tenants.archived]
name = "B"
status = "archived"
projects.web = {}
entitlements.analytics.trial = true
[tenants.demo]
name = "C"
kind = "demo"
[tenants.frozen]
name = "D"
status = "frozen"
)";

} // namespace

TEST_CASE("apply goes through the usual events, and a second run does nothing", "[core]") {
    Records records(EACH_STORE);
    const EventId before = records.headId();
    const std::string plan = "catalog.product_added tenant.created tenant.activated entitlement.granted "
                             "entitlement.granted tenant.cancel_scheduled "
                             "tenant.created project.created catalog.trial_started tenant.archived tenant.created "
                             "tenant.created tenant.canceled";
    CHECK(applyToml(records, everyState, RunMode::dryRun) == plan);
    CHECK(records.headId() == before);
    const Duration sleptBefore = records.clock.slept();
    CHECK(applyToml(records, everyState) == plan);
    CHECK(records.clock.slept() - sleptBefore < 2 * cacheLease);
    CHECK(applyToml(records, everyState).empty());
    CHECK(records.headId() == before + 13);

    // The same file, once the contract, the trial and the entitlement have all run out.
    records.clock.set(at("2027-06-01T00:00:00Z"));
    CHECK(applyToml(records, everyState) == "tenant.canceled");
    CHECK(applyToml(records, everyState).empty());
}

TEST_CASE("what a file does not mention is left alone", "[core]") {
    const Records records(EACH_STORE);
    applyToml(records, everyState);
    CHECK(applyToml(records, "[tenants.active]\nstatus = 'active'\nentitlements.'v2.api' = {}").empty());
    CHECK(applyToml(records, "[tenants.active]\nplan = 'pro'\nentitlements.sso.enabled = false") ==
          "tenant.updated entitlement.revoked");
    CHECK(tenantNamed(records, "active").cancelAt == at("2026-07-01T00:00:00Z"));
    CHECK(applyToml(records, "[tenants.active]\ncancel_at_period_end = false") == "tenant.activated");
}

TEST_CASE("an export loads into an empty registry, and exports the same", "[core]") {
    const StoreKind kind = EACH_STORE;
    const auto exportAfter = [&](const std::string& toml) {
        const Records records(kind);
        applyToml(records, toml);
        std::string exported = records.registry.read(writeManifest);
        CHECK(applyToml(records, exported).empty());
        return exported;
    };
    const std::string first = exportAfter(everyState);
    CHECK(first == Having{R"(config = '{"big":18446744073709551617,"none":null}')"});
    CHECK(first == Having{R"(config = '{"price":19.99,"list":[1,"a"]}')"});
    CHECK(exportAfter(first) == first);
}

TEST_CASE("every problem of a file is reported by its line, and nothing is applied", "[core]") {
    const Records records(EACH_STORE);
    const EventId before = records.headId();
    const std::string report = errorOf([&] {
        applyToml(records, "[tenants.fine]\nname = 'F'\n[tenants.Bad]\nname = ''\nplna = 'x'\ncontract_end = 'soon'\n"
                           "[tenants.acme.entitlements.sso]\n[tenants.acme.entitlements.nothing]\n[tenant.typo]\n");
    });
    CHECK(report.starts_with("file has 7 problems, and nothing was changed:\n  line 3: slug must be"));
    for (const char* line : {"line 4: name must not be empty", "line 5: plna is not a known field",
                             "line 6: contract_end must be", "line 7: product sso needs the plan",
                             "line 8: product \"nothing\" is not in", "line 9: tenant is not a known field"}) {
        CHECK(report == Having{line});
    }
    CHECK(errorOf([&] { applyToml(records, "\n\nname = "); }).starts_with("file: line 3: "));
    CHECK(errorOf([&] { applyToml(records, "[" + repeated("a.", 100'000) + "a]"); }) == Having{"dots in one line"});
    CHECK(errorOf([&] { applyToml(records, "[tenants.acme]\nstatus = 'demo'"); }) ==
          Having{"is trial and cannot become demo"});
    CHECK(records.headId() == before);
}

TEST_CASE("two applies at once neither deadlock nor duplicate", "[core][concurrent]") {
    const Records records(EACH_STORE);
    std::string forwards;
    std::string backwards;
    for (int index = 0; index < 100; ++index) {
        const std::string entry =
            "[tenants.t-" + std::to_string(index) + "]\nname = 'T'\nentitlements.analytics = {}\n";
        forwards += entry;
        backwards.insert(0, entry);
    }
    const EventId before = records.headId();
    auto other = std::async(std::launch::async, [&] { return applyToml(records, backwards); });
    const bool mineWasFirst = !applyToml(records, forwards).empty();
    CHECK(other.get().empty() == mineWasFirst);
    CHECK(records.headId() == before + 200);
}

TEST_CASE("a CSV file reads the same however it was saved", "[core]") {
    const Records records(StoreKind::memory);
    const std::string clean =
        "slug,name,kind,erp_customer_id,contract_end\nmuller,\"Müller, \"\"M\"\"\nGmbH\",customer,00123,2027-03-31\n";
    CHECK(importCsv(records, clean) == "tenant.created");
    CHECK(tenantNamed(records, "muller").name == "Müller, \"M\"\nGmbH");
    CHECK(tenantNamed(records, "muller").erpCustomerId == "00123");

    const std::string windows = "Slug;Name;Kind;ERP Customer ID;Contract-End\r\nmuller;\"M\xfcller, "
                                "\"\"M\"\"\r\nGmbH\";Customer;00123;31.03.2027\r\n";
    std::string utf16 = "\xff\xfe";
    for (const char byte : windows) {
        utf16 += {byte == ';' ? '\t' : byte, '\0'};
    }
    for (const std::string& variant : {"\xef\xbb\xbf" + clean, windows, "sep=;\r\n" + windows, utf16, utf16.substr(2),
                                       "Tenants \"Q1, 2027\n\n" + clean + ",,,\n\n", clean.substr(0, clean.size() - 1),
                                       std::string("notes , Contract End ,SLUG\r5\" disk, \"Mar 31, 2027\" , muller\r"),
                                       std::string("slug,erp_customer_id,name\nmuller,\"=\"\"00123\"\"\",\n")}) {
        INFO(printable(variant));
        CHECK(importCsv(records, variant).empty());
    }
    CHECK(readTenantCsv("file", "slug,Region\n", {}).warnings ==
          std::vector<std::string>{"ignoring the unknown column \"Region\""});
}

TEST_CASE("every bad CSV row is reported by line and column", "[core]") {
    const Records records(EACH_STORE);
    const std::string report = errorOf([&] {
        importCsv(records, "slug,name,kind,contract_end\nfine,\"two\nlines\"\nBad,B,vip,\n\nfine,Again\nabc,A,,03/04/"
                           "2027\nxyz,X,,,extra\nacme,,demo\n");
    });
    for (const char* line :
         {"has 6 problems", "line 4, column 1: slug must", "line 4, column 3: kind must",
          "line 6, column 1: slug \"fine\" is already on line 2",
          "line 7, column 4: contract_end \"03/04/2027\" is ambiguous: it is 2027-04-03 with --date-order dmy",
          "line 8: more cells", "line 9, column 3: kind cannot change"}) {
        CHECK(report == Having{line});
    }
    CHECK(errorOf([&] { tenantNamed(records, "fine"); }) == Having{"no tenant"});
    CHECK(errorOf([&] { importCsv(records, "slug,name\nabc,A\nxyz,\"open\nmore,B\n"); }) ==
          "file: line 3: a quoted cell is not closed properly");
    CHECK(errorOf([&] { importCsv(records, "slug,name\nabc,é\nxyz,\xe9\n"); }) == Having{"line 3 is not valid UTF-8"});
    CHECK(errorOf([&] { importCsv(records, "slug,name\nabc,Zoë \xff\n"); }) == Having{"line 2 is not valid UTF-8"});
    CHECK(errorOf([&] { importCsv(records, "id,name\n"); }) == Having{"no header row with a column named slug"});
    CHECK(errorOf([&] { importCsv(records, "slug,name,id\nabc,A," + records.acme.str()); }) ==
          Having{"id belongs to tenant acme"});
    importCsv(records, "slug,name,id\nabc,\xc0," + unusedId, {.encoding = "WINDOWS-1251"});
    CHECK(tenantNamed(records, "abc").name == "А");
    CHECK(tenantNamed(records, "abc").id.str() == unusedId);
}

TEST_CASE("dates are read as people write them, and never guessed", "[core]") {
    for (const char* text : {"2027-03-31", "2027/3/31", "20270331", "31.3.2027", "31.03.27", "31/03/2027", "3/31/2027",
                             "31-Mar-27", "31 March 2027", "Wednesday, March 31st, 2027", "2027-03-31 00:00:00",
                             "2027-03-31T23:30:00-05:00", "3/31/2027 12:00 AM"}) {
        INFO(text);
        CHECK(formatDate(readTypedDate("d", text, {})) == "2027-03-31");
    }
    CHECK(readTypedInstant("d", "3/31/2027 2:30 PM", {}) == at("2027-03-31T14:30:00Z"));
    CHECK(readTypedInstant("d", "2027-03-31T23:30:00.25-05:00", {}) == at("2027-04-01T04:30:00.25Z"));
    CHECK(formatDate(readTypedDate("d", "03/04/2027", DateOrder::mdy)) == "2027-03-04");
    const std::map<std::string, std::string> refused{
        {"03-04-2027", "--date-order"},        {"27/03/31", "--date-order"},        {"46477", "day number"},
        {"2027-02-30", "not a calendar date"}, {"2027-03-31 25:00", "time of day"}, {":", "not a calendar date"}};
    for (const auto& entry : refused) {
        CHECK(errorOf([&] { readTypedDate("d", entry.first, {}); }) == Having{entry.second});
    }
}

TEST_CASE("cells are safe in a spreadsheet, and read back unchanged", "[core]") {
    for (const std::string cell :
         {"=1+1", "+49", "-1", "@a", "\tx", "'=1", "'quoted", " =pad ", "a;=b", "a\r\nb", "=\"x\"", "\u00a0a"}) {
        std::string text = "slug,name\n";
        appendCsvRow(text, std::vector<std::string>{"abc", cell});
        CHECK(std::string_view("=+-@\t").find(text.at(text.find_first_not_of("\" ", 14))) == std::string_view::npos);
        CHECK(readCsv(text, {"slug", "name"}).rows.at(0)["name"] == cell);
    }
}

TEST_CASE("a key import is all or nothing, and a repeat never revives a key", "[core]") {
    Records records(EACH_STORE);
    const std::string plaintext = "bp_Imported" + repeated("x", 14);
    const std::string hash = StoredHash::compute(plaintext, {1, 32, 4}, "saltsaltsaltsalt").str();
    const std::string fields =
        R"({"tenant":"acme","name":"old","prefix":"bp_Imported","scopes":["a","b"],"hash":")" + hash + "\"";
    const std::string report = errorOf([&] {
        importKeyFile(
            records,
            fields + "}\n" + fields + R"(,"revokd_at":null})" + "\n" + fields + "}\n" +
                R"({"tenant":"nobody","name":"n","prefix":"bp_12345678","hash":"argon2id,t=1,m=4194304,p=4|c2FsdHNhbHQ|AA"})");
    });
    for (const char* line : {"line 2: revokd_at is not", "line 3: hash or id is the same as on line 1",
                             "line 4: hash has parameters", "line 4: tenant \"nobody\""}) {
        CHECK(report == Having{line});
    }
    CHECK_FALSE(identifyKey(records.registry, records.hasher, plaintext));

    CHECK(importKeyFile(records, "\xef\xbb\xbf" + fields + ",\"revoked_at\":null}\r\n\r\n") == "apikey.imported");
    const KeyId id = identifyKey(records.registry, records.hasher, plaintext).value().key.id;
    strengthenHash(records.registry, records.hasher, id, plaintext);
    const std::string csv =
        "Tenant;Name;Prefix;Scopes;Hash;Revoked At\n" + records.acme.str() + ";old;bp_Imported;{a,b};" + hash + ";";
    CHECK(importKeyFile(records, csv).empty());
    CHECK(importKeyFile(records, csv + "2026-01-05 10:00:00+00") == "apikey.revoked");
    CHECK(importKeyFile(records, csv).empty());
    const auto keys = records.registry.read([&](const View& view) { return listKeys(view, records.acme); });
    REQUIRE(keys.size() == 1);
    CHECK(keys[0].revokedAt == at("2026-01-05T10:00:00Z"));
    CHECK(keys[0].scopes == std::vector<std::string>{"a", "b"});
}

} // namespace tenantctl::test
