#include "core/access/idempotency.hpp"
#include "core/access/tokens.hpp"
#include "serve/routes.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/scripted_peer.hpp"

#include <algorithm>

namespace tenantctl::test {
namespace {

Headers bearer(const std::string& credential) {
    return {"Authorization: Bearer " + credential};
}

bool isAskedByProducts(const Route& route) {
    return route.path == "/v1/check" || route.path.starts_with("/ofrep/");
}

bool isAboutMeters(const Route& route) {
    return route.path.starts_with("/v1/holds") || route.path.starts_with("/v1/slots") || route.path == "/v1/meters" ||
           route.path == "/v1/usage/entries" || route.path == "/v1/usage/batch" ||
           (route.path == "/v1/usage" && route.method == "POST");
}

bool isForSupport(const Route& route) {
    return route.path.starts_with("/v1/api-keys/") &&
           (route.method == "DELETE" || route.path.ends_with("/suspend") || route.path.ends_with("/resume") ||
            route.path.starts_with("/v1/api-keys/revoke-"));
}

bool isForProvisioning(const Route& route) {
    if (route.path.starts_with("/v1/tenants")) {
        return route.method != "DELETE" && !route.path.ends_with("/export");
    }
    if (route.method == "GET") {
        return route.path.starts_with("/v1/plans") || route.path == "/v1/catalog";
    }
    return route.path == "/v1/api-keys" || route.path.starts_with("/v1/user-tokens") || route.path == "/v1/credits";
}

/// The roles as the documentation promises them, worked out without the route table's own column.
std::optional<Role> promisedRole(const Route& route) {
    if (isAskedByProducts(route)) {
        return Role::read;
    }
    if ((!route.path.starts_with("/v1") && route.path != "/metrics") || route.path == "/v1/stripe/webhook") {
        return std::nullopt;
    }
    if (route.path.starts_with("/v1/internal")) {
        return Role::verify;
    }
    if (route.method == "GET") {
        return route.path.ends_with("/export") ? Role::admin : Role::read;
    }
    if (isAboutMeters(route)) {
        return Role::meter;
    }
    return route.path.starts_with("/v1/audit") ? Role::auditWrite : Role::admin;
}

/// `passed`, or the status with which the caller was turned away.
std::string knock(const Harness& api, const Route& route, const std::string& credential) {
    const std::string target = fillTemplate(route.path, unusedId);
    const Headers headers =
        route.gate == Gate::gateway ? Headers{"X-Tenantctl-Token: " + credential} : bearer(credential);
    const Reply reply = api.call(std::string(route.method), target, "", credential.empty() ? Headers{} : headers);
    if ((reply.status != 401 && reply.status != 403) || reply.headers.contains("x-verify-reason")) {
        return "passed";
    }
    return std::to_string(reply.status) + (reply.headers.contains("www-authenticate") ? " with a challenge" : "");
}

} // namespace

TEST_CASE("every route admits its role, and no other", "[api]") {
    const Harness api(EACH_STORE, {.authRequired = true});
    std::map<Role, std::string> tokens;
    for (const Role role :
         {Role::admin, Role::read, Role::verify, Role::auditWrite, Role::meter, Role::support, Role::provision}) {
        tokens[role] = api.issueToken(std::string(nameOf(role)), {role});
    }
    const std::string apiKey =
        api.call("POST", "/v1/api-keys", forTenant(api.acme.str(), R"("name":"k","scopes":["admin"])"),
                 bearer(tokens[Role::admin]))["plaintext"]
            .text();
    for (const Route& route : routeTable()) {
        INFO(route.method << " " << route.path);
        const std::optional<Role> needed = promisedRole(route);
        const bool givesVerdicts = route.path.ends_with("api-keys/verify") || route.path == "/v1/check";
        const std::string refusal = givesVerdicts ? "403" : "401 with a challenge";
        for (const std::string& credential : {std::string(), apiKey, mintToken().plaintext, std::string("a.b.c")}) {
            CHECK(knock(api, route, credential) == (needed ? refusal : "passed"));
        }
        for (const auto& [role, token] : tokens) {
            const bool suffices = role == Role::admin || role == needed ||
                                  (role == Role::meter && (isAskedByProducts(route) || isAboutMeters(route))) ||
                                  (role == Role::support && (needed == Role::read || isForSupport(route))) ||
                                  (role == Role::provision && isForProvisioning(route));
            CHECK(knock(api, route, token) == (!needed || route.path == "/v1/whoami" || suffices ? "passed" : "403"));
        }
    }
}

TEST_CASE("provision cannot reach the log through a user's token", "[api]") {
    const Harness api(StoreKind::memory, {.authRequired = true});
    const auto statusFor = [&](const std::vector<Role>& own, const std::string& role) {
        return api
            .call("POST", "/v1/user-tokens", forTenant(api.acme.str(), R"("user_id":"u","roles":[")" + role + "\"]"),
                  bearer(api.issueToken(TokenId::random().str(), own)))
            .status;
    };
    CHECK(statusFor({Role::provision}, "tenant-admin") == 201);
    CHECK(statusFor({Role::provision}, "audit-write") == 403);
    CHECK(statusFor({Role::provision, Role::auditWrite}, "audit-write") == 201);
    CHECK(statusFor({Role::provision}, "provision") == 400);
}

TEST_CASE("a token ends at its revocation or expiry, and takes its streams along", "[api][concurrent]") {
    Harness api(EACH_STORE, {.authRequired = true, .logsEveryVerify = true});
    const std::string token = api.issueToken("portal", {Role::read}, api.clock.now() + 1h);
    CHECK(api.lastEvent()["action"] == "token.created");
    CHECK(errorOf([&] { api.issueToken("portal", {Role::admin}); }) == Having{"already named"});
    Client stream(api.port());
    stream.send("GET /v1/audit/stream HTTP/1.1\r\nHost: a\r\nAuthorization: Bearer " + token + "\r\n\r\n");
    CHECK(stream.receive().status == 200);

    SECTION("revoked") {
        api.write([](Change& change) { revokeToken(change, "portal"); });
        CHECK(api.lastEvent()["action"] == "token.revoked");
    }
    SECTION("expired") {
        api.clock.advance(1h);
    }
    CHECK(api.call("GET", "/v1/catalog", "", bearer(token)).status == 401);
    CHECK(api.call("GET", "/v1/catalog", "", bearer(api.issueToken("portal", {Role::read}))).status == 200);
    CHECK(stream.receiveThrough("data: ").empty());
    CHECK(api.stop().find(token.substr(5)) == std::string::npos);
}

TEST_CASE("events name the caller beside the claimed actor, and believe only our proxies", "[api]") {
    const bool trusted = GENERATE(false, true);
    const Harness api(StoreKind::memory,
                      {.authRequired = true, .trustedProxies = {"10.0.0.0/8", trusted ? "127.0.0.1" : "::1"}});
    Headers headers = bearer(api.issueToken("shop", {Role::admin}));
    headers.emplace_back("X-Forwarded-For: 192.0.2.1, 198.51.100.7, 10.1.2.3");
    const Reply event = api.call("POST", "/v1/audit", R"({"action":"a","actor_id":"ann"})", headers);
    CHECK(event["actor_id"] == "ann");
    CHECK(event["caller"] == "token:shop");
    CHECK(event["source_ip"] == (trusted ? "198.51.100.7" : "127.0.0.1"));
    api.call("POST", "/v1/tenants", R"({"slug":"abc","name":"A"})", headers);
    CHECK(api.lastEvent()["actor_id"] == "token:shop");
}

TEST_CASE("the open default refuses web pages and proxies", "[api]") {
    const Harness api(StoreKind::memory);
    const auto statusWith = [&](const std::string& path, const std::string& headers) {
        Client client(api.port());
        client.send("GET " + path + " HTTP/1.1\r\n" + headers + "\r\n\r\n");
        return client.receive().status;
    };
    for (const char* local : {"Host: localhost:8090", "Host: 127.0.0.1", "Host: [::1]:8090",
                              "Host: localhost:1\r\nOrigin: http://localhost:1"}) {
        CHECK(statusWith("/v1/catalog", local) == 200);
    }
    for (const char* foreign :
         {"Host: evil.example", "Host: 127.0.0.1.evil.example", "Host: localhost\r\nOrigin: null",
          "Host: localhost:1\r\nOrigin: http://localhost:2", "Host: localhost\r\nSec-Fetch-Site: cross-site",
          "Host: localhost\r\nX-Forwarded-For: 192.0.2.1", "Host: localhost\r\nForwarded: for=192.0.2.1"}) {
        CHECK(statusWith("/v1/catalog", foreign) == 403);
        CHECK(statusWith("/healthz", foreign) == 200);
    }
}

TEST_CASE("every POST that changes state acts once for an idempotency key", "[api][concurrent]") {
    const ScriptedPeer receiver({});
    const Harness api(EACH_STORE,
                      {.webhooks = {.key = SealingKey("key"), .guard = AddressGuard({"127.0.0.1"}), .timeout = 50ms}});
    const std::string acme = api.acme.str();
    const auto key = api.issueKey(acme);
    const auto leaked = api.issueKey(acme);
    api.call("PUT", "/v1/limits", forTenant(acme, R"("meter":"tokens","amount":5,"window":"total")"));
    api.store->debit({{.counter = {{.tenantId = api.acme, .meter = "tokens"}}, .amount = 5, .needed = 1}});
    api.call("PUT", "/v1/plans/pro");
    const std::vector<std::pair<std::string, std::string>> posts{
        {"/v1/tenants", R"({"slug":"abc","name":"A"})"},
        {"/v1/tenants/" + acme + "/activate", ""},
        {"/v1/projects", forTenant(acme, R"("slug":"web")")},
        {"/v1/catalog/request", forTenant(acme, R"("product":"sso")")},
        {"/v1/catalog/trial-request", forTenant(acme, R"("product":"analytics")")},
        {"/v1/entitlements/" + acme + "/analytics/reset", ""},
        {"/v1/plans/starter/migrate", R"({"to":"pro"})"},
        {"/v1/plans/pro/retire", ""},
        {"/v1/api-keys", forTenant(acme, R"("name":"k")")},
        {"/v1/api-keys/" + key.id + "/suspend", ""},
        {"/v1/api-keys/" + key.id + "/resume", ""},
        {"/v1/api-keys/" + key.id + "/rotate", ""},
        {"/v1/api-keys/revoke-leaked", Json::object({{"key", leaked.plaintext}}).dump()},
        {"/v1/api-keys/revoke-leaked/text", Json::object({{"text", api.issueKey(acme).plaintext}}).dump()},
        {"/v1/api-keys/revoke-all", forTenant(acme)},
        {"/v1/user-tokens", forTenant(acme, R"("user_id":"u","roles":["read"])")},
        {"/v1/user-tokens/revoke", forTenant(acme)},
        {"/v1/limits/add", forTenant(acme, R"("meter":"tokens","amount":5)")},
        {"/v1/limits/release", forTenant(acme)},
        {"/v1/usage/adjust", R"({"tenant":"acme","use":{"tokens":1},"reason":"r"})"},
        {"/v1/credits", forTenant(acme, R"("id":"pack","meter":"tokens","amount":5)")},
        {"/v1/credits/" + acme + "/pack/void", ""},
        {"/v1/stripe/overage/resolve", forTenant(acme, R"("reason":"r")")},
        {"/v1/webhooks", Json::object({{"name", "crm"}, {"url", receiver.url()}}).dump()},
        {"/v1/webhooks/crm/test", ""},
        {"/v1/webhooks/crm/pause", ""},
        {"/v1/webhooks/crm/replay", R"({"after":0})"},
        {"/v1/webhooks/crm/skip", ""},
        {"/v1/webhooks/crm/rotate-secret", ""},
        {"/v1/webhooks/crm/resume", ""},
        {"/v1/audit", R"({"action":"a"})"},
        {"/v1/audit/batch", R"({"items":[{"action":"a"}]})"},
        {"/v1/tenants/" + acme + "/cancel", ""},
        {"/v1/tenants/" + acme + "/archive", ""}};
    // Verify, check and flags ask, entries have ids of their own, and stripe_test.cpp has the two that need Stripe.
    CHECK(std::ssize(posts) == std::ranges::count(routeTable(), "POST", &Route::method) - 8);
    for (const auto& post : posts) {
        INFO(post.first);
        auto replies = api.together(4, [&](std::size_t) {
            return api.call("POST", post.first, post.second, {"Idempotency-Key: " + post.first});
        });
        const auto repeats = std::partition(replies.begin(), replies.end(), [](const Reply& reply) {
            return !reply.headers.contains("idempotent-replayed");
        });
        REQUIRE(repeats - replies.begin() == 1);
        const Reply& first = replies.front();
        CHECK(first.status / 100 == 2);
        for (const Reply& repeat : std::span(replies).subspan(1)) {
            if (first.json.find("token") != nullptr) {
                CHECK(repeat.outcome() == Having{"409 conflict: this request already made the token"});
            } else if (first.json.find("plaintext") != nullptr) {
                CHECK(repeat.outcome() ==
                      Having{"409 conflict: this request already made the key " + first["api_key"]["id"].text()});
            } else if (first.json.find("secret") != nullptr) {
                CHECK(repeat.outcome() == Having{"409 conflict: this request already made a secret"});
            } else {
                CHECK(repeat.body == first.body);
                CHECK(repeat.status == first.status);
            }
        }
    }
    CHECK(api.column("/v1/audit?action=a", "action") == "a a");
    CHECK(api.get("/v1/api-keys?tenant_id=" + acme).items().size() == 5);
}

TEST_CASE("an idempotency key belongs to one caller and one request, for a day", "[api]") {
    Harness api(EACH_STORE, {.authRequired = true});
    const std::array tokens{api.issueToken("one", {Role::admin}), api.issueToken("two", {Role::admin})};
    const auto append = [&](std::size_t caller, const std::string& body, const std::string& key = "k") {
        return api.call("POST", "/v1/audit", body, {bearer(tokens.at(caller)).front(), "Idempotency-Key: " + key});
    };
    const std::string body = R"({"action":"a"})";
    CHECK(append(0, "{}").status == 400);
    const Json id = append(0, body)["id"];
    CHECK(append(1, body)["id"] != id);
    CHECK(append(0, R"({"action":"b"})").outcome() ==
          Having{"409 conflict: Idempotency-Key \"k\" was used for a different request"});
    CHECK(append(0, body, repeated("k", 256)).status == 400);
    CHECK(append(0, body, "\xff").status == 400);

    api.clock.advance(24h - 1s);
    forgetOldReplays(api.registry);
    CHECK(append(0, body)["id"] == id);
    api.clock.advance(2s);
    CHECK(append(0, body)["id"] != id);
    forgetOldReplays(api.registry);
    CHECK_FALSE(
        api.registry.read([](const View& view) { return view.rows.replays().find("token:two", "k").has_value(); }));
}

} // namespace tenantctl::test
