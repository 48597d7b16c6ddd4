#pragma once

#include "core/base/json.hpp"
#include "core/formats/csv_records.hpp"

#include <functional>
#include <map>
#include <span>

namespace tenantctl {

/// The rows of a CSV file under its header.
struct CsvTable {
    /// An object for each row, of its cells that are not empty under their known columns, with its line.
    std::vector<Json> rows;

    /// Where each known column stands, from 1.
    std::map<std::string, std::size_t, std::less<>> columns;

    /// Every column's name, as the file has it. Without a header, those of the line that looks most like one.
    std::vector<std::string> header;
    std::uint32_t headerLine = 0;
    bool hasHeader = false;

    /// Lines of rows with more cells than the header, which are not among `rows`.
    std::vector<std::uint32_t> overlongLines;

    /// The first and last line of each run of totals, small print or a later title, which are not among them either.
    std::vector<std::pair<std::uint32_t, std::uint32_t>> footers;

    /// The line of a last row that is shorter than the header and the row before, and has no line end. Else 0.
    std::uint32_t cutLine = 0;
};

/// Gives the name that each column of a header is known by, or empty text.
using ColumnNamer = std::function<std::vector<std::string>(const std::vector<std::string>& header)>;

/// Finds the delimiter and the header, which is the first record with one of the columns `anchors`. Without `namesOf`,
/// those are all the known columns. Several exports may have been joined, if they have the same header.
CsvTable readCsv(std::string_view text, const std::vector<std::string>& anchors, ColumnNamer namesOf = {});

/// Cells that a spreadsheet would run as formulas get an apostrophe in front, which `readCsv` takes off again.
void appendCsvCell(std::string& out, std::string_view cell);
void appendCsvRow(std::string& out, std::span<const std::string> cells);

/// The same, but a whole number below zero stays one, so that its column can be summed.
void appendCsvRowOfNumbers(std::string& out, std::span<const std::string> cells);

} // namespace tenantctl
