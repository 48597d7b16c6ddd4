#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace tenantctl {

template <class Item, class Cursor> struct Page {
    std::vector<Item> items;
    std::optional<Cursor> next; ///< Absent on the last page.
};

/// Makes a page from up to `limit + 1` rows: the extra one only shows that more follow.
template <class Item, class Cursor>
Page<Item, Cursor> makePage(std::vector<Item> rows, std::int64_t limit, Cursor Item::* cursor) {
    if (rows.size() <= static_cast<std::size_t>(limit)) {
        return {std::move(rows), std::nullopt};
    }
    rows.pop_back();
    Cursor next = rows.back().*cursor;
    return {std::move(rows), std::move(next)};
}

} // namespace tenantctl
