#include "core/access/claims.hpp"
#include "tests/support/catch.hpp"

#include <string>

namespace tenantctl::test {
namespace {

std::string rolesFrom(const std::string& name, const std::string& value, ClaimRules rules = {}) {
    rules.issuer = "i";
    rules.audience = "a";
    rules.rolesClaim = name;
    const Json claims = Json::parse(R"({"iss":"i","aud":"a","sub":"s","exp":9,")" + name + "\":" + value + "}");
    return Json(callerFromClaims(Json::object(), claims, rules, Instant{}).roles).dump() +
           (rolesClaimWarning(claims, rules) ? " with a warning" : "");
}

/// The tenants that a token with these claims is bound to, or why it is refused.
std::string tenantsFrom(const std::string& more, ClaimRules rules) {
    rules.issuer = "i";
    rules.audience = "a";
    rules.rolesClaim = "roles";
    rules.unboundRoles = {"admin"};
    try {
        const Json claims = Json::parse(R"({"iss":"i","aud":"a","sub":"s","exp":9,"roles":["admin"],)" + more + "}");
        return Json(callerFromClaims(Json::object(), claims, rules, Instant{}).boundTo).dump();
    } catch (const Error& error) {
        return error.what();
    }
}

} // namespace

TEST_CASE("a star in the tenant claim stands for each item or member", "[claims]") {
    const ClaimRules rules{.tenantClaim = "org.*.id"};
    CHECK(tenantsFrom(R"("org":{"Acme":{"id":"o1"},"Globex":{"id":"o2"}})", rules) == R"(["o1","o2"])");
    CHECK(tenantsFrom(R"("org":[{"id":"o1"},{"name":"o2"}])", rules) == R"(["o1"])");
    CHECK(tenantsFrom(R"("org":["Acme"])", rules) == "[]");
    CHECK(tenantsFrom(R"("other":1)", rules) == "null");
}

TEST_CASE("a group's path names the tenant that follows the prefix", "[claims]") {
    const ClaimRules rules{.tenantClaim = "groups", .tenantGroupPrefix = GENERATE("/tenants", "/tenants/")};
    CHECK(tenantsFrom(R"("groups":["/tenants/acme/admins","/tenants/acme","/staff"])", rules) == R"(["acme"])");
    CHECK(tenantsFrom(R"("groups":["/tenants/acme/tenants/globex"])", rules) == R"(["acme"])");
    CHECK(tenantsFrom(R"("groups":["/tenants-old/acme","/x/tenants/acme","acme"])", rules) == "null");
}

TEST_CASE("a nonce is allowed only by the setting, and only beside scopes", "[claims]") {
    const std::string refused = "the token is not an access token";
    CHECK(tenantsFrom(R"("nonce":"n","scp":"read")", {}) == refused);
    CHECK(tenantsFrom(R"("nonce":"n","scp":"read")", {.allowsNonceWithScopes = true}) == "null");
    CHECK(tenantsFrom(R"("nonce":"n")", {.allowsNonceWithScopes = true}) == refused);
    CHECK(tenantsFrom(R"("nonce":"n","scp":"read","at_hash":"h")", {.allowsNonceWithScopes = true}) == refused);
}

TEST_CASE("a text with spaces is one role, unless the claim is known to be a list", "[claims]") {
    CHECK(rolesFrom("groups", R"("billing admin")") == "[] with a warning");
    CHECK(rolesFrom("groups", R"("admin")") == R"(["admin"])");
    CHECK(rolesFrom("groups", R"("billing admin")", {.roleMapping = {{"billing admin", Role::read}}}) == R"(["read"])");
    CHECK(rolesFrom("groups", R"("billing admin")", {.spacedRoles = true}) == R"(["admin"])");
    CHECK(rolesFrom("scope", R"("read verify")") == R"(["read","verify"])");
    CHECK(rolesFrom("scp", R"("read verify")") == R"(["read","verify"])");
    CHECK(rolesFrom("scp", R"(["billing admin"])") == "[]");
}

TEST_CASE("an object's names are roles, unless their values say otherwise", "[claims]") {
    CHECK(rolesFrom("roles", R"({"read":{"17":"acme.example"},"verify":true})") == R"(["read","verify"])");
    for (const std::string denial : {"false", "null", "[]"}) {
        CHECK(rolesFrom("roles", R"({"admin":)" + denial + "}") == "[]");
    }
    CHECK(rolesFrom("roles", R"({"team":{"admin":true},"other":["admin"]})") == "[]");
}

TEST_CASE("what cannot be read as a role gives none, and a warning", "[claims]") {
    for (const std::string value :
         {"5", "true", "null", R"([["admin"]])", R"([{"name":"admin"}])", R"({"admin":"no"})", R"({"admin":0})"}) {
        INFO(value);
        CHECK(rolesFrom("roles", value) == "[] with a warning");
    }
    CHECK(rolesFrom("roles", R"([1,"read"])") == R"(["read"] with a warning)");
}

TEST_CASE("a group gets the roles meter, support and provision only by a mapping", "[claims]") {
    CHECK(rolesFrom("groups", R"(["meter","support","provision","read"])") == R"(["read"])");
    CHECK(rolesFrom("groups", R"(["shop"])", {.roleMapping = {{"shop", Role::meter}}}) == R"(["meter"])");
}

TEST_CASE("the role meter counts in no token that is bound to a tenant", "[claims]") {
    const ClaimRules rules{.issuer = "i",
                           .audience = "a",
                           .rolesClaim = "groups",
                           .roleMapping = {{"shop", Role::meter}, {"shop", Role::read}},
                           .tenantClaim = "org"};
    const Json claims = Json::parse(R"({"iss":"i","aud":"a","sub":"s","exp":9,"org":"acme","groups":["shop"]})");
    CHECK(callerFromClaims(Json::object(), claims, rules, Instant{}).roles == std::vector{Role::read});
}

} // namespace tenantctl::test
