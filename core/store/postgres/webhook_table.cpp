#include "core/model/upgrade.hpp"
#include "core/store/postgres/tables.hpp"
#include "core/store/webhook_rows.hpp"

#include <functional>
#include <memory>

namespace tenantctl::postgres {
namespace {

class WebhookTable final : public WebhookRows {
public:
    explicit WebhookTable(TableContext context) : db_(context.db), writes_(context.writes) {}

    std::vector<Webhook> all() override {
        return db_.select(selectFrom<Webhook>("webhooks").add("ORDER BY name"), readRecord<Webhook>);
    }

    WebhookRevisions revisions() override {
        WebhookRevisions found;
        db_.run({"SELECT id, revision FROM tenantctl.webhooks"}, [&](Row& row) {
            const auto id = row.id<WebhookId>();
            found[id] = row.integer();
        });
        return found;
    }

    std::optional<Webhook> lock(WebhookId id) override {
        return db_.selectFirst(
            selectFrom<Webhook>("webhooks").add("WHERE id = ?", {id}).add(writes_ ? " FOR UPDATE" : ""),
            readRecord<Webhook>);
    }

    RenewedLease renewLease(HolderId holder, Duration length) override {
        const Sql sql("SELECT clock_timestamp(), tenantctl.renew_webhook_lease(?, ? * interval '1 microsecond'), "
                      "tenantctl.is_upgrade_finished(?)",
                      {holder, length.count(), std::string(oldestBinaryOnceFinished)});
        const auto read = [](Row& row) { return RenewedLease{row.instant(), row.boolean() && row.boolean()}; };
        return db_.selectFirst(sql, read).value_or(RenewedLease{});
    }

    std::vector<HolderId> liveHolders() override {
        return db_.select({"SELECT holder FROM tenantctl.webhook_leases WHERE until > clock_timestamp()"},
                          std::mem_fn(&Row::id<HolderId>));
    }

    std::vector<Webhook> lockAvailable(HolderId holder, const std::vector<WebhookId>& quiet) override {
        return db_.select(
            selectFrom<Webhook>("webhooks")
                .add("WHERE (lease_holder = ? AND id <> ALL(?)) OR (pause_reason = 'none' AND (lease_until IS NULL OR "
                     "(lease_until <= clock_timestamp() AND lease_holder NOT IN (SELECT holder FROM "
                     "tenantctl.webhook_leases)))) "
                     "FOR UPDATE SKIP LOCKED",
                     {holder, quiet}),
            readRecord<Webhook>);
    }

    void put(const std::vector<Webhook>& webhooks) override {
        insertInto(db_, "webhooks", webhooks, onConflictUpdate<Webhook>("id"));
    }

    void remove(WebhookId id) override { db_.run({"DELETE FROM tenantctl.webhooks WHERE id = ?", {id}}); }

    Instant leaseTime() override {
        return db_.selectFirst({"SELECT clock_timestamp()"}, std::mem_fn(&Row::instant)).value_or(Instant{});
    }

private:
    Connection& db_;
    bool writes_;
};

} // namespace

std::unique_ptr<WebhookRows> webhookTable(TableContext context) {
    return std::make_unique<WebhookTable>(context);
}

} // namespace tenantctl::postgres
