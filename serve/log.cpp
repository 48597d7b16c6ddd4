#include "serve/log.hpp"

#include "core/base/masking.hpp"
#include "core/base/text.hpp"
#include "core/runtime/clock.hpp"

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

std::string clean(std::string_view text) {
    return maskSecrets(repairUtf8(text));
}

std::string asJson(const std::string& time, std::string_view level, std::string_view message, const Json& fields) {
    Json line = Json::object({{"time", time}, {"level", level}, {"message", clean(message)}});
    for (const Json& field : fields.items()) {
        line.add(field.name(), field.is(Json::Kind::string) ? clean(field.text()) : field);
    }
    return printableJson(line.dump());
}

std::string asText(const std::string& time, std::string_view level, std::string_view message, const Json& fields) {
    constexpr std::size_t roomForMost = 256;
    const auto isBare = [](char byte) { return byte > ' ' && byte <= '~' && byte != '"'; };
    std::string line;
    line.reserve(roomForMost);
    appendAll(line, time, " ", level, " ", printable(clean(message)));
    for (const Json& field : fields.items()) {
        const std::string value = clean(field.text());
        if (std::ranges::all_of(value, isBare)) {
            appendAll(line, " ", field.name(), "=", value);
        } else {
            appendAll(line, " ", field.name(), "=", printableJson(Json(value).dump()));
        }
    }
    return line;
}

} // namespace

Log::Log(LogOptions options)
    : options_(std::move(options)), writer_(Runtime::apart(), {.name = "log",
                                                               .pause = std::chrono::milliseconds(20),
                                                               .run = [this] { return flush(); },
                                                               .finish = [this] { flush(); }}) {}

void Log::add(std::string_view level, std::string_view message, const Json& fields) {
    constexpr std::size_t mostPending = 8UL * 1024 * 1024;
    const auto format = options_.format == LogFormat::json ? asJson : asText;
    const std::string line = format(formatInstant(Clock().now()), level, message, fields);
    const std::scoped_lock lock(mutex_);
    if (pending_.size() < mostPending) {
        pending_.append(line).push_back('\n');
    } else {
        ++dropped_;
    }
}

void Log::warnAtOnce(std::string_view message) const {
    const auto format = options_.format == LogFormat::json ? asJson : asText;
    options_.write(format(formatInstant(Clock().now()), "warning", message, Json::object()) + "\n");
}

Turn Log::flush() {
    std::unique_lock lock(mutex_);
    const std::string lines = std::exchange(pending_, {});
    const std::int64_t dropped = std::exchange(dropped_, 0);
    lock.unlock();
    if (!lines.empty()) {
        options_.write(lines);
    }
    if (dropped > 0) {
        warn(plural(dropped, "log line") + " dropped: the log's reader is too slow");
    }
    return Turn::done;
}

} // namespace tenantctl
