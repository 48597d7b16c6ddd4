#include "core/billing/statements.hpp"

#include "core/formats/csv.hpp"
#include "core/model/actions.hpp"
#include "core/model/event_hash.hpp"
#include "core/tenants/drafts.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::string_view lineColumns =
    "meter included spent from_allowance from_credits overage excess adjusted uncertain";

Statement openStatement(const View& view, const Tenant& tenant) {
    const Period period = tenant.cycle().periodAt(view.now);
    const std::string& plan = tenant.planAt(view.now);
    std::vector<OpenAccount> accounts = view.rows.scoped().counters().openAccounts({tenant.id}, view.now);
    std::erase_if(accounts, [&](const OpenAccount& open) { return open.counter.start < period.start; });
    StatementBody body = draftStatement({period.start, period.end.value(), plan}, tenant.id,
                                        view.rows.scoped().limits().ofSubjects({tenant.id}, {plan}), accounts);
    addAccounts(body, carriedAccounts(view, unopenedCounters(tenant.id, body, accounts)));
    addAccounts(body, accounts);
    return statementOf(tenant, body);
}

Error notClosedYet(Instant start) {
    return {ErrorCode::conflict,
            fmt::format("the period from {} has ended, but is not closed yet", formatInstant(start)),
            "A running server closes it, mostly within seconds and at the latest within two minutes."};
}

Error noStatement(std::optional<Instant> time) {
    return {ErrorCode::notFound, "the tenant has no statement " + (time ? "for " + formatInstant(*time) : "yet"),
            "A period gets one at its end, if the tenant or its plan has a limit with the window period."};
}

} // namespace

std::optional<PeriodChoice> parsePeriodChoice(std::string_view text) {
    if (text == "open" || text == "last") {
        return PeriodChoice{.isOpen = text == "open"};
    }
    const auto time = parseInstant(text);
    return time ? std::optional(PeriodChoice{.time = time}) : std::nullopt;
}

Statement getStatement(const View& view, TenantId tenant, PeriodChoice choice) {
    const std::vector<Tenant> alive = view.rows.scoped().tenants().withIds({tenant}, Lock::none);
    if (choice.isOpen && alive.empty()) {
        throw Error(ErrorCode::notFound, "the tenant does not exist or is deleted, so it has no open period",
                    "A deleted tenant's last statement: --period last");
    }
    const Period open = alive.empty() ? Period{} : alive.front().cycle().periodAt(view.now);
    if (choice.isOpen || (choice.time >= open.start && choice.time < open.end)) {
        return openStatement(view, alive.front());
    }
    ScopedStatementRows& rows = view.rows.scoped().statements();
    const auto cursor = rows.cursorOf(tenant);
    const bool isPending = cursor && (alive.empty() ? cursor->dueAt.has_value() : cursor->closedUntil < open.start);
    if (isPending && (!choice.time || (*choice.time >= cursor->closedUntil && *choice.time < view.now))) {
        throw notClosedYet(cursor->closedUntil);
    }
    const auto found = rows.list({.tenantId = tenant,
                                  .endedSince = choice.time ? std::optional(*choice.time + Duration(1)) : std::nullopt,
                                  .oldestFirst = choice.time.has_value()},
                                 1);
    if (found.empty() || (choice.time && *choice.time < found.front().startsAt)) {
        throw noStatement(choice.time);
    }
    return found.front();
}

std::optional<StatementPlace> parseStatementCursor(std::string_view cursor) {
    const std::vector<std::string> parts = split(cursor, "_");
    const auto end = parts.size() == 2 ? parseInstant(parts.front()) : std::nullopt;
    const auto tenant = end ? TenantId::parse(parts.back()) : std::nullopt;
    return end && tenant ? std::optional(StatementPlace(*end, *tenant)) : std::nullopt;
}

StatementFilter readStatementFilter(Fields& fields) {
    StatementFilter filter{.endedSince = fields.instant("since"),
                           .endedBefore = fields.instant("until"),
                           .after =
                               fields.parsed("cursor", parseStatementCursor, "the next_cursor of an earlier answer")};
    fields.checks().require(!filter.endedBefore || filter.endedSince < filter.endedBefore, "since",
                            "must be before until");
    return filter;
}

Page<Statement, std::string> listStatements(const View& view, const StatementFilter& filter, std::int64_t most) {
    Checks checks;
    checks.pageSize(most);
    checks.finish();
    auto page = makePage(view.rows.scoped().statements().list(filter, most + 1), most, &Statement::tenantSlug);
    if (page.next) {
        page.next = formatInstant(page.items.back().endsAt) + "_" + page.items.back().tenantId.str();
    }
    return page;
}

bool hasUnclosedPeriods(const View& view, const StatementFilter& filter) {
    const auto due = filter.tenantId ? view.rows.statements().cursorOf(*filter.tenantId).value_or(PeriodCursor{}).dueAt
                                     : view.rows.cursors().firstDue(false);
    return due && *due <= view.now;
}

InclusionProof proveStatement(const View& view, const Statement& statement, Prover& prover, const ProvedTree& tree) {
    if (!statement.eventId) {
        throw Error(ErrorCode::conflict, "the open period has no proof, since it is not closed",
                    "For the last that is: --period last");
    }
    InclusionProof proof = prover.include(view, *statement.eventId, tree);
    AuditEvent event = eventOfStatement(statement);
    event.id = *statement.eventId;
    event.createdAt = statement.closedAt.value();
    event.previousHash = statement.previousHash;
    event.hash = hashEvent(event);
    if (event.hash != proof.hash) {
        throw Error(ErrorCode::checkFailed,
                    fmt::format("the statement was changed: it does not give the hash of event {}", event.id));
    }
    proof.event = std::move(event);
    return proof;
}

/// Stored statements are proved through this, so what it makes of one must never change.
AuditEvent eventOfStatement(const Statement& statement) {
    return {.action = actions::periodClosed,
            .tenantId = statement.tenantId,
            .actorId = "tenantctl",
            .actorType = "system",
            .targetId = statement.tenantId.str(),
            .targetType = targets::statement,
            .targetName = statement.tenantSlug,
            .metadata = statement.body};
}

void noteEvent(Statement& statement, const AuditEvent& sealed) {
    statement.eventId = sealed.id;
    statement.closedAt = sealed.createdAt;
    statement.previousHash = sealed.previousHash;
}

std::vector<Counter> unopenedCounters(TenantId tenant, const StatementBody& body,
                                      std::span<const OpenAccount> accounts) {
    std::vector<Counter> counters;
    for (const StatementLine& line : body.lines) {
        if (Counter counter{billedCounter(tenant, line.meter), body.start};
            std::ranges::count(accounts, counter, &OpenAccount::counter) == 0) {
            counters.push_back(std::move(counter));
        }
    }
    return counters;
}

std::vector<OpenAccount> carriedAccounts(const View& view, const std::vector<Counter>& counters) {
    const std::vector<Balance> balances = view.rows.scoped().counters().balances(counters, view.now);
    std::vector<OpenAccount> accounts;
    for (std::size_t index = 0; index < counters.size(); ++index) {
        if (const auto& account = balances[index].account; account && account->carried > 0) {
            accounts.push_back({counters[index], {.fromAllowance = account->carried}});
        }
    }
    return accounts;
}

Json toJson(const Statement& statement) {
    Json shown = Json::object({{"tenant_id", statement.tenantId},
                               {"tenant_slug", statement.tenantSlug},
                               {"erp_customer_id", statement.erpCustomerId},
                               {"stripe_cust_id", statement.stripeCustomerId},
                               {"closed", statement.eventId.has_value()},
                               {"closed_at", statement.closedAt},
                               {"event_id", statement.eventId}});
    const Json body = Json::parse(statement.body);
    for (const Json& member : body.items()) {
        shown.add(member.name(), member);
    }
    return shown;
}

void appendStatementCsvHeader(std::string& out) {
    appendCsvRow(
        out,
        split(fmt::format("tenant_id tenant erp_customer_id stripe_cust_id plan period_start period_end {} event_id",
                          lineColumns),
              " "));
}

void appendStatementCsv(std::string& out, const Statement& statement) {
    const StatementBody body = parseStatementBody(statement.body);
    for (const StatementLine& line : body.lines) {
        std::vector cells{statement.tenantId.str(),
                          statement.tenantSlug,
                          statement.erpCustomerId,
                          statement.stripeCustomerId,
                          body.plan,
                          formatInstant(body.start),
                          formatInstant(body.end)};
        const Json figures = toJson(line);
        for (const std::string& column : split(lineColumns, " ")) {
            cells.push_back(figures[column].text());
        }
        cells.push_back(Json(statement.eventId).text());
        appendCsvRowOfNumbers(out, cells);
    }
}

} // namespace tenantctl
