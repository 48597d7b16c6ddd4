#include "core/formats/csv.hpp"
#include "core/import/key_file.hpp"
#include "tests/support/provisioning.hpp"

#include <algorithm>
#include <random>

namespace tenantctl::test {
namespace {

/// Each key's secret, scopes and expiry, or the error.
std::string keysIn(const std::string& text, ImportOptions options = {}) {
    options.defaults.emplace_back("tenant=acme");
    std::vector<std::string> keys;
    const std::string error = errorAndHintOf([&] {
        const KeyFile file = readKeyFile("file", text, options);
        file.sheet->problems.finish("file");
        for (const KeyRow& key : file.keys) {
            keys.push_back(key.plaintext + (key.fields.scopes.empty() ? "" : Json(key.fields.scopes).dump()) +
                           (key.fields.expiresAt ? " expires" : "") + (key.isRevokedByFlag ? " revoked" : ""));
        }
    });
    return error.empty() ? join(keys, ", ") : error;
}

std::string warningsAboutKeys(const std::string& text, const ImportOptions& options = {}) {
    return join(readKeyFile("file", text, options).sheet->warnings, "\n");
}

const std::string fileStart = "\xef\xbb\xbf";

/// Writes a table with the columns slug and name among awkward ones, in the ways of different programs.
class AwkwardTable {
public:
    explicit AwkwardTable(unsigned seed) : random_(seed) {
        header_ = {"slug", "name"};
        for (auto more = random_() % 4; more > 0; --more) {
            header_.push_back("x" + awkwardText() + "x");
        }
        std::ranges::shuffle(header_, random_);
        const std::string preamble = oneOf({"", "", "Customers, all 5\" wide\n\n", "\"Of\nslug\"\n"});
        const std::string mark = oneOf({"", fileStart});
        for (auto exports = 1 + (random_() % 3); exports > 0; --exports) {
            text += (text.empty() ? "" : mark) + preamble;
            writeRow(header_);
            for (auto count = random_() % 4; count > 0; --count) {
                addRow();
            }
        }
    }

    std::string text;
    std::vector<std::string> rows; ///< As JSON.

private:
    std::string oneOf(const std::vector<std::string>& texts) { return texts[random_() % texts.size()]; }

    std::string awkwardText() {
        std::string made;
        for (auto parts = 1 + (random_() % 5); parts > 0; --parts) {
            made += oneOf({"\n", "\nslug", "\nname", "slug,name", "\"", ",", ";", "\t", "|", " ", "é", "?", "(y/n)"});
        }
        return made;
    }

    void addRow() {
        Json known = Json::object();
        std::vector<std::string> cells;
        for (const std::string& column : header_) {
            cells.push_back(column == "slug" ? "s" + std::to_string(rows.size()) : "v" + awkwardText());
            if (!column.starts_with('x')) {
                known.add(column, cells.back());
            }
        }
        rows.push_back(known.dump());
        writeRow(cells);
    }

    void writeRow(const std::vector<std::string>& cells) {
        for (const std::string& cell : cells) {
            std::string quoted = "\"";
            for (const char one : cell) {
                quoted.append(one == '"' ? 2 : 1, one);
            }
            // Without quotes, a cell with a whole header in it could be read in two ways.
            const bool needsQuotes = cell.find_first_of("\"\n \t" + delimiter_) != std::string::npos ||
                                     cell.find("slug,") != std::string::npos;
            text += (needsQuotes || quotesAll_ ? quoted + '"' : cell) + (&cell == &cells.back() ? "" : delimiter_);
        }
        text += padding_ + "\n";
    }

    std::mt19937 random_;
    std::string delimiter_ = oneOf({",", ";", "\t", "|"});
    std::string padding_ = oneOf({"", "", delimiter_});
    bool quotesAll_ = random_() % 2 == 0;
    std::vector<std::string> header_;
};

} // namespace

TEST_CASE("tables with awkward headers and cells read back as they were written", "[core][import]") {
    for (unsigned seed = 0; seed < 3000; ++seed) {
        const AwkwardTable written(seed);
        INFO("seed " << seed << "\n" << written.text);
        const CsvTable table = readCsv(written.text, {"slug", "name"});
        std::vector<std::string> rows(table.rows.size());
        std::ranges::transform(table.rows, rows.begin(), [](const Json& row) { return row.dump(); });
        REQUIRE(table.hasHeader);
        REQUIRE(table.overlongLines.empty());
        REQUIRE(rows == written.rows);
    }
}

TEST_CASE("a header with a line break in its quotes is one header", "[core][import]") {
    CHECK(keysIn("\"Blocked\n(yes/no)\",name,plaintext\nyes,a,first-secret") ==
          Having{"(yes/no) is not a known column"});
    CHECK(keysIn("\"Blocked\r\n(yes/no)\";plaintext\r\nyes;first-secret", {.maps = {"Blocked (yes/no)=revoked"}}) ==
          "first-secret revoked");
    CHECK(keysIn("\"Blocked\n(yes/no)\",plaintext\nyes,first-secret") == Having{"--ignore 'Blocked (yes/no)'"});
    CHECK(keysIn("plaintext,\"Remarks\nof ours\"\nfirst-secret,x") == "first-secret");
    CHECK(keysIn("name,\"Old\nplaintext\"\na,first-secret") == Having{"no header row"});
}

TEST_CASE("the rest of a header whose quotes are broken is no header", "[core][import]") {
    CHECK(keysIn("\"Blocked\n(yes/no)\"?,name,plaintext\nyes,a,first-secret") == Having{"line 1: a quoted cell"});
}

TEST_CASE("an option names the column that is spelt most like it", "[core][import]") {
    const std::string file = GENERATE(as<std::string>(), "plaintext,Expires,Expires?\nfirst-secret,2024-01-01,no",
                                      R"({"plaintext":"first-secret","Expires":"2024-01-01","Expires?":"no"})",
                                      R"([{"plaintext":"first-secret","Expires":"2024-01-01"},)"
                                      R"({"plaintext":"other-secret","Expires?":"no"}])");
    for (const std::string ignored : {"Expires?", "expires?", "Expires?*"}) {
        CHECK(keysIn(file, {.ignores = {ignored}}) == Having{"first-secret expires"});
    }
    CHECK(keysIn(file, {.maps = {"Expires?=revoked"}, .valueMaps = {"Expires?:no=false"}}) ==
          Having{"first-secret expires"});
    CHECK(keysIn(file, {.ignores = {"Expires!"}}) == Having{R"(could mean "Expires" or "Expires?")"});
}

TEST_CASE("two columns that differ only in punctuation can each be mapped", "[core][import]") {
    const std::string file = "Key,Key #\nfirst-secret,read";
    CHECK(keysIn(file, {.maps = {"Key=plaintext", "Key #=scopes"}}) == R"(first-secret["read"])");
    CHECK(keysIn("Key\nfirst-secret", {.maps = {"key_=plaintext"}}) == "first-secret");
    CHECK(keysIn("Key\nfirst-secret", {.maps = {"Key=plaintext", "Key #=scopes"}}) == Having{"twice"});
}

TEST_CASE("the header of a second export in the same file is no row", "[core][import]") {
    const std::string first = "name,plaintext\na,first-secret\n";
    for (const std::string& header : {fileStart + "name,plaintext", fileStart + R"("name","plaintext")",
                                      std::string("Name, Plaintext,"), fileStart + "sep=,\nname,plaintext"}) {
        CHECK(keysIn(fileStart + first + header + "\nb,other-secret") == "first-secret, other-secret");
    }
    CHECK(keysIn("Our keys\nplaintext\nfirst-secret\nOur keys\nplaintext\nother-secret") ==
          "first-secret, other-secret");
    const std::string line = R"({"plaintext":"first-secret"})";
    CHECK(keysIn(fileStart + line + "\n" + fileStart + line) == "first-secret, first-secret");
}

TEST_CASE("a second export with other columns refuses the file", "[core][import]") {
    for (const std::string& header : {std::string("plaintext,name"), fileStart + "secret,label",
                                      std::string("label,plaintext"), std::string("label,api_key")}) {
        INFO(header);
        CHECK(keysIn("name,plaintext\na,first-secret\n" + header + "\nother-secret,b") == Having{"line 3"});
    }
}

TEST_CASE("a title or a footer in the place of a key is no key", "[core][import]") {
    for (const std::string line : {"Page 2 of 2", "Summe", "-- end --,", "EOF", "Production"}) {
        CHECK(keysIn("plaintext,name\nfirst-secret,a\n" + line) ==
              Having{"line 3, column 1: plaintext looks like a title"});
    }
    CHECK(keysIn("plaintext\nopen sesame", {.literals = {"plaintext"}}) == "open sesame");
    CHECK(keysIn("plaintext,name\nopen sesame,a") == "open sesame");

    const std::string joined = "EU-2026-12\nplaintext,name\nfirst-secret,a\nUS-2026-12\nplaintext,name\nother-secret,b";
    CHECK(keysIn(joined) == "first-secret, other-secret");
    CHECK(warningsAboutKeys(joined) == Having{"skipping line 4"});
}

TEST_CASE("a title that was glued to the last row refuses the file", "[core][import]") {
    for (const std::string& title : {std::string("Keys"), fileStart + "Other keys"}) {
        CHECK(keysIn("Keys\nname,plaintext\na,first-secret" + title + "\nname,plaintext\nb,other-secret") ==
              Having{"line 3: another export seems to start"});
    }
    CHECK(keysIn("Keys\nname,plaintext\na,first-secret\nname,plaintext\nb,other-secret") ==
          "first-secret, other-secret");
}

TEST_CASE("one of two columns of the same name is named by its place", "[core][import]") {
    const std::string file = "plaintext,expires_at,expires_at\nfirst-secret,,2020-01-01";
    CHECK(keysIn(file) == Having{"--ignore 'column 3'"});
    CHECK(keysIn(file, {.ignores = {"expires_at"}}) == Having{"could mean"});
    CHECK(keysIn(file, {.ignores = {"column 2"}}) == "first-secret expires");
    CHECK(keysIn("plaintext,Disabled " + repeated("really ", 30) + "\nfirst-secret,no") ==
          Having{"--ignore 'column 2'"});
}

TEST_CASE("a column that is named only in the row above the header keeps that name", "[core][import]") {
    const std::string file = ",Revoked,\nplaintext,,name\nfirst-secret,yes,a";
    CHECK(keysIn(file) == Having{"Revoked (column 2) is not a known column"});
    CHECK(keysIn(file, {.maps = {"column 2=revoked"}}) == "first-secret revoked");
}

TEST_CASE("a last row that may have been cut off gets a warning", "[core][import]") {
    const std::string file = "plaintext,name,revoked_at\nfirst-secret,a,\nother-secret,b";
    CHECK(warningsAboutKeys(file) == Having{"line 3 has fewer cells than the others"});
    CHECK(warningsAboutKeys(file + "\n").empty());
}

TEST_CASE("a line break inside quotes does not decide how lines end", "[core][import]") {
    CHECK(keysIn("\"Remarks\nof ours\",plaintext\ra,first-secret\rb,other-secret\r") == "first-secret, other-secret");
}

TEST_CASE("a last column without a name is passed over like any other", "[core][import]") {
    CHECK(keysIn("name,plaintext,\na,first-secret,call back") == "first-secret");
    CHECK(warningsAboutKeys("name,plaintext,,\na,first-secret,call back,") ==
          R"(ignoring the unknown column "column 3")");
    CHECK(keysIn("name,plaintext,\na,first-secret,call,back") == Having{"more cells than the header"});
}

TEST_CASE("a list as Python prints it is a list", "[core][import]") {
    for (const std::string list : {"['read', 'it\\'s']", "('read', \"\"it's\"\",)", "{'read', 'it\\'s'}",
                                   "['read' 'it\\'s']", "'read','it\\'s'", "frozenset({'read', 'it\\'s'})"}) {
        CHECK(keysIn("plaintext,scopes\nfirst-secret,\"" + list + '"') == R"(first-secret["read","it's"])");
    }
    CHECK(keysIn("plaintext,scopes\nfirst-secret,{'files': ['read']}") == R"(first-secret["files:read"])");
    CHECK(keysIn("plaintext,scopes\nfirst-secret,set()") == "first-secret");
    CHECK(keysIn("plaintext,scopes\nfirst-secret,['read") == Having{"column 2: scopes"});
}

TEST_CASE("scopes with bars between them stay one, with a warning that says how to split them", "[core][import]") {
    const std::string file = "plaintext,scopes\nfirst-secret,read|write\nother-secret,a|b";
    CHECK(keysIn(file) == R"(first-secret["read|write"], other-secret["a|b"])");
    CHECK(warningsAboutKeys(file) == Having{"--list-separator '|'"});
    CHECK(keysIn(file, {.listSeparator = "|"}) == R"(first-secret["read","write"], other-secret["a","b"])");
    CHECK(warningsAboutKeys(file, {.listSeparator = "|"}).empty());
}

} // namespace tenantctl::test
