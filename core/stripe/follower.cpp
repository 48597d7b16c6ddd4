#include "core/stripe/follower.hpp"

#include "core/base/text.hpp"
#include "core/stripe/state.hpp"
#include "core/stripe/turns.hpp"

#include <algorithm>

namespace tenantctl::stripe {
namespace {

std::vector<std::string> idsOf(const std::vector<StripeCustomer>& rows) {
    std::vector<std::string> ids(rows.size());
    std::ranges::transform(rows, ids.begin(), &StripeCustomer::id);
    return ids;
}

struct LockedTenants {
    std::vector<Tenant> tenants;
    std::vector<std::string> busyCustomers;
};

/// It passes over a tenant that is locked, so that a long import holds up no other customer.
LockedTenants lockTenantsOf(Transaction& rows, const std::vector<std::string>& customers) {
    const std::vector<Tenant> seen = rows.tenants().withStripeCustomers(customers);
    std::vector<TenantId> ids(seen.size());
    std::ranges::transform(seen, ids.begin(), &Tenant::id);
    const std::vector<TenantId> locked = rows.expiries().lockFree(ids);
    LockedTenants found{rows.tenants().withStripeCustomers(customers)};
    for (const Tenant& tenant : found.tenants) {
        if (std::ranges::find(locked, tenant.id) == locked.end()) {
            found.busyCustomers.push_back(tenant.stripeCustomerId);
        }
    }
    return found;
}

/// `row` is as it is stored now, and `claimed` as it was when the look began.
StripeCustomer afterLook(StripeCustomer row, const StripeCustomer& claimed, const Outcome& outcome, Instant now) {
    row = withTrouble(std::move(row), outcome.trouble, now);
    const bool isNotedAgain = row.notes != claimed.notes;
    if (outcome.trouble.problem == StripeProblem::failed) {
        row.turn = afterFailure(row.turn, now);
        return row;
    }
    row.tenantId = outcome.tenantId;
    row.eventId = isNotedAgain ? row.eventId : "";
    row.turn = {.dueAt = isNotedAgain ? now : outcome.lookAgainAt};
    return row;
}

void putOrRemove(StripeRows& table, std::vector<StripeCustomer> rows) {
    const auto done = std::ranges::partition(
        rows, [](const StripeCustomer& row) { return row.turn.dueAt || row.problem != StripeProblem::none; });
    table.removeCustomers(idsOf({done.begin(), done.end()}));
    rows.erase(done.begin(), done.end());
    table.putCustomers(rows);
}

} // namespace

StripeCustomer withTrouble(StripeCustomer row, const Trouble& trouble, Instant now) {
    if (row.problem != trouble.problem) {
        row.problemSince = trouble.problem == StripeProblem::none ? std::nullopt : std::optional(now);
    }
    row.problem = trouble.problem;
    row.detail = trouble.detail;
    return row;
}

Follower::Follower(const Registry& registry, Client& client, Actor actor, Runtime runtime,
                   std::function<void()> onFetch)
    : registry_(registry), client_(client), actor_(asStripe(std::move(actor))),
      calls_(std::move(runtime), "stripe-reads", bounds::readsAtOnce, std::move(onFetch)) {}

void Follower::startDue() {
    const std::int64_t most = room();
    if (most == 0) {
        return;
    }
    std::vector<std::string> unseen;
    const bool isAnyDue = registry_.read(
        [&](const View& view) {
            const std::int64_t due = std::ssize(view.rows.stripe().dueCustomers(view.now, most, Lock::none));
            unseen = view.rows.stripe().unseenCustomers(view.now, most - due);
            return (due > 0 || !unseen.empty()) && !isStopped(view);
        },
        Pace::brief);
    if (isAnyDue) {
        claimAndFetch([&](const View& view) {
            view.rows.stripe().note(unseen, "", view.now);
            return view.rows.stripe().dueCustomers(view.now, most, Lock::exclusive);
        });
    }
}

std::vector<std::string> Follower::start(const std::vector<std::string>& customers) {
    std::vector<std::string> passedOver;
    claimAndFetch([&](const View& view) {
        StripeRows& table = view.rows.stripe();
        table.addCustomers(customers);
        std::vector<StripeCustomer> rows = table.customers(customers, Lock::exclusive);
        std::erase_if(rows, [&](const StripeCustomer& row) { return row.turn.isClaimedAt(view.now); });
        passedOver = customers;
        for (const StripeCustomer& row : rows) {
            std::erase(passedOver, row.id);
        }
        return rows;
    });
    return passedOver;
}

void Follower::claimAndFetch(const std::function<std::vector<StripeCustomer>(const View&)>& lockRows) {
    std::vector<Tenant> tenants;
    const std::vector<StripeCustomer> claimed = registry_.writeUnlogged([&](const View& view) {
        requireRunning(view);
        std::vector<StripeCustomer> rows = lockRows(view);
        for (StripeCustomer& row : rows) {
            claimTurn(row.turn, view.now);
        }
        view.rows.stripe().putCustomers(rows);
        tenants = view.rows.tenants().withStripeCustomers(idsOf(rows));
        return rows;
    });
    for (const StripeCustomer& row : claimed) {
        calls_.start({row, servingSubscriptions(row.id, tenants)}, [&client = client_](Claimed& one) {
            one.account = fetchAccount(client, {.customer = one.row.id,
                                                .known = one.known,
                                                .startBy = latestStartOf(one.row.turn),
                                                .isRetry = one.row.turn.failures > 0});
        });
    }
}

std::vector<Outcome> Follower::settle() {
    const std::vector<Fetched> fetched = calls_.collect();
    if (fetched.empty()) {
        return {};
    }
    return registry_.write(actor_, [&](Change& change) {
        const Change::MerelyAdding unlessTenantsChange(change);
        return store(change, fetched);
    });
}

std::vector<Outcome> Follower::store(Change& change, const std::vector<Fetched>& fetched) const {
    std::vector<std::string> ids(fetched.size());
    std::ranges::transform(fetched, ids.begin(), [](const Fetched& one) { return one.item.row.id; });
    Transaction& rows = change.rows();
    rows.lockName("catalog", Lock::shared);
    const Rules rules{client_.options(), rows.plans().all()};
    const LockedTenants locked = lockTenantsOf(rows, ids);
    const std::vector<StripeCustomer> stored = rows.stripe().customers(ids, Lock::exclusive);

    std::vector<Outcome> outcomes;
    std::vector<StripeCustomer> revised;
    std::vector<Tenant> changed;
    for (const auto& [claimed, failure] : fetched) {
        const std::string& id = claimed.row.id;
        const auto failed = [&](const std::string& why) { return Outcome{id, {}, {}, {StripeProblem::failed, why}}; };
        const auto row = std::ranges::find(stored, id, &StripeCustomer::id);
        if (row == stored.end() || row->turn.claim != claimed.row.turn.claim) {
            outcomes.push_back(failed("another process has taken it over"));
        } else if (failure && failure->fault() == Fault::notSent) {
            outcomes.push_back(failed(failure->what()));
            revised.emplace_back(*row).turn = handedBack(row->turn);
        } else {
            const bool isBusy = contains(locked.busyCustomers, id);
            Outcome& outcome = outcomes.emplace_back(
                failure || isBusy ? failed(failure ? failure->what() : "its tenant is locked by another change")
                                  : follow(change.view(), registry_.clock(), actor_,
                                           {id, claimed.row.eventId, claimed.account}, locked.tenants, rules));
            std::ranges::move(std::exchange(outcome.changed, {}), std::back_inserter(changed));
            for (AuditEvent& event : std::exchange(outcome.events, {})) {
                change.submit(std::move(event));
            }
            revised.push_back(afterLook(*row, claimed.row, outcome, change.now()));
        }
    }
    rows.tenants().put(changed);
    putOrRemove(rows.stripe(), std::move(revised));
    return outcomes;
}

} // namespace tenantctl::stripe
