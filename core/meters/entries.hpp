#pragma once

#include "core/journal/intent.hpp"
#include "core/registry.hpp"
#include "core/verify/check.hpp"

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

// Usage that is reported after the call.

namespace tenantctl {

constexpr std::size_t entryMetadataBytes = 2048;
constexpr std::size_t entriesInBatch = 1000;

/// With a hold it is that hold's settlement, and needs neither an id nor a subject.
struct EntryRequest {
    std::string id;
    SubjectName subject; ///< A key may come with its tenant.
    std::optional<ReservationId> holdId;
    std::vector<MeterUse> use;
    std::string product;
    std::string metadata;
};

struct RecordedEntry {
    UsageEntry entry;
    bool isNew = true;
    std::string warning;
};

EntryRequest readEntryRequest(Fields& fields);

/// The field `items`.
std::vector<EntryRequest> readEntryBatch(Fields& fields);

// A server does these three around its journal, and `recordEntries` does them in a transaction.

/// `hold` is the request's, if it names one that exists.
SubjectName payerOf(const EntryRequest& request, const std::optional<Reservation>& hold);
OwnedCall callOfEntry(const EntryRequest& request, CheckSubject payer, std::optional<Reservation> hold, Instant now);
RecordedEntry concludeEntry(JournalCall& call, const MeterList& meters);

/// Is told of each request that is wrong, by its place. If it returns, the others are still looked at.
using Blame = std::function<void(std::size_t place, const Error&)>;

/// Says how recording them would go, and writes nothing.
std::vector<RecordedEntry> rehearseEntries(const Registry& registry, std::span<const EntryRequest> requests,
                                           const Blame& blame);

/// What a server has in memory, which saves most of a batch's round trips.
using PayerCache = std::function<std::optional<CheckSubject>(const SubjectName&)>;

/// All or nothing. An error names the request through `nameOf`.
std::vector<RecordedEntry> recordEntries(const Registry& registry, std::span<const EntryRequest> requests,
                                         const std::function<std::string(std::size_t place)>& nameOf = {},
                                         const PayerCache& cache = {});

struct Adjustment {
    EntryRequest entry; ///< Its units may be below zero. Without an id it gets one.
    std::string reason;
};

Adjustment readAdjustment(Fields& fields);

/// No counter goes below zero, and the warning says where that has kept one from following.
RecordedEntry adjustUsage(Change& change, const Adjustment& adjustment, const Clock& clock);

} // namespace tenantctl
