#include "core/audit/shapes.hpp"
#include "core/privacy/erase.hpp"
#include "tests/support/audit.hpp"

namespace tenantctl::test {
namespace {

Erasure eraseActor(const Records& records, const std::string& id, const Actor& by = {.id = "dpo"},
                   bool asTarget = false) {
    return erase(records.registry, by, actorScope(id, asTarget), noProgress);
}

std::string wholeLog(const Records& records) {
    return toJsonLines(allEvents(records));
}

} // namespace

TEST_CASE("an erased event keeps its id, time, action and hashes, and the chain verifies", "[api][erase]") {
    const Harness api(EACH_STORE);
    const Reply whole = api.post(
        "/v1/audit",
        forTenant(
            api.acme.str(),
            R"("action":"doc.read","actor_id":"ann","actor_name":"Ann A","target_id":"d","product":"p","metadata":{"mail":"a@b"})"));
    const Reply other = api.post("/v1/audit", R"({"action":"doc.read","actor_id":"anna"})");
    CHECK(eraseActor(api, "ann").events == 1);
    CHECK(api.get("/v1/audit/4").json == Json::object({{"id", 4},
                                                       {"created_at", whole["created_at"]},
                                                       {"origin", "client"},
                                                       {"action", "doc.read"},
                                                       {"prev_hash", whole["prev_hash"]},
                                                       {"hash", whole["hash"]},
                                                       {"erased_by", 6}}));
    CHECK(api.get("/v1/audit/5").body == other.body);

    const Reply report = api.get("/v1/audit/verify?id=5&hash=" + other["hash"].text());
    CHECK(report["intact"] == true);
    CHECK(report["erased"] == 1);
    CHECK(report["checkpoint"].dump() ==
          R"({"id":5,"vouched_events":4,"vouched":{"first_id":1,"last_id":5},"erased_since":1,)"
          R"("erased_ids":[{"first_id":4,"last_id":4}],"resting_on_erasure":{"first_id":1,"last_id":3}})");
    CHECK(eraseActor(api, "ann").isEmpty());
    CHECK(api.headId() == 6);
}

TEST_CASE("an actor's erasure reaches keys and idempotency records", "[api][erase]") {
    const Harness api(EACH_STORE);
    const auto key = api.issueKey(api.acme.str(), R"("created_by":"ann")");
    const auto append = [&](const std::string& actor) {
        return api.call("POST", "/v1/audit", R"({"action":"a","actor_id":")" + actor + "\"}",
                        {"Idempotency-Key: " + actor});
    };
    append("ann");
    append("bob");
    const std::string expected =
        R"({"events":2,"key_creators":1,"idempotency_records":1,"usage_rows":0,"user_tokens":0})";
    CHECK(toJson(planErasure(api.registry, actorScope("ann", false), noProgress)).dump() == expected);
    CHECK(toJson(eraseActor(api, "ann")).dump() == expected);
    CHECK(api.get("/v1/api-keys/" + key.id).json.find("created_by") == nullptr);
    CHECK(api.verdict(key.plaintext) == "valid");
    CHECK(append("bob").header("idempotent-replayed") == "true");
    CHECK(append("ann").header("idempotent-replayed") != "true");
}

TEST_CASE("events that only target an actor go when that is asked for", "[api][erase]") {
    const Harness api(EACH_STORE);
    api.post("/v1/audit", R"({"action":"a","target_id":"42"})");
    CHECK(eraseActor(api, "42").events == 0);
    CHECK(eraseActor(api, "42", {.id = "dpo"}, true).events == 1);
}

TEST_CASE("those who pruned and erased can be erased, also by themselves", "[api][erase]") {
    const Harness api(EACH_STORE);
    appendMany(api, 3, {.action = "a", .actorId = "ann"});
    eraseActor(api, "ann", {.id = "bob", .caller = "os:bob"});
    pruneThrough(api, 4);
    CHECK(eraseActor(api, "bob", {.id = "bob", .caller = "os:root (sudo by bob)"}).events == 1);
    CHECK(eraseActor(api, "tenantctl").events == 1);
    CHECK(wholeLog(api).find("bob") == std::string::npos);
    CHECK(api.get("/v1/audit/verify")["intact"] == true);
    pruneThrough(api, 6);
    CHECK(api.get("/v1/audit/verify")["intact"] == true);
}

TEST_CASE("a tenant's erasure that is cut short is finished by the same request", "[api][erase]") {
    const Harness api(EACH_STORE);
    const std::string tenant = api.createTenant("globex");
    const auto scope = [&] {
        return api.registry.read([](const View& view) { return deletedTenantScope(view, "globex"); });
    };
    const auto project = ProjectId::parse(api.post("/v1/projects", forTenant(tenant, R"("slug":"web")"))["id"].text());
    CHECK(errorOf(scope) == Having{"still exists"});
    api.post("/v1/tenants/" + tenant + "/archive");
    api.remove("/v1/tenants/" + tenant);
    appendMany(api, 400, {.action = "late", .tenantId = TenantId::parse(tenant)});
    appendMany(api, 400, {.action = "late", .projectId = project});

    int rounds = 0;
    const Progress interrupt = [&](std::string_view, std::int64_t, std::int64_t) {
        if (++rounds == 2) {
            throw Error(ErrorCode::unavailable, "cut short");
        }
    };
    CHECK(errorOf([&] { erase(api.registry, {}, scope(), interrupt); }) == "cut short");
    const Reply halfway = api.get("/v1/audit/verify");
    CHECK(halfway["intact"] == true);
    CHECK(halfway["erased"] == 350);
    CHECK(erase(api.registry, {}, scope(), noProgress).events == 454);
    for (const std::string& trace : {tenant, project.value().str(), std::string("globex")}) {
        CHECK(wholeLog(api).find(trace) == std::string::npos);
    }
    CHECK(api.get("/v1/audit/verify")["erased"] == 804);
}

TEST_CASE("an actor's erasure in one tenant takes all events of its keys there, and no others", "[api][erase]") {
    const Harness api(EACH_STORE);
    const std::string globex = api.createTenant("globex");
    for (const std::string& tenant : {api.acme.str(), globex}) {
        const Reply issued = api.call("POST", "/v1/api-keys", forTenant(tenant, R"("name":"k","created_by":"ann")"),
                                      {"Idempotency-Key: " + tenant});
        api.remove("/v1/api-keys/" + issued["api_key"]["id"].text());
    }
    const auto scope = api.registry.read([](const View& view) { return actorScope(view, "ann", false, "acme"); });
    const std::string expected =
        R"({"events":2,"key_creators":1,"idempotency_records":1,"usage_rows":0,"user_tokens":0})";
    CHECK(toJson(planErasure(api.registry, scope, noProgress)).dump() == expected);
    CHECK(toJson(erase(api.registry, {}, scope, noProgress)).dump() == expected);
    CHECK(api.column("/v1/audit?order=asc&tenant_id=" + globex, "action") ==
          "tenant.created apikey.created apikey.revoked");
}

TEST_CASE("ids that differ only in case or kind are offered as the same person's", "[api][erase]") {
    const Harness api(EACH_STORE);
    for (const char* id : {"ann", "user:Ann", "oidc:ann", "anna", "group:ann"}) {
        appendMany(api, 1, {.action = "a", .actorId = id});
    }
    CHECK(join(similarActors(api.registry, actorScope("oidc:ann", false), noProgress), " ") == "ann user:Ann");
}

} // namespace tenantctl::test
