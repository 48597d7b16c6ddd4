#include "core/access/tokens.hpp"
#include "tests/support/limits.hpp"
#include "tests/support/plans.hpp"
#include "tests/support/second_server.hpp"

namespace tenantctl::test {
namespace {

/// A second server, whose only thread is given copies to keep.
class WithCopies : public Priced {
public:
    explicit WithCopies(StoreKind kind, std::size_t cacheKeys = 100)
        : Priced(kind), server(*this, {.auth = AuthMode::required, .verify = {.cacheKeys = cacheKeys}}, monitor) {}

    [[nodiscard]] std::string asking(std::string_view path, std::string_view body) const {
        return SecondServer::request(fmt::format("POST {}", path), "Authorization: Bearer " + token + "\r\n", body);
    }

    [[nodiscard]] std::string verifyOf(const std::string& plaintext, const std::string& more = {}) const {
        return asking("/v1/internal/api-keys/verify", R"({"key":")" + plaintext + '"' + more + "}");
    }

    /// Repeats it until the short path answers, and returns that answer.
    Reply onShortPath(const std::string& request) {
        Reply reply;
        REQUIRE(eventually([&] {
            const std::int64_t before = server.metric("cache_hot_hits_total");
            reply = server.answerTo(request);
            return server.metric("cache_hot_hits_total") > before;
        }));
        return reply;
    }

    /// With the lease in force, so that a copy would be used if it were still believed.
    Reply afterChange(const std::string& request) {
        server.awaitLease();
        return server.answerTo(request);
    }

    std::string monitor = issueToken("monitor", {Role::read});
    std::string token = issueToken("product", {Role::verify, Role::meter});
    Key key = issueKey(globex, R"("scopes":["read"])");
    SecondServer server;
};

} // namespace

TEST_CASE("the usual verify, check and forward-auth take the short path", "[api][short]") {
    WithCopies api(EACH_STORE);
    const std::string demands = R"(,"product":"analytics","feature":"sso","use":{"tokens":3})";
    const std::string verify = api.verifyOf(api.key.plaintext, demands + R"(,"scopes":["read"],"ip":"192.0.2.1")");
    CHECK(api.onShortPath(verify)["key_id"].text() == api.key.id);
    CHECK(api.onShortPath(api.asking("/v1/check", R"({"tenant":"globex")" + demands + "}"))["plan"] == "pro");
    CHECK(api.onShortPath(api.asking("/v1/check", "{" + onKey(api.key) + "}"))["key_id"].text() == api.key.id);
    const std::string headers = "X-Tenantctl-Token: " + api.token + "\r\nX-API-Key: " + api.key.plaintext + "\r\n";
    const Reply passed = api.onShortPath(SecondServer::request("GET /v1/internal/forward-auth?scope=read", headers));
    CHECK(passed.header("x-key-id") == api.key.id);
}

TEST_CASE("a limited key takes the short path, within its limit and over it", "[api][short]") {
    WithCopies api(EACH_STORE);
    limit(api, onKey(api.key), "tokens", "1000000/month");
    CHECK(api.onShortPath(api.verifyOf(api.key.plaintext, R"(,"use":{"tokens":1})"))["valid"] == true);
    CHECK(api.onShortPath(api.verifyOf(api.key.plaintext, R"(,"use":{"tokens":1000001})"))["reason"] ==
          "limit_exceeded");
}

TEST_CASE("a revoke ends a thread's copy of a key that the cache has dropped meanwhile", "[api][short]") {
    WithCopies api(EACH_STORE, 1);
    const auto other = api.issueKey(api.globex);
    api.onShortPath(api.verifyOf(api.key.plaintext));
    api.onShortPath(api.verifyOf(other.plaintext));
    api.remove("/v1/api-keys/" + api.key.id);
    CHECK(api.afterChange(api.verifyOf(api.key.plaintext))["reason"] == "revoked");
}

TEST_CASE("a revoke ends a thread's copy of a token", "[api][short]") {
    WithCopies api(EACH_STORE);
    api.onShortPath(api.verifyOf(api.key.plaintext));
    api.write([](Change& change) { return revokeToken(change, "product"); });
    CHECK(api.afterChange(api.verifyOf(api.key.plaintext)).status == 403);
}

TEST_CASE("a name that a check has used does not pass for a key", "[api][short]") {
    WithCopies api(EACH_STORE);
    api.onShortPath(api.asking("/v1/check", R"({"tenant":"globex"})"));
    api.onShortPath(api.asking("/v1/check", "{" + onKey(api.key) + "}"));
    CHECK(api.server.answerTo(api.verifyOf("globex"))["valid"] == false);
    CHECK(api.server.answerTo(api.verifyOf(api.key.id))["valid"] == false);
}

TEST_CASE("a key that stays on the short path still has its last use noted", "[api][short]") {
    WithCopies api(EACH_STORE);
    api.onShortPath(api.verifyOf(api.key.plaintext));
    api.clock.advance(1h);
    api.onShortPath(api.verifyOf(api.key.plaintext));
    CHECK(eventually([&] { return api.get("/v1/api-keys/" + api.key.id)["last_used_at"] == Json(api.clock.now()); }));
}

} // namespace tenantctl::test
