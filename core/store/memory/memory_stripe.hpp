#pragma once

#include "core/store/memory/tenant_fates.hpp"
#include "core/store/stripe_rows.hpp"

namespace tenantctl::memory {

class MemoryStripe final : public StripeRows {
public:
    MemoryStripe(UndoLog& undo, const Table<std::string, Tenant>& tenants, const TenantFates& fates)
        : tenants_(tenants), fates_(fates), state_(undo), customers_(undo), overage_(undo) {}

    std::optional<StripeState> state() override { return state_.find(true); }
    void putState(const StripeState& state) override { state_.put(true, state); }

    void note(const std::vector<std::string>& ids, const std::string& eventId, Instant now) override;
    void addCustomers(const std::vector<std::string>& ids) override;
    std::vector<std::string> unseenCustomers(Instant now, std::int64_t most) override;
    std::vector<StripeCustomer> customers(const std::vector<std::string>& ids, Lock lock) override;
    std::vector<StripeCustomer> dueCustomers(Instant now, std::int64_t most, Lock lock) override;
    std::vector<StripeCustomer> problems(const std::string& afterId, std::int64_t most) override;
    void putCustomers(const std::vector<StripeCustomer>& customers) override;
    void removeCustomers(const std::vector<std::string>& ids) override;

    std::vector<StripeOverage> overage(const StripeOverageFilter& filter, std::int64_t most) override;
    std::vector<StripeOverage> dueOverage(Instant now, std::int64_t most, Lock lock) override;
    std::vector<StripeOverage> lockOverage(const std::vector<StripeOverageId>& ids) override;
    std::vector<StripeOverage> lockOpenOverage(const std::vector<TenantId>& tenants) override;
    void putOverage(const std::vector<StripeOverage>& overage) override;

    void removeCustomersOf(TenantId tenant);
    [[nodiscard]] Table<StripeOverageId, StripeOverage>& overageTable() { return overage_; }

private:
    const Table<std::string, Tenant>& tenants_;
    const TenantFates& fates_;
    Table<bool, StripeState> state_;
    Table<std::string, StripeCustomer> customers_;
    Table<StripeOverageId, StripeOverage> overage_;
};

} // namespace tenantctl::memory
