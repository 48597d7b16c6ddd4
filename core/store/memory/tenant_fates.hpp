#pragma once

#include "core/model/tenant.hpp"
#include "core/store/memory/table.hpp"

namespace tenantctl::memory {

/// What has become of a tenant, for the counts that outlive it.
class TenantFates {
public:
    TenantFates(UndoLog& undo, const Table<std::string, Tenant>& tenants) : tenants_(tenants), erased_(undo) {}

    [[nodiscard]] bool exists(TenantId id) const { return !among(tenants_, std::vector{id}, &Tenant::id).empty(); }

    /// An import can bring an id back.
    [[nodiscard]] bool isErased(TenantId id) const { return erased_.find(id) && !exists(id); }
    void noteErased(TenantId id) { erased_.put(id, true); }

private:
    const Table<std::string, Tenant>& tenants_;
    Table<TenantId, bool> erased_;
};

} // namespace tenantctl::memory
