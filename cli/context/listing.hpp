#pragma once

#include "cli/context/context.hpp"
#include "core/base/page.hpp"

// Lists, as a table for people, a JSON array for programs or CSV for spreadsheets.

namespace tenantctl::cli {

/// Calls `visit` with each page that `fetch(cursor, size)` gives, up to `limit` items in all.
template <class Cursor, class Fetch, class Visit>
void forEachPage(std::optional<std::int64_t> limit, Fetch fetch, const Visit& visit) {
    std::optional<Cursor> cursor;
    std::int64_t left = limit.value_or(INT64_MAX);
    do {
        const auto page = fetch(cursor, std::min(left, limits::page));
        visit(page.items);
        left -= std::ssize(page.items);
        cursor = page.next;
    } while (cursor && left > 0);
}

std::optional<std::int64_t> readLimit(Fields& fields);

/// Throws if JSON is asked for as well.
bool wantsCsv(const Context& context);

/// One list on its way out. The items come in pages from a source that can be asked again.
class Listing {
public:
    using RowPages = std::function<void(const std::function<void(std::vector<Row>)>&)>;

    /// `csvFields` are those of the items' JSON, with spaces between them. `tenant` is the slug for `tenant_id`.
    Listing(Context& context, std::vector<Column> columns, std::string ifEmpty, std::string_view csvFields = {})
        : context_(context), columns_(std::move(columns)), ifEmpty_(std::move(ifEmpty)),
          csvFields_(split(csvFields, " ")) {}

    /// `pages(visit)` calls `visit` with each page of items, and `toRows` turns one page into rows.
    template <class Pages, class ToRows> void printPages(Pages pages, ToRows toRows) {
        printPages(pages, toRows, [](const auto& items) { return toJson(items); });
    }

    template <class Pages, class ToRows, class ToJson> void printPages(Pages pages, ToRows toRows, ToJson toJsonItems) {
        if (wantsCsv(context_)) {
            pages([&](const auto& items) { printCsvItems(toJsonItems(items)); });
            printCsvItems(Json::array());
        } else if (context_.wantsJson()) {
            pages([&](const auto& items) { printJsonItems(toJsonItems(items)); });
            endJson();
        } else {
            printTable([&](const auto& take) { pages([&](const auto& items) { take(toRows(items)); }); });
        }
    }

    template <class Item, class ToRow> void print(const std::vector<Item>& items, ToRow toRow) {
        printPages([&](const auto& visit) { visit(items); }, [&](const auto& page) { return rowsOf(page, toRow); });
    }

    void printTable(const RowPages& pages);

    /// Whether the terminal was too narrow for a column.
    [[nodiscard]] bool hasDropped() const { return dropped_; }

    template <class Item, class ToRow> static std::vector<Row> rowsOf(const std::vector<Item>& items, ToRow toRow) {
        std::vector<Row> rows;
        rows.reserve(items.size());
        for (const Item& item : items) {
            rows.push_back(toRow(item));
        }
        return rows;
    }

private:
    void printJsonItems(const Json& items);
    void endJson();

    /// The header comes before the first of them.
    void printCsvItems(const Json& items);

    Context& context_;
    std::vector<Column> columns_;
    std::string ifEmpty_;
    std::vector<std::string> csvFields_;
    bool started_ = false;
    bool dropped_ = false;
};

} // namespace tenantctl::cli
