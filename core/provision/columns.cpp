#include "core/provision/columns.hpp"

#include "core/base/error.hpp"
#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"
#include "core/formats/csv.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

/// Like `lettersOf`, but it keeps the letters of every script.
std::string comparableHeader(std::string_view header) {
    std::string folded = foldCase(header);
    std::erase_if(folded, [](char one) { return static_cast<unsigned char>(one) < 0x80 && !isAlphanumeric(one); });
    return folded.empty() ? std::string(trim(header)) : folded;
}

std::pair<std::string, std::string> splitOption(std::string_view option, std::string_view given, std::size_t at,
                                                std::string_view form) {
    if (at == std::string_view::npos) {
        throw Error(ErrorCode::invalidInput,
                    fmt::format("--{} must be written as {}, not {}", option, form, quote(given)));
    }
    return {std::string(trim(given.substr(0, at))), std::string(trim(given.substr(at + 1)))};
}

constexpr std::size_t noLikeness = 1000;

/// Lower is likelier.
std::size_t likeness(const ImportField& field, const std::string& header) {
    const std::string letters = lettersOf(header);
    const auto known = std::ranges::find(field.lookalikes, letters, lettersOf);
    if (known != field.lookalikes.end()) {
        return static_cast<std::size_t>(known - field.lookalikes.begin());
    }
    if (!field.isFlag && closestMatch(letters, {lettersOf(field.name)})) {
        return noLikeness - 2;
    }
    const auto words = wordsOfHeader(header);
    const auto isAmongWords = [&](const std::string& word) { return word == "at" || contains(words, word); };
    return field.name != "id" && !field.isFlag && std::ranges::all_of(wordsOfHeader(field.name), isAmongWords)
               ? noLikeness - 1
               : noLikeness;
}

} // namespace

ColumnNames::ColumnNames(const ImportSchema& schema, const ImportOptions& options)
    : schema_(schema), options_(options) {
    for (const std::string& given : options.maps) {
        const auto [header, field] = splitOption("map", given, given.rfind('='), "'THEIR COLUMN=field'");
        // Not inside the braces below: GCC 12's ASan reports a throw from there as a use after scope.
        const ImportField& target = requireField("map", field);
        if (!mappings_.try_emplace(comparableHeader(header), Mapping{header, &target}).second ||
            contains(options.ignores, header)) {
            throw Error(ErrorCode::invalidInput,
                        "the column " + quote(header) + " is given to --map or --ignore twice");
        }
    }
    for (const std::string& given : options.valueMaps) {
        constexpr std::string_view form = "'FIELD:THEIRS=OURS'";
        const auto [name, pair] = splitOption("map-value", given, given.find(':'), form);
        const auto [theirs, ours] = splitOption("map-value", pair, pair.rfind('='), form);
        values_[keyOfFieldOrColumn("map-value", name)][foldCase(theirs)] = ours;
    }
    for (const std::string& given : options.defaults) {
        const auto [name, value] = splitOption("default", given, given.find('='), "FIELD=VALUE");
        defaults_[keyOfFieldOrColumn("default", name)] = value;
    }
    for (const std::string& name : options.literals) {
        literals_.push_back(keyOfFieldOrColumn("literal", name));
    }
}

const ImportField* ColumnNames::findField(std::string_view name) const {
    const std::string letters = lettersOf(name);
    const auto found = std::ranges::find_if(schema_.fields, [&](const ImportField& field) {
        return lettersOf(field.name) == letters ||
               std::ranges::find(field.optionNames, letters, lettersOf) != field.optionNames.end();
    });
    return found == schema_.fields.end() ? nullptr : &*found;
}

const ImportField& ColumnNames::requireField(std::string_view option, std::string_view name) const {
    if (const ImportField* field = findField(name)) {
        return *field;
    }
    std::vector<std::string> names(schema_.fields.size());
    std::ranges::transform(schema_.fields, names.begin(), &ImportField::name);
    const auto meant = closestMatch(name, names);
    throw Error(ErrorCode::invalidInput, fmt::format("--{} names {}, which is not a field", option, quote(name)),
                meant ? "Did you mean " + *meant + "?" : "The fields are " + join(names, ", ") + ".");
}

std::string ColumnNames::keyOfFieldOrColumn(std::string_view option, const std::string& name) const {
    const std::string key = findField(name) == nullptr ? keyOf(name) : "";
    return key.empty() ? requireField(option, name).name : key;
}

std::string ColumnNames::keyOf(const std::string& header) const {
    const std::string comparable = comparableHeader(header);
    if (const auto mapped = mappings_.find(comparable); mapped != mappings_.end()) {
        const ImportField& field = *mapped->second.field;
        return field.isFlag ? fmt::format("{} ({})", field.name, mapped->second.header) : field.name;
    }
    if (const ImportField* field = findField(header); field != nullptr && !field->isFlag && !isIgnored(header)) {
        return field->name;
    }
    return !options_.slugFrom.empty() && comparable == comparableHeader(options_.slugFrom) ? "slug_source" : "";
}

bool ColumnNames::isIgnored(std::string_view header) const {
    const std::string comparable = comparableHeader(header);
    return std::ranges::any_of(options_.ignores, [&](const std::string& pattern) {
        return pattern.ends_with('*') && pattern.size() > 1 ? comparable.starts_with(comparableHeader(pattern))
                                                            : comparable == comparableHeader(pattern);
    });
}

bool ColumnNames::mapsInside(const std::string& header) const {
    return std::ranges::any_of(mappings_, [&](const auto& one) { return one.second.header.starts_with(header + "."); });
}

std::vector<std::string> ColumnNames::mappedButAbsent(const std::vector<std::string>& headers) const {
    std::vector<std::string> absent;
    for (const auto& [comparable, mapping] : mappings_) {
        if (std::ranges::find(headers, comparable, comparableHeader) == headers.end()) {
            absent.push_back(mapping.header);
        }
    }
    const auto isSlugSource = [&](const std::string& header) { return keyOf(header) == keyOf(options_.slugFrom); };
    if (!options_.slugFrom.empty() && std::ranges::none_of(headers, isSlugSource)) {
        absent.push_back(options_.slugFrom);
    }
    return absent;
}

const std::string* ColumnNames::mappedValue(std::string_view key, std::string_view cell) const {
    for (const std::string_view name : {key, fieldOfKey(key)}) {
        if (const auto values = values_.find(name); values != values_.end()) {
            if (const auto found = values->second.find(foldCase(trim(cell))); found != values->second.end()) {
                return &found->second;
            }
        }
    }
    return nullptr;
}

const std::string* ColumnNames::defaultOf(std::string_view key) const {
    const auto found = defaults_.find(defaults_.contains(key) ? key : fieldOfKey(key));
    return found == defaults_.end() ? nullptr : &found->second;
}

bool ColumnNames::isLiteral(std::string_view key) const {
    return contains(literals_, key);
}

std::optional<std::string> ColumnNames::likeliestMap(std::string_view field,
                                                     const std::vector<std::string>& headers) const {
    const ImportField* wanted = findField(field);
    std::optional<std::string> best;
    std::size_t bestLikeness = noLikeness;
    for (const std::string& header : headers) {
        if (wanted != nullptr && keyOf(header).empty() && likeness(*wanted, header) < bestLikeness) {
            bestLikeness = likeness(*wanted, header);
            best = spellOption("map", header + "=" + wanted->name);
        }
    }
    return best;
}

std::optional<std::string> ColumnNames::likeliestField(const std::string& header) const {
    const auto best =
        std::ranges::min_element(schema_.fields, {}, [&](const ImportField& field) { return likeness(field, header); });
    return likeness(*best, header) < noLikeness ? std::optional(best->name) : std::nullopt;
}

std::string_view fieldOfKey(std::string_view key) {
    return key.substr(0, key.find(' '));
}

std::string spellOption(std::string_view option, std::string_view value) {
    constexpr std::size_t longest = 120;
    std::string quoted;
    for (const char character : printable(firstCharacters(value, longest))) {
        quoted += character == '\'' ? std::string(R"('\'')") : std::string(1, character);
    }
    return fmt::format("--{} '{}'", option, quoted);
}

std::vector<std::string> wordsOfHeader(std::string_view header) {
    const auto isLower = [](char character) { return character >= 'a' && character <= 'z'; };
    std::string spaced;
    char previous = ' ';
    for (const char character : header) {
        spaced += isLower(previous) && !isLower(character) ? " " : "";
        spaced += isAlphanumeric(character) ? character : ' ';
        previous = character;
    }
    return split(lowerAscii(spaced), " ");
}

} // namespace tenantctl
