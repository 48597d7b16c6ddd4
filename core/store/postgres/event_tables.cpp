#include "core/base/text.hpp"
#include "core/store/postgres/audit_tables.hpp"
#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::postgres {
namespace {

Value eventRecord(const AuditEvent& event) {
    return Value::record(valuesOf(event));
}

/// An array of records is quicker to read, but escapes each quote into four bytes or more.
bool hasLargeMetadata(std::span<const AuditEvent> events) {
    constexpr std::size_t largeMetadata = 2048;
    return std::ranges::any_of(events, [](const AuditEvent& event) { return event.metadata.size() > largeMetadata; });
}

ChainHead readHead(Row& row) {
    return {row.integer(), row.digest(), row.instant()};
}

/// Times rise with ids, so a window of time is a range of ids, and every index that ends in id can serve it.
Sql rangeConditions(const EventFilter& filter) {
    Sql sql("");
    sql.where("id > ?", filter.afterId).where("id < ?", filter.beforeId);
    sql.where("id >= (SELECT id FROM tenantctl.audit_events WHERE created_at >= ? ORDER BY created_at, id LIMIT 1)",
              filter.since);
    sql.where(
        "id <= (SELECT id FROM tenantctl.audit_events WHERE created_at < ? ORDER BY created_at DESC, id DESC LIMIT 1)",
        filter.until);
    return sql;
}

struct Match {
    std::string_view column;
    std::string_view type;
    Value value;
};

/// The filters that have an index, likeliest to be narrow first.
std::vector<Match> indexedMatches(const EventFilter& filter) {
    std::vector<Match> matches{{"target_id", "text", filter.targetId},
                               {"project_id", "uuid", filter.projectId},
                               {"tenant_id", "uuid", filter.tenantId},
                               {"actor_id", "text", filter.actorId},
                               {"action", "text", filter.actionPrefix() ? "" : filter.action},
                               {"product", "text", filter.product}};
    std::erase_if(matches, [](const Match& match) { return match.value.text().empty(); });
    return matches;
}

/// Under the "C" collation, every text that starts with the prefix sorts below this.
std::string pastPrefix(const std::string& prefix) {
    return prefix + "\U0010FFFF\U0010FFFF";
}

/// Both are empty if every action fits.
struct ActionPatterns {
    explicit ActionPatterns(const std::vector<std::string>& patterns) {
        for (const std::string& action : contains(patterns, "*") ? std::vector<std::string>{} : patterns) {
            action.ends_with('*') ? prefixes.push_back(action.substr(0, action.size() - 1)) : whole.push_back(action);
        }
    }

    [[nodiscard]] bool fitAll() const { return whole.empty() && prefixes.empty(); }

    std::vector<std::string> whole;
    std::vector<std::string> prefixes;
};

Sql choiceCondition(const EventChoice& choice) {
    Sql sql("(true");
    sql.where("origin = ?", choice.origin);
    if (!choice.tenants.empty()) {
        sql.add(" AND coalesce(tenant_id, ?) = ANY(?::uuid[])", {TenantId{}, choice.tenants});
    }
    if (!choice.exceptTenants.empty()) {
        sql.add(" AND coalesce(tenant_id, ?) <> ALL(?::uuid[])", {TenantId{}, choice.exceptTenants});
    }
    if (const ActionPatterns actions(choice.actions); !actions.fitAll()) {
        sql.add(" AND (action = ANY(?::text[]) OR action ^@ ANY(?::text[]))", {actions.whole, actions.prefixes});
    }
    return sql.add(")");
}

/// The leading column is matched with `= ANY`, and the page ordered by it. With a plain `=` the planner may walk the
/// primary key instead and hope to meet the value soon, which reads half the log if its events are all old.
Sql conditions(const EventFilter& filter, const std::vector<Match>& matches) {
    Sql sql = rangeConditions(filter);
    for (const Match& match : matches) {
        const bool leads = &match == matches.data();
        sql.where(leads ? fmt::format("{} = ANY(ARRAY[?::{}])", match.column, match.type)
                        : fmt::format("{} = ?", match.column),
                  match.value);
    }
    if (const auto prefix = filter.actionPrefix(); prefix && !prefix->empty()) {
        sql.add(" AND action >= ? AND action < ?", {*prefix, pastPrefix(*prefix)});
    }
    if (!filter.tenantIds.empty()) {
        sql.where("tenant_id = ANY(?::uuid[])", filter.tenantIds);
    }
    sql.where("target_name = ?", filter.targetName);
    sql.where("? IN (target_id, target_name, CASE WHEN origin = 'registry' AND target_type = 'apikey' "
              "THEN metadata ->> 'prefix' END)",
              filter.target);
    sql.where("metadata -> 'changes' -> ?::text IS NOT NULL", filter.changed);
    if (filter.withoutOperators) {
        sql.add(" AND CASE origin WHEN 'registry' THEN actor_type IN ('customer', 'system') "
                "ELSE (actor_type = 'operator' AND starts_with(caller, 'os:')) IS NOT TRUE END");
    }
    for (const EventChoice& choice : filter.anyOf) {
        sql.add(&choice == filter.anyOf.data() ? " AND (" : " OR ").add(choiceCondition(choice));
    }
    return sql.add(filter.anyOf.empty() ? "" : ")").where("origin = ?", filter.origin);
}

class EventTable final : public EventRows {
public:
    explicit EventTable(TableContext context) : db_(context.db), ahead_(context.ahead) {}

    ChainHead head() override {
        return present(db_.selectFirst({"SELECT id, hash, created_at FROM tenantctl.audit_head"}, readHead));
    }

    /// From here on everybody else waits for us, so Postgres is told to cut us off if we stall. Every writer needs this
    /// lock, so one that stepped back from it would only lose its place: it waits for most of a statement's time.
    LockedHead lockHead() override {
        db_.announceLock(chainLock);
        holdsChain_ = true;
        return present(db_.selectFirst(
            {"SET LOCAL idle_in_transaction_session_timeout = 2000; SELECT set_config('lock_timeout', "
             "(extract(epoch FROM current_setting('statement_timeout')::interval) * 950)::int::text, true); "
             "SELECT id, hash, created_at, clock_timestamp() FROM tenantctl.audit_head FOR UPDATE"},
            [](Row& row) { return LockedHead{readHead(row), row.instant()}; }));
    }

    void sendAhead(std::span<const AuditEvent> events) override {
        if (!holdsChain_ && hasLargeMetadata(events)) {
            std::vector<std::string> texts;
            std::ranges::transform(events, std::back_inserter(texts), &AuditEvent::metadata);
            ahead_.send(db_, std::move(texts));
        }
    }

    /// With literals, for the reason given at `Connection::writeRows`.
    void append(std::span<const AuditEvent> events) override {
        const AuditEvent& last = events.back();
        const std::string moveHead = fmt::format("UPDATE tenantctl.audit_head SET id = {}, hash = {}, created_at = {}",
                                                 last.id, db_.literal(last.hash), db_.literal(last.createdAt));
        if (const auto metadata = ahead_.takeNext(events.size())) {
            db_.runScript(insertionWith(*metadata, events) + "; " + moveHead);
            return;
        }
        if (hasLargeMetadata(events)) {
            insertInto(db_, "audit_events", std::vector(events.begin(), events.end()));
            db_.runScript(moveHead);
            return;
        }
        std::vector<Value> records;
        std::ranges::transform(events, std::back_inserter(records), eventRecord);
        db_.runScript(
            fmt::format("INSERT INTO tenantctl.audit_events ({}) SELECT * FROM unnest({}::tenantctl.new_event[]); {}",
                        columnsOf<AuditEvent>(), db_.literal(records), moveHead));
    }

    std::vector<AuditEvent> list(const EventFilter& filter, Order order, std::int64_t limit) override {
        const auto prefix = filter.actionPrefix();
        if (!prefix || prefix->empty()) {
            return db_.select(page(filter, order, limit), readEvent);
        }
        // No index gives a prefix's events in id order. But a prefix covers few actions, and each has its own run.
        constexpr std::size_t mostActions = 50;
        const std::vector<std::string> actions = actionsStartingWith(*prefix, mostActions + 1);
        if (actions.size() > mostActions) {
            return db_.select(page(filter, order, limit), readEvent);
        }
        if (actions.empty()) {
            return {};
        }
        Sql merged("");
        for (const std::string& action : actions) {
            EventFilter one = filter;
            one.action = action;
            std::vector<Match> matches = indexedMatches(one);
            if (one.actionPrefix()) { // The action itself ends in a star.
                matches.push_back({"action", "text", action});
            }
            merged.add(&action == actions.data() ? "(" : " UNION ALL (").add(page(one, matches, order, limit)).add(")");
        }
        return db_.select(Sql("SELECT * FROM (")
                              .add(merged)
                              .add(fmt::format(") AS runs ORDER BY id {} LIMIT ?", nameOf(order)), {limit}),
                          readEvent);
    }

    /// Walks the index that `list` would, and stops at the first event that reaches a bound.
    std::optional<EventId> endOfStretch(const EventFilter& filter, StretchBounds most) override {
        std::vector<Match> leading = indexedMatches(filter);
        leading.erase(leading.begin() + (leading.empty() ? 0 : 1), leading.end());
        const bool walksRegistry = leading.empty() && filter.origin == Origin::registry;
        const EventFilter walked{.origin = walksRegistry ? filter.origin : std::nullopt,
                                 .since = filter.since,
                                 .until = filter.until,
                                 .afterId = filter.afterId,
                                 .beforeId = filter.beforeId};
        EventFilter outward = filter;
        outward.since = outward.until = std::nullopt;
        outward.target = outward.changed = {};
        Sql sql("SELECT id FROM (SELECT id, count(*) OVER so_far AS looked_at, sum(CASE WHEN true");
        sql.add(conditions(outward, indexedMatches(outward)))
            .add(" THEN ? + octet_length(concat(metadata, actor_id, actor_name, target_id, target_name, user_agent)) "
                 "END) OVER so_far AS bytes FROM (SELECT * FROM tenantctl.audit_events ",
                 {sizeof(AuditEvent)})
            .add(pageClauses(walked, leading, Order::asc, most.lookedAt))
            .add(") AS walked WINDOW so_far AS (ROWS UNBOUNDED PRECEDING)) AS spent "
                 "WHERE looked_at >= ? OR bytes >= ? LIMIT 1",
                 {most.lookedAt, most.bytes});
        return db_.selectFirst(sql, std::mem_fn(&Row::integer));
    }

    /// Hops from one distinct action to the next in the index.
    std::vector<std::string> actionsStartingWith(const std::string& prefix, std::size_t limit) override {
        return db_.select(
            {"WITH RECURSIVE wanted (prefix) AS (SELECT coalesce(?::text, '')), hop (action) AS ("
             "SELECT (SELECT min(action) FROM tenantctl.audit_events WHERE action >= prefix) FROM wanted "
             "UNION ALL SELECT (SELECT min(action) FROM tenantctl.audit_events WHERE action > hop.action) "
             "FROM hop, wanted WHERE starts_with(hop.action, prefix)) "
             "SELECT action FROM hop WHERE starts_with(action, (SELECT prefix FROM wanted)) LIMIT ?",
             {prefix, limit}},
            std::mem_fn(&Row::text));
    }

    std::vector<EventCount> countBy(const EventFilter& filter, EventFacet facet, std::int64_t limit) override {
        constexpr std::array facetColumns{"action", "actor_id", "tenant_id"};
        Sql sql(fmt::format("SELECT {0}, count(*) FROM tenantctl.audit_events WHERE {0} IS NOT NULL",
                            facetColumns.at(static_cast<std::size_t>(facet))));
        sql.add(conditions(filter, indexedMatches(filter))).add(" GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT ?", {limit});
        return db_.select(sql, [](Row& row) { return EventCount{row.text(), row.integer()}; });
    }

    std::vector<std::int64_t> countOverTime(const EventFilter& filter, Instant start, Duration step,
                                            std::size_t periods) override {
        std::vector<Instant> edges;
        for (Instant edge = start; edges.size() <= periods; edge += step) {
            edges.push_back(edge);
        }
        Sql sql("SELECT width_bucket(created_at, ?::timestamptz[]), count(*) FROM tenantctl.audit_events WHERE true",
                {edges});
        std::vector<std::int64_t> counts(periods);
        db_.run(sql.add(conditions(filter, indexedMatches(filter))).add(" GROUP BY 1"), [&](Row& row) {
            if (const auto period = static_cast<std::size_t>(row.integer() - 1); period < periods) {
                counts[period] = row.integer();
            }
        });
        return counts;
    }

    std::vector<EventTally> tally(const std::vector<OwedRange>& owed) override {
        if (owed.empty()) {
            return {};
        }
        Sql sql("SELECT found.* FROM (VALUES ");
        for (std::size_t index = 0; index < owed.size(); ++index) {
            const auto& [range, wanted, lead] = owed[index];
            const ActionPatterns actions(wanted.actions);
            sql.add(index == 0 ? "" : ", ")
                .add("(?::int, ?::bigint, ?::bigint, ?::text, ?::uuid[], ?::bool, ?::text[], ?::text[], ?::bigint, "
                     "?::uuid[], ?::bigint[])",
                     {index, range.firstId, range.lastId, wanted.origin, wanted.tenants, actions.fitAll(),
                      actions.whole, actions.prefixes, lead.through, lead.tenants, lead.positions});
        }
        sql.add(") AS owed (place, first_id, last_id, wanted, tenants, any_action, whole, prefixes, through, waiting, "
                "positions), "
                "LATERAL (SELECT count(*), min(id), min(created_at) FROM tenantctl.audit_events "
                "WHERE id BETWEEN first_id AND last_id AND (wanted IS NULL OR origin = wanted) "
                "AND (cardinality(tenants) = 0 OR coalesce(tenant_id, ?) = ANY(tenants)) "
                "AND (any_action OR action = ANY(whole) OR action ^@ ANY(prefixes)) "
                "AND (id > through OR id > positions[array_position(waiting, coalesce(tenant_id, ?))])) AS found ORDER "
                "BY place",
                {TenantId{}, TenantId{}});
        return db_.select(
            sql, [](Row& row) { return EventTally{row.integer(), parseInteger(row.view()), row.maybeInstant()}; });
    }

    std::int64_t removeOldest(EventId last, std::int64_t limit) override {
        return db_.run({"DELETE FROM tenantctl.audit_events WHERE id <= least(?, (SELECT min(id) FROM "
                        "tenantctl.audit_events) + ? - 1)",
                        {last, limit}});
    }

    TreeRows& tree() override { return *tree_; }
    ErasureRows& erasure() override { return *erasure_; }

private:
    template <class Head> static Head present(const std::optional<Head>& head) {
        if (!head) {
            throw Error(ErrorCode::checkFailed, "the head of the audit chain was removed",
                        "Restore the database from a backup.");
        }
        return *head;
    }

    static Sql page(const EventFilter& filter, Order order, std::int64_t limit) {
        return page(filter, indexedMatches(filter), order, limit);
    }

    /// `metadata` is SQL for an array with each event's.
    [[nodiscard]] std::string insertionWith(const std::string& metadata, std::span<const AuditEvent> events) const {
        std::vector<Value> records;
        for (AuditEvent event : events) {
            event.metadata.clear();
            records.push_back(eventRecord(event));
        }
        std::vector<std::string> others = split(columnsOf<AuditEvent>(), ", ");
        std::erase(others, "metadata");
        return fmt::format("INSERT INTO tenantctl.audit_events ({0}, metadata) SELECT {0}, sent::json "
                           "FROM unnest({1}::tenantctl.new_event[], {2}) AS events ({3}, sent)",
                           join(others, ", "), db_.literal(records), metadata, columnsOf<AuditEvent>());
    }

    static Sql page(const EventFilter& filter, const std::vector<Match>& matches, Order order, std::int64_t limit) {
        return selectEvents().add(pageClauses(filter, matches, order, limit));
    }

    static Sql pageClauses(const EventFilter& filter, const std::vector<Match>& matches, Order order,
                           std::int64_t limit) {
        const std::string leading =
            matches.empty() ? "" : fmt::format("{} {}, ", matches.front().column, nameOf(order));
        return Sql("WHERE true")
            .add(conditions(filter, matches))
            .add(fmt::format(" ORDER BY {}id {} LIMIT ?", leading, nameOf(order)), {limit});
    }

    Connection& db_;
    SentAhead& ahead_;
    bool holdsChain_ = false;
    std::unique_ptr<TreeRows> tree_ = treeTables(db_);
    std::unique_ptr<ErasureRows> erasure_ = erasureTables(db_);
};

} // namespace

Sql selectEvents() {
    return {"SELECT " + selectionOf<AuditEvent>() + ", erased_by FROM tenantctl.audit_events "};
}

AuditEvent readEvent(Row& row) {
    AuditEvent event = readOver(AuditEvent{.origin = Origin::client}, row);
    event.erasedBy = parseInteger(row.view());
    return event;
}

std::unique_ptr<EventRows> eventTable(TableContext context) {
    return std::make_unique<EventTable>(context);
}

} // namespace tenantctl::postgres
