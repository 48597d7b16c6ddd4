#include "core/audit/proof.hpp"

#include "core/audit/export_look.hpp"
#include "core/audit/export_reader.hpp"
#include "core/audit/log.hpp"
#include "core/audit/search.hpp"
#include "core/audit/tree/reader.hpp"
#include "core/model/actions.hpp"

#include <fmt/core.h>

#include <list>

namespace tenantctl {
namespace {

ChainWalker walkerFor(const ChainCheck& check, EventId startsAt, CheckpointMatch::EarlierEntries earlier = {}) {
    WalkRules rules{.startsAt = startsAt,
                    .requiredFrom = check.strict ? std::optional(check.from) : std::nullopt,
                    .filtered = check.filtered};
    if (check.checkpoint) {
        rules.checkpoint.emplace(*check.checkpoint, std::move(earlier));
    }
    return ChainWalker(std::move(rules));
}

/// Walks the archives up to `end`, where the log itself takes over.
void walkArchives(ChainWalker& walker, const std::vector<std::string>& paths, EventId end, const Progress& progress) {
    std::list<File> files;
    std::list<ExportReader> readers;
    for (const std::string& path : paths) {
        if (!readers.emplace_back(files.emplace_back(File::openToRead(path)), progress).event()) {
            throw Error(ErrorCode::invalidInput, files.back().name() + " holds no events");
        }
    }
    // Of two that start alike the shorter comes first, which keeps their overlap small.
    const auto place = [](const ExportReader& reader) {
        return std::pair(reader.event().value().id, reader.file().size());
    };
    readers.sort([&](const ExportReader& left, const ExportReader& right) { return place(left) < place(right); });
    for (auto reader = readers.begin(); reader != readers.end(); ++reader) {
        const auto next = std::next(reader);
        walker.expectCopiesFrom(next == readers.end() ? INT64_MAX : next->event().value().id);
        reader->feed(walker, end);
    }
    walker.changeSource();
}

std::optional<merkle::Frontier> storedEntries(const View& view, const SignedCheckpoint& checkpoint,
                                              std::int64_t count) {
    const auto stored = view.rows.events().tree().find();
    if (!stored || stored->firstId != checkpoint.firstId()) {
        return std::nullopt;
    }
    try {
        return TreeReader(stored->firstId, count).frontierAt(view, count);
    } catch (const Error& error) {
        if (error.code() != ErrorCode::checkFailed) {
            throw;
        }
        return std::nullopt;
    }
}

/// Absent if a prune that ran meanwhile took events from under the walk.
std::optional<ChainReport> walkLog(const Registry& registry, const ChainCheck& check, const Progress& progress) {
    const auto [first, head, beyondHead] = registry.read([&](const View& view) {
        const ChainHead newest = chainHead(view);
        return std::tuple(oldestEventId(view), newest, view.rows.events().list({.afterId = newest.id}, Order::asc, 1));
    });
    ChainWalker walker = walkerFor(check, 1, [&](const SignedCheckpoint& checkpoint, std::int64_t count) {
        return registry.read([&](const View& view) { return storedEntries(view, checkpoint, count); });
    });
    walkArchives(walker, check.archives, first, progress);
    try {
        scanEvents(registry, {.beforeId = head.id + 1}, progress,
                   [&](const std::vector<AuditEvent>& page) { walker.add(page); });
    } catch (const Error& error) {
        if (error.code() != ErrorCode::conflict) {
            throw;
        }
        return std::nullopt;
    }
    settleErasuresFromLog(registry, walker);
    ChainReport report = walker.finish(head);
    if (!report.broken && !beyondHead.empty()) {
        report.broken =
            ChainBreak::at(beyondHead.front().id, Damage::inserted, fmt::format("the chain ends at event {}", head.id));
    }
    return report.broken && registry.read(oldestEventId) != first ? std::nullopt : std::optional(std::move(report));
}

} // namespace

ChainHead latestPrune(const View& view) {
    const auto found =
        view.rows.events().list({.action = actions::auditPruned, .origin = Origin::registry}, Order::desc, 1);
    return found.empty() ? ChainHead{} : prunedThrough(found.front());
}

void settleErasuresFromLog(const Registry& registry, ChainWalker& walker) {
    walker.settleErasures(
        [&](EventId id) { return registry.read([&](const View& view) { return findEvent(view, id); }); });
}

ChainReport checkChain(const Registry& registry, const ChainCheck& check, const Progress& progress) {
    for (;;) {
        if (auto report = walkLog(registry, check, progress)) {
            return std::move(*report);
        }
    }
}

ChainReport checkExport(File& file, const ChainCheck& check, const Progress& progress) {
    ExportReader reader(file, progress);
    if (!reader.event() && !check.checkpoint) {
        throw Error(ErrorCode::invalidInput, file.name() + " holds no events");
    }
    ChainWalker walker = walkerFor(check, check.from);
    walkArchives(walker, check.archives, reader.event() ? reader.event()->id : INT64_MAX, progress);
    const bool archivesHold = !walker.report().broken;
    ExportLook look(reader);
    reader.feed(walker);
    ChainReport report = walker.finish(std::nullopt);
    if (report.broken && archivesHold) {
        look.explain(*report.broken);
    }
    return report;
}

} // namespace tenantctl
