#include "core/import/key_import.hpp"
#include "core/keys/editing.hpp"
#include "core/tenants/projects.hpp"
#include "core/verify/verifier.hpp"
#include "tests/support/provisioning.hpp"

namespace tenantctl::test {
namespace {

/// A registry with the tenant acme, and files about one secret.
struct KeyImports : Records {
    using Records::Records;

    Outcome run(const std::string& text, const ImportOptions& options = {}) const {
        const KeyFile file = readKeyFile("file", text, options);
        return Outcome::of(file.sheet->warnings, [&](const Warn& warn) {
            return importKeys(registry, Actor::system(), file, RunMode::commit, noProgress, warn);
        });
    }

    std::string refusal(const std::string& text, const ImportOptions& options = {}) const {
        return errorAndHintOf([&] { run(text, options); });
    }

    std::string hash(const std::string& salt = "saltsalt") const {
        return StoredHash::compute(secret, cheapCost, salt).str();
    }

    std::string line(const std::string& more = {}, const std::string& salt = "saltsalt",
                     const std::string& name = "ci") const {
        return R"({"tenant":"acme","prefix":"bp_Imported","name":")" + name + R"(","hash":")" + hash(salt) + "\"" +
               (more.empty() ? "" : "," + more) + "}\n";
    }

    std::string csv(const std::string& header, const std::string& cell) const {
        return "tenant;name;prefix;hash;" + header + "\nacme;ci;bp_Imported;" + hash() + ";" + cell + "\n";
    }

    std::vector<ApiKey> keys() const {
        return registry.read([&](const View& view) { return listKeys(view, acme); });
    }

    std::string verdict(const std::string& plaintext = {}) {
        const Verdict found = verifyOnce(registry, hasher, {.key = plaintext.empty() ? secret : plaintext});
        return found.refusal ? std::string(nameOf(*found.refusal)) : "valid";
    }

    std::string secret = "bp_Imported" + repeated("x", 14);
};

const std::string revokedField = R"("revoked_at":"2026-01-05T10:00:00Z")";

} // namespace

TEST_CASE("an unknown column that may end or narrow a key refuses the file until it is settled", "[core][import]") {
    const KeyImports imports(StoreKind::memory);
    for (const std::string name :
         {"revoked", "is_active", "Enabled", "status", "deletedAt", "Valid Until", "ttl", "expiry", "permissions",
          "ip_whitelist", "remaining", "blocked", "scpoes", "READONLY"}) {
        INFO(name);
        for (const std::string& file : {imports.csv(name, ""), imports.line("\"" + name + "\":null")}) {
            const std::string report = imports.refusal(file);
            CHECK(report == Having{name + " is not a known"});
            CHECK(report == Having{"--map '" + name + "="});
            CHECK(report == Having{"--ignore '" + name + "'"});
        }
    }
    CHECK(imports.refusal(imports.line(R"("meta":{"disabled":true})")) == Having{"meta.disabled is not a known"});
    CHECK(imports.keys().empty());
    CHECK(imports.run(imports.csv("status", "x"), {.ignores = {"Status"}}).actions == "apikey.imported");
}

TEST_CASE("any other unknown column only warns, once", "[core][import]") {
    const KeyImports imports(StoreKind::memory);
    for (const std::string name : {"sequence", "description", "updated_at", "last_used_ip", "recipient"}) {
        CHECK(imports.run(imports.csv(name, "7")).warnings == Having{"ignoring the unknown column \"" + name});
        CHECK(imports.run(imports.line("\"" + name + "\":7")).warnings ==
              Having{"ignoring the unknown field \"" + name});
    }
}

TEST_CASE("a mapped flag revokes a key now", "[core][import]") {
    struct Case {
        std::string map, live, dead;
    };
    for (const Case& one : {Case{"revoked=revoked", "f", "t"}, Case{"revoked=revoked_at", "0", "TRUE"},
                            Case{"active=enabled", "yes", "no"}, Case{"status=enabled", "Active", "disabled"}}) {
        INFO(one.map);
        KeyImports imports(StoreKind::memory);
        const std::string header = split(one.map, "=")[0];
        imports.run(imports.csv(header, one.live), {.maps = {one.map}});
        CHECK(imports.verdict() == "valid");
        CHECK(imports.run(imports.csv(header, one.dead), {.maps = {one.map}}).actions == "apikey.revoked");
        CHECK(imports.keys().at(0).revokedAt == imports.clock.now());
    }
}

TEST_CASE("a flag whose sense is unclear is refused", "[core][import]") {
    KeyImports imports(StoreKind::memory);
    CHECK(imports.refusal(imports.csv("enabled", "f"), {.maps = {"enabled=revoked_at"}}) == Having{"holds a flag"});
    CHECK(imports.refusal(imports.csv("enabled", ""), {.maps = {"enabled=enabled"}}) == Having{"not empty"});
    CHECK(imports.refusal(imports.csv("state", "2"), {.maps = {"state=revoked"}}) == Having{"must be true or false"});
    imports.run(imports.csv("state", "2"), {.maps = {"state=revoked"}, .valueMaps = {"state:2=true"}});
    CHECK(imports.verdict() == "revoked");
}

TEST_CASE("a zero time neither revokes nor expires a key", "[core][import]") {
    KeyImports imports(StoreKind::memory);
    imports.run(imports.line(R"("revoked_at":"0001-01-01T00:00:00Z","expires_at":"0000-00-00 00:00:00")"));
    CHECK(imports.verdict() == "valid");
    for (const char* unclear :
         {R"("expires_at":0)", R"("revoked_at":"1970-01-01T00:00:00Z")", R"("revoked_at":"9999-12-31")"}) {
        CHECK(imports.refusal(imports.line(unclear)) == Having{"--map-value"});
    }
}

TEST_CASE("a repeat applies whatever narrows a key", "[core][import]") {
    KeyImports imports(EACH_STORE);
    imports.run(imports.line(R"("scopes":["read","write"],"allowed_ips":["10.0.0.0/8"])"));
    CHECK(imports.run(imports.line(R"("allowed_ips":["10.0.0.0/8"])")).actions.empty());
    const std::string narrower =
        imports.line(R"("scopes":["read"],"expires_at":1735689600000,"product":"sso","allowed_ips":["10.1.0.0/16"])");
    const Outcome outcome = imports.run(narrower);
    CHECK(outcome.actions == "apikey.updated");
    CHECK(outcome.warnings.empty());
    const ApiKey key = imports.keys().at(0);
    CHECK(std::tuple(join(key.scopes, " "), key.product, join(key.allowedIps, " ")) ==
          std::tuple("read", "sso", "10.1.0.0/16"));
    CHECK(key.expiresAt == at("2025-01-01T00:00:00Z"));
    CHECK(imports.verdict() == "expired");
    CHECK(imports.run(narrower).actions.empty());
    imports.run(imports.csv("scopes", ""));
    CHECK(imports.keys().at(0).scopes.empty());
}

TEST_CASE("a repeat names whatever would widen a key, and does not apply it", "[core][import]") {
    KeyImports imports(EACH_STORE);
    imports.run(imports.line(R"("scopes":["read"],"expires_at":"2027-01-01","product":"sso")"));
    const KeyId id = imports.keys().at(0).id;
    imports.write([&](Change& change) {
        updateKey(change, id, {.allowedIps = {{"192.0.2.7"}}});
        suspendKey(change, id);
    });
    const Outcome outcome = imports.run(imports.line(R"("scopes":["read","admin"],"expires_at":"2028-01-01")"));
    CHECK(outcome.actions.empty());
    CHECK(outcome.warnings ==
          Having{"does not get the later expiry 2028-01-01T00:00:00Z, nor the scope \"admin\", nor every "
                 "product, nor use from any address, nor an end to its suspension"});
    CHECK(imports.refusal(imports.line(R"("allowed_ips":["10.0.0.1"])")) == Having{"no address in common"});

    imports.run(imports.line(R"("scopes":[])"));
    const ApiKey key = imports.keys().at(0);
    CHECK((key.suspendedAt && key.allowedIps.size() == 1 && key.scopes.empty()));
    imports.run(imports.line(revokedField));
    CHECK(imports.run(imports.line()).warnings == Having{"life after its revocation"});
}

TEST_CASE("a key that either registry has rehashed is matched", "[core][import]") {
    KeyImports imports(EACH_STORE);
    const std::string withId = R"("id":")" + unusedId + "\"";
    imports.run(imports.line(GENERATE(false, true) ? withId : ""));
    CHECK(imports.run(imports.line("", "another salt")).warnings == Having{"with another hash"});
    CHECK(imports.run(imports.line(revokedField, "a third salt")).actions == "apikey.revoked");
    CHECK(imports.keys().size() == 1);
    CHECK(imports.verdict() == "revoked");
}

TEST_CASE("a row that may be an existing key is refused when only one of them is live", "[core][import]") {
    KeyImports imports(StoreKind::memory);
    CHECK(imports.refusal(imports.line() + imports.line(revokedField, "another salt")) ==
          Having{"may be the key of line 1"});
    imports.run(imports.line());
    const std::string id = imports.keys().at(0).id.str();
    CHECK(imports.refusal(imports.line(revokedField, "another salt", "renamed")) == Having{"may be key " + id});
    imports.run(imports.line(revokedField + R"(,"id":")" + id + "\"", "another salt", "renamed"));
    CHECK(imports.verdict() == "revoked");
    CHECK(imports.refusal(imports.line("", "a third salt", "renamed")) == Having{"may be key " + id});
}

TEST_CASE("a revoked twin that an earlier import left is not passed over", "[core][import]") {
    const KeyImports imports(StoreKind::memory);
    imports.run(imports.line());
    ApiKey twin = imports.keys().at(0);
    twin.id = KeyId::random();
    twin.revokedAt = imports.clock.now();
    imports.write(
        [&](Change& change) { change.rows().keys().insert({{twin, imports.hash("another salt"), std::nullopt}}); });
    CHECK(imports.refusal(imports.line(revokedField, "another salt")) ==
          Having{"the live key " + imports.keys().at(0).id.str()});
}

TEST_CASE("a file that lists two keys with one prefix keeps them apart", "[core][import]") {
    KeyImports imports(StoreKind::memory);
    const std::string first = imports.line();
    imports.secret.back() = 'y';
    imports.run(first);
    CHECK(imports.run(first + imports.line(revokedField, "another salt")).actions == "apikey.imported");
    CHECK(imports.verdict() == "revoked");
    CHECK(imports.verdict("bp_Imported" + repeated("x", 14)) == "valid");
}

TEST_CASE("a key's project may be given by slug, and its tenant by another system's id", "[core][import]") {
    const KeyImports imports(EACH_STORE);
    applyManifest(imports, "[tenants.acme]\nerp_customer_id = 'Org_7'\nprojects.web = {}");
    const ImportOptions options{.maps = {"owner.id=tenant"}, .tenantBy = "erp_customer_id"};
    const std::string start = R"({"plaintext":"sk-1","owner":{"id":"Org_7"},"project":)";
    CHECK(imports.refusal(start + R"("app"})", options) == Having{"project is not a project of this tenant"});
    imports.run(start + R"("web"})", options);
    CHECK(imports.keys().at(0).projectId ==
          imports.registry.read([&](const View& view) { return resolveProject(view, imports.acme, "web").id; }));
}

TEST_CASE("a foreign key is one key, whether it comes as plaintext or as any spelling of its hash", "[core][import]") {
    for (const std::string plaintext : {"sk-live 1234/ü", "bp_AAAAAAAAAAAAAAAAAAAAAA"}) {
        KeyImports imports(StoreKind::memory);
        const Digest digest = sha256(plaintext);
        const std::string base64 = toBase64(std::string(digest.begin(), digest.end()), Base64::urlSafe);
        imports.run("tenant,plaintext,id\nacme," + plaintext + ",key_1");
        CHECK(imports.verdict(plaintext) == "valid");
        CHECK(imports.run("tenant,hash,prefix\nacme,sha256:" + toHex(digest) + ",sk-").actions.empty());
        const std::string bare = "tenant,hash,revoked_at\nacme," + base64 + ",2026-01-01";
        CHECK(imports.refusal(bare) == Having{"--hash-type sha256"});
        CHECK(imports.run(bare, {.hashType = "sha256"}).actions == "apikey.revoked");
        CHECK(imports.verdict(plaintext) == "revoked");
    }
}

TEST_CASE("a plaintext finds the key that is here under a salted hash", "[core][import]") {
    KeyImports imports(StoreKind::memory);
    imports.run(imports.line());
    CHECK(imports.run("tenant,plaintext,revoked_at\nacme," + imports.secret + ",2026-01-01").actions ==
          "apikey.revoked");
}

TEST_CASE("standard argon2id strings need a key's start only when there are many", "[core][import]") {
    KeyImports imports(StoreKind::memory);
    const auto rows = [](int count, bool withStart) {
        std::string text = "tenant;prefix;hash\n";
        for (int index = 0; index < count; ++index) {
            const std::string start = "sk" + std::to_string(index) + "_";
            const auto parts = split(StoredHash::compute(start + "secret", cheapCost, "saltsalt").str(), "|");
            text +=
                "acme;" + (withStart ? start : "") + ";$argon2id$v=19$m=64,t=1,p=4$" + parts[1] + "$" + parts[2] + "\n";
        }
        return text;
    };
    CHECK(imports.refusal(rows(21, false)) == Having{"line 22, column 2: prefix must hold more"});
    imports.run(rows(2, false));
    CHECK(imports.verdict("sk1_secret") == "valid");
    imports.run(rows(30, true));
    CHECK(imports.keys().size() == 30);
    CHECK(imports.verdict("sk29_secret") == "valid");
}

TEST_CASE("no message shows a plaintext, and nothing that is no secret becomes one", "[core][import]") {
    const KeyImports imports(StoreKind::memory);
    const std::string secret = "hunter-two-secret";
    for (const std::string& file :
         {"acme,ci," + secret, "tenant,name,plaintext\n" + secret + ",ci,x", "tenant,expires,plaintext\nacme," + secret,
          "tenant,name,hash\nacme,ci," + secret, "tenant,name,plaintext\nacme," + secret + "," + secret,
          "tenant,plaintext\nacme," + secret + "\nacme," + secret, R"({"plaintext":")" + secret}) {
        INFO(file);
        const std::string report = imports.refusal(file);
        CHECK((!report.empty() && report.find("hunter") == std::string::npos));
    }
    for (const std::string& cell :
         {std::string("NULL"), std::string("sk-...a1b2"), std::string("#N/A"), repeated("x", 513)}) {
        CHECK(imports.refusal("tenant,plaintext\nacme," + cell) == Having{"column 2: plaintext"});
    }
    CHECK(imports.keys().empty());
}

TEST_CASE("a key's tenant and scopes are read as a spreadsheet leaves them", "[core][import]") {
    const KeyImports imports(StoreKind::memory);
    imports.run("tenant,plaintext,scopes\nAcme,sk-1,\"read\u00a0write\r\nadmin\"\n");
    CHECK(imports.keys().at(0).scopes == std::vector<std::string>{"read", "write", "admin"});
}

TEST_CASE("a namesake with another kind of hash is refused when only one of them is live", "[core][import]") {
    KeyImports imports(EACH_STORE);
    imports.run(imports.line());
    const std::string row = "tenant,name,hash,revoked_at\nacme,ci,sha256:" + toHex(sha256(imports.secret)) + ",";
    CHECK(imports.refusal(row + "2026-01-01") == Having{"another kind of hash"});
    imports.run(imports.line(revokedField));
    CHECK(imports.refusal(row) == Having{"another kind of hash"});
    CHECK(imports.verdict() == "revoked");
}

} // namespace tenantctl::test
