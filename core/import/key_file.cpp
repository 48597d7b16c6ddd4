#include "core/import/key_file.hpp"

#include "core/import/cells.hpp"
#include "core/import/key_columns.hpp"
#include "core/import/list_cells.hpp"
#include "core/keys/foreign.hpp"
#include "core/keys/secret.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

std::optional<bool> truthOf(const std::string& word) {
    static const auto yes = split("true t yes y 1 on", " ");
    static const auto no = split("false f no n 0 off", " ");
    return contains(yes, word) || contains(no, word) ? std::optional(contains(yes, word)) : std::nullopt;
}

/// As a dashboard shows it: sk-...a1b2. Imported, that would be a key which anybody can read there.
bool looksMasked(std::string_view text) {
    constexpr std::size_t longestAbbreviation = 24;
    const auto has = [&](std::string_view part) { return text.find(part) != std::string_view::npos; };
    return has("****") || has("\u2022\u2022") || has("\u2026") || has("REDACTED") ||
           (text.size() <= longestAbbreviation && (has("...") || has("***")));
}

/// "Page 2 of 2" or "Production", which anybody could guess.
bool looksLikeWords(std::string_view text) {
    constexpr std::size_t longestWord = 14;
    const auto isLetter = [](char one) { return isAlphanumeric(one) && !isDigit(one); };
    return text.find(' ') != std::string_view::npos ||
           (text.size() <= longestWord && std::ranges::all_of(text, isLetter));
}

class KeyRowReader {
public:
    KeyRowReader(const Json& row, const ColumnNames& names, Sheet& sheet)
        : row_(row), names_(names), sheet_(sheet), cells_(row, names, sheet.problems), key_{.source = &row} {}

    /// A row whose secret may stand in another cell is not read any further, so that no message can show it.
    std::optional<KeyRow> read() {
        const bool hasSecret = sheet_.problems.attempt(row_, [&] { readSecret(); });
        if (!hasSecret && (sheet_.headers.contains("plaintext") || !sheet_.headers.contains("hash"))) {
            return std::nullopt;
        }
        key_.tenant = firstOf("tenant", "tenant_id");
        key_.project = firstOf("project_id", "project");
        // Other registries' ids are seldom UUIDs, and the hash tells their keys apart.
        key_.id = isForeign_ ? KeyId::parse(cells_.word("id", CellType::choice)) : cells_.id<KeyId>("id");
        const auto name = cells_.text("name");
        key_.hasName = name.has_value();
        key_.hasScopes = row_.find("scopes") != nullptr || (sheet_.isCsv && sheet_.headers.contains("scopes"));
        key_.fields = {.name = name.value_or(isForeign_ ? "imported" : ""),
                       .product = cells_.text("product").value_or(""),
                       .scopes = list("scopes"),
                       .createdBy = cells_.text("created_by").value_or(""),
                       .expiresAt = cells_.instant("expires_at")};
        key_.fields.allowedIps = list("allowed_ips");
        key_.fields.suspendedAt = cells_.instant("suspended_at");
        key_.createdAt = cells_.instant("created_at");
        key_.lastUsedAt = cells_.instant("last_used_at");
        readRevocation();
        sheet_.problems.attempt(row_, [&] {
            Checks checks;
            checks.require(!key_.tenant.empty(), "tenant", "is required");
            checkKeyCreate(checks, key_.fields);
            checks.finish();
        });
        return std::move(key_);
    }

private:
    std::string firstOf(const std::string& key, const std::string& otherKey) {
        const bool useOther =
            row_[key].text().empty() && (!row_[otherKey].text().empty() || names_.defaultOf(otherKey) != nullptr);
        const std::string& used = useOther ? otherKey : key;
        return cells_.word(used, used == "project_id" ? CellType::choice : CellType::text);
    }

    std::vector<std::string> list(const std::string& key) {
        std::vector<std::string> items;
        sheet_.problems.attempt(row_, [&] {
            const Json& cell = row_[key];
            const bool isText = cell.is(Json::Kind::string) || cell.is(Json::Kind::null);
            items = isText ? listFromText(key, cells_.word(key, key == "scopes" ? CellType::text : CellType::choice),
                                          names_.options().listSeparator)
                           : listFromJson(key, cell);
        });
        return items;
    }

    void readSecret() {
        std::string hash(trim(cells_.secret("hash")));
        key_.plaintext = cells_.secret("plaintext");
        if (hash.empty() == key_.plaintext.empty()) {
            throw hash.empty()
                ? invalidField(sheet_.headers.contains("plaintext") ? "plaintext" : "hash", "is required")
                : invalidField("plaintext", "and hash are both given: leave one out with --ignore");
        }
        if (!key_.plaintext.empty()) {
            readPlaintext();
            return;
        }
        const bool saysItsType = hash.find_first_of(":|$") != std::string::npos;
        if (!saysItsType && names_.options().hashType.empty()) {
            throw invalidField("hash", "must say its type: pass --hash-type sha256 for a bare SHA-256, or --map the "
                                       "column to plaintext if it holds the key itself");
        }
        const StoredHash parsed = StoredHash::parse(saysItsType ? hash : names_.options().hashType + ":" + hash);
        isForeign_ = parsed.scheme == HashScheme::sha256 || hash.starts_with('$');
        key_.prefix = prefixFor(parsed);
        key_.hash = parsed.str();
    }

    void readPlaintext() {
        constexpr std::size_t shortestTelling = 8;
        const std::string& plaintext = key_.plaintext;
        if (!couldBeForeignKey(plaintext) || trim(plaintext) != plaintext) {
            throw invalidField("plaintext",
                               fmt::format("must be printable, at most {} bytes long, and without spaces at its ends",
                                           longestForeignKey));
        }
        if (looksMasked(plaintext) && !names_.isLiteral("plaintext")) {
            throw invalidField("plaintext", "looks masked, as a dashboard shows a key: export the whole key; or "
                                            "--literal plaintext takes it as written");
        }
        for (const Json& cell : row_.items()) {
            const bool isKept = cell.name() != "plaintext" && cell.name() != "prefix";
            if (isKept && plaintext.size() >= shortestTelling &&
                (cell.items().empty() ? cell.text() : cell.dump()).find(plaintext) != std::string::npos) {
                throw invalidField(cell.name(),
                                   "holds the key itself, which must not be stored: leave it out with --ignore");
            }
        }
        constexpr std::size_t longestHeader = 20; // With the test for digits, it spares real keys the search.
        if (plaintext.size() <= longestHeader && std::ranges::none_of(plaintext, isDigit) &&
            names_.looksLikeHeader(plaintext) && !names_.isLiteral("plaintext")) {
            throw invalidField("plaintext", "looks like a column's name, as where two exports were joined: import each "
                                            "by itself; or --literal plaintext takes it as written");
        }
        if (sheet_.isCsv && row_.items().size() == 1 && looksLikeWords(plaintext) && !names_.isLiteral("plaintext")) {
            throw invalidField("plaintext", "looks like a title or a footer, alone on its line: remove the line; or "
                                            "--literal plaintext takes it as a key");
        }
        isForeign_ = true;
        key_.prefix = isKeyPlaintext(plaintext) ? std::string(prefixOf(plaintext)) : prefixForDigest(sha256(plaintext));
        key_.hash = StoredHash::sha256Of(plaintext).str();
    }

    /// A prefix of our own form says that the key has our form too.
    std::string prefixFor(const StoredHash& hash) {
        if (hash.scheme == HashScheme::sha256) {
            const std::string given(trim(row_["prefix"].text()));
            return isKeyPrefix(given) ? given : prefixForDigest(asBytes(hash.digest));
        }
        std::string given = cells_.word("prefix");
        const bool isFromOurTable = !isForeign_ && given.starts_with(startMarker) && given.size() == prefixLength;
        if (isKeyPrefix(given) || isFromOurTable) {
            return given;
        }
        if (!isForeign_ || looksMasked(given)) {
            throw invalidField("prefix", isForeign_ ? "must be the key's first characters and nothing else"
                                                    : "must be bp_ and the first 8 characters of the secret");
        }
        return prefixForStart(given);
    }

    void readRevocation() {
        for (const auto& [key, header] : sheet_.headers) {
            if (fieldOfKey(key) == "revoked" || fieldOfKey(key) == "enabled") {
                key_.isRevokedByFlag = flagEndsKey(key) || key_.isRevokedByFlag;
            }
        }
        const auto header = sheet_.headers.find("revoked_at");
        const std::string* mapped = names_.mappedValue("revoked_at", row_["revoked_at"].text());
        const std::string word = lowerAscii(trim(mapped != nullptr ? *mapped : row_["revoked_at"].text()));
        const auto truth = truthOf(word);
        if (word == "now" || (truth && (mapped != nullptr || namesAnEnd(header->second)))) {
            key_.isRevokedByFlag = truth.value_or(true) || key_.isRevokedByFlag;
        } else if (truth) {
            cells_.fail("revoked_at",
                        "holds a flag: --map the column to revoked if true ends a key, or to enabled if false does");
        } else if (word.starts_with("9999-") && !names_.isLiteral("revoked_at")) {
            cells_.fail("revoked_at", fmt::format("looks like a date written for never: {} reads it as empty, and "
                                                  "--literal revoked_at revokes the key",
                                                  spellOption("map-value", "revoked_at:" + word + "=")));
        } else {
            key_.revokedAt = cells_.instant("revoked_at");
        }
    }

    bool flagEndsKey(const std::string& key) {
        static const auto live = split("active enabled live valid", " ");
        static const auto dead = split("revoked disabled inactive deleted blocked expired suspended invalid", " ");
        const std::string field(fieldOfKey(key));
        const std::string word = lowerAscii(cells_.word(key, CellType::choice));
        if (const auto truth = truthOf(word)) {
            return *truth == (field == "revoked");
        }
        // Some programs write false as nothing, so an empty cell does not say that a key is enabled.
        if (!contains(live, word) && !contains(dead, word) && (!word.empty() || field == "enabled")) {
            cells_.fail(
                key, fmt::format("must be true or false, not {}: say which with --map-value '{}:VALUE=true' or false",
                                 word.empty() ? "empty" : quote(word), field));
        }
        return contains(dead, word);
    }

    const Json& row_;
    const ColumnNames& names_;
    Sheet& sheet_;
    Cells cells_;
    KeyRow key_;
    bool isForeign_ = false;
};

/// A bar is legal in a scope, but more often parts two.
void warnOfBars(const KeyFile& file) {
    const auto hasBar = [](const KeyRow& key) {
        const auto isBarred = [](const std::string& scope) { return scope.find('|') != std::string::npos; };
        const std::string& cell = (*key.source)["scopes"].text();
        const bool isQuoted = cell.empty() || cell.find_first_of("'\"") != std::string::npos;
        return !isQuoted && std::ranges::any_of(key.fields.scopes, isBarred);
    };
    if (const auto first = std::ranges::find_if(file.keys, hasBar); first != file.keys.end()) {
        file.sheet->warnings.push_back(
            fmt::format("{}: scopes with a bar in them are read as one scope, in {}; {} splits them",
                        file.sheet->problems.placeOf(first->source->line()),
                        plural(std::ranges::count_if(file.keys, hasBar), "row"), spellOption("list-separator", "|")));
    }
}

} // namespace

KeyFile readKeyFile(const std::string& fileName, std::string_view bytes, const ImportOptions& options) {
    const auto isMark = [](char one) { return one > ' ' && one <= '~' && !isAlphanumeric(one); };
    if (options.listSeparator.size() > 1 || !std::ranges::all_of(options.listSeparator, isMark)) {
        throw invalidField("list_separator", "must be one punctuation mark, such as |");
    }
    ColumnNames names(keySchema(), options);
    KeyFile file{.name = fileName,
                 .sheet = std::make_shared<Sheet>(namingFile(fileName, [&] { return readSheet(bytes, names); })),
                 .tenantBy = options.tenantBy};
    const std::vector<Json>& rows = file.sheet->rows;
    file.keys.reserve(rows.size());
    for (const Json& row : rows) {
        if (auto key = KeyRowReader(row, names, *file.sheet).read()) {
            file.keys.push_back(std::move(*key));
        }
        options.progress("Reading rows", &row - rows.data() + 1, std::ssize(rows));
    }
    if (!names.isLiteral("scopes")) {
        warnOfBars(file);
    }
    return file;
}

} // namespace tenantctl
