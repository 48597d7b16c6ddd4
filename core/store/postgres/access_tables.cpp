#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

namespace tenantctl::postgres {
namespace {

class TokenTable final : public TokenRows {
    using Use = std::pair<TokenId, Instant>;

public:
    explicit TokenTable(TableContext context) : db_(context.db) {}

    std::vector<OperatorToken> all() override {
        return db_.select(selectFrom<OperatorToken>("operator_tokens").add("ORDER BY sequence"),
                          readRecord<OperatorToken>);
    }

    void put(const OperatorToken& token) override {
        insertInto(db_, "operator_tokens", std::vector{token}, onConflictUpdate<OperatorToken>("id"));
    }

    TokenUses lastUses() override {
        const auto uses = db_.select({"SELECT token_id, last_used_at FROM tenantctl.operator_token_usage"},
                                     [](Row& row) { return Use{row.id<TokenId>(), row.instant()}; });
        return {uses.begin(), uses.end()};
    }

    void noteUses(const TokenUses& uses) override {
        db_.writeRows(
            "INSERT INTO tenantctl.operator_token_usage AS known (token_id, last_used_at)",
            std::vector<Use>(uses.begin(), uses.end()),
            [](const Use& use) { return std::vector<Value>{use.first, use.second}; },
            fmt::format("ON CONFLICT (token_id) DO UPDATE SET last_used_at = excluded.last_used_at "
                        "WHERE excluded.last_used_at >= known.last_used_at + interval '{} microseconds'",
                        usageResolution.count()));
    }

private:
    Connection& db_;
};

class UserTokenTable final : public UserTokenRows {
public:
    explicit UserTokenTable(TableContext context) : db_(context.db) {}

    std::optional<UserToken> find(TokenId id) override {
        return db_.selectFirst(selectFrom<UserToken>("user_tokens").add("WHERE ").addLookUp("id", std::vector{id}),
                               readRecord<UserToken>);
    }

    std::vector<UserToken> list(const UserTokenFilter& filter) override {
        return db_.select(
            selectFrom<UserToken>("user_tokens").add("WHERE true").add(matching(filter)).add(" ORDER BY id"),
            readRecord<UserToken>);
    }

    void insert(const UserToken& token) override { insertInto(db_, "user_tokens", std::vector{token}); }

    std::vector<UserToken> revoke(const UserTokenFilter& filter, Instant now) override {
        return db_.select(Sql("UPDATE tenantctl.user_tokens SET revoked_at = ? WHERE revoked_at IS NULL", {now})
                              .add(matching(filter))
                              .add(" RETURNING " + selectionOf<UserToken>()),
                          readRecord<UserToken>);
    }

    std::int64_t removeExpiredBefore(Instant cutoff, std::int64_t limit) override {
        return db_.run({"DELETE FROM tenantctl.user_tokens WHERE id IN (SELECT id FROM tenantctl.user_tokens "
                        "WHERE expires_at < ? LIMIT ? FOR UPDATE SKIP LOCKED)",
                        {cutoff, limit}});
    }

private:
    static Sql matching(const UserTokenFilter& filter) {
        return Sql("")
            .where("id = ?", filter.id)
            .where("tenant_id = ?", filter.tenantId)
            .where("holder = ?", filter.user)
            .where("issued_by = ?", filter.issuedBy)
            .where("revoked_at IS NULL AND expires_at > ?", filter.liveAt);
    }

    Connection& db_;
};

class ReplayTable final : public ReplayRows {
public:
    explicit ReplayTable(TableContext context) : db_(context.db), ahead_(context.ahead) {}

    std::optional<Replay> find(const std::string& caller, const std::string& key) override {
        return db_.selectFirst(
            selectFrom<Replay>("idempotency_keys").add("WHERE caller = ? AND key = ?", {caller, key}),
            readRecord<Replay>);
    }

    /// It may run under the chain head's lock, so it goes without parameters, and without what was sent ahead.
    void put(const Replay& replay) override {
        std::vector rows{replay};
        const auto body = ahead_.abridge(db_, replay.body);
        if (body) {
            rows.front().body.clear();
        }
        insertInto(db_, "idempotency_keys", rows, onConflictUpdate<Replay>("caller, key"));
        if (body) {
            db_.runScript("UPDATE tenantctl.idempotency_keys SET body = " + *body +
                          " WHERE caller = " + db_.literal(replay.caller) + " AND key = " + db_.literal(replay.key));
        }
    }

    std::int64_t removeBefore(Instant cutoff, std::int64_t limit) override {
        return db_.run({"DELETE FROM tenantctl.idempotency_keys WHERE (caller, key) IN (SELECT caller, key "
                        "FROM tenantctl.idempotency_keys WHERE created_at < ? LIMIT ? FOR UPDATE SKIP LOCKED)",
                        {cutoff, limit}});
    }

private:
    Connection& db_;
    const SentAhead& ahead_;
};

} // namespace

std::unique_ptr<TokenRows> tokenTable(TableContext context) {
    return std::make_unique<TokenTable>(context);
}

std::unique_ptr<UserTokenRows> userTokenTable(TableContext context) {
    return std::make_unique<UserTokenTable>(context);
}

std::unique_ptr<ReplayRows> replayTable(TableContext context) {
    return std::make_unique<ReplayTable>(context);
}

} // namespace tenantctl::postgres
