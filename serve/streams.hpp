#pragma once

#include "core/portal/boundary.hpp"
#include "core/registry.hpp"
#include "core/runtime/task.hpp"
#include "serve/http/message.hpp"

#include <atomic>

namespace tenantctl {

/// Feeds the open audit streams from one thread. A reader is only a position in the log and one page on its way to
/// it, so a slow one holds no backlog and no database connection.
class AuditStreams {
public:
    static constexpr std::string_view contentType = "text/event-stream";

    struct Reader {
        std::shared_ptr<http::Exchange> exchange;
        EventFilter filter;
        EventId position = 0;
        SharedBoundary boundary; ///< Null for an operator.

        /// Asked before each page, so that a stream ends with its credential. No answer means "ask again later".
        std::function<std::optional<bool>()> allowed;

        std::atomic<bool> sending = true;
        Duration lastSent{};
    };

    AuditStreams(const Registry& registry, const Runtime& runtime);

    /// Throws `unavailable` past the limit, of which customers have only a part.
    void requireRoom(const Reader& reader) const;

    /// Sends the head of the response, and events from then on.
    void open(const std::shared_ptr<Reader>& reader, http::Response head);
    [[nodiscard]] std::size_t size() const;

private:
    Turn feedAll();
    void feed(const std::shared_ptr<Reader>& reader, EventId head);

    const Registry& registry_;
    mutable std::mutex mutex_;
    std::vector<std::shared_ptr<Reader>> readers_;
    Task feeder_;
};

} // namespace tenantctl
