#include "core/store/postgres/limit_tables.hpp"

#include <fmt/core.h>

namespace tenantctl::postgres {
namespace {

// Of the key `asked`. As subqueries they stay probes of an index, whatever the planner guesses.
constexpr std::string_view firstOfLine =
    "coalesce((SELECT first_key_id FROM tenantctl.key_lines WHERE key_id = asked), asked)";

class LimitTable final : public LimitRows {
public:
    explicit LimitTable(TableContext context) : db_(context.db) {}

    std::optional<Limit> find(LimitId id) override {
        return db_.selectFirst(selectFrom<Limit>("limits").add("WHERE id = ?", {id}), readRecord<Limit>);
    }

    std::vector<Limit> ofSubjects(const std::vector<TenantId>& tenants,
                                  const std::vector<std::string>& plans) override {
        if (tenants.empty() && plans.empty()) {
            return {};
        }
        return db_.select(selectFrom<Limit>("limits")
                              .add("WHERE tenant_id = ANY(?) AND key_id IS NULL UNION ALL ", {tenants})
                              .add(selectFrom<Limit>("limits"))
                              .add("WHERE plan = ANY(?)", {plans}),
                          readRecord<Limit>);
    }

    std::unordered_map<KeyId, std::vector<Limit>> ofKeys(const std::vector<KeyId>& ids) override {
        std::unordered_map<KeyId, std::vector<Limit>> found;
        if (ids.empty()) {
            return found;
        }
        db_.run(Sql("SELECT asked, own.* FROM (SELECT DISTINCT unnest(?::uuid[])) AS given (asked), LATERAL (", {ids})
                    .add(selectFrom<Limit>("limits"))
                    .add(fmt::format("WHERE key_id = {} OFFSET 0) AS own", firstOfLine)),
                [&](Row& row) {
                    const auto asked = row.id<KeyId>();
                    found[asked].push_back(readRecord<Limit>(row));
                });
        return found;
    }

    std::vector<Limit> list(const LimitFilter& filter, std::int64_t most) override {
        return db_.select(selectFrom<Limit>("limits")
                              .add(filter.onlyOfPlans ? "WHERE plan IS NOT NULL" : "WHERE true")
                              .where("key_id IS NOT NULL AND tenant_id = ?", filter.keysOfTenant)
                              .where("id > ?", filter.afterId)
                              .add(" ORDER BY id LIMIT ?", {most}),
                          readRecord<Limit>);
    }

    void put(const std::vector<Limit>& changed) override {
        insertInto(db_, "limits", changed, onConflictUpdate<Limit>("id"));
    }

    void remove(LimitId id) override { db_.run({"DELETE FROM tenantctl.limits WHERE id = ?", {id}}); }

    std::unordered_map<KeyId, KeyId> firstKeys(const std::vector<KeyId>& ids) override {
        return lineEnds(firstOfLine, ids);
    }

    std::unordered_map<KeyId, KeyId> newestKeys(const std::vector<KeyId>& ids) override {
        return lineEnds(fmt::format("coalesce((SELECT key_id FROM tenantctl.key_lines WHERE first_key_id = {} "
                                    "ORDER BY rotations DESC LIMIT 1), asked)",
                                    firstOfLine),
                        ids);
    }

private:
    std::unordered_map<KeyId, KeyId> lineEnds(std::string_view end, const std::vector<KeyId>& ids) {
        std::unordered_map<KeyId, KeyId> ends;
        if (!ids.empty()) {
            db_.run({fmt::format("SELECT asked, {} FROM unnest(?::uuid[]) AS asked "
                                 "WHERE (SELECT true FROM tenantctl.api_keys WHERE id = asked)",
                                 end),
                     {ids}},
                    [&](Row& row) {
                        const auto asked = row.id<KeyId>();
                        ends[asked] = row.id<KeyId>();
                    });
        }
        return ends;
    }

    Connection& db_;
};

} // namespace

std::unique_ptr<LimitRows> limitTable(TableContext context) {
    return std::make_unique<LimitTable>(context);
}

} // namespace tenantctl::postgres
