#include "cli/settings/webhook_options.hpp"

#include "core/base/files.hpp"
#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"

#include <boost/url/parse.hpp>

#include <chrono>
#include <filesystem>

namespace tenantctl::cli {
namespace {

SealingKey readSealingKey(const Settings& settings, const std::string& file) {
    std::string text = settings.text("webhooks.key");
    try {
        text = trim(file.empty() ? text : decodeText(File::openToRead(file).readAll(4096)));
    } catch (const Error& error) {
        throw Error(ErrorCode::invalidInput, std::string("webhooks.key_file cannot be used: ") + error.what());
    }
    if ((!file.empty() || !text.empty()) && text.size() < 32) {
        throw Error(ErrorCode::invalidInput,
                    "webhooks.key" + (file.empty() ? "" : " in " + file) + " is shorter than 32 characters",
                    "Make one with: openssl rand -hex 32");
    }
    return SealingKey(text);
}

/// It may hold a password, so no message quotes it.
std::string checkedProxy(const std::string& url) {
    const auto parsed = boost::urls::parse_uri(url);
    const bool isUsable = parsed && !parsed->encoded_host().empty() &&
                          contains({"http", "https", "socks5h"}, lowerAscii(std::string(parsed->scheme())));
    if (!url.empty() && !isUsable) {
        throw invalidField("webhooks.proxy",
                           "must be a URL such as http://proxy.example:3128, with http, https or socks5h");
    }
    return url;
}

} // namespace

std::string webhookKeyFile(const Settings& settings, Database& database) {
    if (!settings.text("webhooks.key").empty()) {
        return {};
    }
    const std::filesystem::path own = database.privateCluster().webhookKeyFile();
    std::error_code unreachable;
    const bool useOwn = settings.text("webhooks.key_file").empty() && !database.isConfigured() &&
                        std::filesystem::exists(own, unreachable);
    return useOwn ? own.string() : settings.text("webhooks.key_file");
}

WebhookOptions webhookOptions(const Settings& settings, Database& database) {
    const Duration timeout = settings.duration("webhooks.timeout");
    if (timeout <= Duration::zero() || timeout > std::chrono::minutes(1)) {
        throw invalidField("webhooks.timeout", "must be more than 0s and at most 1m");
    }
    return {.key = readSealingKey(settings, webhookKeyFile(settings, database)),
            .guard = AddressGuard(settings.list("webhooks.allow_networks")),
            .timeout = timeout,
            .caFile = settings.text("webhooks.ca_file"),
            .proxy = checkedProxy(settings.text("webhooks.proxy"))};
}

} // namespace tenantctl::cli
