#pragma once

#include "core/model/foreign_key.hpp"
#include "core/store/memory/memory_counters.hpp"
#include "core/store/memory/memory_journal.hpp"
#include "core/store/memory/memory_keys.hpp"
#include "core/store/memory/memory_limits.hpp"
#include "core/store/memory/memory_plans.hpp"
#include "core/store/memory/memory_stripe.hpp"
#include "core/store/memory/memory_tokens.hpp"
#include "core/store/memory/memory_usage.hpp"
#include "core/store/memory/notice_board.hpp"

#include <set>

namespace tenantctl::memory {

/// The rows of a store, and the notices that their changes post.
struct Tables {
    UndoLog undo;
    NoticeBoard notices{undo};
    Table<std::string, Tenant> tenants{undo, std::bind_front(&Tables::noticeTenant, this)};
    Table<std::pair<TenantId, std::string>, Project> projects{undo};
    Table<std::string, Product> products{undo, std::bind_front(&Tables::noticeProduct, this)};
    Table<std::pair<TenantId, std::string>, Entitlement> entitlements{
        undo, std::bind_front(&Tables::noticeEntitlement, this)};
    Table<std::int64_t, StoredKey> keys{undo, std::bind_front(&Tables::noticeKey, this)};
    MemoryPlans plans{undo, notices, tenants};
    MemoryFeatures features{undo, notices};
    MemoryOverrides overrides{undo, notices};
    MemoryTokens tokens{undo, notices};
    MemoryUserTokens userTokens{undo, notices};
    Table<std::pair<std::string, std::string>, Replay> replays{undo};
    MemoryLimits limits{undo, notices, keys};
    TenantFates fates{undo, tenants};
    ReservationTable reservations{undo};
    MemoryCredits credits{undo};
    MemoryCursors cursors{undo};
    MemoryStatements statements{undo, cursors};
    MemoryCounters counters{undo, {fates, reservations, credits, cursors, notices}};
    MemoryUsage usage{undo, fates};
    MemoryMeters meters{undo, notices};
    MemoryJournal journal{undo, {reservations, counters, usage, fates}};
    MemoryStripe stripe{undo, tenants, fates};

    // These do what the triggers of sql/003_cache_notices.sql do.
    void noticeTenant(const Tenant& tenant, bool isNew) {
        if (!isNew) {
            notices.post(Stale::tenant, tenant.id.str());
        }
    }

    void noticeProduct(const Product& product, bool /*isNew*/) { notices.post(Stale::catalog, product.key); }
    void noticeEntitlement(const Entitlement& one, bool /*isNew*/) { notices.post(Stale::tenant, one.tenantId.str()); }

    void noticeKey(const StoredKey& stored, bool isNew) {
        if (!isNew || !prefixesEverUsed.insert(stored.key.prefix).second) {
            notices.post(Stale::prefix, stored.key.prefix);
        }
        if (isNew && isForeignPrefix(stored.key.prefix)) {
            notices.post(Stale::prefix, stored.key.prefix.substr(0, digestMarker.size()));
        }
    }

    std::set<std::string> prefixesEverUsed;
};

} // namespace tenantctl::memory
