#include "core/embedded.hpp"
#include "serve/routes.hpp"
#include "tests/support/harness.hpp"
#include "tests/support/openapi.hpp"

#include "core/base/text.hpp"

#include <set>

namespace tenantctl::test {
namespace {

const Json& operationOf(const Route& route) {
    return openApi()["paths"][route.path][lowerAscii(route.method)];
}

const Json& bodySchemaOf(const Route& route) {
    return resolved(operationOf(route)["requestBody"]["content"]["application/json"]["schema"]);
}

const Json& exampleOf(const Route& route) {
    return bodySchemaOf(route)["examples"].items().at(0);
}

/// The route's example body, with one field given as raw JSON.
std::string exampleWith(const Route& route, const std::string& field, const std::string& value) {
    Json body = Json::object().add(field, Json::raw(value));
    for (const Json& member : exampleOf(route).items()) {
        if (member.name() != field) {
            body.add(member.name(), member);
        }
    }
    return body.dump();
}

} // namespace

TEST_CASE("the document and the router have the same operations and roles", "[api]") {
    std::set<std::string> documented;
    for (const Json& path : openApi()["paths"].items()) {
        for (const Json& operation : path.items()) {
            const auto& security = operation["security"].items();
            const std::string roles = security.empty() ? "open" : security[0].items()[0].dump();
            const std::string other = security.size() > 2 ? " or " + security[1]["bearer"].items().at(0).text() : "";
            documented.insert(operation.name() + " " + path.name() + " " + roles + other +
                              (operation.find("x-customers") != nullptr ? " for customers" : ""));
        }
    }
    std::set<std::string> routed;
    for (const Route& route : routeTable()) {
        const Json roles = route.role && route.gate != Gate::anyRole ? Json(std::vector{*route.role}) : Json::array();
        routed.insert(lowerAscii(route.method) + " " + std::string(route.path) + " " +
                      (route.role ? roles.dump() : "open") +
                      (route.otherRole ? " or " + Json(route.otherRole).text() : "") +
                      (route.forCustomers ? " for customers" : ""));
        CHECK(findRoute(route.method, fillTemplate(route.path, unusedId)).route == &route);
    }
    CHECK(documented == routed);
    CHECK(openApi()["info"]["title"] == "Tenant Registry");
    CHECK(openApi()["info"]["version"] == releaseVersion());
}

TEST_CASE("the validator accepts the examples, and catches what is wrong", "[api]") {
    const Json& schemas = openApi()["components"]["schemas"];
    for (const Json& schema : schemas.items()) {
        for (const Json& example : schema["examples"].items()) {
            CHECK(schemaViolations(schema, example.dump()).empty());
        }
    }
    CHECK(schemaViolations(schemas["APIKeyVerify"], "{}") == Having{"valid"});
    CHECK(schemaViolations(schemas["APIKeyVerify"], R"({"valid":true,"hash":"x"})") == Having{"hash"});
    CHECK(schemaViolations(schemas["APIKeyVerify"], R"({"valid":true,"scopes":null})") == Having{"scopes"});
    CHECK(responseViolations("GET", "/v1/catalog", 404, "{}") == Having{"not documented"});
}

TEST_CASE("the system routes answer, and wrong methods get Allow", "[api]") {
    const Harness api(EACH_STORE);
    CHECK(api.get("/healthz").body == R"({"status":"ok"})");
    CHECK(api.get("/readyz").status == 200);
    CHECK(api.get("/openapi.yaml").body == embeddedOpenApi().front().text);
    CHECK(api.get("/v1/nothing").outcome() == Having{"404 not_found"});
    CHECK(api.get("/v1/tenants/").status == 404);
    CHECK(api.call("PUT", "/v1/tenants/" + unusedId).header("allow") == "GET, HEAD, PATCH, DELETE");
    CHECK(api.remove("/v1/api-keys/search").outcome() == Having{"405 method_not_allowed"});
    CHECK(api.get("/metrics").body ==
          Having{R"(tenantctl_http_requests_total{method="GET",route="/readyz",status="200"} 1)"});
}

TEST_CASE("what is not there is a 404 on every route, and writes nothing", "[api]") {
    const Harness api(EACH_STORE);
    const EventId before = api.headId();
    for (const Route& route : routeTable()) {
        INFO(route.method << " " << route.path);
        const std::string method(route.method);
        // A plan that tenants are to leave need not be declared, and has none left on a repeat.
        const bool declares = method == "PUT" && (route.path.ends_with("{key}") || route.path == "/v1/meters/{name}");
        const bool takesAnyName = declares || route.path.ends_with("migrate");
        if (route.path.find('{') != std::string_view::npos && !takesAnyName) {
            const std::string body = bodySchemaOf(route).find("required") != nullptr ? exampleOf(route).dump() : "";
            for (const std::string& missing :
                 {unusedId, std::string("no-uuid"), std::string("%00"), std::string("%ff")}) {
                CHECK(api.call(method, fillTemplate(route.path, missing), body).status == 404);
            }
        } else if (bodySchemaOf(route)["properties"].find("tenant_id") != nullptr && route.path != "/v1/audit") {
            CHECK(api.call(method, std::string(route.path), exampleWith(route, "tenant_id", Json(unusedId).dump()))
                      .status == 404);
        }
    }
    CHECK(api.headId() == before);
}

TEST_CASE("NUL, lone surrogates and invalid UTF-8 are a 400 in every field and filter", "[api]") {
    const Harness api(EACH_STORE);
    const EventId before = api.headId();
    for (const Route& route : routeTable()) {
        const std::string method(route.method);
        const std::string path = fillTemplate(route.path, api.acme.str());
        for (const Json& field : bodySchemaOf(route)["properties"].items()) {
            for (const std::string text :
                 {R"("a\u0000b")", R"("\ud800")", R"("\udc00")", "\"\xc3\x28\"", "\"\xed\xa0\x80\""}) {
                INFO(method << " " << path << " " << field.name() << " " << printable(text));
                const Json& type = resolved(field)["type"];
                const std::string value = type == "object" ? "{" + text + ":1}" : text;
                const Reply reply = api.call(
                    method, path, exampleWith(route, field.name(), type == "array" ? "[" + text + "]" : value));
                const char* code = route.gate == Gate::flags ? "PARSE_ERROR" : "invalid_input";
                CHECK(reply.body == Having{route.gate == Gate::verify ? "malformed" : code});
                CHECK(reply.body == Having{route.gate == Gate::verify ? "false" : field.name()});
            }
        }
        for (const Json& parameter : operationOf(route)["parameters"].items()) {
            const std::string& name = resolved(parameter)["name"].text();
            for (const char* text : {"a%00b", "%ED%A0%80", "%FF"}) {
                CHECK((resolved(parameter)["in"] != "query" || api.get(path + "?" + name + "=" + text).status == 400));
            }
        }
    }
    CHECK(api.headId() == before);
}

TEST_CASE("every documented field and parameter is one that the server knows", "[api]") {
    const Harness api(StoreKind::memory);
    for (const Route& route : routeTable()) {
        const std::string path = fillTemplate(route.path, api.acme.str());
        INFO(route.method << " " << path);
        for (const Json& field : bodySchemaOf(route)["properties"].items()) {
            const bool takesAnyType = field["$ref"] == "#/components/schemas/FeatureValue";
            const Reply reply = api.call(std::string(route.method), path,
                                         exampleWith(route, field.name(), takesAnyType ? "[null]" : "1.5"));
            CHECK(reply.body ==
                  Having{route.gate == Gate::verify ? "malformed" : field.name() + (takesAnyType ? " " : " must be")});
            CHECK(reply.body.find("not a known") == std::string::npos);
        }
        for (const Json& parameter : operationOf(route)["parameters"].items()) {
            if (resolved(parameter)["in"] == "query") {
                CHECK(api.get(path + "?" + resolved(parameter)["name"].text() + "=x").body.find("not a known") ==
                      std::string::npos);
            }
        }
    }
}

} // namespace tenantctl::test
