#include "core/keys/keys.hpp"
#include "tests/support/harness.hpp"

namespace tenantctl::test {
namespace {

/// Of the columns whose traits `matches`.
template <class Record> std::string namesOfColumns(bool (*matches)(Trait)) {
    std::vector<std::string> names;
    const Record blank{};
    Record::forEachColumn(blank, [&](std::string_view name, const auto& /*field*/, Trait traits) {
        if (matches(traits)) {
            names.emplace_back(name);
        }
    });
    return join(names, " ");
}

struct Note {
    std::string secret = "s";
    std::string ours = "o";
    std::string theirs = "t";

    static void forEachColumn(auto& note, auto visit) {
        visit("secret", note.secret, Trait::changeable);
        visit("ours", note.ours, Trait::listed);
        visit("theirs", note.theirs, Trait::visible);
    }
};

TEST_CASE("nobody sees a column unless it says so", "[core][columns]") {
    CHECK(listedJson(Note{}).dump() == R"({"ours":"o","theirs":"t"})");
    CHECK(listedJson(withoutColumns(Note{}, isHiddenFromCustomers)).dump() == R"({"theirs":"t"})");
}

TEST_CASE("each column of a key says whether a rotation hands it on", "[core][columns]") {
    CHECK(namesOfColumns<ApiKey>([](Trait traits) {
              return has(traits, Trait::inherited) == has(traits, Trait::fresh);
          }).empty());
}

// A customer edits and rotates the row as it sees it, and would store such a column empty. `BoundKeys` must learn to
// carry it over first.
TEST_CASE("no column of a key is hidden from customers and written by them", "[core][columns]") {
    CHECK(namesOfColumns<ApiKey>([](Trait traits) {
              return isHiddenFromCustomers(traits) && (has(traits, Trait::changeable) || has(traits, Trait::inherited));
          }).empty());
}

TEMPLATE_TEST_CASE("a record that has no redaction and no erasure asks for neither", "[core][columns]", Project,
                   Product, Entitlement, Limit, OperatorToken, Replay, Webhook) {
    CHECK(namesOfColumns<TestType>([](Trait traits) {
              return isHiddenFromCustomers(traits) || has(traits, Trait::personal);
          }).empty());
}

TEST_CASE("the memory store refuses an update of a column that is not changeable", "[core][columns]") {
    const Records records(StoreKind::memory);
    const auto changeKind = [&](Change& change) {
        Tenant tenant = getTenant(change.view(), records.acme);
        tenant.kind = tenant.kind == TenantKind::demo ? TenantKind::customer : TenantKind::demo;
        change.rows().tenants().put({tenant});
    };
    CHECK(errorOf([&] { records.write(changeKind); }) == Having{"alters kind, which is not changeable"});
}

} // namespace
} // namespace tenantctl::test
