#pragma once

#include "core/model/api_key.hpp"
#include "core/store/limit_rows.hpp"
#include "core/store/memory/notice_board.hpp"
#include "core/store/memory/table.hpp"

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

} // namespace tenantctl::memory
