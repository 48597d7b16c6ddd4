#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Splitting CSV text into records, whatever they mean.

namespace tenantctl {

constexpr std::size_t mostCsvRows = 1'000'000;

struct CsvRecord {
    std::uint32_t line = 1;
    std::vector<std::string> cells; ///< Without the empty ones at its end.
    std::size_t width = 0;          ///< With them.
    bool followsBlankLine = false;
    bool startsFile = false; ///< It has a byte-order mark in front, as where files were joined.
};

struct ParsedCsv {
    std::vector<CsvRecord> records; ///< Those that are not blank, and at most one more than `mostCsvRows`.
    std::size_t length = 0;         ///< Of the text that was read.
    std::uint32_t line = 1;         ///< Where it stopped.
    bool isBroken = false;          ///< It stopped at a quote that is never closed, or closed in the middle of a cell.
    bool hasStrayQuote = false;     ///< In a cell without quotes, which suggests another delimiter.
};

/// Lines end in LF.
ParsedCsv parseCsv(std::string_view text, char delimiter);

/// Stops after one record, even a blank one.
ParsedCsv parseFirstCsvRecord(std::string_view text, char delimiter);

/// Whether a spreadsheet would run the cell as a formula. Reading takes one apostrophe off the front of such a cell.
bool needsGuard(std::string_view cell);

/// What is left of a header without its case, spacing and punctuation.
std::string lettersOf(std::string_view header);

/// What reading leaves of a cell without quotes.
std::string_view trimUnquoted(std::string_view cell);

} // namespace tenantctl
