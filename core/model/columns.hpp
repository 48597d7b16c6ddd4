#pragma once

#include "core/base/json.hpp"

#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

// A record declares each of its columns once, in `forEachColumn`, as `visit(name, field, traits)`. What is done with a
// column follows from its traits, through the functions here.

namespace tenantctl {

enum class Trait : std::uint16_t {
    none = 0, ///< It is stored with a new row, and that is all.

    // Tenants, projects and keys are shown by these. The other records spell their JSON out, since it is partly
    // computed.
    listed = 1U << 0U,           ///< Operators see it: in the JSON, in an event's changes, and in an export.
    visible = listed | 1U << 1U, ///< Customers see it too.
    omittedIfEmpty = 1U << 2U,   ///< For a list, or for false. Empty text and no value always are.

    changeable = 1U << 3U, ///< An update writes it. The memory store refuses one that alters any other.
    required = 1U << 4U,   ///< A request cannot clear it.
    fromStore = 1U << 5U,  ///< The store keeps it by itself, so it is only read.
    personal = 1U << 6U,   ///< Erasure takes it: from an event, or from a key or a user token where it names the actor.

    // Each column of a key has one of these.
    inherited = 1U << 7U, ///< A rotation hands it on.
    fresh = 1U << 8U,     ///< A successor starts anew.

    jsonText = 1U << 9U, ///< Text that holds a JSON object, and is shown as one.
};

constexpr Trait operator|(Trait left, Trait right) {
    return static_cast<Trait>(static_cast<unsigned>(left) | static_cast<unsigned>(right));
}

constexpr bool has(Trait traits, Trait wanted) {
    return (traits | wanted) == traits;
}

constexpr bool isHiddenFromCustomers(Trait traits) {
    return has(traits, Trait::listed) && !has(traits, Trait::visible);
}

/// The names of the columns that have all of the traits.
template <class Record> std::vector<std::string> columnsWith(Trait wanted) {
    std::vector<std::string> names;
    const Record blank{};
    Record::forEachColumn(blank, [&](std::string_view name, const auto& /*field*/, Trait traits) {
        if (has(traits, wanted)) {
            names.emplace_back(name);
        }
    });
    return names;
}

/// Calls `visit(name, field, sameFieldOfOther, traits)`.
template <class Record> void forEachColumnOfBoth(Record& record, const Record& other, const auto& visit) {
    std::vector<const void*> others;
    Record::forEachColumn(
        other, [&](std::string_view /*name*/, const auto& field, Trait /*traits*/) { others.push_back(&field); });
    auto next = others.begin();
    Record::forEachColumn(record, [&]<class Field>(std::string_view name, Field& field, Trait traits) {
        visit(name, field, *static_cast<const Field*>(*next++), traits);
    });
}

template <class Record> void copyColumns(Trait wanted, const Record& from, Record& to) {
    forEachColumnOfBoth(to, from, [&](std::string_view /*name*/, auto& field, const auto& source, Trait traits) {
        if (has(traits, wanted)) {
            field = source;
        }
    });
}

/// Empties the columns whose traits `matches`.
template <class Record> Record withoutColumns(Record record, bool (*matches)(Trait)) {
    Record::forEachColumn(record, [&]<class Field>(std::string_view /*name*/, Field& field, Trait traits) {
        if (matches(traits)) {
            [[maybe_unused]] const Field dropped = std::exchange(field, Field{}); // Text would keep its memory.
        }
    });
    return record;
}

/// A request lists its fields in `forEachField`, as `visit(name, field, &Record::column)`. This sets the record's
/// columns from it. A field that is an `optional` of its column's type is left alone unless it has a value.
template <class Record, class Request> Record withFieldsOf(Record record, const Request& request) {
    Request::forEachField(request, [&]<class Field, class Column>(std::string_view /*name*/, const Field& field,
                                                                  Column Record::* column) {
        if constexpr (std::is_same_v<Field, Column>) {
            record.*column = field;
        } else if (field) {
            record.*column = *field;
        }
    });
    return record;
}

/// The `listed` columns, apart from those that have no value.
template <class Record> Json listedJson(const Record& record) {
    Json shown = Json::object();
    Record::forEachColumn(record, [&](std::string_view name, const auto& field, Trait traits) {
        if (!has(traits, Trait::listed)) {
            return;
        }
        Json value(field);
        if (has(traits, Trait::jsonText) && !value.text().empty()) {
            shown.add(std::string(name), Json::parse(value.text()));
            return;
        }
        const bool isBlank = value.is(Json::Kind::array) ? value.items().empty() : value == Json(false);
        const bool hasValue = value.is(Json::Kind::array) || !value.text().empty();
        if (hasValue && !(isBlank && has(traits, Trait::omittedIfEmpty))) {
            shown.add(std::string(name), std::move(value));
        }
    });
    return shown;
}

} // namespace tenantctl
