#pragma once

#include "core/audit/log.hpp"
#include "core/portal/boundary.hpp"
#include "core/registry.hpp"
#include "core/runtime/fair_pool.hpp"
#include "core/runtime/task.hpp"
#include "serve/http/message.hpp"

#include <atomic>

namespace tenantctl {

/// Feeds the open audit streams. A reader is only a position in the log and one piece on its way to it, so a slow one
/// holds no backlog and no database connection.
///
/// The readers at the head share one read of the log. Those that are behind read for themselves on other threads, a
/// bounded stretch at a time, in turns that rotate among tenants.
class AuditStreams {
public:
    static constexpr std::string_view contentType = "text/event-stream";

    struct Reader {
        std::shared_ptr<http::Exchange> exchange;
        EventFilter filter;
        EventId position = 0;
        SharedBoundary boundary; ///< Null for an operator.
        std::vector<std::string> hiddenMeters;

        /// Asked in each round and before each piece, so that a stream ends with its credential. No answer means "ask
        /// again later".
        std::function<std::optional<bool>()> allowed;

        /// While a read or a piece is under way for it, only the thread of that may change it.
        std::atomic<bool> isBusy = true;
        bool isBehind = false;
        Duration lastSent{};
    };

    using SharedReader = std::shared_ptr<Reader>;

    AuditStreams(const Registry& registry, const Runtime& runtime);

    /// Throws `unavailable` past the limit, of which customers have only a part.
    void requireRoom(const Reader& reader) const;

    /// Sends the head of the response, and events from then on.
    void open(const SharedReader& reader, http::Response head);
    [[nodiscard]] std::size_t size() const;

private:
    Turn runRound();
    std::vector<SharedReader> allowedReaders();
    Turn feedTogether(const std::vector<SharedReader>& readers);
    void catchUp(const SharedReader& reader);
    [[nodiscard]] NewEvents readFor(const Reader& reader) const;
    void send(const SharedReader& reader, const NewEvents& news);
    void goOn(const SharedReader& reader);

    const Registry& registry_;
    mutable std::mutex mutex_;
    std::vector<SharedReader> readers_;
    FairPool catchUps_;
    Task feeder_;
};

} // namespace tenantctl
