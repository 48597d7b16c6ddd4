#pragma once

#include "core/base/files.hpp"
#include "core/base/progress.hpp"
#include "core/registry.hpp"

namespace tenantctl {

enum class Damage : std::uint8_t { changed, missing, inserted };

constexpr auto enumNames(Damage /*tag*/) {
    return std::array{"changed", "missing", "inserted"};
}

struct ChainBreak {
    EventId id = 0;
    Damage damage = Damage::changed;
    std::string message;
};

struct ChainReport {
    std::int64_t events = 0; ///< How many were found whole.
    EventId firstId = 0;
    ChainHead last;
    std::optional<ChainBreak> broken;
};

Json toJson(const ChainReport& report);

/// Checks events one after another, and keeps the first break that it finds.
class ChainWalker {
public:
    /// `checkpoint` is a head that was once true. Events before `from` need not be there.
    explicit ChainWalker(std::optional<ChainHead> checkpoint = {}, EventId from = 1)
        : checkpoint_(checkpoint), from_(from) {}

    void add(const AuditEvent& event);
    void add(const std::vector<AuditEvent>& events);

    /// Call after the last event. `head` is what the database holds as its newest, if there is a database.
    ChainReport finish(const std::optional<ChainHead>& head);

    [[nodiscard]] const ChainReport& report() const { return report_; }

private:
    void fail(EventId id, Damage damage, const std::string& why);
    void checkLink(const AuditEvent& event);
    void checkStart();
    void checkReaches(const ChainHead& mark, const std::string& name);

    std::optional<ChainHead> checkpoint_;
    EventId from_;
    ChainReport report_;
    Digest startsAfter_{};
    ChainHead prunedThrough_;
};

/// The last event that an `audit.pruned` event says was archived.
ChainHead prunedThrough(const AuditEvent& pruned);

/// The last event that any prune so far has archived; id 0 if there was none.
ChainHead latestPrune(const View& view);

ChainReport verifyChain(const Registry& registry, const std::optional<ChainHead>& checkpoint, const Progress& progress);

/// Checks an unfiltered export, or an archive whose first event is `from`.
ChainReport verifyExport(File& file, const std::optional<ChainHead>& checkpoint, EventId from,
                         const Progress& progress);

} // namespace tenantctl
