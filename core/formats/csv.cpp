#include "core/formats/csv.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/formats/csv_footer.hpp"
#include "core/formats/csv_joins.hpp"
#include "core/formats/lines.hpp"

#include <csv.h>
#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

using Names = std::vector<std::string>;

/// How far down a header may be, and so how long a title can be.
constexpr std::uint32_t linesSearched = 50;
constexpr std::size_t longestHeader = 64UL * 1024;

Names headerOf(const CsvRecord& record, std::size_t width = 0) {
    Names header = record.cells;
    header.resize(std::max(header.size(), width));
    for (std::size_t index = 0; index < header.size(); ++index) {
        header[index] = header[index].empty() ? fmt::format("column {}", index + 1) : header[index];
    }
    return header;
}

/// Merged cells leave a column's name in the row above the header alone.
void nameFromAbove(Names& names, const CsvRecord& header, const CsvRecord& above) {
    for (std::size_t index = 1; index < std::min(names.size(), above.cells.size()); ++index) {
        if ((index >= header.cells.size() || header.cells[index].empty()) && !above.cells[index].empty()) {
            names[index] = fmt::format("{} ({})", above.cells[index], names[index]);
        }
    }
}

/// In a file with Unix line ends, a CR inside quotes is part of the value. A spreadsheet breaks the lines inside a
/// cell with LF whatever its line ends, so only one outside quotes tells.
bool hasUnixLineEnds(std::string_view text) {
    bool inQuotes = false;
    for (const char one : text.substr(0, longestHeader)) {
        inQuotes = inQuotes != (one == '"');
        if (!inQuotes && (one == '\n' || one == '\r')) {
            return one == '\n';
        }
    }
    const auto firstEnd = text.find_first_of("\r\n");
    return firstEnd == std::string_view::npos || text[firstEnd] == '\n';
}

/// None unless one of them is an anchor.
std::ptrdiff_t countKnown(const Names& names, const Names& anchors) {
    return std::ranges::find_first_of(names, anchors) == names.end()
               ? 0
               : std::ssize(names) - std::ranges::count(names, "");
}

Error unclosedQuote(std::uint32_t line) {
    return {ErrorCode::invalidInput, fmt::format("line {}: a quoted cell is not closed properly", line),
            R"(End it with a quote, and write a quote inside it as "".)"};
}

struct Layout {
    char delimiter = ',';
    std::uint32_t headerLine = 0;
    std::size_t headerStart = 0;
    Names header;
    std::ptrdiff_t knownColumns = 0; ///< None if the record is only a guess.
    bool hasStrayQuote = false;

    [[nodiscard]] bool isLikelierThan(const Layout& earlier) const {
        if (knownColumns != earlier.knownColumns) {
            return knownColumns > earlier.knownColumns;
        }
        if (knownColumns == 0) { // A title has fewer cells than the header, and a row no more.
            return header.size() > earlier.header.size() && earlier.header.size() < 3;
        }
        return headerStart == earlier.headerStart && earlier.hasStrayQuote && !hasStrayQuote;
    }
};

std::string delimitersToTry(std::string_view text) {
    const auto equals = text.substr(0, 5).find('=');
    const bool declared =
        lettersOf(text.substr(0, 4)) == "sep" && equals != std::string_view::npos && equals + 1 < text.size();
    return declared ? text[equals + 1] + std::string(",;\t|") : ",;\t|";
}

/// Tries each delimiter on the first records, one at a time: a title, or Excel's `sep=` line, need not be valid CSV.
/// It moves on by the longest reading, so that no line inside any delimiter's quotes is taken for the header.
Layout findLayout(std::string_view text, const Names& anchors, const ColumnNamer& namesOf) {
    const std::string delimiters = delimitersToTry(text);
    Layout best;
    std::uint32_t openQuoteLine = 0;
    std::uint32_t line = 1;
    for (std::size_t start = 0; line <= linesSearched && start < text.size() && best.knownColumns < 2;) {
        const std::string_view rest = text.substr(start);
        std::size_t length = std::min(rest.find('\n'), rest.size() - 1) + 1;
        bool isReadable = false;
        for (const char delimiter : delimiters) {
            const ParsedCsv parsed = parseFirstCsvRecord(rest.substr(0, longestHeader), delimiter);
            if (parsed.isBroken || parsed.records.empty()) {
                continue;
            }
            isReadable = true;
            length = std::max(length, parsed.length);
            Names header = headerOf(parsed.records.front());
            const auto known = countKnown(namesOf(header), anchors);
            if (Layout next{delimiter, line, start, std::move(header), known, parsed.hasStrayQuote};
                next.isLikelierThan(best)) {
                best = std::move(next);
            }
        }
        if (std::ranges::count(rest.substr(0, length), '"') % 2 != 0) {
            // A header that closes a quote from above has lost the start of a column's name.
            if (openQuoteLine > 0 && best.knownColumns > 0 && best.headerStart == start) {
                throw unclosedQuote(openQuoteLine);
            }
            openQuoteLine = openQuoteLine == 0 || !isReadable ? line : 0;
        }
        line += static_cast<std::uint32_t>(std::ranges::count(rest.substr(0, length), '\n'));
        start += length;
    }
    return best;
}

std::vector<CsvRecord> readRecords(std::string text, const Layout& layout) {
    // Blanking the lines above the header keeps the numbers of the others.
    text.replace(0, layout.headerStart, layout.headerLine - 1, '\n');
    ParsedCsv parsed = parseCsv(text, layout.delimiter);
    if (parsed.isBroken) {
        throw unclosedQuote(parsed.line);
    }
    if (parsed.records.size() > mostCsvRows) {
        throw Error(ErrorCode::invalidInput, fmt::format("more than the limit of {} rows", mostCsvRows));
    }
    return std::move(parsed.records);
}

/// A column at the end that has no name counts only if a row has something in it.
std::size_t widthInUse(const CsvRecord& header, std::span<const CsvRecord> body) {
    std::size_t width = header.cells.size();
    for (const CsvRecord& record : body) {
        width = std::max(width, std::min(record.cells.size(), header.width));
    }
    return width;
}

std::vector<CsvPart> partsOf(std::span<CsvRecord> records, const std::vector<CsvRecord>& titles, const Names& anchors,
                             const ColumnNamer& namesOf) {
    FirstExport first{.header = records.front(), .titles = titles, .isOtherHeader = [&](const CsvRecord& record) {
                          return countKnown(namesOf(headerOf(record)), anchors) >= 2;
                      }};
    const Names header = headerOf(first.header);
    const Names names = namesOf(header);
    for (std::size_t index = 0; index < names.size(); ++index) {
        if (contains(anchors, names[index])) {
            first.anchors.push_back(header[index]);
        }
    }
    return splitJoinedExports(records.subspan(1), first);
}

void takeRows(const CsvPart& whole, const Names& names, CsvTable& table) {
    const std::span<CsvRecord> part = whole.rows;
    const std::size_t footer = footerLength(part, names.size());
    for (const std::span<CsvRecord> skipped : {part.last(footer), whole.skipped}) {
        if (!skipped.empty()) {
            table.footers.emplace_back(skipped.front().line, skipped.back().line);
        }
    }
    for (CsvRecord& record : part.first(part.size() - footer)) {
        if (record.cells.size() > names.size()) {
            table.overlongLines.push_back(record.line);
        } else {
            Json& row = table.rows.emplace_back(Json::object());
            row.setLine(record.line);
            for (std::size_t index = 0; index < record.cells.size(); ++index) {
                if (!names[index].empty() && !record.cells[index].empty()) {
                    row.add(names[index], std::move(record.cells[index]));
                }
            }
        }
        record.cells = Names();
    }
}

} // namespace

CsvTable readCsv(std::string_view text, const std::vector<std::string>& anchors, ColumnNamer namesOf) {
    if (!namesOf) {
        namesOf = [&](Names header) {
            for (std::string& name : header) {
                const auto found = std::ranges::find(anchors, lettersOf(name), lettersOf);
                name = found == anchors.end() ? "" : *found;
            }
            return header;
        };
    }
    std::string unified = hasUnixLineEnds(text) ? std::string(text) : withUnixLineEnds(text);
    unified.erase(unified.find_last_not_of('\x1a') + 1); // The end-of-file mark of DOS.
    const Layout layout = findLayout(unified, anchors, namesOf);
    CsvTable table{.header = layout.header, .headerLine = layout.headerLine, .hasHeader = layout.knownColumns > 0};
    if (!table.hasHeader) {
        return table;
    }
    const bool endsInLine = !unified.ends_with('\n');
    const auto titles = parseCsv(std::string_view(unified).substr(0, layout.headerStart), layout.delimiter).records;
    std::vector<CsvRecord> records = readRecords(std::move(unified), layout);

    const CsvRecord& header = records.front();
    const auto parts = partsOf(records, titles, anchors, namesOf);
    table.header = headerOf(header, widthInUse(header, std::span(records).subspan(1)));
    if (!titles.empty()) {
        nameFromAbove(table.header, header, titles.back());
    }
    const Names names = namesOf(table.header);
    for (std::size_t index = 0; index < names.size(); ++index) {
        if (!names[index].empty() && !table.columns.emplace(names[index], index + 1).second) {
            throw Error(ErrorCode::invalidInput,
                        fmt::format("line {}: the column {} appears twice, as {} and {}", header.line, names[index],
                                    quote(table.header[table.columns[names[index]] - 1]), quote(table.header[index])),
                        fmt::format("Leave one out with --ignore, or give it another meaning with --map. A column can "
                                    "be named by its place: --ignore 'column {}'",
                                    index + 1));
        }
    }
    for (const CsvPart& part : parts) {
        takeRows(part, names, table);
    }
    const CsvRecord& last = records.back();
    if (endsInLine && table.rows.size() > 1 && table.rows.back().line() == last.line &&
        last.width < std::min(names.size(), records[records.size() - 2].width)) {
        table.cutLine = last.line;
    }
    return table;
}

void appendCsvCell(std::string& out, std::string_view cell) {
    // Semicolons and tabs are quoted too: in some locales a spreadsheet would start a new cell there.
    const auto special = [](char byte) {
        return byte == ',' || byte == '"' || byte == ';' || (byte >= '\t' && byte <= '\r');
    };
    // Most cells start and end with a letter or a digit, which spares the look at their edges.
    const auto harmless = [](char byte) { return isDigit(byte) || (byte >= 'A' && byte <= '~'); };
    const bool plainEdges = cell.empty() || (harmless(cell.front()) && harmless(cell.back()));
    const bool guarded = !plainEdges && needsGuard(cell);
    if (!guarded && std::ranges::none_of(cell, special) && (plainEdges || trimUnquoted(cell).size() == cell.size())) {
        out += cell;
        return;
    }
    const std::string value = std::string(guarded ? "'" : "").append(cell);
    const std::size_t start = out.size();
    out.resize(start + (2 * value.size()) + 2);
    out.resize(start + csv_write(&out[start], out.size() - start, value.data(), value.size()));
}

void appendCsvRow(std::string& out, std::span<const std::string> cells) {
    for (const std::string& cell : cells) {
        out += &cell == cells.data() ? "" : ",";
        appendCsvCell(out, cell);
    }
    out += '\n';
}

void appendCsvRowOfNumbers(std::string& out, std::span<const std::string> cells) {
    for (const std::string& cell : cells) {
        out += &cell == cells.data() ? "" : ",";
        if (cell.starts_with('-') && parseInteger(cell)) {
            out += cell;
        } else {
            appendCsvCell(out, cell);
        }
    }
    out += '\n';
}

} // namespace tenantctl
