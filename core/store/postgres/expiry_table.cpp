#include "core/store/expiry_rows.hpp"
#include "core/store/postgres/tables.hpp"

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

namespace tenantctl::postgres {
namespace {

// The conditions repeat those of the partial indexes word for word, so that these are used.
constexpr std::string_view unrecordedTrials =
    "FROM tenantctl.tenants WHERE status = 'trial' AND trial_ends_at IS DISTINCT FROM recorded_trial_end "
    "AND (cancel_at IS NULL OR trial_ends_at < cancel_at) AND trial_ends_at > ? AND trial_ends_at <= ? ";
constexpr std::string_view unrecordedEntitlements =
    "FROM tenantctl.entitlements WHERE granted AND expires_at IS DISTINCT FROM recorded_expiry "
    "AND expires_at > ? AND expires_at <= ? ";
constexpr std::string_view unrecordedKeys =
    "FROM tenantctl.api_keys WHERE (revoked_at IS NULL OR revoked_at >= expires_at) "
    "AND expires_at IS DISTINCT FROM recorded_expiry AND expires_at > ? AND expires_at <= ? ";

class ExpiryTable final : public ExpiryRows {
public:
    explicit ExpiryTable(TableContext context) : db_(context.db) {}

    ExpiryWindow watched() override {
        if (!watched_) {
            watched_ = db_.selectFirst({"SELECT since, clock_timestamp() FROM tenantctl.expiry_watch"},
                                       [](Row& row) { return ExpiryWindow{row.instant(), row.instant()}; });
        }
        return watched_.value_or(ExpiryWindow{});
    }

    std::vector<TenantId> tenantsWithUnrecorded(const ExpiryWindow& window, const std::vector<TenantId>& except,
                                                std::int64_t limit) override {
        Sql sql("(SELECT id ");
        sql.add(unrecordedTrials, {window.since, window.until})
            .add("AND id <> ALL(?) ORDER BY trial_ends_at LIMIT ?)", {except, limit});
        for (const std::string_view source : {unrecordedEntitlements, unrecordedKeys}) {
            sql.add(" UNION (SELECT tenant_id ").add(source, {window.since, window.until});
            sql.add("AND tenant_id <> ALL(?) ORDER BY expires_at LIMIT ?)", {except, limit});
        }
        sql.add(" UNION (SELECT id FROM tenantctl.tenants WHERE next_plan_at <= ? AND id <> ALL(?) "
                "ORDER BY next_plan_at LIMIT ?)",
                {window.until, except, limit});
        sql.add(" UNION (SELECT tenant_id FROM tenantctl.feature_overrides WHERE expires_at <= ? "
                "AND tenant_id <> ALL(?) ORDER BY expires_at LIMIT ?)",
                {window.until, except, limit});
        return db_.select(sql, std::mem_fn(&Row::id<TenantId>));
    }

    std::vector<TenantId> lockFree(const std::vector<TenantId>& ids) override {
        return db_.select({"SELECT id FROM tenantctl.tenants WHERE id = ANY(?) FOR UPDATE SKIP LOCKED", {ids}},
                          std::mem_fn(&Row::id<TenantId>));
    }

    std::vector<KeyId> markKeys(const std::vector<TenantId>& ids, const ExpiryWindow& window,
                                std::int64_t limit) override {
        Sql sql("UPDATE tenantctl.api_keys SET recorded_expiry = expires_at WHERE id = ANY(ARRAY(SELECT id ");
        sql.add(unrecordedKeys, {window.since, window.until})
            .add("AND tenant_id = ANY(?) ORDER BY expires_at LIMIT ? FOR NO KEY UPDATE SKIP LOCKED)) RETURNING id",
                 {ids, limit});
        return db_.select(sql, std::mem_fn(&Row::id<KeyId>));
    }

private:
    Connection& db_;
    std::optional<ExpiryWindow> watched_;
};

} // namespace

std::unique_ptr<ExpiryRows> expiryTable(TableContext context) {
    return std::make_unique<ExpiryTable>(context);
}

} // namespace tenantctl::postgres
