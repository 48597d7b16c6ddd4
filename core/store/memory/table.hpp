#pragma once

#include "core/base/error.hpp"
#include "core/model/columns.hpp"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <vector>

namespace tenantctl::memory {

/// The steps that take the running transaction back, oldest first.
using UndoLog = std::vector<std::function<void()>>;

/// What an update makes of a row. Where Postgres would pass over a column that is not `changeable`, this throws, so
/// that the first test of a new column finds the trait missing. A customer's row lacks what is `personal`.
template <class Record> Record updated(Record stored, const Record& given) {
    forEachColumnOfBoth(stored, given, [](std::string_view name, auto& field, const auto& wanted, Trait traits) {
        if (has(traits, Trait::changeable)) {
            field = wanted;
        } else if (field != wanted && !has(traits, Trait::fromStore) && !has(traits, Trait::personal)) {
            throw Error(ErrorCode::internal, "an update alters " + std::string(name) + ", which is not changeable");
        }
    });
    return stored;
}

/// Rows in key order, whose changes can be undone.
template <class Key, class Row> class Table {
public:
    /// Sees each row that is about to change or go, and each new one before it is there.
    using Watcher = std::function<void(const Row& row, bool isNew)>;

    explicit Table(UndoLog& undo, Watcher watcher = {}) : undo_(undo), watcher_(std::move(watcher)) {}

    [[nodiscard]] const std::map<Key, Row>& rows() const { return rows_; }

    [[nodiscard]] std::optional<Row> find(const Key& key) const {
        const auto found = rows_.find(key);
        return found == rows_.end() ? std::nullopt : std::optional(found->second);
    }

    /// Those that there are.
    [[nodiscard]] std::vector<Row> findAll(const std::vector<Key>& keys) const {
        std::vector<Row> found;
        for (const Key& key : keys) {
            if (auto row = find(key)) {
                found.push_back(std::move(*row));
            }
        }
        return found;
    }

    /// The rows that `keep` accepts, from the key `from` on, and at most `limit` of them.
    template <class Keep>
    [[nodiscard]] std::vector<Row> select(const Keep& keep, const Key& from = {},
                                          std::optional<std::int64_t> limit = {}) const {
        std::vector<Row> found;
        for (auto entry = rows_.lower_bound(from); entry != rows_.end() && std::ssize(found) != limit; ++entry) {
            if (keep(entry->second)) {
                found.push_back(entry->second);
            }
        }
        return found;
    }

    /// The same, but the first `limit` in the order of `rank`.
    template <class Keep, class Rank>
    [[nodiscard]] std::vector<Row> selectFirst(const Keep& keep, const Rank& rank, std::int64_t limit) const {
        std::vector<Row> found = select(keep);
        std::ranges::stable_sort(found, {}, rank);
        found.resize(std::min(found.size(), static_cast<std::size_t>(limit)));
        return found;
    }

    [[nodiscard]] std::vector<Row> all() const {
        return select([](const Row& /*row*/) { return true; });
    }

    /// No row removes the key.
    void put(const Key& key, std::optional<Row> row) {
        if (const auto old = rows_.find(key); watcher_ && (old != rows_.end() || row)) {
            watcher_(old != rows_.end() ? old->second : *row, old == rows_.end());
        }
        putUnwatched(key, std::move(row));
    }

    void insertOrUpdate(const Key& key, const Row& row) {
        const auto stored = find(key);
        put(key, stored ? updated(*stored, row) : row);
    }

    /// For the fields that Postgres keeps in a table of bookkeeping.
    void putUnwatched(const Key& key, std::optional<Row> row) {
        undo_.emplace_back([this, key, before = find(key)] { assign(key, before); });
        assign(key, std::move(row));
    }

    template <class Match> std::int64_t removeIf(const Match& match, std::optional<std::int64_t> limit = {}) {
        std::vector<Key> keys;
        for (auto entry = rows_.begin(); entry != rows_.end() && std::ssize(keys) != limit; ++entry) {
            if (match(entry->second)) {
                keys.push_back(entry->first);
            }
        }
        for (const Key& key : keys) {
            put(key, std::nullopt);
        }
        return std::ssize(keys);
    }

private:
    void assign(const Key& key, std::optional<Row> row) {
        if (row) {
            rows_.insert_or_assign(key, std::move(*row));
        } else {
            rows_.erase(key);
        }
    }

    UndoLog& undo_;
    Watcher watcher_;
    std::map<Key, Row> rows_;
};

/// Selects the rows for which `field` is among `values`.
template <class Source, class Value, class Field>
auto among(const Source& table, const std::vector<Value>& values, Field field) {
    const std::set<Value> wanted(values.begin(), values.end());
    const auto isWanted = [&](const auto& row) { return wanted.contains(std::invoke(field, row)); };
    return wanted.empty() ? decltype(table.select(isWanted)){} : table.select(isWanted);
}

} // namespace tenantctl::memory
