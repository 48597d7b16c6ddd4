#include "core/base/accents.hpp"
#include "core/base/text.hpp"
#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

#include <map>

namespace tenantctl::postgres {
namespace {

Tenant readTenant(Row& row) {
    return readOver(Tenant{.status = TenantStatus::frozen}, row);
}

std::vector<Value> tenantValues(const Tenant& tenant) {
    std::vector<Value> values = valuesOf(tenant);
    values.emplace_back(foldCase(tenant.name));
    return values;
}

/// Accents are taken off here and not when the name is stored, because 1.0.0 may still be storing names.
Sql searchCondition(const std::string& search) {
    const std::string folded = foldForSearch(search);
    if (folded.empty()) {
        return {""};
    }
    const std::string idPart = lowerAscii(search);
    return {" AND (strpos(slug, ?) > 0 OR strpos(lower(erp_customer_id COLLATE \"C\"), ?) > 0 "
            "OR strpos(lower(stripe_cust_id COLLATE \"C\"), ?) > 0 "
            "OR strpos(CASE WHEN octet_length(folded_name) = length(folded_name) THEN folded_name ELSE "
            "normalize(translate(regexp_replace(normalize(folded_name, NFD), ?, '', 'g'), ?, ?), NFC) END, ?) > 0)",
            {folded, idPart, idPart, std::string(accents::marksPattern), std::string(accents::struckLetters),
             std::string(accents::plainLetters), folded}};
}

/// Holds for the tenants that have any of the ids, of which there must be one. Only external ids need the later table.
Sql otherIdCondition(const std::vector<OtherId>& ids) {
    std::map<std::string_view, std::vector<std::string>> byQuery;
    for (const OtherId& one : ids) {
        if (one.isExternal()) {
            byQuery["SELECT tenant_id FROM tenantctl.tenant_external_ids WHERE name = ANY(?)"].push_back(one.str());
        } else if (one.system == stripeSystem) {
            byQuery["SELECT id FROM tenantctl.tenants WHERE stripe_cust_id = ANY(?)"].push_back(one.id);
        } else {
            byQuery["SELECT id FROM tenantctl.tenants WHERE erp_customer_id = ANY(?)"].push_back(one.id);
        }
    }
    Sql sql("id = ANY(ARRAY(");
    for (const auto& [query, values] : byQuery) {
        sql.add(query == byQuery.begin()->first ? "" : " UNION ALL ").add(query, {values});
    }
    return sql.add("))");
}

class TenantTable final : public TenantRows {
public:
    explicit TenantTable(TableContext context) : db_(context.db), writes_(context.writes) {}

    std::vector<Tenant> withIds(const std::vector<TenantId>& ids, Lock lock) override {
        return ids.empty() ? std::vector<Tenant>{} : find("id", ids, lock);
    }

    std::vector<Tenant> withSlugs(const std::vector<std::string>& slugs, Lock lock) override {
        return slugs.empty() ? std::vector<Tenant>{} : find("slug", slugs, lock);
    }

    std::vector<Tenant> list(const TenantFilter& filter, Instant now, std::int64_t limit) override {
        const Sql statusNow("(CASE WHEN cancel_at <= ? THEN 'frozen' ELSE status END)", {now});
        Sql sql =
            selectFrom<Tenant>("tenants").add(filter.withoutArchived ? "WHERE status <> 'archived'" : "WHERE true");
        sql.where("slug > ?", filter.afterSlug).where("kind = ?", filter.kind);
        if (!filter.plan.empty()) {
            sql.add(" AND ").add(planOfTenantAt(now)).add(" = ?", {filter.plan});
        }
        if (!filter.nextPlan.empty()) {
            sql.add(" AND next_plan = ? AND next_plan_at > ?", {filter.nextPlan, now});
        }
        if (filter.status) {
            sql.add(" AND ").add(statusNow).add(" = ?", {filter.status});
        }
        if (filter.trialEnded) {
            sql.add(" AND coalesce(")
                .add(statusNow)
                .add(" = 'trial' AND trial_ends_at <= ?, false) = ?", {now, filter.trialEnded});
        }
        if (const auto span = filter.trialEndsWithin) {
            sql.add(" AND ").add(statusNow).add(" = 'trial' AND trial_ends_at > ? AND trial_ends_at <= ?",
                                                {now, now + *span});
        }
        if (const auto span = filter.contractEndsWithin) {
            sql.add(" AND contract_end BETWEEN ? AND ?", {dayOf(now), dayOf(now + *span)});
        }
        if (filter.contractEnded) {
            sql.add(" AND coalesce(contract_end < ?, false) = ?", {dayOf(now), filter.contractEnded});
        }
        sql.add(filter.hasStripeCustomer ? " AND stripe_cust_id IS NOT NULL" : "");
        for (const OtherId& id : filter.otherIds) {
            sql.add(" AND ").add(otherIdCondition({id}));
        }
        sql.add(searchCondition(filter.search));
        return db_.select(sql.add(" ORDER BY slug LIMIT ?", {limit}), readTenant);
    }

    std::vector<Tenant> withStripeCustomers(const std::vector<std::string>& customers) override {
        return customers.empty() ? std::vector<Tenant>{} : find("stripe_cust_id", customers, Lock::none);
    }

    std::vector<Tenant> withOtherIds(const std::vector<OtherId>& ids) override {
        if (ids.empty()) {
            return {};
        }
        return db_.select(selectFrom<Tenant>("tenants").add("WHERE ").add(otherIdCondition(ids)).add(" ORDER BY slug"),
                          readTenant);
    }

    std::vector<std::string> plansInUse(std::int64_t limit) override {
        return db_.select({"SELECT DISTINCT plan FROM tenantctl.tenants LIMIT ?", {limit}}, std::mem_fn(&Row::text));
    }

    std::vector<TenantId> dueForCancellation(Instant now, std::int64_t limit) override {
        return db_.select(
            {"SELECT id FROM tenantctl.tenants WHERE cancel_at <= ? ORDER BY cancel_at LIMIT ?", {now, limit}},
            std::mem_fn(&Row::id<TenantId>));
    }

    void put(const std::vector<Tenant>& tenants) override {
        const std::string columns = columnsOf<Tenant>() + ", folded_name";
        db_.writeRows(fmt::format("INSERT INTO tenantctl.tenants ({})", columns), tenants, tenantValues,
                      onConflictUpdate("id", columnList<Tenant>(Trait::changeable) + ", folded_name"));
    }

    void remove(TenantId id) override {
        db_.run({"DELETE FROM tenantctl.api_key_usage WHERE key_id IN (SELECT id FROM tenantctl.api_keys WHERE "
                 "tenant_id = ?)",
                 {id}});
        db_.run({"DELETE FROM tenantctl.tenants WHERE id = ?", {id}});
    }

private:
    /// Rows are always locked in slug order.
    template <class Name> std::vector<Tenant> find(std::string_view column, const std::vector<Name>& names, Lock lock) {
        Sql sql = selectFrom<Tenant>("tenants").add("WHERE ").addLookUp(column, names).add(" ORDER BY slug");
        if (writes_ && lock != Lock::none) {
            db_.announceLock("tenants " + Value(names).text());
            sql.add(" FOR UPDATE");
        }
        return db_.select(sql, readTenant);
    }

    Connection& db_;
    bool writes_;
};

class ProjectTable final : public ProjectRows {
public:
    explicit ProjectTable(TableContext context) : db_(context.db) {}

    std::optional<Project> find(ProjectId id) override {
        return db_.selectFirst(select().add("id = ?", {id}), readRecord<Project>);
    }

    std::vector<Project> ofTenants(const std::vector<TenantId>& ids) override {
        return db_.select(select().addLookUp("tenant_id", ids).add(" ORDER BY tenant_id, slug"), readRecord<Project>);
    }

    void insert(const std::vector<Project>& projects) override { insertInto(db_, "projects", projects); }

    void remove(ProjectId id) override { db_.run({"DELETE FROM tenantctl.projects WHERE id = ?", {id}}); }

private:
    static Sql select() { return selectFrom<Project>("projects").add("WHERE "); }

    Connection& db_;
};

} // namespace

std::unique_ptr<TenantRows> tenantTable(TableContext context) {
    return std::make_unique<TenantTable>(context);
}

std::unique_ptr<ProjectRows> projectTable(TableContext context) {
    return std::make_unique<ProjectTable>(context);
}

} // namespace tenantctl::postgres
