#pragma once

#include "core/store/memory/table.hpp"
#include "core/store/memory/tenant_fates.hpp"
#include "core/store/usage_rows.hpp"

namespace tenantctl::memory {

class MemoryUsage final : public UsageRows {
public:
    MemoryUsage(UndoLog& undo, const TenantFates& fates)
        : tenantHours_(undo), keyDays_(undo), writers_(undo), deletedNames_(undo), fates_(fates) {}

    bool claimBatch(UsageWriterId writer, std::int64_t batch, Instant now) override;
    std::vector<std::size_t> tryLock(UsageLedger /*ledger*/, const std::vector<UsageCount>& /*counts*/) override {
        return {};
    }
    void add(UsageLedger ledger, const std::vector<UsageCount>& counts) override;
    std::vector<UsageCount> sum(const UsageQuery& query, std::int64_t most) override;
    bool absorbEntries(std::int64_t /*most*/) override { return false; }
    std::int64_t removeBefore(Instant cutoff, std::int64_t most) override;
    void forgetWritersBefore(Instant cutoff) override;
    std::map<UsageOwner, std::string> deletedNames(const std::vector<UsageOwner>& owners) override;

    void keepName(const UsageOwner& owner, const std::string& name) {
        deletedNames_.put(owner, std::pair(owner.first, name));
    }
    [[nodiscard]] std::int64_t rowsOfTenant(TenantId id) const;
    std::int64_t removeOfTenant(TenantId id);

private:
    struct Writer {
        std::int64_t lastBatch = 0;
        Instant writtenAt;
    };

    Table<UsageGroup, UsageCount>& tableOf(UsageLedger ledger) {
        return ledger == UsageLedger::keyDays ? keyDays_ : tenantHours_;
    }

    Table<UsageGroup, UsageCount> tenantHours_;
    Table<UsageGroup, UsageCount> keyDays_;
    Table<UsageWriterId, Writer> writers_;
    Table<UsageOwner, std::pair<TenantId, std::string>> deletedNames_;
    const TenantFates& fates_;
};

} // namespace tenantctl::memory
