#pragma once

#include "core/store/memory/notice_board.hpp"
#include "core/store/store.hpp"

namespace tenantctl::memory {

class MemoryTokens final : public TokenRows {
public:
    MemoryTokens(UndoLog& undo, NoticeBoard& notices)
        : table_(undo, [&notices](const OperatorToken& token,
                                  bool /*isNew*/) { notices.post(Stale::tokens, token.id.str()); }),
          uses_(undo) {}

    std::vector<OperatorToken> all() override { return table_.all(); }

    void put(const OperatorToken& token) override {
        std::size_t place = 0;
        for (const auto& [number, known] : table_.rows()) {
            place = known.id == token.id ? number : number + 1;
            if (known.id == token.id) {
                break;
            }
        }
        table_.insertOrUpdate(place, token);
    }

    TokenUses lastUses() override { return uses_.rows(); }

    void noteUses(const TokenUses& uses) override {
        for (const auto& [id, usedAt] : uses) {
            if (const auto last = uses_.find(id); !last || usedAt >= *last + usageResolution) {
                uses_.put(id, usedAt);
            }
        }
    }

    void removeOfTenant(TenantId id) {
        table_.removeIf([&](const OperatorToken& token) { return token.tenantId == id; });
    }

    void removeUsesOfGoneTokens() {
        for (const auto& [id, usedAt] : lastUses()) {
            if (among(table_, std::vector{id}, &OperatorToken::id).empty()) {
                uses_.put(id, std::nullopt);
            }
        }
    }

private:
    Table<std::size_t, OperatorToken> table_;
    Table<TokenId, Instant> uses_;
};

class MemoryUserTokens final : public UserTokenRows {
public:
    MemoryUserTokens(UndoLog& undo, NoticeBoard& notices)
        : table_(undo, [&notices](const UserToken& token, bool isNew) {
              if (!isNew) {
                  notices.post(Stale::userToken, token.id.str());
              }
          }) {}

    std::optional<UserToken> find(TokenId id) override { return table_.find(id); }

    std::vector<UserToken> list(const UserTokenFilter& filter) override {
        return table_.select([&](const UserToken& token) {
            return (!filter.id || filter.id == token.id) && (!filter.tenantId || filter.tenantId == token.tenantId) &&
                   (filter.user.empty() || filter.user == token.user) &&
                   (filter.issuedBy.empty() || filter.issuedBy == token.issuedBy) &&
                   (!filter.liveAt || token.liveAt(*filter.liveAt));
        });
    }

    void insert(const UserToken& token) override { table_.put(token.id, token); }

    std::vector<UserToken> revoke(const UserTokenFilter& filter, Instant now) override {
        std::vector<UserToken> revoked = list(filter);
        std::erase_if(revoked, [](const UserToken& token) { return token.revokedAt.has_value(); });
        for (UserToken& token : revoked) {
            token.revokedAt = now;
            table_.put(token.id, token);
        }
        return revoked;
    }

    std::int64_t removeExpiredBefore(Instant cutoff, std::int64_t limit) override {
        const auto expired = table_.select([&](const UserToken& token) { return token.expiresAt < cutoff; }, {}, limit);
        for (const UserToken& token : expired) {
            table_.putUnwatched(token.id, std::nullopt);
        }
        return std::ssize(expired);
    }

    void removeOfTenant(TenantId id) {
        table_.removeIf([&](const UserToken& token) { return token.tenantId == id; });
    }

    Table<TokenId, UserToken>& table() { return table_; }

private:
    Table<TokenId, UserToken> table_;
};

} // namespace tenantctl::memory
