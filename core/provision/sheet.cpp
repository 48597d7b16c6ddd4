#include "core/provision/sheet.hpp"

#include "core/base/suggestions.hpp"
#include "core/formats/csv.hpp"
#include "core/formats/encoding.hpp"

namespace tenantctl {

std::string decodeImport(std::string_view bytes, const ImportOptions& options, std::vector<std::string>& warnings) {
    if (!options.encoding.empty() || !isLegacyText(bytes)) {
        return decodeText(bytes, options.encoding);
    }
    warnings.emplace_back("the file is not Unicode, and was read as Windows-1252; --encoding names another code page");
    return decodeText(bytes, "WINDOWS-1252");
}

void readCsvSheet(std::string_view text, const std::vector<std::string>& columns, Sheet& sheet) {
    CsvTable table = readCsv(text, columns);
    for (const std::string& name : table.unknownColumns) {
        const auto meant = closestMatch(name, columns);
        sheet.warnings.push_back("ignoring the unknown column " + quote(name) +
                                 (meant ? " (did you mean " + *meant + "?)" : ""));
    }
    for (const std::uint32_t line : table.overlongLines) {
        sheet.problems.add(line,
                           "more cells than the header has columns: a value that holds the delimiter needs quotes");
    }
    sheet.problems.setColumns(std::move(table.columns));
    sheet.rows = std::move(table.rows);
}

std::optional<std::string> Cells::text(const std::string& name) {
    const Json& cell = row_[name];
    if (!cell.is(Json::Kind::null) && !cell.is(Json::Kind::string)) {
        fail(name, "must be a string");
    }
    return cell.is(Json::Kind::string) ? std::optional(cell.text()) : std::nullopt;
}

std::string Cells::word(const std::string& name) {
    return std::string(trim(text(name).value_or("")));
}

template <class T, class Read> std::optional<T> Cells::typedTime(const std::string& name, Read read) {
    std::optional<T> value;
    if (const std::string given = word(name); !given.empty()) {
        problems_.attempt(row_, [&] { value = read(name, given, options_.dateOrder); });
    }
    return value;
}

std::optional<Date> Cells::date(const std::string& name) {
    return typedTime<Date>(name, readTypedDate);
}

std::optional<Instant> Cells::instant(const std::string& name) {
    return typedTime<Instant>(name, readTypedInstant);
}

} // namespace tenantctl
