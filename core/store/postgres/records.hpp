#pragma once

#include "core/base/text.hpp"
#include "core/model/columns.hpp"
#include "core/store/postgres/sql.hpp"

// A record lists its columns once, in `forEachColumn`. Statements get their names and values from here, so that
// reading and writing cannot disagree.

namespace tenantctl::postgres {

/// In a statement: `id, name, scopes`.
template <class Record> std::string columnList(Trait wanted) {
    return join(columnsWith<Record>(wanted), ", ");
}

/// For an INSERT.
template <class Record> std::string columnsOf() {
    std::string names;
    const Record blank{};
    Record::forEachColumn(blank, [&](std::string_view name, const auto& /*field*/, Trait traits) {
        if (!has(traits, Trait::fromStore)) {
            names.append(names.empty() ? "" : ", ").append(name);
        }
    });
    return names;
}

template <class Record> std::vector<Value> valuesWith(const Record& record, Trait wanted) {
    std::vector<Value> values;
    Record::forEachColumn(record, [&](std::string_view /*name*/, const auto& field, Trait traits) {
        if (has(traits, wanted) && !has(traits, Trait::fromStore)) {
            values.emplace_back(field);
        }
    });
    return values;
}

/// In the order of `columnsOf`.
template <class Record> std::vector<Value> valuesOf(const Record& record) {
    return valuesWith(record, Trait::none);
}

template <class Field> std::string selected(std::string_view name, const Field& /*field*/) {
    return std::string(name);
}

template <class Item> std::string selected(std::string_view name, const std::vector<Item>& /*field*/) {
    return "array_to_json(" + std::string(name) + ")";
}

/// For a SELECT whose rows go to `readRecord`: `id, name, array_to_json(scopes)`.
template <class Record> std::string selectionOf() {
    std::string selection;
    const Record blank{};
    Record::forEachColumn(blank, [&](std::string_view name, const auto& field, Trait /*traits*/) {
        selection.append(selection.empty() ? "" : ", ").append(selected(name, field));
    });
    return selection;
}

/// A choice that only a later release knows keeps the value that it has in `record`.
template <class Record> Record readOver(Record record, Row& row) {
    Record::forEachColumn(record, [&](std::string_view /*name*/, auto& field, Trait /*traits*/) { row.read(field); });
    return record;
}

template <class Record> Record readRecord(Row& row) {
    return readOver(Record{}, row);
}

} // namespace tenantctl::postgres
