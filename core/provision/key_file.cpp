#include "core/provision/key_file.hpp"

#include "core/formats/lines.hpp"
#include "core/keys/secret.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

const std::vector<std::string>& keyColumns() {
    static const std::vector<std::string> columns{
        "hash",   "tenant",     "tenant_id",  "name",         "prefix",     "id",         "project_id", "product",
        "scopes", "created_by", "created_at", "last_used_at", "expires_at", "revoked_at", "replaced_by"};
    return columns;
}

/// Unlike a sheet's extra column, an unknown field is an error: a misspelt `revoked_at` would revive a key.
void readJsonLines(std::string_view text, Sheet& sheet) {
    for (std::uint32_t line = 1; !text.empty(); ++line) {
        const std::size_t length = std::min(text.find('\n'), text.size() - 1) + 1;
        const std::string_view content = trim(text.substr(0, length));
        text.remove_prefix(length);
        try {
            if (!content.empty()) {
                Json row = Json::parse(content);
                Fields fields(row);
                std::ranges::for_each(keyColumns(), [&](const std::string& name) { fields.any(name); });
                fields.finish();
                row.setLine(line);
                sheet.rows.push_back(std::move(row));
            }
        } catch (const Error& error) {
            sheet.problems.add(line, error.what());
        }
    }
}

/// A JSON list, a Postgres array, or words with spaces, commas or semicolons between them.
std::vector<std::string> readScopes(const Json& cell) {
    const std::string_view text = trim(cell.text());
    if (cell.is(Json::Kind::null) || (cell.is(Json::Kind::string) && !text.starts_with('['))) {
        if (text.find('"') != std::string_view::npos) {
            throw invalidField("scopes",
                               R"(must be written as a JSON list, such as ["read all"], when they need quotes)");
        }
        return split(text.starts_with('{') && text.ends_with('}') ? text.substr(1, text.size() - 2) : text, " ,;\n");
    }
    const Json wrapped = Json::object().add("scopes", cell.is(Json::Kind::string) ? Json::parse(text) : cell);
    return decode(wrapped, [](Fields& fields) { return fields.texts("scopes").value_or(std::vector<std::string>{}); });
}

KeyRow readRow(const Json& row, const ImportOptions& options, FileProblems& problems) {
    Cells cells(row, options, problems);
    KeyRow key{.source = &row,
               .tenant = cells.word(row.find("tenant") != nullptr ? "tenant" : "tenant_id"),
               .id = cells.id<KeyId>("id"),
               .fields = {.projectId = cells.id<ProjectId>("project_id"),
                          .name = cells.text("name").value_or(""),
                          .product = cells.text("product").value_or(""),
                          .createdBy = cells.text("created_by").value_or(""),
                          .expiresAt = cells.instant("expires_at")},
               .prefix = cells.word("prefix"),
               .createdAt = cells.instant("created_at"),
               .lastUsedAt = cells.instant("last_used_at"),
               .revokedAt = cells.instant("revoked_at")};
    problems.attempt(row, [&] { key.fields.scopes = readScopes(row["scopes"]); });
    problems.attempt(row, [&] { key.hash = StoredHash::parse(cells.word("hash")).str(); });
    problems.attempt(row, [&] {
        Checks checks;
        checks.require(!key.tenant.empty(), "tenant", "is required");
        checks.require(isKeyPrefix(key.prefix), "prefix", "must be bp_ and the first 8 characters of the secret");
        checkKeyCreate(checks, key.fields);
        checks.finish();
    });
    return key;
}

} // namespace

KeyFile readKeyFile(const std::string& fileName, std::string_view bytes, const ImportOptions& options) {
    KeyFile file{fileName, std::make_shared<Sheet>(), {}};
    Sheet& sheet = *file.sheet;
    namingFile(fileName, [&] {
        const std::string text = decodeImport(bytes, options, sheet.warnings);
        if (trim(text).starts_with('[')) {
            throw Error(ErrorCode::invalidInput, "expected one JSON object a line, not an array",
                        "Convert it with: jq -c '.[]'");
        }
        trim(text).starts_with('{') ? readJsonLines(withUnixLineEnds(text), sheet)
                                    : readCsvSheet(text, keyColumns(), sheet);
    });
    for (const Json& row : sheet.rows) {
        file.keys.push_back(readRow(row, options, sheet.problems));
    }
    return file;
}

} // namespace tenantctl
