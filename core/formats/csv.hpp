#pragma once

#include "core/base/json.hpp"

#include <map>
#include <span>

namespace tenantctl {

/// The rows of a CSV file under its header.
struct CsvTable {
    /// An object for each row, of its cells that are not empty under their known columns, with its line.
    std::vector<Json> rows;

    /// Where each known column stands, from 1.
    std::map<std::string, std::size_t, std::less<>> columns;

    std::vector<std::string> unknownColumns;

    /// Lines of rows with more cells than the header, which are not among `rows`.
    std::vector<std::uint32_t> overlongLines;
};

/// Finds the delimiter and the header, which is the first row with the column `known.front()`. Names match
/// whatever their case, spacing and punctuation.
CsvTable readCsv(std::string_view text, const std::vector<std::string>& known);

/// Cells that a spreadsheet would run as formulas get an apostrophe in front, which `readCsv` takes off again.
void appendCsvRow(std::string& out, std::span<const std::string> cells);

} // namespace tenantctl
