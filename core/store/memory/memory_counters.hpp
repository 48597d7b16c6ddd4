#pragma once

#include "core/model/booking.hpp"
#include "core/store/limit_rows.hpp"
#include "core/store/memory/memory_billing.hpp"
#include "core/store/memory/notice_board.hpp"
#include "core/store/memory/table.hpp"
#include "core/store/memory/tenant_fates.hpp"

#include <functional>
#include <map>
#include <set>

namespace tenantctl::memory {

using ReservationTable = Table<ReservationId, Reservation>;

/// Does what sql/020_ledger.sql does. No counter is ever locked here.
class MemoryCounters final : public CounterRows {
public:
    struct Neighbours {
        const TenantFates& fates;
        const ReservationTable& reservations;
        MemoryCredits& credits;
        MemoryCursors& cursors;
        NoticeBoard& notices;
    };

    MemoryCounters(UndoLog& undo, Neighbours with)
        : counters_(undo), reached_(undo), lastDebits_(undo), crossings_(undo), with_(with) {}

    std::vector<Balance> balances(const std::vector<Counter>& counters, Instant now) override;
    std::map<Counter, std::int64_t> ofTenant(TenantId id) override;
    std::vector<Reservation> overdue(const std::vector<TenantId>& tenants, Instant now) override;
    std::vector<SlotCount> slotsTaken(const SlotCountFilter& filter, std::int64_t most) override;
    Receipt post(const NamedDebit& debit) override;
    std::vector<DebitResult> debit(const std::vector<Debit>& debits) override;
    std::vector<Counter> uncertain(const UncertainFilter& filter, Instant now, std::int64_t mostTenants) override;
    std::vector<std::int64_t> release(const std::vector<Counter>& counters, Instant now) override;
    std::vector<Counter> markReached(const std::vector<ReachedMark>& marks) override;
    std::vector<OpenAccount> openAccounts(const std::vector<TenantId>& tenants, Instant now) override;
    std::vector<OpenAccount> lockAccounts(const std::vector<Counter>& counters, Instant now) override;
    void closeAccounts(const std::vector<Counter>& counters) override;
    void recall(const CounterName& name) override;
    bool hasCrossings() override { return !crossings_.rows().empty(); }
    std::vector<Crossing> takeCrossings(std::int64_t most) override;
    std::int64_t removeOld(Instant now, std::int64_t most) override;
    std::int64_t removeOrphans(std::int64_t most) override;

    // For the journal.
    struct Look {
        CounterLevel level;
        std::int64_t reserved = 0;
        std::optional<Instant> laterPeriod; ///< That its reused row has moved on to.
    };
    [[nodiscard]] Look look(const Counter& counter, Instant now) const;

    /// A period's counter gets its row at the first look, with what is carried into it.
    void startPeriod(const Counter& counter, std::optional<Instant> keptUntil, std::int64_t amount);

    /// Returns whether servers have to be told.
    bool apply(const Move& move, Instant now);

    [[nodiscard]] std::int64_t rowsOfTenant(TenantId id) const;
    std::int64_t removeOfTenant(TenantId id);

private:
    /// A counter, or a mark with its amount in `taken`.
    struct Kept {
        Counter counter;
        std::optional<Instant> until;
        std::int64_t taken = 0;
        std::int64_t unreported = 0;
        std::int64_t reserved = 0;
        std::map<ServerId, std::int64_t> holdings;
        std::optional<Account> account;
        std::map<std::int64_t, std::int64_t> alerted;
        std::optional<Instant> usedAt;
        std::optional<std::int64_t> carry;
        std::map<ServerId, std::int64_t> carryHeld;
    };

    struct LastDebit {
        std::int64_t number = 0;
        Instant madeAt;
        Receipt receipt;
    };

    struct Entry;

    [[nodiscard]] std::optional<Counter> placeOf(const Counter& counter) const;
    [[nodiscard]] bool isLive(ServerId server, Instant now) const;
    [[nodiscard]] Balance balanceOf(const Kept& row, Instant now) const;
    [[nodiscard]] Entry open(const Counter& counter, std::optional<Instant> keptUntil, Instant now) const;
    Entry settle(const NamedDebit& debit, const Posting& posting, std::set<CounterName>& claimed);
    Posted store(const NamedDebit& debit, const Posting& posting, Entry entry);
    std::int64_t removeIf(const std::function<bool(const Kept&)>& match, std::int64_t most);

    /// Those that overlap the period or follow it, oldest first.
    [[nodiscard]] std::vector<Kept> monthsOf(const Counter& period) const;
    [[nodiscard]] std::int64_t overCarried(const Kept& period) const;
    void settleCarry(Kept& month, ServerId server, const Posting& posting);
    [[nodiscard]] std::int64_t carriedInto(const Counter& counter) const;
    [[nodiscard]] Kept newRow(const Counter& counter, std::optional<Instant> keptUntil) const;
    [[nodiscard]] std::optional<Account> accountOf(const Kept& row, Instant now) const;

    /// Returns by how many units that changes what is spent.
    std::int64_t classify(Kept& row, std::int64_t units, const SpendingTerms& terms, Cause cause, Instant now);
    void noteCrossings(Kept& row, const Thresholds* thresholds, Instant now);

    Table<Counter, Kept> counters_; ///< The row that a short window reuses is under the earliest time.
    Table<Counter, Kept> reached_;
    Table<ServerId, LastDebit> lastDebits_;
    Table<std::int64_t, Crossing> crossings_;
    std::int64_t lastCrossing_ = 0;
    Neighbours with_;
};

} // namespace tenantctl::memory
