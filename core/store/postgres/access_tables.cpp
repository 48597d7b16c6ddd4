#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

namespace tenantctl::postgres {
namespace {

/// A role from a later release gives nothing here.
std::vector<Role> readRoles(Row& row) {
    std::vector<Role> roles;
    for (const std::string& name : row.texts()) {
        if (const auto role = parseEnum<Role>(name)) {
            roles.push_back(*role);
        }
    }
    return roles;
}

class TokenTable final : public TokenRows {
public:
    explicit TokenTable(TableContext context) : db_(context.db) {}

    std::vector<OperatorToken> all() override {
        return db_.select({"SELECT id, name, array_to_json(roles), hash, expires_at, revoked_at, created_at "
                           "FROM tenantctl.operator_tokens ORDER BY sequence"},
                          [](Row& row) {
                              return OperatorToken{row.id<TokenId>(),  row.text(),         readRoles(row), row.digest(),
                                                   row.maybeInstant(), row.maybeInstant(), row.instant()};
                          });
    }

    void put(const OperatorToken& token) override {
        db_.run({"INSERT INTO tenantctl.operator_tokens (id, name, roles, hash, expires_at, revoked_at, created_at) "
                 "VALUES (?, ?, ?, ?, ?, ?, ?) " +
                     onConflictUpdate("id", "revoked_at"),
                 {token.id, token.name, token.roles, token.hash, token.expiresAt, token.revokedAt, token.createdAt}});
    }

private:
    Connection& db_;
};

class ReplayTable final : public ReplayRows {
public:
    explicit ReplayTable(TableContext context) : db_(context.db) {}

    std::optional<Replay> find(const std::string& caller, const std::string& key) override {
        return db_.selectFirst(
            {fmt::format("SELECT {} FROM tenantctl.idempotency_keys WHERE caller = ? AND key = ?", columns),
             {caller, key}},
            [](Row& row) {
                return Replay{row.text(), row.text(),   row.digest(), static_cast<int>(row.integer()),
                              row.text(), row.instant()};
            });
    }

    /// It may run under the chain head's lock, so it goes as one message.
    void put(const Replay& replay) override {
        db_.writeRows(
            fmt::format("INSERT INTO tenantctl.idempotency_keys ({})", columns), std::vector{replay},
            [](const Replay& one) {
                return std::vector<Value>{one.caller, one.key, one.request, one.status, one.body, one.createdAt};
            },
            onConflictUpdate("caller, key", columns));
    }

    std::int64_t removeBefore(Instant cutoff, std::int64_t limit) override {
        return db_.run({"DELETE FROM tenantctl.idempotency_keys WHERE (caller, key) IN (SELECT caller, key "
                        "FROM tenantctl.idempotency_keys WHERE created_at < ? LIMIT ? FOR UPDATE SKIP LOCKED)",
                        {cutoff, limit}});
    }

private:
    static constexpr std::string_view columns = "caller, key, request, status, body, created_at";

    Connection& db_;
};

} // namespace

std::unique_ptr<TokenRows> tokenTable(TableContext context) {
    return std::make_unique<TokenTable>(context);
}

std::unique_ptr<ReplayRows> replayTable(TableContext context) {
    return std::make_unique<ReplayTable>(context);
}

} // namespace tenantctl::postgres
