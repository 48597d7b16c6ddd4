#include "core/audit/prune.hpp"

#include "core/audit/log.hpp"
#include "core/audit/proof.hpp"
#include "core/audit/shapes.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"
#include "core/webhooks/backlog.hpp"

#include <fmt/core.h>

#include <system_error>

namespace tenantctl {
namespace {

/// The record of an erasure may stay behind in the log, so an erased event's line gets the digest from it.
std::string archiveLines(const std::vector<AuditEvent>& events) {
    std::string lines;
    for (const AuditEvent& event : events) {
        appendJson(lines, event);
        if (event.erasedBy) {
            lines.insert(lines.size() - 1, R"(,"remainder":")" + toHex(remainderDigest(event)) + '"');
        }
        lines += '\n';
    }
    return printableJson(std::move(lines));
}

ChainHead writeArchive(const Registry& registry, PruneRange range, const std::filesystem::path& path,
                       const Progress& progress) {
    // The event after the range vouches for the last one in it; the head does when there is none.
    const auto [earlier, end] = registry.read([&](const View& view) {
        const auto next = view.rows.events().list({.afterId = range.lastId}, Order::asc, 1);
        const ChainHead last =
            next.empty() ? view.rows.events().head() : ChainHead{range.lastId, next.front().previousHash, {}};
        return std::pair(latestPrune(view), last);
    });
    DurableFile archive(path);
    ChainWalker walker({.startsAt = earlier.id + 1});
    walker.expect(earlier, "the one that the last prune archived");
    scanEvents(registry, {.beforeId = range.lastId + 1}, progress, [&](const std::vector<AuditEvent>& page) {
        walker.add(page);
        archive.write(archiveLines(page));
    });
    settleErasuresFromLog(registry, walker);
    const ChainReport report = walker.finish(end);
    if (report.broken) {
        throw Error(ErrorCode::checkFailed, "nothing was pruned, because " + report.broken->message,
                    "Look into it first: tenantctl audit verify");
    }
    archive.publish();
    return report.last;
}

void recordPrune(Change& change, PruneRange range, const ChainHead& archived, const std::filesystem::path& archive) {
    // The newest record must cover everything ever removed, also when two prunes overlap.
    const ChainHead earlier = latestPrune(change.view());
    const ChainHead& through = earlier.id > archived.id ? earlier : archived;
    change.record({.action = actions::auditPruned},
                  Json::object({{"through_id", through.id},
                                {"through_hash", toHex(through.hash)},
                                {"first_id", range.firstId},
                                {"events", range.count()},
                                {"archive", repairUtf8(archive.filename().string())}}));
}

} // namespace

PruneRange findPrunable(const View& view, Instant before) {
    const auto oldest = view.rows.events().list({.until = before}, Order::asc, 1);
    const auto newest = view.rows.events().list({.until = before}, Order::desc, 1);
    return oldest.empty() ? PruneRange{} : PruneRange{oldest.front().id, newest.front().id};
}

void requireDelivered(const View& view, PruneRange range) {
    const std::vector<std::string> names = webhooksOwedUpTo(view, range.lastId);
    if (names.empty()) {
        return;
    }
    const bool one = names.size() == 1;
    throw Error(ErrorCode::conflict,
                fmt::format("{} {} still {} some of the events up to {}", one ? "webhook" : "webhooks",
                            join(names, ", "), one ? "needs" : "need", range.lastId),
                "See why: tenantctl webhook list\nWith --force they are pruned all the same, and never sent.");
}

void pruneEvents(const Registry& registry, const Actor& actor, PruneRange range, const std::filesystem::path& archive,
                 const Progress& progress, OwedEvents owed) {
    if (owed == OwedEvents::refuse) {
        registry.read([&](const View& view) { requireDelivered(view, range); });
    }
    // Removing nothing shows whether this role may remove, before a record says that it did.
    registry.writeUnlogged([](const View& view) { return view.rows.events().removeOldest(0, 0); });
    const ChainHead archived = writeArchive(registry, range, archive, progress);

    try {
        registry.write(actor, [&](Change& change) {
            // A webhook may have been set back meanwhile. Under this lock none can be, and afterwards the record bars
            // it.
            change.rows().lockName("prune", Lock::exclusive);
            if (owed == OwedEvents::refuse) {
                requireDelivered(change.view(), range);
            } else {
                skipOwedEventsUpTo(change, range.lastId);
            }
            recordPrune(change, range, archived, archive);
        });
    } catch (const Error& error) {
        // After a refusal nothing refers to the file, which would only stand in the way of the next run.
        if (std::error_code ignored; error.code() == ErrorCode::conflict) {
            std::filesystem::remove(archive, ignored);
        }
        throw;
    }

    constexpr std::int64_t batch = 5000;
    const auto removeBatch = [&](Change& change) {
        change.rows().lockName("prune", Lock::exclusive);
        return change.rows().events().removeOldest(range.lastId, batch);
    };
    std::int64_t removed = 0;
    while (const std::int64_t more = registry.write(actor, removeBatch, Pace::bulk)) {
        progress("Removing events", removed += more, range.count());
    }
}

} // namespace tenantctl
