#include "tests/support/openapi.hpp"

#include "core/base/text.hpp"
#include "core/embedded.hpp"
#include "serve/routes.hpp"

#include <valijson/adapters/nlohmann_json_adapter.hpp>
#include <valijson/schema.hpp>
#include <valijson/schema_parser.hpp>
#include <valijson/validator.hpp>
#include <yaml-cpp/yaml.h>

#include <mutex>

namespace tenantctl::test {
namespace {

// Not the product's RapidJSON, whose document.h and adapter clang refuses on Debian 12.
using Adapter = valijson::adapters::NlohmannJsonAdapter;

Json fromYaml(const YAML::Node& node) {
    if (node.IsScalar()) {
        const std::string& text = node.Scalar();
        const bool isLiteral = node.Tag() == "?" && (text == "true" || text == "false" || parseInteger(text));
        return isLiteral ? Json::parse(text) : Json(text);
    }
    Json value = node.IsMap() ? Json::object() : Json::array();
    for (const auto& item : node) {
        node.IsMap() ? value.add(item.first.Scalar(), fromYaml(item.second)) : value.push(fromYaml(item));
    }
    return node.IsNull() ? Json() : value;
}

/// Inlines references, and closes every object: the document leaves answers open only for later releases' sake.
Json strict(const Json& given) {
    // valijson does not know the first format, and compiles a regular expression for each use of the others.
    static const std::map<std::string, std::string> formats{
        {"uuid", "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"},
        {"date", R"(^\d{4}-\d\d-\d\d$)"},
        {"date-time", R"(^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$)"}};
    const Json& schema = resolved(given);
    Json copy = Json::object();
    for (const Json& member : schema.items()) {
        if (member.name() == "properties") {
            Json properties = Json::object();
            for (const Json& property : member.items()) {
                properties.add(property.name(), strict(property));
            }
            copy.add("properties", properties).add("additionalProperties", false);
        } else if (member.name() == "format" && formats.contains(member.text())) {
            copy.add("pattern", formats.at(member.text()));
        } else if (member.name() != "additionalProperties" && member.name() != "examples") {
            copy.add(member.name(), member.name() == "items" ? strict(member) : member);
        }
    }
    return copy;
}

} // namespace

const Json& openApi() {
    static const Json document = fromYaml(YAML::Load(std::string(embeddedOpenApi().front().text)));
    return document;
}

const Json& resolved(const Json& node) {
    const Json* target = node.find("$ref") != nullptr ? &openApi() : &node;
    for (const std::string& step : split(node["$ref"].text(), "#/")) {
        target = &(*target)[step];
    }
    return *target;
}

std::string schemaViolations(const Json& schema, const std::string& text) {
    static std::mutex mutex;
    static std::map<const Json*, valijson::Schema> compiled;
    static valijson::Validator validator;
    const std::scoped_lock lock(mutex);
    const auto [entry, isNew] = compiled.try_emplace(&resolved(schema));
    if (isNew) {
        const auto source = nlohmann::json::parse(strict(schema).dump());
        valijson::SchemaParser().populateSchema(Adapter(source), entry->second);
    }
    const auto value = nlohmann::json::parse(text, nullptr, false);
    if (!resolved(schema).is(Json::Kind::object) || value.is_discarded()) {
        return "there is no schema, or the text is not JSON";
    }
    valijson::ValidationResults results;
    std::string found;
    if (!validator.validate(entry->second, Adapter(value), &results)) {
        for (valijson::ValidationResults::Error error; results.popError(error);) {
            found += join(error.context, "") + ": " + error.description + "\n";
        }
    }
    return found;
}

std::string responseViolations(std::string_view method, std::string_view target, int status, const std::string& body) {
    const Route* route = findRoute(method, target.substr(0, target.find('?'))).route;
    if (route == nullptr) {
        return schemaViolations(openApi()["components"]["schemas"]["Error"], body);
    }
    const Json& response = resolved(openApi()["paths"][route->path][lowerAscii(route->method)]["responses"]
                                             [status == 500 ? "5XX" : std::to_string(status)]);
    if (response.is(Json::Kind::null)) {
        return "the status " + std::to_string(status) + " is not documented";
    }
    if (const Json* json = response["content"].find("application/json")) {
        return schemaViolations((*json)["schema"], body);
    }
    return response.find("content") == nullptr && !body.empty() ? "a body is not documented" : "";
}

} // namespace tenantctl::test
