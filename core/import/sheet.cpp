#include "core/import/sheet.hpp"

#include "core/base/text.hpp"
#include "core/formats/csv.hpp"
#include "core/formats/encoding.hpp"
#include "core/formats/json_records.hpp"
#include "core/formats/lines.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <unordered_map>

namespace tenantctl {
namespace {

constexpr std::size_t mostJsonFields = 1000;

std::string decodeImport(std::string_view bytes, const std::string& encoding, std::vector<std::string>& warnings) {
    const bool isLegacy = encoding.empty() && isLegacyText(bytes);
    if (isLegacy) {
        warnings.emplace_back(
            "the file is not Unicode, and was read as Windows-1252; --encoding names another code page");
    }
    try {
        std::string text = decodeText(bytes, isLegacy ? "WINDOWS-1252" : encoding);
        if (!encoding.empty() && isCleanText(bytes) && text.size() > bytes.size()) {
            warnings.push_back("the file is valid UTF-8, so --encoding " + printable(encoding) + " may garble it");
        }
        return text;
    } catch (const Error& error) {
        if (!std::string_view(error.what()).starts_with("line ")) {
            throw;
        }
        throw Error(
            error.code(), error.what(),
            "Name the file's encoding with --encoding, such as windows-1251 or shift_jis, or save it as UTF-8.");
    }
}

/// A file without a header has a row in its place, which may hold a secret.
bool isSafeToShow(const std::vector<std::string>& headers, const ColumnNames& names) {
    constexpr std::size_t longestWord = 20;
    const auto looksRandom = [](const std::string& header) {
        const auto isLong = [](const std::string& word) { return word.size() > longestWord; };
        return std::ranges::count_if(header, isDigit) > 3 || std::ranges::any_of(split(header, " _-."), isLong);
    };
    const auto isFamiliar = std::bind_front(&ColumnNames::looksLikeHeader, &names);
    return names.schema().isRisky == nullptr ||
           (std::ranges::none_of(headers, looksRandom) && std::ranges::any_of(headers, isFamiliar));
}

class SheetReader {
public:
    explicit SheetReader(ColumnNames& names) : names_(names) {}

    Sheet read(std::string_view bytes) {
        const std::string text = decodeImport(bytes, names_.options().encoding, sheet_.warnings);
        if (trim(text).empty()) {
            throw Error(ErrorCode::invalidInput, "the file is empty, and has no header row", "Did the export fail?");
        }
        constexpr std::size_t tellingStart = 4096;
        const auto asJson = [&](std::size_t length) {
            return withoutRemarkLines(withUnixLineEnds(std::string_view(text).substr(0, length)));
        };
        looksLikeJson(asJson(tellingStart)) ? readJson(asJson(text.size())) : readTable(text);
        for (const ImportField& field : names_.schema().fields) {
            if (!sheet_.headers.contains(field.name) && !hasAnchorBeside(field.name)) {
                sheet_.problems.setHint(field.name, hintForMissing(field.name));
            }
        }
        if (sheet_.headers.contains("plaintext")) {
            sheet_.problems.hideLongValues();
        }
        return std::move(sheet_);
    }

private:
    void readTable(std::string_view text) {
        std::vector<std::string> anchors = names_.schema().anchors;
        if (const std::string& source = names_.options().slugFrom; !source.empty()) {
            anchors.push_back(names_.keyOf(source));
        }
        CsvTable table = readCsv(text, anchors, [&](std::vector<std::string> header) {
            header = names_.withPlaces(std::move(header));
            names_.setHeaders(header);
            std::ranges::transform(header, header.begin(), std::bind_front(&ColumnNames::keyOf, &names_));
            return header;
        });
        headers_ = names_.withPlaces(table.header);
        names_.setHeaders(headers_);
        names_.requireClearOptions(headers_);
        if (!table.hasHeader) {
            refuseWithoutHeader();
        }
        if (const auto absent = names_.mappedButAbsent(headers_); !absent.empty()) {
            throw Error(ErrorCode::invalidInput, "no column " + quote(absent.front()) + ", which an option names",
                        describeHeaders());
        }
        for (const std::string& header : headers_) {
            if (const std::string key = names_.keyOf(header); !key.empty()) {
                sheet_.headers.emplace(key, header);
            } else {
                constexpr std::size_t longestTyped = 80;
                const bool isTypable = countCharacters(header) <= longestTyped;
                noteUnknown(header, "column", table.headerLine,
                            isTypable ? header : fmt::format("column {}", &header - headers_.data() + 1));
            }
        }
        for (const std::uint32_t line : table.overlongLines) {
            sheet_.problems.add(
                line, "more cells than the header has columns: a value that holds the delimiter needs quotes");
        }
        for (const auto& [first, last] : table.footers) {
            sheet_.warnings.push_back(first == last
                                          ? fmt::format("skipping line {} as the report's footer", first)
                                          : fmt::format("skipping lines {} to {} as the report's footer", first, last));
        }
        if (table.cutLine > 0) {
            sheet_.warnings.push_back(fmt::format(
                "line {} has fewer cells than the others and no line end, so the file may have been cut short",
                table.cutLine));
        }
        sheet_.problems.setColumns(std::move(table.columns));
        sheet_.rows = std::move(table.rows);
        sheet_.isCsv = true;
    }

    /// Which member an option means is known only once all have been seen, so this may take a second reading.
    void readJson(std::string_view text) {
        const JsonRecords found = splitJsonRecords(text);
        const Sheet blank = sheet_;
        std::set<std::string> seen;
        for (bool again = true; again; again = names_.setHeaders({seen.begin(), seen.end()})) {
            sheet_ = blank;
            headers_.clear();
            jsonFields_.clear();
            readJsonRecords(found);
            seen.insert(headers_.begin(), headers_.end());
        }
        names_.requireClearOptions(headers_);
    }

    void readJsonRecords(const JsonRecords& found) {
        if (!found.placesAreLines) {
            sheet_.problems.countItems();
        }
        for (const auto& [place, record] : found.records) {
            try {
                const Json given = Json::parse(record);
                if (!given.is(Json::Kind::object)) {
                    throw Error(ErrorCode::invalidInput, "expected an object with named fields");
                }
                Json row = Json::object();
                row.setLine(place);
                takeMembers(given, "", row);
                sheet_.rows.push_back(std::move(row));
            } catch (const Error& error) {
                sheet_.problems.add(place, error.what());
            }
            names_.options().progress("Parsing", std::ssize(sheet_.rows), std::ssize(found.records));
        }
        for (const std::string& absent : names_.mappedButAbsent(headers_)) {
            sheet_.warnings.push_back("no row has the field " + quote(absent) + ", which an option names");
        }
    }

    void takeMembers(const Json& object, const std::string& path, Json& row) {
        for (const Json& member : object.items()) {
            const std::string header = path + member.name();
            const JsonField& field = jsonField(header, row.line());
            if (!field.key.empty() && row.find(field.key) != nullptr) {
                throw Error(ErrorCode::invalidInput,
                            fmt::format("{} is given twice, also as {}: leave one out with --ignore", field.key,
                                        quote(header)));
            }
            if (!field.key.empty()) {
                row.add(field.key, member);
            } else if (field.looksInside && member.is(Json::Kind::object)) {
                takeMembers(member, header + ".", row);
            }
        }
    }

    struct JsonField {
        std::string key;
        bool looksInside = false;
    };

    const JsonField& jsonField(const std::string& header, std::uint32_t line) {
        if (const auto known = jsonFields_.find(header); known != jsonFields_.end()) {
            return known->second;
        }
        if (jsonFields_.size() == mostJsonFields) {
            throw Error(ErrorCode::invalidInput,
                        fmt::format("more than {} different fields: leave some out with --ignore", mostJsonFields));
        }
        const std::string key = names_.keyOf(header);
        const bool isOpened = names_.mapsInside(header);
        const bool isRisky = isRiskyName(header);
        headers_.push_back(header);
        if (!key.empty()) {
            sheet_.headers.emplace(key, header);
        } else if (!isOpened && (isRisky || header.find('.') == std::string::npos)) {
            noteUnknown(header, "field", line, header);
        }
        // What ends a key may hide in an object that we do not know.
        const bool mayHideRisk = names_.schema().isRisky != nullptr && !isRisky && !names_.isIgnored(header);
        return jsonFields_[header] = {key, isOpened || mayHideRisk};
    }

    [[nodiscard]] bool isRiskyName(const std::string& header) const {
        return names_.schema().isRisky != nullptr && names_.schema().isRisky(header);
    }

    /// `typed` is how an option would name it.
    void noteUnknown(const std::string& header, std::string_view noun, std::uint32_t line, const std::string& typed) {
        if (names_.isIgnored(header)) {
            return;
        }
        const auto meant = names_.likeliestField(header);
        const std::string map = spellOption("map", typed + "=" + meant.value_or("FIELD"));
        if (isRiskyName(header)) {
            constexpr std::size_t longest = 80;
            sheet_.problems.add(line,
                                fmt::format("{} is not a known {}, and its name suggests that it ends or narrows a "
                                            "key: read it with {}, or pass it over with {}",
                                            firstCharacters(header, longest), noun, map, spellOption("ignore", typed)));
        } else {
            sheet_.warnings.push_back(fmt::format("ignoring the unknown {} {}{}", noun, quote(header),
                                                  meant ? fmt::format(" (did you mean {}? {})", *meant, map) : ""));
        }
    }

    [[nodiscard]] bool hasAnchorBeside(const std::string& field) const {
        const auto& anchors = names_.schema().anchors;
        return contains(anchors, field) &&
               std::ranges::any_of(anchors, [&](const std::string& anchor) { return sheet_.headers.contains(anchor); });
    }

    [[nodiscard]] std::string describeHeaders() const {
        constexpr std::size_t mostShown = 60;
        if (headers_.empty() || !isSafeToShow(headers_, names_)) {
            return headers_.empty() ? "The file has no columns."
                                    : "The first row is not shown, as it may be no header and hold a secret.";
        }
        std::vector<std::string> shown(std::min(headers_.size(), mostShown));
        std::transform(headers_.begin(), headers_.begin() + std::ssize(shown), shown.begin(), quote);
        return "The file has " + join(shown, ", ") + (shown.size() < headers_.size() ? " and more." : ".");
    }

    [[nodiscard]] std::string hintForMissing(const std::string& field) const {
        const auto& anchors = names_.schema().anchors;
        std::vector<std::string> ways;
        for (const std::string& wanted : contains(anchors, field) ? anchors : std::vector{field}) {
            if (const auto map =
                    isSafeToShow(headers_, names_) ? names_.likeliestMap(wanted, headers_) : std::nullopt) {
                ways.push_back(*map);
            }
        }
        if (ways.empty()) {
            ways.push_back(spellOption("map", "THEIR COLUMN=" + field));
        }
        if (field == "slug") {
            const auto nameMap = names_.likeliestMap("name", headers_);
            const bool hasName =
                std::ranges::any_of(headers_, [&](const auto& one) { return names_.keyOf(one) == "name"; });
            ways.push_back((nameMap && !hasName ? *nameMap + " " : "") + "--slug-from name to make slugs from names");
        } else if (field == "tenant") {
            ways.emplace_back("--default tenant=SLUG for all rows");
        }
        return describeHeaders() + "\nTry " + join(ways, ", or ") + ".";
    }

    [[noreturn]] void refuseWithoutHeader() const {
        const auto& anchors = names_.schema().anchors;
        std::string hint = hintForMissing(anchors.front());
        if (!names_.options().encoding.empty()) {
            hint += "\nIf that is not what the file holds, --encoding is wrong.";
        }
        throw Error(ErrorCode::invalidInput, "no header row with a column named " + join(anchors, " or "), hint);
    }

    ColumnNames& names_;
    Sheet sheet_;
    std::vector<std::string> headers_; ///< All that the file has, known or not.
    std::unordered_map<std::string, JsonField> jsonFields_;
};

} // namespace

Sheet readSheet(std::string_view bytes, ColumnNames& names) {
    return SheetReader(names).read(bytes);
}

} // namespace tenantctl
