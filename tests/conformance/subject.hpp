#pragma once

#include "tests/support/harness.hpp"

// What every store must do, whatever it keeps its rows in. `test_conformance.py` fails until each method is called
// here.

namespace tenantctl::test::conformance {

inline const Instant noon = at("2026-01-10T12:00:00Z");

/// A store with two tenants, and nothing else.
class Subject {
public:
    explicit Subject(StoreKind kind);

    /// One transaction. On Postgres it has only the grants that `schema.hpp` gives a server, which so prove enough.
    void run(const Store::Work& work) const;
    void runAsOwner(const Store::Work& work) const { store->write(Pace::normal, work); }

    /// Stores a key of the tenant, and returns it as stored.
    ApiKey addKey(TenantId tenant, const std::string& prefix, ApiKey key = {}) const;
    void append(const std::vector<AuditEvent>& events) const;

    std::unique_ptr<Store> store;
    Tenant ann;
    Tenant bob;

private:
    StoreKind kind_;
};

/// One field of each row, with spaces between.
template <class Rows, class Field> std::string each(const Rows& rows, Field field) {
    std::vector<std::string> texts;
    texts.reserve(rows.size());
    for (const auto& row : rows) {
        texts.push_back(Json(std::invoke(field, row)).text());
    }
    return join(texts, " ");
}

/// The names of the columns that differ, with spaces between.
template <class Record> std::string differences(Record one, const Record& other) {
    std::vector<std::string> names;
    forEachColumnOfBoth(one, other, [&](std::string_view name, const auto& left, const auto& right, Trait /*traits*/) {
        if (left != right) {
            names.emplace_back(name);
        }
    });
    return join(names, " ");
}

/// With another value in each changeable column of text, truth or time, whichever columns there are by then.
template <class Record> Record altered(Record record) {
    Record::forEachColumn(record, []<class Field>(std::string_view /*name*/, Field& field, Trait traits) {
        if (!has(traits, Trait::changeable)) {
            return;
        }
        if constexpr (std::is_same_v<Field, std::string>) {
            field = has(traits, Trait::jsonText) ? R"({"a":"x"})" : field + "x";
        } else if constexpr (std::is_same_v<Field, std::vector<std::string>>) {
            field.emplace_back("a \"b\", {c}");
        } else if constexpr (std::is_same_v<Field, bool>) {
            field = !field;
        } else if constexpr (std::is_same_v<Field, Instant> || std::is_same_v<Field, std::optional<Instant>>) {
            field = noon + std::chrono::microseconds(1);
        } else if constexpr (std::is_same_v<Field, std::optional<Date>>) {
            field = dayOf(noon);
        }
    });
    return record;
}

} // namespace tenantctl::test::conformance
