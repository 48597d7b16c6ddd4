#include "core/formats/csv_records.hpp"

#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"

#include <csv.h>

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

constexpr std::size_t mostColumns = 1000;

std::string unwrap(std::string_view cell) {
    if (cell.starts_with('\'') && needsGuard(cell)) {
        cell.remove_prefix(1);
    } else if (cell.size() >= 3 && cell.starts_with("=\"") && cell.ends_with('"')) {
        cell = cell.substr(2, cell.size() - 3); // How Excel is told to keep 00123 as text.
    }
    return std::string(cell);
}

/// Splits text into records with libcsv, and keeps count of lines.
class RecordParser {
public:
    explicit RecordParser(char delimiter) : cellEnds_{delimiter, '\n'} {
        csv_init(&parser_, options);
        csv_set_delim(&parser_, static_cast<unsigned char>(delimiter));
        csv_set_blk_size(&parser_, 64UL * 1024);
        csv_set_term_func(&parser_, [](unsigned char byte) { return byte == '\n' ? 1 : 0; });
        csv_set_space_func(&parser_,
                           [](unsigned char byte) { return byte == ' ' || byte == '\t' || byte == '\r' ? 1 : 0; });
    }

    RecordParser(const RecordParser&) = delete;
    RecordParser& operator=(const RecordParser&) = delete;
    ~RecordParser() { csv_free(&parser_); }

    ParsedCsv parse(std::string_view text, bool onlyFirst) {
        std::string_view rest = text;
        const bool isWhole = feed(rest, onlyFirst);
        return {std::move(records_), text.size() - rest.size(), line_, !isWhole, hasStrayQuote_};
    }

private:
    static constexpr unsigned char options = CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL;

    bool feed(std::string_view& text, bool onlyFirst) {
        while (!text.empty() && !(onlyFirst && hasEndedRecord_)) {
            while (std::exchange(atRecordStart_, false) && text.starts_with(byteOrderMark)) {
                text.remove_prefix(byteOrderMark.size());
                atRecordStart_ = open_.startsFile = true;
            }
            // libcsv updates `quoted` only between calls, so each call stops just short of where a cell may end.
            const std::size_t length =
                text.starts_with('\n') ? 1 : std::min(text.find_first_of(cellEnds_, 1), text.size());
            const std::size_t used = csv_parse(&parser_, text.data(), length, onCell, onRecordEnd, this);
            text.remove_prefix(used);
            if (used < length && parser_.quoted != 0) {
                return false;
            }
            if (used < length) { // A quote inside an unquoted cell is just a character.
                hasStrayQuote_ = true;
                csv_set_opts(&parser_, CSV_REPALL_NL);
                csv_parse(&parser_, text.data(), 1, onCell, onRecordEnd, this);
                csv_set_opts(&parser_, options);
                text.remove_prefix(1);
            }
        }
        return csv_fini(&parser_, onCell, onRecordEnd, this) == 0;
    }

    static void onCell(void* data, std::size_t size, void* context) {
        auto& self = *static_cast<RecordParser*>(context);
        const std::string_view cell(static_cast<const char*>(data), size);
        self.line_ += static_cast<std::uint32_t>(std::ranges::count(cell, '\n'));
        if (self.open_.cells.size() < mostColumns) {
            self.open_.cells.push_back(unwrap(self.parser_.quoted != 0 ? cell : trimUnquoted(cell)));
        }
    }

    static void onRecordEnd(int /*terminator*/, void* context) {
        auto& self = *static_cast<RecordParser*>(context);
        auto& cells = self.open_.cells;
        self.open_.width = cells.size();
        while (!cells.empty() && cells.back().empty()) {
            cells.pop_back();
        }
        const bool blank = std::ranges::all_of(cells, [](const std::string& cell) { return trim(cell).empty(); });
        const bool markIsPending = blank && self.open_.startsFile;
        if (!blank && self.records_.size() <= mostCsvRows) {
            self.records_.push_back(std::move(self.open_));
        }
        self.open_ = {.line = ++self.line_, .followsBlankLine = blank, .startsFile = markIsPending};
        self.atRecordStart_ = self.hasEndedRecord_ = true;
    }

    std::string cellEnds_;
    csv_parser parser_{};
    std::vector<CsvRecord> records_;
    CsvRecord open_;
    std::uint32_t line_ = 1;
    bool atRecordStart_ = true;
    bool hasEndedRecord_ = false;
    bool hasStrayQuote_ = false;
};

} // namespace

/// Apostrophes in front are skipped, so that a value which starts with one of its own is told apart when read back.
bool needsGuard(std::string_view cell) {
    const auto first = cell.find_first_not_of("' ");
    return first != std::string_view::npos &&
           std::string_view("=+-@\t\r\n").find(cell[first]) != std::string_view::npos;
}

std::string_view trimUnquoted(std::string_view cell) {
    constexpr std::string_view noBreakSpace = "\u00a0";
    for (cell = trim(cell); cell.starts_with(noBreakSpace) || cell.ends_with(noBreakSpace); cell = trim(cell)) {
        cell.starts_with(noBreakSpace) ? cell.remove_prefix(noBreakSpace.size())
                                       : cell.remove_suffix(noBreakSpace.size());
    }
    return cell;
}

std::string lettersOf(std::string_view header) {
    std::string letters = lowerAscii(header);
    std::erase_if(letters, [](char character) { return !isAlphanumeric(character); });
    return letters;
}

ParsedCsv parseCsv(std::string_view text, char delimiter) {
    return RecordParser(delimiter).parse(text, false);
}

ParsedCsv parseFirstCsvRecord(std::string_view text, char delimiter) {
    return RecordParser(delimiter).parse(text, true);
}

} // namespace tenantctl
