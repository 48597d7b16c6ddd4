#include "core/access/tokens.hpp"
#include "tests/support/harness.hpp"

#include <string>

namespace tenantctl::test {
namespace {

const std::string extAuthzPath = "/v1/internal/ext-authz";
const std::string forwardAuthPath = "/v1/internal/forward-auth";

} // namespace

TEST_CASE("forward-auth refuses a parameter that would check nothing, however it is spelt", "[api][gateway]") {
    const Harness api(StoreKind::memory);
    const std::string key = "X-API-Key: " + api.issueKey(api.acme.str()).plaintext;
    CHECK(api.call("GET", forwardAuthPath + "?", "", {key}).status == 204);
    for (const std::string query : {"scopes=,", "scopes=+", "scopes=%20%2C%09", "scopes", "scope=", "product", "=read",
                                    "Scope=read", "scopes[]=read", "scope=read&scopes=,", "product=a&product=b"}) {
        INFO(query);
        CHECK(api.call("GET", forwardAuthPath + "?" + query, "", {key}).status == 400);
    }
    CHECK(api.call("GET", forwardAuthPath, "", {key, "X-Tenantctl-Scopes: admin"}).outcome() ==
          Having{"400 invalid_input: X-Tenantctl-Scopes is read only by"});
}

TEST_CASE("too many required scopes are the gateway's fault, and not the key's", "[api][gateway]") {
    const Harness api(StoreKind::memory);
    const std::string key = "X-API-Key: " + api.issueKey(api.acme.str()).plaintext;
    CHECK(api.call("GET", forwardAuthPath + "?scopes=" + repeated("a,", 100), "", {key}).status == 403);
    CHECK(api.call("GET", forwardAuthPath + "?scopes=" + repeated("a,", 101), "", {key}).status == 400);
}

TEST_CASE("forward-auth says so when it is sent the client's own query", "[api][gateway]") {
    const Harness api(StoreKind::memory);
    CHECK(api.call("GET", forwardAuthPath + "?page=2", "", {"X-Forwarded-Uri: /reports?page=2"}).outcome() ==
          Having{"page is not a known parameter; this is the client's query"});
}

TEST_CASE("ext-authz says 200 to a valid key, whatever the client's method, path and query", "[api][gateway]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str(), R"("scopes":["read"])");
    for (const std::string method : {"GET", "POST", "DELETE", "OPTIONS", "PROPFIND"}) {
        for (const std::string rest : {"", "/", "//a/../v1/tenants", "/%zz?scope=admin&page=%", "?product=sso"}) {
            INFO(method << " " << rest);
            const Reply reply = api.call(method, extAuthzPath + rest, "not JSON", {"X-API-Key: " + key.plaintext});
            CHECK(reply.status == 200);
            CHECK(reply.header("x-key-id") == key.id);
            CHECK(reply.header("x-key-scopes") == "read");
        }
    }
    CHECK(api.get(extAuthzPath + "-other").status == 404);
}

TEST_CASE("ext-authz takes the product and scopes from headers", "[api][gateway]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str(), R"("scopes":["read","a b"])");
    const auto ask = [&](Headers headers) {
        headers.push_back("Authorization: Bearer " + key.plaintext);
        const Reply reply = api.call("PUT", extAuthzPath + "/reports", "", headers);
        return std::to_string(reply.status) + " " + reply.header("x-verify-reason");
    };
    CHECK(ask({"x-tenantctl-scopes: read, a%20b"}) == "200 (absent)");
    CHECK(ask({"X-Tenantctl-Scopes: read write"}) == "403 missing_scope");
    CHECK(ask({"X-Tenantctl-Scopes: read", "X-Tenantctl-Scopes: write"}) == "403 missing_scope");
    CHECK(ask({"X-Tenantctl-Product: sso"}) == "403 not_entitled");
    for (const char* idle : {"X-Tenantctl-Product:", "X-Tenantctl-Scopes: ,", "X-Tenantctl-Produkt: sso",
                             "X-Tenantctl-Product: a\r\nX-Tenantctl-Product: b"}) {
        CHECK(ask({idle}) == "400 (absent)");
    }
    api.remove("/v1/api-keys/" + key.id);
    CHECK(ask({}) == "401 revoked");
}

TEST_CASE("ext-authz does not blame the customer for the gateway's credential", "[api][gateway]") {
    Harness api(StoreKind::memory, {.authRequired = true});
    for (const std::string& token : {mintToken().plaintext, api.issueToken("reader", {Role::read})}) {
        CHECK(api.call("GET", extAuthzPath + "/", "", {"X-Tenantctl-Token: " + token}).outcome() ==
              "503 unavailable: the gateway's own credential was refused");
    }
    CHECK(api.stop() == Having{"needs the role verify"});
}

TEST_CASE("ext-authz keeps the client's path out of the log", "[api][gateway]") {
    Harness api(StoreKind::memory);
    CHECK(api.get(extAuthzPath + "/reset/one-time-code").status == 401);
    const std::string log = api.stop();
    CHECK(log == Having{extAuthzPath});
    CHECK(log.find("one-time-code") == std::string::npos);
}

TEST_CASE("a header that a product may read as an identity header is refused", "[api][gateway]") {
    const Harness api(StoreKind::memory);
    const std::string key = "X-API-Key: " + api.issueKey(api.acme.str()).plaintext;
    const std::string path = GENERATE(as<std::string>(), forwardAuthPath, extAuthzPath + "/reports");
    for (const std::string name :
         {"X_Tenant_Slug", "X.Tenant.Slug", "x-tenant_id", "X~KEY+ID", "X-Key.Scopes", "x_key-scopes"}) {
        const Reply reply = api.call("GET", path, "", {key, name + ": initech"});
        CHECK(reply.outcome() == Having{"403 forbidden: the header \"" + name});
        CHECK(reply.header("x-verify-reason") == "lookalike_header");
    }
    for (const std::string name : {"X-Tenant-Slug", "x-key-id", "X_Tenant_Name", "X_Tenant_Ids", "X0Tenant0Id"}) {
        INFO(name);
        CHECK(api.call("GET", path, "", {key, name + ": initech"}).status < 300);
    }
}

TEST_CASE("bad_token can only ask for a 503", "[api][gateway]") {
    const Harness api(StoreKind::memory);
    const std::string key = "X-API-Key: " + api.issueKey(api.acme.str()).plaintext;
    CHECK(api.call("GET", forwardAuthPath + "?bad_token=503", "", {key}).status == 204);
    CHECK(api.call("GET", forwardAuthPath + "?bad_token=200", "", {key}).outcome() == Having{"bad_token must be 503"});
}

} // namespace tenantctl::test
