#include "core/access/claims.hpp"
#include "core/base/masking.hpp"
#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"
#include "core/keys/stored_hash.hpp"
#include "core/runtime/workers.hpp"
#include "core/store/postgres/url.hpp"
#include "tests/support/harness.hpp"

#include <future>

namespace tenantctl::test {

TEST_CASE("the contract's known argon2 answer", "[core]") {
    CHECK(StoredHash::compute("bp_AAAAAAAAAAAAAAAAAAAAAA", {}, "saltsaltsaltsalt").str() ==
          "argon2id|c2FsdHNhbHRzYWx0c2FsdA|IjG/xtx3IS5qOZjeqHIMzlgSNmwPHZ7r91azrBW3sCw");
}

TEST_CASE("a stored hash carries its own parameters, within what a server can afford", "[core]") {
    const std::string text = StoredHash::compute("secret", cheapCost, "saltsaltsaltsalt").str();
    CHECK(text.starts_with("argon2id,t=1,m=64,p=4|"));
    CHECK(StoredHash::parse(text).matches("secret"));
    CHECK_FALSE(StoredHash::parse(text).matches("secreT"));
    const std::string rest = text.substr(text.find('|'));
    for (const char* tag : {"argon2id,t=1,m=4194304,p=4", "argon2id,t=4294967297,m=64,p=4", "argon2id,t=1,m=64,p=0",
                            "argon2id,t=-1,m=64,p=1"}) {
        CHECK(errorOf([&] { StoredHash::parse(tag + rest); }) == Having{"cannot afford"});
    }
    for (const std::string& broken :
         {"bcrypt" + rest, "argon2id|" + rest, text + "AAAA", text.substr(0, text.size() - 4), std::string()}) {
        CHECK(errorOf([&] { StoredHash::parse(broken); }) == Having{"hash must"});
    }
}

TEST_CASE("times are read strictly and written in UTC", "[core]") {
    const std::map<std::string, std::string> good{{"2024-02-29t23:30:00.1234567-01:00", "2024-03-01T00:30:00.123456Z"},
                                                  {"2026-01-10 21:00:00.5+09", "2026-01-10T12:00:00.500000Z"},
                                                  {"0001-01-01T00:00:00Z", "0001-01-01T00:00:00Z"},
                                                  {"1969-12-31T23:59:59.999999Z", "1969-12-31T23:59:59.999999Z"}};
    for (const auto& [text, utc] : good) {
        CHECK(formatInstant(at(text)) == utc);
    }
    for (const char* bad :
         {"", "2026-02-30T00:00:00Z", "2026-01-10T24:00:00Z", "2026-01-10T12:00:00", "2026-1-10T12:00:00Z",
          "2026-01-10T12:00:00.Z", "2026-01-10T12:00:00Z ", "9999-12-31T23:59:59-01:00", "0000-01-01T00:00:00Z"}) {
        CHECK_FALSE(parseInstant(bad));
    }
    CHECK(parseDuration("1h30m") == 90min);
    CHECK(parseDuration("2w250ms") == 336h + 250ms);
    for (const char* bad : {"", "5", "d", "-1d", "1.5h", "1y", "1d ", "99999999999999999999s", "365251d"}) {
        CHECK_FALSE(parseDuration(bad));
    }
    const Instant now = at("2026-01-10T12:00:00Z");
    CHECK(parseWhen("2h", now, Direction::past) == at("2026-01-10T10:00:00Z"));
    CHECK(parseWhen("90d", now, Direction::future) == at("2026-04-10T12:00:00Z"));
    CHECK(parseWhen("2027-03-31", now, Direction::past) == at("2027-03-31T00:00:00Z"));
    CHECK(parseWhen("2027-03-31 08:15", now, Direction::past) == at("2027-03-31T08:15:00Z"));
}

TEST_CASE("text is made safe for terminals and logs", "[core]") {
    CHECK(printable("a\x1b[2J\n\x7f\u009b\u202e\xff日本") ==
          R"(a\x1b[2J\n\x7f\u009b\u202e\xff日本)"); // NOLINT(misc-misleading-bidirectional)
    CHECK(printableJson("\"\x7f\u009b é\"") == R"("\u007F\u009B é")");
    CHECK(maskSecrets("x bp_AAAAAAAABBBBBBBBBBBBBB, bp_AAAAAAAA") == "x bp_AAAAAAAA***, bp_AAAAAAAA");
    CHECK(maskSecrets("tctl_" + repeated("x", 43)) == "tctl_***");
    CHECK(maskSecrets("postgresql://u:p@ss@h:1/db password=abc x") == "postgresql://u:***@h:1/db password=*** x");
    CHECK(maskSecrets("a://h:1 b@c b://u:p@h") == "a://h:1 b@c b://u:***@h");
    CHECK(closestMatch("tennat", {"token", "tenant"}) == "tenant");
    CHECK_FALSE(closestMatch("zebra", {"token", "tenant"}));
}

TEST_CASE("a database URL never gives its password away", "[core]") {
    CHECK(postgres::describeUrl("postgresql://u:hunter2@h:1/db") == "host=h port=1 dbname=db user=u");
    for (const char* url : {"postgresql://u:hunter2@x@h/db", "postgresql://u:hunter2/x@h/db",
                            "postgresql://u:hunter2%zz@h/db", "hunter2"}) {
        CHECK(errorOf([&] { postgres::connectionString(url); }) == "the database URL cannot be read");
    }
}

TEST_CASE("only a current access token for us gives roles", "[core]") {
    ClaimRules rules{.issuer = "https://id", .audience = "us"};
    const Instant now(1000s);
    const auto judge = [&](const std::string& claims, const std::string& header = "{}") {
        std::string roles;
        const std::string error = errorOf([&] {
            roles =
                Json(callerFromClaims(Json::parse(header), Json::parse("{" + claims + "}"), rules, now).roles).dump();
        });
        return error + roles;
    };
    const std::string good = R"("iss":"https://id","sub":"s","aud":["other","us"],"exp":2000)";
    const std::string realm = R"(,"realm_access":{"roles":["read","offline_access","boss"]})";
    CHECK(judge(good + realm) == R"(["read"])");
    CHECK(judge(good + R"(,"nbf":1009)") == "[]");
    CHECK(judge(good + R"(,"nbf":1011)") == "the token is not valid yet");
    CHECK(judge(R"("iss":"https://id","sub":"s","aud":"us","exp":991)") == "[]");
    CHECK(judge(R"("iss":"https://id","sub":"s","aud":"us","exp":990)") == "the token has expired");
    CHECK(judge(R"("iss":"https://id","sub":"s","aud":"us","exp":1e300)") == "the token has an unreadable exp");
    CHECK(judge(R"("iss":"https://id","sub":"s","aud":"us")") == "the token has no expiry");
    CHECK(judge(R"("iss":"https://id/","sub":"s","aud":"us","exp":2000)") == "the token is from another issuer");
    CHECK(judge(R"("iss":"https://id","sub":"s","aud":"users","exp":2000)") == "the token is for another audience");
    for (const char* mark : {R"(,"typ":"ID")", R"(,"typ":"Refresh")", R"(,"typ":"Offline")", R"(,"nonce":"n")",
                             R"(,"at_hash":"h")", R"(,"token_use":"id")"}) {
        CHECK(judge(good + mark) == "the token is not an access token");
    }
    CHECK(judge(good, R"({"typ":"logout+jwt"})") == "the token is not an access token");
    CHECK(judge(good + R"(,"typ":"Bearer","nonce":"n")") == "[]");
    CHECK(judge(good + R"(,"cnf":{"jkt":"x"})") == Having{"bound to its sender"});

    rules.roleMapping = {{"boss", Role::admin}};
    CHECK(judge(good + realm) == R"(["admin"])");
    rules.rolesClaim = "resource_access.my.app.roles";
    CHECK(judge(good + realm + R"(,"resource_access":{"my":{"roles":["boss"]}})") == "[]");
    CHECK(judge(good + R"(,"resource_access":{"my.app":{"roles":["boss"]}})") == R"(["admin"])");
}

TEST_CASE("a worker pool refuses work past its queue, and says when work waited too long", "[core][concurrent]") {
    std::promise<void> release;
    std::atomic<int> late = 0;
    WorkerPool pool(1, 2, 0s);
    REQUIRE(pool.submit([&](bool) { release.get_future().wait(); }));
    REQUIRE(eventually([&] { return pool.waiting() == 0; }));
    const auto count = [&](bool isLate) { late += isLate ? 1 : 0; };
    CHECK(pool.submit(count));
    CHECK(pool.submit(count));
    CHECK_FALSE(pool.submit(count));
    release.set_value();
    pool.stop();
    CHECK(late == 2);
}

} // namespace tenantctl::test
