#include "core/formats/csv.hpp"
#include "core/import/tenant_csv.hpp"
#include "core/tenants/shapes.hpp"
#include "tests/support/provisioning.hpp"

namespace tenantctl::test {
namespace {

Outcome importTenantRows(const Records& records, const std::string& text, const ImportOptions& options = {}) {
    return applyDesired(records, readTenantCsv("file", text, options));
}

std::string tenantRefusal(const Records& records, const std::string& text, const ImportOptions& options = {}) {
    return errorAndHintOf([&] { importTenantRows(records, text, options); });
}

} // namespace

TEST_CASE("a mark for nothing is an empty cell where nothing else can be meant", "[core][import]") {
    const Records records(StoreKind::memory);
    importTenantRows(records, "slug,name,plan,contract_end\nabc,A,pro,2027-03-31");
    for (const std::string mark : {"NULL", "\\N", "None", "NaT", "n/a", "0000-00-00", "0000-00-00 00:00:00",
                                   "0001-01-01T00:00:00Z", "0001-01-01 00:00:00 +0000 UTC", "1/0/1900", "infinity"}) {
        INFO(mark);
        CHECK(importTenantRows(records, "slug,contract_end,cancel_at\nabc," + mark + "," + mark).actions.empty());
    }
    CHECK(importTenantRows(records, "slug,plan,status,id\nabc,\\N,NULL,null").actions.empty());
}

TEST_CASE("a cell that may be an artefact is refused with its cause and what settles it", "[core][import]") {
    const Records records(StoreKind::memory);
    const std::string file = "slug,name,plan,erp_customer_id,contract_end\nabc,#REF!,NULL,1.23457E+11,1970-01-01";
    const std::string report = tenantRefusal(records, file);
    for (const char* part : {R"(column 2: name "#REF!" looks like the error value of a spreadsheet)",
                             R"(column 3: plan "NULL" looks like a database's)", "--null 'NULL'", "--literal plan",
                             R"(column 4: erp_customer_id "1.23457E+11" looks like a long number)",
                             "--map-value 'contract_end:1970-01-01='"}) {
        CHECK(report == Having{part});
    }
    for (const std::string id : {"1E+15", "\"4,5E+11\"", "123456.0", "#N/A", "########", "NA", "nan"}) {
        CHECK(tenantRefusal(records, "slug,name,stripe_cust_id\nabc,A," + id) == Having{"looks like"});
    }
    CHECK(tenantRefusal(records, "slug,name,contract_end\nabc,A,#VALUE!") == Having{"error value"});

    importTenantRows(
        records, file,
        {.valueMaps = {"contract_end:1970-01-01="}, .nulls = {"NULL"}, .literals = {"name", "ERP customer id"}});
    const Tenant tenant = storedTenant(records, "abc");
    CHECK(std::tie(tenant.name, tenant.plan, tenant.erpCustomerId) == std::tuple("#REF!", "starter", "1.23457E+11"));
    CHECK_FALSE(tenant.contractEnd);
}

TEST_CASE("values that only resemble artefacts are kept", "[core][import]") {
    const Records records(StoreKind::memory);
    importTenantRows(records,
                     "slug,name,plan,sales_owner,erp_customer_id\nabc,Null,none,NA,12E34\nxyz,#1 Pizza!,2.0,Nan,0");
    CHECK(storedTenant(records, "abc").erpCustomerId == "12E34");
    CHECK(storedTenant(records, "xyz").name == "#1 Pizza!");
}

TEST_CASE("our own CSV carries values that look like artefacts", "[core][import]") {
    const Records records(EACH_STORE);
    applyManifest(records, R"(
        [tenants.null]
        name = "'NULL"
        plan = '\N'
        sales_owner = "#N/A"
        erp_customer_id = "1.2E+11"
        contract_start = 0001-01-01
        contract_end = 1970-01-01)");
    const Tenant tenant = storedTenant(records, "null");
    std::string csv;
    appendCsvRow(csv, tenantColumns());
    appendCsvRow(csv, tenantCells(tenant));
    const Records other(StoreKind::memory);
    importTenantRows(other, csv);
    CHECK(storedTenant(other, "null") == tenant);

    // 1.0.0 wrote them bare.
    CHECK(importTenantRows(records, "slug,sales_owner,contract_end\nnull,#N/A,1970-01-01").actions.empty());
}

TEST_CASE("a billing export imports with options alone, and again as no change", "[core][import]") {
    const Records records(EACH_STORE);
    const std::string file =
        "id,Customer,Created (UTC),Status,Balance\n"
        "cus_1,Søren's Café & Größe AG,1772359200,Active,\"1,200.00\"\ncus_2,Initech,,trialing,0\n";
    ImportOptions options{.maps = {"id=stripe_cust_id", "customer=name", "Created (UTC)=created_at"},
                          .ignores = {"Bal*"},
                          .defaults = {"plan=pro"},
                          .slugFrom = "name"};
    CHECK(tenantRefusal(records, file, options) == Having{"--map-value 'status:trialing=trial'"});
    options.valueMaps = {"status:trialing=trial"};
    CHECK(importTenantRows(records, file, options).warnings.empty());
    const Tenant first = storedTenant(records, "sorens-cafe-grosse-ag");
    CHECK(std::tie(first.stripeCustomerId, first.plan) == std::tuple("cus_1", "pro"));
    CHECK(first.createdAt == at("2026-03-01T10:00:00Z"));
    CHECK(storedTenant(records, "initech").status == TenantStatus::trial);
    CHECK(importTenantRows(records, file, options).actions.empty());
}

TEST_CASE("slugs made from names never merge two companies", "[core][import]") {
    const Records records(StoreKind::memory);
    const std::string file = "name\nInitech Inc.\nINITECH inc\nACME!!\n東芝\n";
    const std::string report = tenantRefusal(records, file, {.slugFrom = "name"});
    for (const char* part :
         {R"(line 3: slug "initech-inc" is already on line 2)", "line 4: slug \"acme\" was made from the name",
          "line 5: slug cannot be made from \"東芝\""}) {
        CHECK(report == Having{part});
    }
    importTenantRows(
        records, file,
        {.valueMaps = {"slug:INITECH inc=initech-2", "slug:ACME!!=acme-2", "slug:東芝=toshiba"}, .slugFrom = "name"});
    CHECK(storedTenant(records, "toshiba").name == "東芝");
    CHECK(storedTenant(records, "initech-inc").name == "Initech Inc.");
}

TEST_CASE("a missing column is answered with the file's headers and the likeliest --map", "[core][import]") {
    const Records records(StoreKind::memory);
    CHECK(tenantRefusal(records, "Accounts\n\nCompany name;Subdomain;MRR\nA;abc;1") ==
          Having{"The file has \"Company name\", \"Subdomain\", \"MRR\".\nTry --map 'Subdomain=slug', or --map "
                 "'Company name=name' --slug-from name"});
    CHECK(tenantRefusal(records, "Company name,Slug\nA,abc") ==
          Having{"The file has \"Company name\", \"Slug\".\nTry --map 'Company name=name'."});
}

TEST_CASE("options that name no column or field are refused", "[core][import]") {
    const Records records(StoreKind::memory);
    const std::string file = "slug,name,firm\nabc,A,B";
    CHECK(tenantRefusal(records, file, {.maps = {"frim=plan"}}) == Having{"no column \"frim\""});
    CHECK(tenantRefusal(records, file, {.maps = {"firm=plna"}}) == Having{"Did you mean plan?"});
    CHECK(tenantRefusal(records, file, {.maps = {"firm"}}) == Having{"must be written as 'THEIR COLUMN=field'"});
    CHECK(tenantRefusal(records, file, {.maps = {"firm=name"}}) == Having{"appears twice"});
    CHECK(tenantRefusal(records, file, {.valueMaps = {"a=b"}}) == Having{"must be written as 'FIELD:THEIRS=OURS'"});
}

TEST_CASE("a report's footer is skipped with a note, and a bad last row is not", "[core][import]") {
    const Records records(StoreKind::memory);
    const std::string rows = "slug,name,erp_customer_id\nabc,A,1\n";
    for (const std::string footer :
         {"\n\nAll accounts\nGenerated on Dec 20, 2026\nAcme", "Grand Totals (1 record),,1", "(1 row)"}) {
        INFO(footer);
        CHECK(importTenantRows(records, rows + footer).warnings == Having{"as the report's footer"});
    }
    CHECK(tenantRefusal(records, rows + "Bad Slug") == Having{"line 3, column 1: slug must"});
    CHECK(tenantRefusal(records, rows + "\nA title\nxyz,X") == Having{"line 4, column 1: slug must"});
    CHECK(tenantRefusal(records, rows + "\nxyz;X Y;2") == Having{"line 4, column 1: slug must"});
    CHECK(importTenantRows(records, "name,slug\n\nGenerated by Us,by-us").actions == "tenant.created");
    CHECK(importTenantRows(records, rows + "\ntotal,1").actions == "tenant.created");
}

TEST_CASE("the names of options work as headers", "[core][import]") {
    const Records records(StoreKind::memory);
    CHECK(importTenantRows(records, "slug,name,--stripe-customer-id,Trial Ends\nabc,A,cus_1,2027-03-31")
              .warnings.empty());
    CHECK(storedTenant(records, "abc").stripeCustomerId == "cus_1");
    CHECK(storedTenant(records, "abc").trialEndsAt == at("2027-03-31T00:00:00Z"));
}

TEST_CASE("tenants come as JSON in lines, an array or an API's page", "[core][import]") {
    const std::string one = R"({"slug":"abc","name":"A \"]}","erpCustomerId":123,"plan":null})";
    const std::string two = "{\r\n  \"slug\": \"xyz\",\r\n  \"name\": \"X\"\r\n}";
    for (const std::string& file :
         {one + "\n\n" + R"({"slug":"xyz","name":"X"})", "\xef\xbb\xbf[" + one + ",\n" + two + "]\n", two + one,
          R"({"next":null,"data":[)" + one + "," + two + "]}"}) {
        INFO(file);
        const Records records(StoreKind::memory);
        CHECK(importTenantRows(records, file).actions == "tenant.created tenant.created");
        CHECK(storedTenant(records, "abc").erpCustomerId == "123");
    }
    const Records records(StoreKind::memory);
    CHECK(tenantRefusal(records, "[" + one + R"(,{"slug":"B","name":"B"},7])") == Having{"item 2: slug must"});
    CHECK(tenantRefusal(records, "[" + one + ",\n" + two) == Having{"line 1: the JSON that starts here never ends"});
    CHECK(importTenantRows(records, "[Report]\nslug,name\nabc,A").actions == "tenant.created");
}

TEST_CASE("a cancel_at that the contract overrules is named with the date that applies", "[core][import]") {
    const Records records(EACH_STORE);
    const std::string start = "slug,name,status,contract_end,cancel_at\nabc,A,active,2031-12-31,";
    CHECK(
        importTenantRows(records, start + "2031-01-15").warnings ==
        Having{"cancel_at 2031-01-15T00:00:00Z cannot be kept: a cancellation takes effect when the contract ends, so "
               "tenant abc is frozen at 2032-01-01T00:00:00Z"});
    CHECK(importTenantRows(records, start + "2032-01-01").warnings.empty());
}

TEST_CASE("a wrong encoding's message names --encoding", "[core][import]") {
    const Records records(StoreKind::memory);
    CHECK(tenantRefusal(records, "slug,name\nabc,\x81\x8d\n") == Having{"--encoding"});
    CHECK(tenantRefusal(records, "slug,name\nabc,\xfc\n", {.encoding = "utf-8"}) == Having{"--encoding"});
    CHECK(tenantRefusal(records, "slug,name\nabc,A\n", {.encoding = "utf-16"}) == Having{"--encoding"});
    CHECK(importTenantRows(records, "slug,name\nabc,Müller\n", {.encoding = "latin1"}).warnings ==
          Having{"--encoding"});
}

TEST_CASE("comments and a chat's fence around a file are passed over", "[core][import]") {
    const Records records(StoreKind::memory);
    CHECK(importTenantRows(records, "```json\n// sales\n{\"slug\":\"abc\",\"name\":\"A\"}\n```\n").actions ==
          "tenant.created");
    CHECK(importTenantRows(records, "```csv\nslug,name\nxyz,X\n```\n").actions == "tenant.created");
    CHECK(tenantRefusal(records, "# sales\n{\"slug\":\"B\"}") == Having{"line 2: slug must"});
    CHECK(tenantRefusal(records, "\r\n") == Having{"the file is empty"});
}

} // namespace tenantctl::test
