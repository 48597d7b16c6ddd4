// Walks the route table with two tenants. Whatever is internal has "ours-" in it, and the other tenant's "theirs".
#include "serve/routes.hpp"
#include "tests/support/portal.hpp"

#include <set>

namespace tenantctl::test {
namespace {

using Names = std::map<std::string, std::string>;

std::string withNames(std::string text, const Names& names) {
    for (const auto& [name, value] : names) {
        for (auto at = text.find("<" + name + ">"); at != std::string::npos; at = text.find("<" + name + ">")) {
            text.replace(at, name.size() + 2, value);
        }
    }
    return text;
}

std::string withoutNames(std::string text, const Names& names) {
    for (const auto& [name, value] : names) {
        const std::string spelt = name == "event" ? "event " + value : value;
        for (auto at = text.find(spelt); at != std::string::npos; at = text.find(spelt)) {
            text.replace(at, spelt.size(), "<" + name + ">");
        }
    }
    return text;
}

/// Gives a tenant one of everything, by an operator's hand.
Names furnish(const Portal& api, const std::string& slug) {
    const std::string tenant = api.byOperator("POST", "/v1/tenants",
                                              R"({"slug":")" + slug + R"(","name":")" + slug +
                                                  R"(","sales_owner":"ours-sales","erp_customer_id":"ours-erp"})")["id"]
                                   .text();
    const auto post = [&](const std::string& path, const std::string& fields) {
        return api.byOperator("POST", path, forTenant(tenant, fields));
    };
    api.byOperator("PATCH", "/v1/tenants/" + tenant,
                   R"({"stripe_cust_id":"ours-stripe","metadata":{"a":"ours-data"},"external_ids":{"sso":"ours-)" +
                       slug + "\"}}");
    api.byOperator("POST", "/v1/tenants/" + tenant + "/cancel", R"({"reason":"ours-reason"})");
    api.byOperator("POST", "/v1/tenants/" + tenant + "/activate");
    api.byOperator("PUT", "/v1/features/" + tenant + "/" + slug, R"({"value":true})");
    post("/v1/catalog/request", R"("product":"trial")");
    api.byOperator("PUT", "/v1/limits", forTenant(tenant, R"("meter":")" + slug + R"(","amount":5,"window":"1d")"));
    const Reply key = post("/v1/api-keys", R"("created_by":"ours-mail","name":")" + slug + '"');
    const Reply spare = post("/v1/api-keys", R"("name":"spare")");
    api.byOperator("DELETE", "/v1/api-keys/" + spare["api_key"]["id"].text(), R"({"reason":"ours-note"})");
    const Limit budget{.id = LimitId::random(),
                       .tenantId = TenantId::parse(tenant),
                       .keyId = KeyId::parse(key["api_key"]["id"].text()),
                       .meter = "budget",
                       .amount = 5,
                       .setByTenant = true};
    api.write([&](Change& change) { change.rows().limits().put({budget}); });
    post("/v1/credits", R"("amount":5,"meter":")" + slug + '"');
    api.registry.writeUnlogged([&](const View& view) {
        view.rows.statements().put({{.tenantId = TenantId::parse(tenant).value(),
                                     .tenantSlug = slug,
                                     .erpCustomerId = "ours-erp",
                                     .body = toJson(StatementBody{.plan = slug}).dump(),
                                     .eventId = 1}});
        const UsageGroup group{
            .time = view.now, .tenantId = TenantId::parse(tenant).value(), .outcome = "valid", .meter = slug};
        view.rows.usage().add(UsageLedger::tenantHours, {{.group = group, .verifies = 1}});
    });
    return {{"tenant", tenant},
            {"slug", slug},
            {"project", post("/v1/projects", R"("slug":")" + slug + '"')["id"].text()},
            {"key", key["api_key"]["id"].text()},
            {"secret", key["plaintext"].text()},
            {"limit", budget.id.str()},
            {"event", post("/v1/audit", R"("action":")" + slug + R"(.event")")["id"].text()}};
}

struct Probe {
    std::string route;
    std::string target;
    std::string body;
};

/// In an order in which each succeeds on the caller's own things.
std::vector<Probe> customerProbes() {
    const std::string tenant = R"({"tenant_id":"<tenant>")";
    return {
        {"GET /v1/whoami", "/v1/whoami"},
        {"POST /v1/internal/api-keys/verify", "/v1/internal/api-keys/verify", R"({"key":"<secret>"})"},
        {"GET /v1/internal/forward-auth", "/v1/internal/forward-auth"},
        {"GET /v1/internal/ext-authz", "/v1/internal/ext-authz"},
        {"POST /v1/check", "/v1/check", R"({"tenant":"<slug>"})"},
        {"POST /v1/check", "/v1/check", R"({"tenant":"<tenant>"})"},
        {"POST /v1/check", "/v1/check", R"({"key_id":"<key>"})"},
        {"POST /ofrep/v1/evaluate/flags", "/ofrep/v1/evaluate/flags", R"({"context":{"targetingKey":"<slug>"}})"},
        {"POST /ofrep/v1/evaluate/flags/{key}", "/ofrep/v1/evaluate/flags/seats",
         R"({"context":{"targetingKey":"<slug>"}})"},
        {"GET /v1/plans", "/v1/plans"},
        {"GET /v1/plans/{key}", "/v1/plans/starter"},
        {"GET /v1/features", "/v1/features?tenant_id=<tenant>"},
        {"GET /v1/tenants/by-slug/{slug}", "/v1/tenants/by-slug/<slug>"},
        {"GET /v1/tenants/{id}", "/v1/tenants/<tenant>"},
        {"GET /v1/projects", "/v1/projects?tenant_id=<tenant>"},
        {"POST /v1/projects", "/v1/projects", tenant + R"(,"slug":"new"})"},
        {"DELETE /v1/projects/{id}", "/v1/projects/<project>"},
        {"GET /v1/catalog", "/v1/catalog"},
        {"POST /v1/catalog/request", "/v1/catalog/request", tenant + R"(,"product":"trial"})"},
        {"POST /v1/catalog/trial-request", "/v1/catalog/trial-request", tenant + R"(,"product":"trial"})"},
        {"GET /v1/catalog/requests", "/v1/catalog/requests"},
        {"GET /v1/catalog/requests", "/v1/catalog/requests?tenant_id=<tenant>"},
        {"GET /v1/entitlements", "/v1/entitlements?tenant_id=<tenant>"},
        {"GET /v1/limits", "/v1/limits?tenant_id=<tenant>"},
        {"GET /v1/limits", "/v1/limits?key_id=<key>"},
        {"PUT /v1/limits", "/v1/limits", R"({"key_id":"<key>","meter":"more","amount":5,"window":"1d"})"},
        {"DELETE /v1/limits/{id}", "/v1/limits/<limit>"},
        {"GET /v1/usage", "/v1/usage?group_by=tenant"},
        {"GET /v1/usage", "/v1/usage?tenant_id=<tenant>"},
        {"GET /v1/usage", "/v1/usage?key_id=<key>"},
        {"GET /v1/credits", "/v1/credits"},
        {"GET /v1/credits", "/v1/credits?tenant_id=<tenant>"},
        {"GET /v1/statements", "/v1/statements"},
        {"GET /v1/statements", "/v1/statements?tenant_id=<tenant>"},
        {"GET /v1/statements/{tenant_id}/{period}", "/v1/statements/<tenant>/open"},
        {"GET /v1/statements/{tenant_id}/{period}", "/v1/statements/<tenant>/last"},
        {"GET /v1/api-keys", "/v1/api-keys?tenant_id=<tenant>"},
        {"GET /v1/api-keys/search", "/v1/api-keys/search"},
        {"GET /v1/api-keys/search", "/v1/api-keys/search?tenant_id=<tenant>"},
        {"GET /v1/api-keys/{id}", "/v1/api-keys/<key>"},
        {"POST /v1/api-keys", "/v1/api-keys", tenant + R"(,"name":"new"})"},
        {"PATCH /v1/api-keys/{id}", "/v1/api-keys/<key>", R"({"name":"renamed"})"},
        {"POST /v1/api-keys/{id}/suspend", "/v1/api-keys/<key>/suspend"},
        {"POST /v1/api-keys/{id}/resume", "/v1/api-keys/<key>/resume"},
        {"POST /v1/api-keys/{id}/rotate", "/v1/api-keys/<key>/rotate", R"({"grace":"1h"})"},
        {"POST /v1/api-keys/revoke-leaked", "/v1/api-keys/revoke-leaked", R"({"key":"<secret>"})"},
        {"DELETE /v1/api-keys/{id}", "/v1/api-keys/<key>"},
        {"POST /v1/api-keys/revoke-all", "/v1/api-keys/revoke-all", tenant + "}"},
        {"POST /v1/audit", "/v1/audit", tenant + R"(,"action":"a"})"},
        {"POST /v1/audit/batch", "/v1/audit/batch", R"({"items":[)" + tenant + R"(,"action":"a"}]})"},
        {"GET /v1/audit", "/v1/audit?limit=500"},
        {"GET /v1/audit", "/v1/audit?order=asc&cursor=0"},
        {"GET /v1/audit", "/v1/audit?tenant_id=<tenant>"},
        {"GET /v1/audit", "/v1/audit?target=<key>"},
        {"GET /v1/audit", "/v1/audit?project_id=<project>"},
        {"GET /v1/audit/{id}", "/v1/audit/<event>"},
        {"GET /v1/audit/stats", "/v1/audit/stats"},
        {"GET /v1/audit/stats", "/v1/audit/stats?tenant_id=<tenant>"},
    };
}

constexpr std::string_view closedRoutes =
    "GET /v1/audit/checkpoint,GET /v1/audit/verify,GET /v1/audit/signed-checkpoint,GET /v1/audit/consistency,"
    "GET /v1/audit/signed-checkpoints,"
    "GET /v1/audit/{id}/proof,GET /metrics,POST /v1/user-tokens,POST /v1/user-tokens/revoke,POST /v1/tenants,"
    "GET /v1/tenants,PATCH /v1/tenants/{id},DELETE /v1/tenants/{id},GET /v1/tenants/{id}/export,"
    "POST /v1/tenants/{id}/activate,POST /v1/tenants/{id}/cancel,POST /v1/tenants/{id}/archive,"
    "PUT /v1/catalog/products/{key},DELETE /v1/catalog/products/{key},GET /v1/entitlements/search,"
    "PATCH /v1/entitlements/{tenant_id}/{product},PUT /v1/entitlements/{tenant_id}/{product},"
    "DELETE /v1/entitlements/{tenant_id}/{product},POST /v1/api-keys/revoke-leaked/text,GET /v1/api-keys/{id}/explain,"
    "POST /v1/entitlements/{tenant_id}/{product}/reset,PUT /v1/plans/{key},DELETE /v1/plans/{key},"
    "POST /v1/plans/{key}/retire,POST /v1/plans/{key}/migrate,"
    "PUT /v1/features/{tenant_id}/{feature},DELETE /v1/features/{tenant_id}/{feature},"
    "POST /v1/limits/add,POST /v1/limits/release,"
    "POST /v1/usage,POST /v1/usage/batch,GET /v1/usage/entries,POST /v1/usage/adjust,"
    "GET /v1/meters,PUT /v1/meters/{name},DELETE /v1/meters/{name},GET /v1/holds,DELETE /v1/holds/{id},"
    "GET /v1/slots/over,GET /v1/slots/{tenant_id},GET /v1/slots/{tenant_id}/{meter},"
    "PUT /v1/slots/{tenant_id}/{meter}/{item},DELETE /v1/slots/{tenant_id}/{meter}/{item},"
    "GET /v1/slots/{tenant_id}/{meter}/{item},"
    "GET /v1/limits/over,POST /v1/credits,POST /v1/credits/{tenant_id}/{id}/void,"
    "GET /v1/statements/{tenant_id}/{period}/proof,"
    "POST /v1/stripe/sync,GET /v1/stripe/status,GET /v1/stripe/overage,POST /v1/stripe/overage/resolve,"
    "POST /v1/webhooks,GET /v1/webhooks,"
    "GET /v1/webhooks/{name},PATCH /v1/webhooks/{name},DELETE /v1/webhooks/{name},POST /v1/webhooks/{name}/test,"
    "POST /v1/webhooks/{name}/pause,POST /v1/webhooks/{name}/resume,POST /v1/webhooks/{name}/replay,"
    "POST /v1/webhooks/{name}/skip,POST /v1/webhooks/{name}/rotate-secret";

struct TwoTenants {
    explicit TwoTenants(StoreKind kind) : api(kind) {
        api.byOperator("PUT", "/v1/catalog/products/trial", R"({"name":"T","supports_trial":true})");
        api.byOperator("PUT", "/v1/plans/starter", R"({"features":{"seats":5}})");
        theirs = furnish(api, "theirs");
        own = furnish(api, "own");
        token = api.boundToken("own", TenantId::parse(own["tenant"]).value(),
                               {Role::tenantAdmin, Role::verify, Role::auditWrite});
    }

    [[nodiscard]] Reply send(const Probe& probe, const Names& names) const {
        const std::string method = split(probe.route, " ").front();
        if (probe.route.starts_with("GET /v1/internal")) {
            return api.as(names.at("secret"), method, probe.target, "", {"X-Tenantctl-Token: " + token});
        }
        return api.as(token, method, withNames(probe.target, names), withNames(probe.body, names));
    }

    Portal api;
    Names theirs;
    Names own;
    std::string token;
};

} // namespace

TEST_CASE("every route is known to be either closed to a customer or probed", "[api][portal]") {
    const Portal api(StoreKind::memory);
    std::set<std::string> probed{"GET /v1/audit/stream"};
    for (const Probe& probe : customerProbes()) {
        probed.insert(probe.route);
    }
    for (const Route& route : routeTable()) {
        const std::string name = std::string(route.method) + " " + std::string(route.path);
        INFO(name);
        if (contains(split(closedRoutes, ","), name)) {
            CHECK(api.as(api.customer, std::string(route.method), fillTemplate(route.path, api.acme.str())).outcome() ==
                  Having{"403 forbidden: this route is closed"});
        } else {
            CHECK((probed.contains(name) || !route.role));
        }
    }
}

TEST_CASE("another tenant's things answer exactly as things that do not exist", "[api][portal]") {
    const TwoTenants scene(EACH_STORE);
    const Names absent{{"tenant", unusedId},
                       {"slug", "nobody"},
                       {"project", ProjectId::random().str()},
                       {"key", KeyId::random().str()},
                       {"secret", "bp_AAAAAAAAAAAAAAAAAAAAAA"},
                       {"limit", LimitId::random().str()},
                       {"event", "99999"}};
    const EventId head = scene.api.headId();
    for (const Probe& probe : customerProbes()) {
        INFO(probe.target);
        const Reply foreign = scene.send(probe, scene.theirs);
        const Reply missing = scene.send(probe, absent);
        CHECK(foreign.status == missing.status);
        CHECK(withoutNames(foreign.body, scene.theirs) == withoutNames(missing.body, absent));
    }
    CHECK(scene.api.headId() == head);
}

TEST_CASE("a customer's own things show nothing internal, and nothing of another tenant", "[api][portal]") {
    const TwoTenants scene(EACH_STORE);
    for (const Probe& probe : customerProbes()) {
        const Reply reply = scene.send(probe, scene.own);
        INFO(probe.target << ": " << reply.body);
        CHECK(reply.status < 300);
        for (const char* hidden : {"ours-", "theirs", "hash\"", "\"gap\"", "\"valid\":false"}) {
            CHECK(reply.body.find(hidden) == std::string::npos);
        }
        CHECK(withoutNames(reply.body, scene.theirs) == reply.body);
    }
}

TEST_CASE("a filter confirms no guess at what is hidden", "[api][portal]") {
    const TwoTenants scene(EACH_STORE);
    for (const std::string query : {"actor_id=token:ours-operator", "actor_id=ours-mail", "changed=stripe_cust_id",
                                    "changed=metadata", "changed=external_ids"}) {
        CHECK(!scene.api.byOperator("GET", "/v1/audit?" + query).items().empty());
        CHECK(scene.api.as(scene.token, "GET", "/v1/audit?" + query).items().empty());
        CHECK(scene.api.as(scene.token, "GET", "/v1/audit/stats?" + query)["total"] == Json(0));
    }
}

TEST_CASE("a customer's stream has only its own events, and ends with its tenant", "[api][portal]") {
    const TwoTenants scene(EACH_STORE);
    Client client(scene.api.port());
    client.send("GET /v1/audit/stream?after=0 HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer " + scene.token +
                "\r\n\r\n");
    const std::string seen = client.receiveThrough("own.event");
    CHECK(seen == Having{"tenant.canceled"});
    for (const char* hidden : {"ours-", "theirs", "127.0.0.1", "event: gap"}) {
        CHECK(seen.find(hidden) == std::string::npos);
    }
    scene.api.byOperator("POST", "/v1/tenants/" + scene.own.at("tenant") + "/cancel");
    scene.api.byOperator("POST", "/v1/tenants/" + scene.own.at("tenant") + "/archive");
    CHECK(client.receiveThrough("never sent").empty());
}

TEST_CASE("users of one name in two tenants share no idempotency record", "[api][portal]") {
    const TwoTenants scene(EACH_STORE);
    const std::string body = forTenant(scene.theirs.at("tenant"), R"("slug":"secret-plan")");
    const auto create = [&](const Names& as) {
        return scene.api.as(scene.api.userToken(as.at("tenant"), "u-1"), "POST", "/v1/projects", body,
                            {"Idempotency-Key: 1"});
    };
    CHECK(create(scene.theirs).status == 201);
    CHECK(create(scene.own).status == 404);
    CHECK(create(scene.theirs).header("idempotent-replayed") == "true");
}

} // namespace tenantctl::test
