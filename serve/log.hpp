#pragma once

#include "core/base/json.hpp"
#include "core/runtime/task.hpp"

namespace tenantctl {

enum class LogFormat : std::uint8_t { text, json };

constexpr auto enumNames(LogFormat /*tag*/) {
    return std::array{"text", "json"};
}

struct LogOptions {
    LogFormat format = LogFormat::text;
    bool successfulVerifies = false;

    /// Gets whole lines, on the log's own thread, except from `warnAtOnce`.
    std::function<void(std::string_view)> write;
};

/// One line for each entry, with secrets masked. Callers never wait for the writer: if it falls far behind, lines
/// are dropped and counted.
class Log {
public:
    explicit Log(LogOptions options);

    void info(std::string_view message, const Json& fields = Json::object()) { add("info", message, fields); }
    void warn(std::string_view message) { add("warning", message, Json::object()); }

    /// Writes on the calling thread, ahead of what is pending: it may be the last words of a process that aborts.
    void warnAtOnce(std::string_view message) const;

    [[nodiscard]] bool wantsSuccessfulVerifies() const { return options_.successfulVerifies; }

private:
    void add(std::string_view level, std::string_view message, const Json& fields);
    Turn flush();

    LogOptions options_;
    std::mutex mutex_;
    std::string pending_;
    std::int64_t dropped_ = 0;
    Task writer_; ///< Apart from a server's runtime, whose last words it writes.
};

} // namespace tenantctl
