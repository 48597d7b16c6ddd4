#include "core/formats/csv_joins.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

std::string spellingOf(const std::string& cell) {
    std::string letters = lettersOf(cell);
    return letters.empty() ? cell : letters;
}

/// Two names that differ only in punctuation may have changed places, so then only the same text will do.
bool repeatsHeader(const CsvRecord& record, const CsvRecord& header) {
    if (!std::ranges::equal(record.cells, header.cells, {}, spellingOf, spellingOf)) {
        return false;
    }
    for (std::size_t index = 0; index < header.cells.size(); ++index) {
        if (record.cells[index] != header.cells[index] && contains(header.cells, record.cells[index])) {
            return false;
        }
    }
    return true;
}

Error unclearJoin(const CsvRecord& record, const std::string& why) {
    return {ErrorCode::invalidInput, fmt::format("line {}: another export seems to start here, {}", record.line, why),
            "Import each file by itself."};
}

Error otherColumns(const CsvRecord& record, const FirstExport& first) {
    return unclearJoin(record, fmt::format("without the columns of line {}", first.header.line));
}

/// A file that lacks its last line end gets the next one's title added to its last cell.
void refuseGluedTitle(std::span<const CsvRecord> rows, const FirstExport& first) {
    for (const CsvRecord& record : rows.last(std::min(rows.size(), std::max<std::size_t>(first.titles.size(), 1)))) {
        for (const std::string& cell : record.cells) {
            const bool endsInTitle = !first.titles.empty() && !first.titles.front().cells.front().empty() &&
                                     cell.ends_with(first.titles.front().cells.front());
            if (endsInTitle || cell.find(byteOrderMark) != std::string::npos) {
                throw unclearJoin(record, "in the middle of the line");
            }
        }
    }
}

CsvPart withoutNextTitle(std::span<CsvRecord> records, const CsvRecord& nextHeader, const FirstExport& first) {
    const std::size_t titleLength = std::min(first.titles.size(), records.size());
    if (nextHeader.startsFile) {
        return {.rows = records};
    }
    if (titleLength > 0 &&
        std::ranges::equal(records.last(titleLength), first.titles, {}, &CsvRecord::cells, &CsvRecord::cells)) {
        return {.rows = records.first(records.size() - titleLength)};
    }
    // Any other title starts at a byte-order mark, or else is as long as the first. It has fewer cells than a row.
    const auto isNoRow = [&](const CsvRecord& record) {
        return record.cells.front().starts_with("sep=") || (record.cells.size() == 1 && first.header.cells.size() > 1);
    };
    auto start = std::ranges::find_if(records, &CsvRecord::startsFile);
    start = start != records.end() ? start : records.end() - static_cast<std::ptrdiff_t>(titleLength);
    if (start != records.end() && std::all_of(start, records.end(), isNoRow)) {
        return {{records.begin(), start}, {start, records.end()}};
    }
    refuseGluedTitle(records, first);
    return {.rows = records};
}

} // namespace

std::vector<CsvPart> splitJoinedExports(std::span<CsvRecord> body, const FirstExport& first) {
    std::vector<std::string> anchors(first.anchors.size());
    std::ranges::transform(first.anchors, anchors.begin(), spellingOf);
    const auto isAnchor = [&](const std::string& cell) { return contains(anchors, spellingOf(cell)); };

    std::vector<CsvPart> parts;
    std::size_t start = 0;
    for (std::size_t index = 0; index < body.size(); ++index) {
        const CsvRecord& record = body[index];
        if (std::ranges::none_of(record.cells, isAnchor)) {
            continue;
        }
        if (repeatsHeader(record, first.header)) {
            parts.push_back(withoutNextTitle(body.subspan(start, index - start), record, first));
            start = index + 1;
        } else if (first.isOtherHeader(record)) {
            throw otherColumns(record, first);
        }
    }
    parts.push_back({.rows = body.subspan(start)});
    for (const CsvPart& part : parts) {
        if (const auto other = std::ranges::find_if(part.rows, &CsvRecord::startsFile); other != part.rows.end()) {
            throw otherColumns(*other, first);
        }
    }
    return parts;
}

} // namespace tenantctl
