#include "core/formats/csv.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/formats/csv_footer.hpp"
#include "core/formats/csv_records.hpp"
#include "core/formats/lines.hpp"

#include <csv.h>
#include <fmt/core.h>

#include <algorithm>
#include <ranges>

namespace tenantctl {
namespace {

using Names = std::vector<std::string>;

/// How far down a header may be, and so how long a title can be.
constexpr std::uint32_t linesSearched = 50;

Names headerOf(const CsvRecord& record, std::size_t width = 0) {
    Names header = record.cells;
    header.resize(std::max(header.size(), width));
    for (std::size_t index = 0; index < header.size(); ++index) {
        header[index] = header[index].empty() ? fmt::format("column {}", index + 1) : header[index];
    }
    return header;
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
    constexpr std::size_t longestHeader = 64UL * 1024;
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
            const Names header = headerOf(parsed.records.front());
            const auto known = countKnown(namesOf(header), anchors);
            const bool isCleaner = best.hasStrayQuote && !parsed.hasStrayQuote && best.headerStart == start;
            if (known > best.knownColumns || (known == best.knownColumns && isCleaner)) {
                best = {delimiter, line, start, header, known, parsed.hasStrayQuote};
            }
            // A title has fewer cells than the header, and a row no more.
            if (best.knownColumns == 0 && header.size() > best.header.size() && best.header.size() < 3) {
                best = {delimiter, line, start, header, 0};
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

/// Takes the records under a header apart where further exports begin.
class ExportSplitter {
public:
    ExportSplitter(const CsvRecord& header, std::vector<CsvRecord> titles, const Names& anchors,
                   const ColumnNamer& namesOf)
        : header_(header), names_(namesOf(headerOf(header))), titles_(std::move(titles)), anchors_(anchors),
          namesOf_(namesOf) {
        for (std::size_t index = 0; index < names_.size(); ++index) {
            if (contains(anchors, names_[index])) {
                anchorSpellings_.push_back(spellingOf(header.cells[index]));
            }
        }
    }

    /// Each export's records, without its title and header.
    [[nodiscard]] std::vector<std::span<CsvRecord>> split(std::span<CsvRecord> body) const {
        std::vector<std::span<CsvRecord>> parts;
        std::size_t start = 0;
        for (std::size_t index = 0; index < body.size(); ++index) {
            if (repeatsHeader(body[index])) {
                parts.push_back(withoutTitle(body.subspan(start, index - start), body[index]));
                start = index + 1;
            }
        }
        parts.push_back(body.subspan(start));
        for (const std::span<CsvRecord> part : parts) {
            if (const auto other = std::ranges::find_if(part, &CsvRecord::startsFile); other != part.end()) {
                throw otherExport(*other);
            }
        }
        return parts;
    }

private:
    static std::string spellingOf(const std::string& cell) {
        std::string letters = lettersOf(cell);
        return letters.empty() ? cell : letters;
    }

    [[nodiscard]] Error otherExport(const CsvRecord& record) const {
        return {ErrorCode::invalidInput,
                fmt::format("line {}: another export seems to start here, without the columns of line {}", record.line,
                            header_.line),
                "Import each file by itself."};
    }

    /// Throws for a header with other columns.
    [[nodiscard]] bool repeatsHeader(const CsvRecord& record) const {
        // Naming columns is too slow for every row.
        const auto isAnchor = [&](const std::string& cell) { return contains(anchorSpellings_, spellingOf(cell)); };
        if (std::ranges::none_of(record.cells, isAnchor)) {
            return false;
        }
        const Names names = namesOf_(headerOf(record));
        if (names == names_ && std::ranges::equal(record.cells, header_.cells, {}, spellingOf, spellingOf)) {
            return true;
        }
        if (countKnown(names, anchors_) >= 2) {
            throw otherExport(record);
        }
        return false;
    }

    /// A title starts at a byte-order mark, or else is the first export's again.
    [[nodiscard]] std::span<CsvRecord> withoutTitle(std::span<CsvRecord> part, const CsvRecord& nextHeader) const {
        if (nextHeader.startsFile) {
            return part;
        }
        // Rows without a header of their own must not pass for a title.
        const auto mayBeTitle = [&](const CsvRecord& record) {
            return nextHeader.line - record.line < linesSearched &&
                   (record.cells.size() < header_.cells.size() || record.cells.front().starts_with("sep=") ||
                    std::ranges::count(titles_, record.cells, &CsvRecord::cells) > 0);
        };
        const auto marked = std::ranges::find_if(part, &CsvRecord::startsFile);
        if (marked != part.end() && std::all_of(marked, part.end(), mayBeTitle)) {
            return {part.begin(), marked};
        }
        const bool repeatsTitle =
            part.size() >= titles_.size() &&
            std::ranges::equal(part.last(titles_.size()), titles_, {}, &CsvRecord::cells, &CsvRecord::cells);
        return repeatsTitle ? part.first(part.size() - titles_.size()) : part;
    }

    const CsvRecord& header_;
    Names names_;
    std::vector<CsvRecord> titles_;
    const Names& anchors_;
    const ColumnNamer& namesOf_;
    Names anchorSpellings_;
};

/// A column at the end that has no name counts only if a row has something in it.
std::size_t widthInUse(const CsvRecord& header, const std::vector<std::span<CsvRecord>>& parts) {
    std::size_t width = header.cells.size();
    for (const CsvRecord& record : std::views::join(parts)) {
        width = std::max(width, std::min(record.cells.size(), header.width));
    }
    return width;
}

void takeRows(std::span<CsvRecord> part, const Names& names, CsvTable& table) {
    const std::size_t footer = footerLength(part, names.size());
    if (footer > 0) {
        table.footers.emplace_back(part.last(footer).front().line, part.back().line);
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

std::string lettersOf(std::string_view header) {
    std::string letters = lowerAscii(header);
    std::erase_if(letters, [](char character) { return !isAlphanumeric(character); });
    return letters;
}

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
    // In a file with Unix line ends, a CR inside quotes is part of the value.
    const auto firstEnd = text.find_first_of("\r\n");
    const bool unixEnds = firstEnd == std::string_view::npos || text[firstEnd] == '\n';
    std::string unified = unixEnds ? std::string(text) : withUnixLineEnds(text);
    unified.erase(unified.find_last_not_of('\x1a') + 1); // The end-of-file mark of DOS.
    const Layout layout = findLayout(unified, anchors, namesOf);
    CsvTable table{.header = layout.header, .headerLine = layout.headerLine, .hasHeader = layout.knownColumns > 0};
    if (!table.hasHeader) {
        return table;
    }
    auto titles = parseCsv(std::string_view(unified).substr(0, layout.headerStart), layout.delimiter).records;
    std::vector<CsvRecord> records = readRecords(std::move(unified), layout);

    const CsvRecord& header = records.front();
    const auto parts = ExportSplitter(header, std::move(titles), anchors, namesOf).split(std::span(records).subspan(1));
    table.header = headerOf(header, widthInUse(header, parts));
    const Names names = namesOf(table.header);
    for (std::size_t index = 0; index < names.size(); ++index) {
        if (!names[index].empty() && !table.columns.emplace(names[index], index + 1).second) {
            throw Error(ErrorCode::invalidInput,
                        fmt::format("line {}: the column {} appears twice, as {} and {}", header.line, names[index],
                                    quote(table.header[table.columns[names[index]] - 1]), quote(table.header[index])),
                        "Leave one out with --ignore, or give it another meaning with --map.");
        }
    }
    for (const std::span<CsvRecord> part : parts) {
        takeRows(part, names, table);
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

} // namespace tenantctl
