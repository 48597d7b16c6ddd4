#include "core/import/columns.hpp"

#include "core/base/error.hpp"
#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"
#include "core/formats/csv.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

Error namedTwice(const std::string& column) {
    return {ErrorCode::invalidInput, "the column " + quote(column) + " is given to --map or --ignore twice"};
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
        const Mapping* earlier = findMapping(header);
        if ((earlier != nullptr && earlier->column.typed() == header) || contains(options.ignores, header)) {
            throw namedTwice(header);
        }
        mappings_.push_back({ColumnPattern(header), &target});
    }
    for (const std::string& given : options.ignores) {
        ignores_.emplace_back(given, true);
    }
    if (!options.slugFrom.empty()) {
        slugSource_.emplace(options.slugFrom);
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

std::vector<std::string> ColumnNames::withPlaces(std::vector<std::string> headers) const {
    std::vector<ColumnPattern> patterns = ignores_;
    std::ranges::transform(mappings_, std::back_inserter(patterns), &Mapping::column);
    for (const ColumnPattern& pattern : patterns) {
        const auto words = split(lowerAscii(pattern.typed()), " ");
        const auto place = words.size() == 2 && words[0] == "column" ? parseInteger(words[1]).value_or(0) : 0;
        const auto isNamedSo = [&](const std::string& one) { return pattern.fitOf(one) != ColumnPattern::Fit::none; };
        if (place >= 1 && place <= std::ssize(headers) && std::ranges::none_of(headers, isNamedSo)) {
            headers[static_cast<std::size_t>(place - 1)] = pattern.typed();
        }
    }
    return headers;
}

bool ColumnNames::setHeaders(const std::vector<std::string>& headers) {
    const auto meanings = [&] {
        std::vector<std::pair<std::string, bool>> all;
        all.reserve(headers.size());
        for (const std::string& header : headers) {
            all.emplace_back(keyOf(header), isIgnored(header));
        }
        return all;
    };
    const auto before = meanings();
    for (Mapping& mapping : mappings_) {
        mapping.column.chooseAmong(headers);
    }
    for (ColumnPattern& ignored : ignores_) {
        ignored.chooseAmong(headers);
    }
    if (slugSource_) {
        slugSource_->chooseAmong(headers);
    }
    return meanings() != before;
}

void ColumnNames::requireClearOptions(const std::vector<std::string>& headers) const {
    for (const std::string& header : headers) {
        if (std::ranges::count_if(mappings_, [&](const Mapping& one) { return one.column.means(header); }) > 1) {
            throw namedTwice(header);
        }
    }
    for (const ColumnPattern& ignored : ignores_) {
        std::vector<std::string> meant;
        std::ranges::copy_if(headers, std::back_inserter(meant),
                             [&](const std::string& header) { return ignored.means(header); });
        // Passing over two columns of one name is meant, unless it would lose a field that ends or narrows a key.
        const auto isHarmful = [&](const std::string& header) {
            return std::ranges::count(meant, header) == std::ssize(meant)
                       ? findField(header) != nullptr && schema_.isRisky != nullptr && schema_.isRisky(header)
                       : matters(header);
        };
        if (!ignored.isStart() && meant.size() > 1 && std::ranges::any_of(meant, isHarmful)) {
            throw Error(ErrorCode::invalidInput,
                        fmt::format("{} could mean {} or {}", spellOption("ignore", ignored.typed()), quote(meant[0]),
                                    quote(meant[1])),
                        "Spell it as the file does, or name a column by its place, such as 'column 3'.");
        }
    }
}

const ColumnNames::Mapping* ColumnNames::findMapping(std::string_view header) const {
    const Mapping* best = nullptr;
    for (const Mapping& one : mappings_) {
        if (one.column.means(header) && (best == nullptr || one.column.fitOf(header) < best->column.fitOf(header))) {
            best = &one;
        }
    }
    return best;
}

/// Whether it would do harm to pass over this column by mistake.
bool ColumnNames::matters(std::string_view header) const {
    return findField(header) != nullptr || (schema_.isRisky != nullptr && schema_.isRisky(header));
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
    const ImportField* field = findField(name);
    const Mapping* mapped = findMapping(name);
    const bool namesColumn =
        field == nullptr || (field->name != name && mapped != nullptr && mapped->column.typed() == name);
    const std::string key = namesColumn ? keyOf(name) : "";
    return key.empty() ? requireField(option, name).name : key;
}

std::string ColumnNames::keyOf(const std::string& header) const {
    if (const Mapping* mapped = findMapping(header)) {
        const ImportField& field = *mapped->field;
        return field.isFlag ? fmt::format("{} ({})", field.name, mapped->column.typed()) : field.name;
    }
    if (const ImportField* field = findField(header); field != nullptr && !field->isFlag && !isIgnored(header)) {
        return field->name;
    }
    return slugSource_ && slugSource_->means(header) ? "slug_source" : "";
}

bool ColumnNames::isIgnored(std::string_view header) const {
    return std::ranges::any_of(ignores_, [&](const ColumnPattern& ignored) {
        // A start takes many columns, so one that fits better shuts out only those that matter.
        return ignored.means(header) ||
               (ignored.isStart() && ignored.fitOf(header) != ColumnPattern::Fit::none && !matters(header));
    });
}

bool ColumnNames::mapsInside(const std::string& header) const {
    return std::ranges::any_of(mappings_,
                               [&](const Mapping& one) { return one.column.typed().starts_with(header + "."); });
}

std::vector<std::string> ColumnNames::mappedButAbsent(const std::vector<std::string>& headers) const {
    std::vector<std::string> absent;
    for (const Mapping& mapping : mappings_) {
        if (std::ranges::none_of(headers, [&](const std::string& header) { return mapping.column.means(header); })) {
            absent.push_back(mapping.column.typed());
        }
    }
    const auto isSlugSource = [&](const std::string& header) { return keyOf(header) == keyOf(options_.slugFrom); };
    if (slugSource_ && std::ranges::none_of(headers, isSlugSource)) {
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

bool ColumnNames::looksLikeHeader(const std::string& text) const {
    return !keyOf(text).empty() || std::ranges::any_of(schema_.fields, [&](const ImportField& field) {
        return std::ranges::find(field.lookalikes, lettersOf(text), lettersOf) != field.lookalikes.end();
    });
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
    // A line break in a column's name is typed as a space.
    const std::string typed =
        option == "map" || option == "ignore" ? join(split(value, "\r\n\t"), " ") : std::string(value);
    std::string quoted;
    for (const char character : printable(firstCharacters(typed, longest))) {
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
