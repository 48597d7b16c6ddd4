#include "core/stripe/counting.hpp"

#include "core/limits/meters.hpp"
#include "core/stripe/bounds.hpp"
#include "core/stripe/state.hpp"

#include <algorithm>
#include <map>

namespace tenantctl::stripe {
namespace {

struct Count {
    std::int64_t units = 0;
    Instant endsAt;
    bool isClosed = false;
};

/// One transaction, under the state's lock. So a statement is counted after every count of its open period.
class OverageCounter {
public:
    explicit OverageCounter(const View& view) : view_(view), meters_(view.rows) {}

    void countStatements(const std::vector<Statement>& statements) {
        std::vector<TenantId> ids(statements.size());
        std::ranges::transform(statements, ids.begin(), &Statement::tenantId);
        load(ids);
        std::ranges::for_each(statements, std::bind_front(&OverageCounter::countStatement, this));
        store();
    }

    /// The tenants and their cursors are read after the accounts. A period that is open by those had its account then.
    void countOpenPeriods(const std::vector<TenantId>& ids) {
        const std::vector<OpenAccount> accounts = view_.rows.counters().openAccounts(ids, view_.now);
        load(ids);
        std::map<std::pair<TenantId, std::string>, std::int64_t> overage;
        for (const OpenAccount& open : accounts) {
            const auto tenant = tenants_.find(open.counter.name.tenantId);
            if (tenant != tenants_.end() && open.counter.start == tenant->second.cycle().periodAt(view_.now).start) {
                overage[{tenant->first, open.counter.name.meter}] = open.account.overage;
            }
        }
        for (const auto& [id, closedUntil, dueAt] : view_.rows.cursors().ofTenants(ids)) {
            const auto tenant = tenants_.find(id);
            const Period period = tenant == tenants_.end() ? Period{} : tenant->second.cycle().periodAt(view_.now);
            if (period.end && period.start >= closedUntil) {
                countOpenPeriod(tenant->second, period.start, *period.end, overage);
            }
        }
        store();
    }

    [[nodiscard]] bool hasStripeMeters() const {
        return std::ranges::any_of(meters_.all(), [](const Meter& meter) { return !meter.stripeEvent.empty(); });
    }

private:
    void load(const std::vector<TenantId>& ids) {
        for (Tenant& tenant : view_.rows.tenants().withIds(ids, Lock::none)) {
            tenants_.emplace(tenant.id, std::move(tenant));
        }
        for (StripeOverage& row : view_.rows.stripe().lockOpenOverage(ids)) {
            rows_[row.tenantId].push_back(std::move(row));
        }
    }

    [[nodiscard]] bool isSent(const std::string& meter, std::int64_t units) const {
        const Meter* declared = meters_.find(meter);
        return units > 0 && declared != nullptr && !declared->stripeEvent.empty();
    }

    void add(TenantId tenant, const std::string& customer, const std::string& meter, Instant start,
             const Count& count) {
        StripeOverage row{.id = StripeOverageId::random(),
                          .tenantId = tenant,
                          .meter = meter,
                          .startsAt = start,
                          .customer = customer};
        revise(row, count);
    }

    void revise(StripeOverage& row, const Count& count) {
        if (row.units == count.units && row.endsAt == count.endsAt && row.isClosed == count.isClosed) {
            return;
        }
        row.units = count.units;
        row.endsAt = count.endsAt;
        row.isClosed = count.isClosed;
        row.countedAt = view_.now;
        if (!row.isSettled()) {
            row.turn.dueAt = std::min(row.turn.dueAt.value_or(view_.now), view_.now);
        }
        changed_.push_back(row);
    }

    void countStatement(const Statement& statement) {
        std::map<std::string, std::int64_t> overage;
        for (const StatementLine& line : parseStatementBody(statement.body).lines) {
            overage[line.meter] = line.overage;
        }
        for (StripeOverage& row : rows_[statement.tenantId]) {
            if (!row.isClosed && row.startsAt < statement.endsAt) {
                revise(row, {std::exchange(overage[row.meter], 0), statement.endsAt, true});
            }
        }
        const auto tenant = tenants_.find(statement.tenantId);
        if (statement.stripeCustomerId.empty() || (tenant != tenants_.end() && tenant->second.stripeIgnored)) {
            return;
        }
        for (const auto& [meter, units] : overage) {
            if (isSent(meter, units)) {
                add(statement.tenantId, statement.stripeCustomerId, meter, statement.startsAt,
                    {units, statement.endsAt, true});
            }
        }
    }

    void countOpenPeriod(const Tenant& tenant, Instant start, Instant end,
                         std::map<std::pair<TenantId, std::string>, std::int64_t>& overage) {
        for (StripeOverage& row : rows_[tenant.id]) {
            if (row.startsAt == start) {
                revise(row, {std::exchange(overage[{tenant.id, row.meter}], 0), end});
            }
        }
        for (auto one = overage.lower_bound({tenant.id, ""}); one != overage.end() && one->first.first == tenant.id;
             ++one) {
            if (!tenant.stripeIgnored && isSent(one->first.second, one->second)) {
                add(tenant.id, tenant.stripeCustomerId, one->first.second, start, {one->second, end});
            }
        }
    }

    void store() { view_.rows.stripe().putOverage(changed_); }

    const View& view_;
    MeterList meters_;
    std::map<TenantId, Tenant> tenants_;
    std::map<TenantId, std::vector<StripeOverage>> rows_; ///< Those that were open.
    std::vector<StripeOverage> changed_;
};

bool isCountDue(const StripeState& state, const Options& options, Instant now) {
    return state.countDueAt <= now || state.countDueAt > now + 2 * options.sendEvery; // The setting was lowered.
}

bool countBatch(const View& view, const Options& options) {
    StripeState state = lockState(view);
    const std::vector<Statement> statements =
        view.rows.statements().closedAfter(state.statementsThrough, bounds::rowsInBatch);
    OverageCounter counter(view);
    if (!statements.empty()) {
        counter.countStatements(statements);
        state.statementsThrough = statements.back().eventId.value();
    } else if (isCountDue(state, options, view.now)) {
        const TenantFilter filter{.afterSlug = state.countedThrough, .hasStripeCustomer = true};
        const std::vector<Tenant> page = counter.hasStripeMeters()
                                             ? view.rows.tenants().list(filter, view.now, bounds::rowsInBatch)
                                             : std::vector<Tenant>{};
        std::vector<TenantId> ids(page.size());
        std::ranges::transform(page, ids.begin(), &Tenant::id);
        counter.countOpenPeriods(ids);
        const bool isLast = std::ssize(page) < bounds::rowsInBatch;
        state.countedThrough = isLast ? "" : page.back().slug;
        state.countDueAt = isLast ? view.now + options.sendEvery : std::min(state.countDueAt, view.now);
    }
    view.rows.stripe().putState(state);
    return !statements.empty() || !state.countedThrough.empty();
}

} // namespace

bool countOverage(const Registry& registry, const Options& options) {
    const bool isDue = registry.read(
        [&](const View& view) {
            const auto state = view.rows.stripe().state();
            return !state || isCountDue(*state, options, view.now) ||
                   !view.rows.statements().closedAfter(state->statementsThrough, 1).empty();
        },
        Pace::brief);
    return isDue && registry.writeUnlogged([&](const View& view) { return countBatch(view, options); });
}

} // namespace tenantctl::stripe
