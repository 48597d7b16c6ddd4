#include "core/store/postgres/url.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <libpq-fe.h>

#include <map>
#include <memory>

namespace tenantctl::postgres {
namespace {

std::map<std::string, std::string> parseUrl(const std::string& url) {
    const std::unique_ptr<PQconninfoOption, void (*)(PQconninfoOption*)> options(PQconninfoParse(url.c_str(), nullptr),
                                                                                 PQconninfoFree);
    std::map<std::string, std::string> given;
    for (const PQconninfoOption* option = options.get(); option != nullptr && option->keyword != nullptr; ++option) {
        if (option->val != nullptr) {
            given.emplace(option->keyword, option->val);
        }
    }
    // An unescaped "@" or "/" in a password scatters it over other settings, and libpq would quote those in errors.
    const auto holds = [&](const char* keyword, auto test) {
        return given.contains(keyword) && test(given.at(keyword));
    };
    const auto hasAt = [](const std::string& value) {
        return !value.starts_with('/') && value.find('@', 1) != std::string::npos;
    };
    const auto notPorts = [](const std::string& value) {
        return value.find_first_not_of("0123456789,") != std::string::npos;
    };
    if (!options || holds("host", hasAt) || holds("dbname", hasAt) || holds("port", notPorts)) {
        // libpq's own message is left out: it may quote the password.
        throw Error(ErrorCode::invalidInput, "the database URL cannot be read",
                    "Write postgresql://USER:PASSWORD@HOST:5432/DATABASE, with special characters percent-encoded.");
    }
    return given;
}

} // namespace

std::string connectionSetting(const std::string& keyword, const std::string& value) {
    std::string setting = keyword + "='";
    for (const char character : value) {
        setting += character == '\'' || character == '\\' ? "\\" : "";
        setting += character;
    }
    return setting + "' ";
}

std::string connectionString(const std::string& url) {
    auto settings = parseUrl(url);
    settings.try_emplace("connect_timeout", "3");
    settings.try_emplace("fallback_application_name", "tenantctl");
    settings.try_emplace("keepalives_idle", "30");
    settings["client_encoding"] = "UTF8";
    std::string text;
    for (const auto& [keyword, value] : settings) {
        text += connectionSetting(keyword, value);
    }
    return text;
}

std::string describeUrl(const std::string& url) {
    const auto settings = parseUrl(url);
    std::vector<std::string> shown;
    for (const char* keyword : {"host", "port", "dbname", "user", "service"}) {
        if (const auto found = settings.find(keyword); found != settings.end()) {
            shown.push_back(found->first + "=" + found->second);
        }
    }
    return join(shown, " ");
}

} // namespace tenantctl::postgres
