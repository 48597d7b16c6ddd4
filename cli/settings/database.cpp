#include "cli/settings/database.hpp"

#include "core/base/files.hpp"
#include "core/base/text.hpp"
#include "core/formats/encoding.hpp"
#include "core/store/postgres/url.hpp"

#include <memory>
#include <mutex>

namespace tenantctl::cli {
namespace {

std::string readUrlFile(const std::string& file) {
    std::string url;
    try {
        url = withoutStrayBlanks(decodeText(File::openToRead(file).readAll(64UL * 1024)));
    } catch (const Error& error) {
        throw invalidField("database.url_file", std::string("is of no use: ") + error.what());
    }
    // libpq would take empty text for its default database.
    if (url.empty()) {
        throw invalidField("database.url_file", "is of no use: " + file + " is empty");
    }
    return url;
}

/// The last URL that a file has held. A pipe can be read only once.
class RotatingUrl {
public:
    RotatingUrl(std::string file, std::string first) : file_(std::move(file)), url_(std::move(first)) {}

    std::string read() {
        const std::scoped_lock lock(mutex_);
        try {
            if (std::error_code gone; std::filesystem::is_regular_file(file_, gone)) {
                std::string fresh = readUrlFile(file_);
                postgres::connectionString(fresh);
                url_ = std::move(fresh);
            }
        } catch (const Error&) { // NOLINT(bugprone-empty-catch): it is being rewritten, and the last one may still work
        }
        return url_;
    }

private:
    std::string file_;
    std::mutex mutex_;
    std::string url_;
};

} // namespace

const std::string& Database::configuredUrl() {
    const std::string& file = settings_.text("database.url_file");
    if (configuredUrl_.empty()) {
        configuredUrl_ = file.empty() ? settings_.text("database.url") : readUrlFile(file);
    }
    return configuredUrl_;
}

postgres::PostgresStore& Database::store() {
    if (store_) {
        return *store_;
    }
    if (!exists()) {
        throw Error(ErrorCode::unavailable, "no database is configured",
                    "Start a private one with: tenantctl db start\nOr set DATABASE_URL.");
    }
    if (!isConfigured() && !cluster_.seemsRunning()) {
        throw Error(ErrorCode::unavailable, "the private cluster is stopped", "Start it: tenantctl db start");
    }
    const auto url = std::make_shared<RotatingUrl>(settings_.text("database.url_file"),
                                                   isConfigured() ? configuredUrl() : cluster_.url());
    return store_.emplace([url] { return url->read(); }, settings_.number("database.pool_size"),
                          settings_.text("database.verify_url"));
}

std::string Database::describe() {
    return postgres::describeUrl(isConfigured() ? configuredUrl()
                                                : postgres::connectionSetting("host", cluster_.directory()) +
                                                      "dbname=postgres user=tenantctl");
}

std::string Database::verifySecretFile() const {
    if (!settings_.text("verify.secret").empty()) {
        return {};
    }
    std::error_code unreachable;
    const bool usePrivate = settings_.text("verify.secret_file").empty() && !isConfigured() &&
                            std::filesystem::exists(cluster_.verifySecretFile(), unreachable);
    return usePrivate ? cluster_.verifySecretFile().string() : settings_.text("verify.secret_file");
}

Argon2Cost Database::argon2Cost() const {
    const auto parameter = [&](std::string_view name) { return static_cast<std::uint32_t>(settings_.number(name)); };
    const Argon2Cost cost{parameter("argon2.time"), parameter("argon2.memory_kib"), parameter("argon2.lanes")};
    if (const auto objection = cost.objection()) {
        throw Error(ErrorCode::invalidInput, "the argon2 settings cannot be used: " + *objection);
    }
    return cost;
}

KeyHasher::Options Database::hasherOptions() const {
    const std::string file = verifySecretFile();
    const std::string secret(
        trim(file.empty() ? settings_.text("verify.secret") : File::openToRead(file).readAll(4096)));
    if ((!file.empty() || !secret.empty()) && secret.size() < 32) {
        throw Error(ErrorCode::invalidInput,
                    "the verify secret" + (file.empty() ? "" : " in " + file) + " is shorter than 32 characters",
                    "Make one with: openssl rand -hex 32");
    }
    return {argon2Cost(), settings_.number("argon2.threads"), secret};
}

std::optional<std::string> weakCostWarning(const Argon2Cost& cost) {
    if (cost.work() >= Argon2Cost{}.work()) {
        return std::nullopt;
    }
    return "the argon2 settings are below the default of time 1 and 64 MiB, so new hashes are cheaper to attack";
}

} // namespace tenantctl::cli
