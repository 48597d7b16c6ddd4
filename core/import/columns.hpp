#pragma once

#include "core/import/column_pattern.hpp"
#include "core/import/options.hpp"

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Which of a file's columns is which of our fields, and what the options say of their values.

namespace tenantctl {

struct ImportField {
    std::string name;
    std::vector<std::string> optionNames; ///< What commands call it. These work as headers too.
    std::vector<std::string> lookalikes;  ///< What others call it, likeliest first. These are only suggested.
    bool isFlag = false;                  ///< Read only when mapped, and from any number of columns.
};

struct ImportSchema {
    std::vector<ImportField> fields;
    std::vector<std::string> anchors; ///< A header has at least one of these.

    /// Whether an unknown column of this name must not be passed over. Set for files that may hold secrets.
    bool (*isRisky)(std::string_view header) = nullptr;
};

class ColumnNames {
public:
    /// Throws if an option is malformed or names no field.
    ColumnNames(const ImportSchema& schema, const ImportOptions& options);

    /// A table's headers, with `column 3` in the place of one that an option names so.
    [[nodiscard]] std::vector<std::string> withPlaces(std::vector<std::string> headers) const;

    /// Lets each option choose among all of a file's headers. True if that changes what any of them means.
    bool setHeaders(const std::vector<std::string>& headers);

    /// Throws if an option could mean either of two columns that matter, or if two options mean the same column.
    void requireClearOptions(const std::vector<std::string>& headers) const;

    /// The name under which rows keep the column's cells, or empty text if they do not. It is the field's name, and
    /// for a flag also the header: `revoked (blocked)`.
    [[nodiscard]] std::string keyOf(const std::string& header) const;
    [[nodiscard]] bool isIgnored(std::string_view header) const;

    /// Whether a member of this JSON object is mapped, as in `--map consumer.id=tenant`.
    [[nodiscard]] bool mapsInside(const std::string& header) const;

    /// The columns that `--map` and `--slug-from` name and that are not among these.
    [[nodiscard]] std::vector<std::string> mappedButAbsent(const std::vector<std::string>& headers) const;

    [[nodiscard]] const std::string* mappedValue(std::string_view key, std::string_view cell) const;
    [[nodiscard]] const std::string* defaultOf(std::string_view key) const;
    [[nodiscard]] bool isLiteral(std::string_view key) const;

    /// Whether a text is what we, or others, call a field.
    [[nodiscard]] bool looksLikeHeader(const std::string& text) const;

    /// The `--map` that most likely gives the field, from among these headers.
    [[nodiscard]] std::optional<std::string> likeliestMap(std::string_view field,
                                                          const std::vector<std::string>& headers) const;

    /// The field that an unknown header most likely stands for.
    [[nodiscard]] std::optional<std::string> likeliestField(const std::string& header) const;

    [[nodiscard]] const ImportSchema& schema() const { return schema_; }
    [[nodiscard]] const ImportOptions& options() const { return options_; }

private:
    struct Mapping {
        ColumnPattern column;
        const ImportField* field;
    };

    [[nodiscard]] const Mapping* findMapping(std::string_view header) const;
    [[nodiscard]] bool matters(std::string_view header) const;
    [[nodiscard]] const ImportField* findField(std::string_view name) const;
    [[nodiscard]] const ImportField& requireField(std::string_view option, std::string_view name) const;
    [[nodiscard]] std::string keyOfFieldOrColumn(std::string_view option, const std::string& name) const;

    const ImportSchema& schema_;
    const ImportOptions& options_;
    std::vector<Mapping> mappings_;
    std::vector<ColumnPattern> ignores_;
    std::optional<ColumnPattern> slugSource_;
    std::map<std::string, std::map<std::string, std::string>, std::less<>> values_;
    std::map<std::string, std::string, std::less<>> defaults_;
    std::vector<std::string> literals_;
};

/// `revoked` for `revoked (blocked)`.
std::string_view fieldOfKey(std::string_view key);

/// An option with its value, ready to paste into a shell.
std::string spellOption(std::string_view option, std::string_view value);

/// In lower case, split at punctuation and where the case changes: `lastUsed_at` has three.
std::vector<std::string> wordsOfHeader(std::string_view header);

} // namespace tenantctl
