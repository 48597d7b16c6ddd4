#pragma once

#include "core/model/api_key.hpp"
#include "core/store/limit_rows.hpp"
#include "core/store/memory/notice_board.hpp"
#include "core/store/memory/table.hpp"
#include "core/store/memory/tenant_fates.hpp"

#include <functional>

namespace tenantctl::memory {

class MemoryLimits final : public LimitRows {
public:
    MemoryLimits(UndoLog& undo, NoticeBoard& notices, const Table<std::int64_t, StoredKey>& keys);

    std::optional<Limit> find(LimitId id) override { return limits_.find(id); }
    std::vector<Limit> ofSubjects(const std::vector<TenantId>& tenants, const std::vector<std::string>& plans) override;
    std::unordered_map<KeyId, std::vector<Limit>> ofKeys(const std::vector<KeyId>& ids) override;
    std::vector<Limit> list(const LimitFilter& filter, std::int64_t most) override;
    void put(const std::vector<Limit>& changed) override;
    void remove(LimitId id) override { limits_.put(id, std::nullopt); }
    std::unordered_map<KeyId, KeyId> firstKeys(const std::vector<KeyId>& ids) override;
    std::unordered_map<KeyId, KeyId> newestKeys(const std::vector<KeyId>& ids) override;

    void removeOfTenant(TenantId id);

private:
    [[nodiscard]] std::vector<KeyId> presentAmong(const std::vector<KeyId>& ids) const;

    Table<LimitId, Limit> limits_;
    const Table<std::int64_t, StoredKey>& keys_;
};

class MemoryCounters final : public CounterRows {
public:
    MemoryCounters(UndoLog& undo, const TenantFates& fates) : counters_(undo), reached_(undo), fates_(fates) {}

    std::vector<std::int64_t> taken(const std::vector<Counter>& counters) override;
    std::map<Counter, std::int64_t> ofTenant(TenantId id) override;
    std::vector<DebitResult> debit(const std::vector<Debit>& debits) override;
    bool markReached(const Counter& counter, std::optional<Instant> keptUntil, std::int64_t amount) override;
    std::int64_t removeOld(Instant now, std::int64_t most) override;
    std::int64_t removeOrphans(std::int64_t most) override;

    [[nodiscard]] std::int64_t rowsOfTenant(TenantId id) const;
    std::int64_t removeOfTenant(TenantId id);

private:
    struct Kept {
        TenantId tenantId;
        std::optional<Instant> until;
        std::int64_t units = 0;
    };

    std::int64_t removeIf(const std::function<bool(const Kept&)>& match, std::int64_t most);

    Table<Counter, Kept> counters_;
    Table<Counter, Kept> reached_;
    const TenantFates& fates_;
};

} // namespace tenantctl::memory
