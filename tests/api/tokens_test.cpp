#include "core/access/tokens.hpp"
#include "tests/support/harness.hpp"

namespace tenantctl::test {
namespace {

int statusWith(const Harness& api, const std::string& token) {
    return api.call("GET", "/v1/catalog", "", {"Authorization: Bearer " + token}).status;
}

std::string rotate(const Harness& api, const TokenRotate& request) {
    const MintedToken minted = mintToken();
    api.write([&](Change& change) { rotateToken(change, "shop", request, minted); });
    return minted.plaintext;
}

} // namespace

TEST_CASE("a token's rotation ends the old one at once, and hands on its roles and expiry", "[api]") {
    Harness api(EACH_STORE, {.authRequired = true});
    const std::string old = api.issueToken("shop", {Role::read}, api.clock.now() + 2h);
    CHECK(statusWith(api, old) == 200);
    const std::string next = rotate(api, {});
    CHECK(api.lastEvent()["action"] == "token.rotated");
    CHECK(statusWith(api, old) == 401);
    CHECK(statusWith(api, next) == 200);
    CHECK(api.call("POST", "/v1/audit", R"({"action":"a"})", {"Authorization: Bearer " + next}).status == 403);
    api.clock.advance(2h);
    CHECK(statusWith(api, next) == 401);
    CHECK(errorOf([&] { rotate(api, {}); }) == Having{"is expired and cannot be rotated"});
}

TEST_CASE("a token in its grace period works until something ends it", "[api]") {
    Harness api(EACH_STORE, {.authRequired = true});
    const std::string old = api.issueToken("shop", {Role::read});
    const std::string next = rotate(api, {.grace = 1h});
    CHECK(statusWith(api, old) == 200);

    SECTION("time") {
        api.clock.advance(1h);
        CHECK(statusWith(api, next) == 200);
    }
    SECTION("a revoke") {
        api.write([](Change& change) { revokeToken(change, "shop"); });
        CHECK(statusWith(api, next) == 401);
    }
    SECTION("a rotation without grace") {
        CHECK(statusWith(api, rotate(api, {})) == 200);
    }
    CHECK(statusWith(api, old) == 401);
}

TEST_CASE("a token's grace period never extends it", "[api]") {
    Harness api(EACH_STORE, {.authRequired = true});
    const std::string old = api.issueToken("shop", {Role::read}, api.clock.now() + 1h);
    const std::string next = rotate(api, {.grace = 24h, .neverExpires = true});
    api.clock.advance(1h);
    CHECK(statusWith(api, old) == 401);
    CHECK(statusWith(api, next) == 200);
}

TEST_CASE("a token's last use is kept for it alone, without an event", "[api]") {
    Harness api(EACH_STORE, {.authRequired = true});
    const std::string old = api.issueToken("shop", {Role::read});
    const std::string next = rotate(api, {});
    const EventId head = api.headId();
    CHECK(statusWith(api, old) == 401);
    CHECK(statusWith(api, next) == 200);
    api.stop();
    const auto tokens = api.registry.read(listTokensWithLastUse);
    CHECK_FALSE(tokens.at(0).lastUsedAt.has_value());
    CHECK(tokens.at(1).lastUsedAt.has_value());
    CHECK(api.headId() == head);
}

TEST_CASE("a token's last use moves only forwards, and in steps of a minute", "[core]") {
    const Records records(EACH_STORE);
    const TokenId id = TokenId::random();
    const Instant first = records.clock.now();
    const auto afterUseAt = [&](Instant usedAt) {
        return records.registry.writeUnlogged([&](const View& view) {
            view.rows.tokens().noteUses({{id, usedAt}});
            return view.rows.tokens().lastUses().at(id) - first;
        });
    };
    CHECK(afterUseAt(first) == 0s);
    CHECK(afterUseAt(first - 1h) == 0s);
    CHECK(afterUseAt(first + 59s) == 0s);
    CHECK(afterUseAt(first + 60s) == 60s);
}

} // namespace tenantctl::test
