#pragma once

#include "core/model/api_key.hpp"
#include "core/model/replay.hpp"
#include "core/model/stripe.hpp"
#include "core/store/event_rows.hpp"
#include "core/store/memory/memory_counters.hpp"
#include "core/store/memory/memory_journal.hpp"
#include "core/store/memory/memory_tokens.hpp"
#include "core/store/memory/memory_usage.hpp"

namespace tenantctl::memory {

/// The tables beside the log that erasure reaches.
struct CopyTables {
    Table<std::pair<TenantId, std::string>, Project>& projects;
    Table<std::int64_t, StoredKey>& keys;
    Table<std::pair<std::string, std::string>, Replay>& replays;
    MemoryTokens& tokens;
    Table<TokenId, UserToken>& userTokens;
    MemoryCounters& counters;
    MemoryUsage& usage;
    MemoryJournal::EntryTable& entries;
    ReservationTable& reservations;
    TenantFates& fates;
    Table<CreditPlace, Credit>& credits;
    Table<StatementPlace, Statement>& statements;
    MemoryCursors& cursors;
    Table<StripeOverageId, StripeOverage>& stripeOverage;
};

class MemoryErasure final : public ErasureRows {
public:
    MemoryErasure(Table<EventId, AuditEvent>& events, CopyTables copies) : events_(events), copies_(copies) {}

    bool isPermitted() override { return true; }
    std::vector<AuditEvent> find(const ErasureScope& scope, EventRange range, std::int64_t limit) override;
    std::vector<EventId> stillWhole(const std::vector<EventId>& ids) override;
    void erase(const std::vector<EventId>& ids, EventId record) override;
    std::vector<Replay> findReplays(const ErasureScope& scope, const Replay& after, std::int64_t limit) override;
    ErasedCopies countCopies(const ErasureScope& scope) override;
    ErasedCopies removeCopies(const ErasureScope& scope) override;
    ActorsCredentials findCredentials(const ErasureScope& scope, std::int64_t limit) override;
    ErasedCopies removeActorFrom(const ActorsCredentials& credentials) override;
    std::vector<ProjectId> projectsNamedBy(TenantId tenant) override;
    std::vector<std::string> peopleSpeltAs(const std::vector<std::string>& spellings, const ErasureScope& scope,
                                           EventRange range) override;
    void refuseCounts(TenantId tenant) override { copies_.fates.noteErased(tenant); }
    std::vector<std::string> countWriters() override { return {}; }

private:
    [[nodiscard]] bool isOfActor(const ErasureScope& scope, const AuditEvent& event) const;
    [[nodiscard]] std::vector<StoredKey> keysCreatedIn(const ErasureScope& scope) const;
    [[nodiscard]] std::vector<UserToken> userTokensIn(const ErasureScope& scope) const;

    Table<EventId, AuditEvent>& events_;
    CopyTables copies_;
};

} // namespace tenantctl::memory
