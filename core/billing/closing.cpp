#include "core/billing/closing.hpp"

#include "core/billing/corrections.hpp"
#include "core/billing/statements.hpp"
#include "core/tenants/drafts.hpp"

#include <algorithm>
#include <unordered_map>

namespace tenantctl {
namespace {

/// A revoke waits for the chain while a batch's events are stored, and a distant database needs large batches.
constexpr std::int64_t tenantsInClosing = 1000;
constexpr Duration pauseBeforeNextLook = std::chrono::seconds(1);

/// One tenant in a batch.
struct Closing {
    BilledTenant billed;
    std::optional<Statement> next; ///< The draft of its first period that is not closed.
    StatementBody body;
    bool isStored = false;
    std::vector<Counter> counters; ///< Those that it is to take.
    std::vector<OpenAccount> locked;
};

/// One transaction. It locks cursors and the counters of ended periods, and no tenant.
class Closer {
public:
    explicit Closer(Change& change)
        : change_(change), rows_(change.rows()), by_(surelyReached(change.view()) - closingGrace) {}

    bool run() {
        load(rows_.cursors().claim(by_, tenantsInClosing));
        std::vector<Closing*> due;
        for (auto& [id, one] : tenants_) {
            const Corrected corrected = correctAccounts(change_.view(), one.billed);
            draftNext(one);
            one.billed.cursor.dueAt = one.next ? std::optional(one.next->endsAt) : std::nullopt;
            if (corrected != Corrected::nothing) {
                lookAgain(one, corrected == Corrected::all ? Duration::zero() : pauseBeforeNextLook);
            }
            if (one.next && one.next->endsAt <= by_ && corrected != Corrected::all) {
                due.push_back(&one);
            }
        }
        lockCounters(due);
        std::erase_if(due, [&](Closing* one) { return !hasAllReports(*one); });
        close(due);
        return std::ssize(tenants_) >= tenantsInClosing || std::ranges::any_of(tenants_, [&](const auto& entry) {
                   const auto& dueAt = entry.second.billed.cursor.dueAt;
                   return dueAt && *dueAt <= by_;
               });
    }

private:
    void load(const std::vector<PeriodCursor>& cursors) {
        std::vector<TenantId> ids;
        for (const PeriodCursor& cursor : cursors) {
            ids.push_back(cursor.tenantId);
            tenants_[cursor.tenantId].billed.cursor = cursor;
            storedCursors_.push_back(cursor);
        }
        std::vector<std::string> plans;
        for (Tenant& tenant : rows_.tenants().withIds(ids, Lock::none)) {
            BilledTenant& billed = tenants_[tenant.id].billed;
            plans.push_back(periodAfter(tenant, billed.cursor.closedUntil).plan);
            billed.tenant = std::move(tenant);
        }
        for (Limit& limit : rows_.limits().ofSubjects(ids, plans)) {
            (limit.tenantId ? tenants_[*limit.tenantId].billed.limits : limitsOfPlans_[limit.plan])
                .push_back(std::move(limit));
        }
        for (OpenAccount& open : rows_.counters().openAccounts(ids, change_.now())) {
            tenants_[open.counter.name.tenantId].billed.accounts.push_back(std::move(open));
        }
        for (Statement& draft : rows_.statements().drafts(ids)) {
            if (Closing& one = tenants_[draft.tenantId]; !std::exchange(one.isStored, true)) {
                one.next = std::move(draft);
            }
        }
    }

    void draftNext(Closing& one) {
        auto& [cursor, tenant, limits, accounts] = one.billed;
        if (one.next) {
            one.body = parseStatementBody(one.next->body);
        } else if (tenant) {
            const PlannedPeriod period = periodAfter(*tenant, cursor.closedUntil);
            std::ranges::copy(limitsOfPlans_[period.plan], std::back_inserter(limits));
            one.body = draftStatement(period, tenant->id, limits, accounts);
            one.next = statementOf(*tenant, one.body);
        } else if (!accounts.empty()) {
            draftForLateUse(one);
        }
    }

    /// A tenant that is gone has no open period, so what comes late gets one more statement.
    void draftForLateUse(Closing& one) {
        const PeriodCursor& cursor = one.billed.cursor;
        const auto earlier = rows_.statements().list({.tenantId = cursor.tenantId, .oldestFirst = false}, 1);
        Statement& next = one.next.emplace(earlier.empty() ? Statement{cursor.tenantId} : earlier.front());
        one.body = {.plan = earlier.empty() ? "" : parseStatementBody(next.body).plan,
                    .start = next.startsAt = cursor.closedUntil,
                    .end = next.endsAt = std::max(by_, cursor.closedUntil + Duration(1)),
                    .isFinal = true};
    }

    void lookAgain(Closing& one, Duration pause) const { one.billed.cursor.dueAt = by_ + pause; }

    void lockCounters(const std::vector<Closing*>& due) {
        std::vector<Counter> counters;
        for (Closing* one : due) {
            for (const OpenAccount& open : one->billed.accounts) {
                if (one->body.isFinal || open.counter.start < one->body.end) {
                    one->counters.push_back(counters.emplace_back(open.counter));
                }
            }
        }
        for (OpenAccount& open : rows_.counters().lockAccounts(counters, change_.now())) {
            tenants_[open.counter.name.tenantId].locked.push_back(std::move(open));
        }
    }

    /// Otherwise it is put off, behind the others.
    bool hasAllReports(Closing& one) const {
        bool isComplete = one.locked.size() == one.counters.size();
        for (OpenAccount& open : one.locked) {
            isComplete = isComplete && (open.inBlocks == 0 || by_ - one.body.end >= longestWaitForReports);
            open.uncertain += open.inBlocks;
        }
        if (!isComplete) {
            lookAgain(one, pauseBeforeNextLook);
        }
        return isComplete;
    }

    void close(const std::vector<Closing*>& due) {
        std::vector<Counter> taken;
        std::vector<Counter> unopened;
        for (Closing* one : due) {
            std::ranges::copy(one->counters, std::back_inserter(taken));
            std::ranges::copy(unopenedCounters(one->next->tenantId, one->body, one->locked),
                              std::back_inserter(unopened));
        }
        for (OpenAccount& open : carriedAccounts(change_.view(), unopened)) {
            tenants_[open.counter.name.tenantId].locked.push_back(std::move(open));
        }
        rows_.counters().closeAccounts(taken);
        std::vector<Statement> statements;
        for (Closing* one : due) {
            if (auto statement = conclude(*one)) {
                change_.record(eventOfStatement(statements.emplace_back(std::move(*statement))));
            }
        }
        storeCursors();
        if (!statements.empty()) {
            auto event = change_.seal().begin();
            for (Statement& statement : statements) {
                noteEvent(statement, *event++);
            }
            rows_.statements().put(statements);
        }
    }

    /// Moves the cursor on. A period without a billed meter has no statement.
    std::optional<Statement> conclude(Closing& one) {
        Statement statement = one.next.value();
        PeriodCursor& cursor = one.billed.cursor;
        const std::optional<Tenant>& tenant = one.billed.tenant;
        cursor.closedUntil = statement.endsAt;
        cursor.dueAt = tenant && !one.isStored ? periodAfter(*tenant, cursor.closedUntil).end : cursor.closedUntil;
        addAccounts(one.body, one.locked);
        if (one.body.lines.empty()) {
            if (one.isStored) {
                rows_.statements().removeDraft(statement);
            }
            return std::nullopt;
        }
        statement.body = toJson(one.body).dump();
        return statement;
    }

    void storeCursors() {
        std::vector<PeriodCursor> changed;
        for (const PeriodCursor& stored : storedCursors_) {
            if (const PeriodCursor& cursor = tenants_[stored.tenantId].billed.cursor; cursor != stored) {
                changed.push_back(cursor);
            }
        }
        rows_.cursors().put(changed);
    }

    Change& change_;
    Transaction& rows_;
    Instant by_; ///< Periods that have ended by then are due.
    std::vector<PeriodCursor> storedCursors_;
    std::unordered_map<TenantId, Closing> tenants_;
    std::unordered_map<std::string, std::vector<Limit>> limitsOfPlans_;
};

} // namespace

bool closePeriods(const Registry& registry) {
    const bool isAnyDue = registry.read(
        [](const View& view) {
            return view.rows.cursors().firstDue(true).value_or(Instant::max()) <= view.now - closingGrace;
        },
        Pace::brief);
    return isAnyDue && registry.write(Actor::system(), [](Change& change) {
        const Change::MerelyAdding unlessBlocksAreRecalled(change);
        return Closer(change).run();
    });
}

} // namespace tenantctl
