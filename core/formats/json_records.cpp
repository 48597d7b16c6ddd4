#include "core/formats/json_records.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::size_t mostJsonRecords = 1'000'000;
constexpr std::string_view jsonBlanks = " \t\r\n";

/// Where the value at the text's start ends, going by quotes and brackets alone, or npos if it never does.
std::size_t endOfJsonValue(std::string_view text) {
    std::size_t depth = 0;
    bool inString = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char character = text[at];
        if (inString) {
            at += character == '\\' ? 1 : 0;
            inString = character != '"';
        } else if (character == '"') {
            inString = true;
        } else if (character == '{' || character == '[') {
            ++depth;
        } else if (character == '}' || character == ']') {
            depth -= depth > 0 ? 1 : 0;
        } else if (depth == 0) {
            return std::min(text.find_first_of(",]} \t\r\n", at + 1), text.size());
        }
        if (depth == 0 && !inString) {
            return at + 1;
        }
    }
    return std::string_view::npos;
}

std::string_view fromNextValue(std::string_view text) {
    return text.substr(std::min(text.find_first_not_of(" \t\r\n,:"), text.size()));
}

/// The array in an API's page, or empty text if the object is not one.
std::string_view itemsOfPage(std::string_view object) {
    std::string_view name;
    for (std::string_view rest = fromNextValue(object.substr(1)); !rest.empty();) {
        const std::string_view value = rest.substr(0, endOfJsonValue(rest));
        const bool namesItems =
            name == R"("items")" || name == R"("data")" || name == R"("keys")" || name == R"("apiKeys")";
        if (namesItems && value.starts_with('[') && looksLikeJson(value)) {
            return value;
        }
        name = value;
        rest = fromNextValue(rest.substr(value.size()));
    }
    return {};
}

class RecordCollector {
public:
    explicit RecordCollector(std::string_view file) : counted_(file.data()) {}

    void addLines(std::string_view text) {
        while (!text.empty()) {
            const std::size_t length = std::min(text.find('\n'), text.size() - 1) + 1;
            if (const std::string_view line = trim(text.substr(0, length)); !line.empty()) {
                add(line);
            }
            text.remove_prefix(length);
        }
    }

    /// Takes the arrays among them apart.
    void addValues(std::string_view text, bool inArray = false) {
        for (text = fromNextValue(text); !text.empty(); text = fromNextValue(text)) {
            const std::size_t end = endOfJsonValue(text);
            if (end == std::string_view::npos) {
                throw Error(ErrorCode::invalidInput,
                            fmt::format("line {}: the JSON that starts here never ends", lineOf(text)),
                            "The file may have been cut short, or a quote or a bracket is missing.");
            }
            text.starts_with('[') && !inArray ? addValues(text.substr(1, end - 2), true) : add(text.substr(0, end));
            text.remove_prefix(end);
        }
    }

    JsonRecords finish() {
        for (std::uint32_t index = 0; !found_.placesAreLines && index < found_.records.size(); ++index) {
            found_.records[index].place = index + 1;
        }
        return std::move(found_);
    }

private:
    std::uint32_t lineOf(std::string_view part) {
        const char* start = part.data();
        line_ += static_cast<std::uint32_t>(std::count(counted_, start, '\n'));
        counted_ = start;
        return line_;
    }

    void add(std::string_view record) {
        if (found_.records.size() == mostJsonRecords) {
            throw Error(ErrorCode::invalidInput, fmt::format("more than the limit of {} rows", mostJsonRecords));
        }
        const std::uint32_t line = lineOf(record);
        found_.placesAreLines =
            found_.placesAreLines && (found_.records.empty() || found_.records.back().place != line);
        found_.records.push_back({line, record});
    }

    JsonRecords found_;
    const char* counted_;
    std::uint32_t line_ = 1;
};

} // namespace

std::string withoutRemarkLines(std::string_view text) {
    std::string kept;
    kept.reserve(text.size());
    while (!text.empty()) {
        if (text.starts_with(byteOrderMark)) {
            text.remove_prefix(byteOrderMark.size());
            continue;
        }
        const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
        const std::string_view content = trim(line);
        kept += content.starts_with('#') || content.starts_with("//") || content.starts_with("```") ? "\n" : line;
        text.remove_prefix(line.size());
    }
    return kept;
}

bool looksLikeJson(std::string_view text) {
    text = trim(text);
    const std::size_t second = text.find_first_not_of(jsonBlanks, 1);
    const char next = second == std::string_view::npos ? '\0' : text[second];
    return (text.starts_with('{') && (next == '"' || next == '}' || next == '\'')) ||
           (text.starts_with('[') && (next == '{' || next == ']'));
}

JsonRecords splitJsonRecords(std::string_view text) {
    RecordCollector collector(text);
    const std::string_view content = trim(text);
    const std::size_t firstEnd = endOfJsonValue(content);
    const std::string_view firstLine = trim(content.substr(0, content.find('\n')));
    const bool isObject = content.starts_with('{');
    if (const auto items = isObject && firstEnd == content.size() ? itemsOfPage(content) : ""; !items.empty()) {
        collector.addValues(items);
    } else if (isObject && (firstEnd == firstLine.size() || firstEnd == std::string_view::npos)) {
        collector.addLines(content);
    } else {
        collector.addValues(content);
    }
    return collector.finish();
}

} // namespace tenantctl
