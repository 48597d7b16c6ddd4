#include "core/stripe/sync.hpp"

#include "core/stripe/follower.hpp"
#include "core/stripe/state.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl::stripe {
namespace {

/// After a server's sync has failed or was cut short.
constexpr Duration longestWaitForNextSync = std::chrono::hours(1);

using Outcomes = std::map<std::string, Outcome>;

std::string customerToSync(const View& view, TenantId id, const Options& options) {
    const Tenant tenant = getTenant(view, id);
    options.requireSet();
    requireNotArchived(tenant);
    if (tenant.stripeCustomerId.empty()) {
        throw Error(ErrorCode::conflict, fmt::format("tenant {} has no stripe_cust_id", tenant.slug),
                    fmt::format("Give it one: tenantctl tenant update {} --stripe-customer-id ID", tenant.slug));
    }
    if (tenant.stripeIgnored) {
        throw Error(ErrorCode::conflict, fmt::format("tenant {} is out of Stripe's hands", tenant.slug),
                    "Hand it back: tenantctl stripe unignore " + tenant.slug);
    }
    return tenant.stripeCustomerId;
}

void withholdIfMany(Survey& survey, const SyncRequest& request, const Options& options) {
    std::vector<std::string> slugs;
    for (const Forecast& forecast : survey.forecasts) {
        if (forecast.outcome.endsService) {
            slugs.push_back(forecast.outcome.tenantSlug);
        }
    }
    if (std::ssize(slugs) <= options.mostEndings || (request.confirmEndings && request.confirmEndings(slugs))) {
        return;
    }
    const Trouble withheld{StripeProblem::withheld,
                           "its subscription has ended, but a sync would have ended service for too many at once"};
    for (Forecast& forecast : survey.forecasts) {
        if (const Outcome& ending = forecast.outcome; ending.endsService) {
            forecast = {.outcome = {ending.customer, ending.tenantId, ending.tenantSlug, withheld}, .isNews = true};
        }
    }
}

/// These get no look: it would find no tenant, or could end a service that nobody has counted.
bool isOnlyNoted(const Outcome& outcome) {
    using enum StripeProblem;
    const StripeProblem problem = outcome.trouble.problem;
    return problem == unknownCustomer || problem == withheld || problem == failed;
}

void noteTroubles(const View& view, std::span<const Outcome> outcomes) {
    std::vector<std::string> ids(outcomes.size());
    std::ranges::transform(outcomes, ids.begin(), &Outcome::customer);
    std::vector<TenantId> owners;
    for (const Outcome& outcome : outcomes) {
        owners.push_back(outcome.tenantId.value_or(TenantId{}));
    }
    owners = view.rows.expiries().lockFree(owners); // A row may name only a tenant that stays, and must wait for none.
    view.rows.stripe().addCustomers(ids);
    std::vector<StripeCustomer> rows = view.rows.stripe().customers(ids, Lock::exclusive);
    for (StripeCustomer& row : rows) {
        const Outcome& outcome = *std::ranges::find(outcomes, row.id, &Outcome::customer);
        row = withTrouble(std::move(row), outcome.trouble, view.now);
        row.tenantId = std::ranges::count(owners, outcome.tenantId) > 0 ? outcome.tenantId : row.tenantId;
    }
    view.rows.stripe().putCustomers(rows);
}

/// Looks at each customer until that has worked, or has failed a few times.
class Round {
public:
    Round(const Registry& registry, Client& client, const Actor& actor, Outcomes& outcomes)
        : client_(client), outcomes_(outcomes), follower_(registry, client, actor, Runtime::apart()) {}

    void run(std::vector<std::string> customers, const Progress& progress) {
        const std::int64_t total = std::ssize(customers);
        for (int attempt = 1; attempt <= bounds::attemptsInSync && !customers.empty(); ++attempt) {
            waitForOthers((attempt - 1) * 2 * bounds::firstPause);
            waiting_ = std::move(customers);
            while (!waiting_.empty() || follower_.looks() > 0) {
                step();
                progress("Syncing customers", done_, total);
            }
            customers = std::exchange(failed_, {});
        }
    }

private:
    void step() {
        client_.requireRunning();
        const auto first = waiting_.end() - std::min(follower_.room(), std::ssize(waiting_));
        const std::vector<std::string> slice(first, waiting_.end());
        waiting_.erase(first, waiting_.end());
        const std::vector<std::string> passedOver = slice.empty() ? slice : follower_.start(slice);
        waiting_.insert(waiting_.begin(), passedOver.begin(), passedOver.end());
        waitForOthers(std::chrono::milliseconds(passedOver.empty() ? 10 : 100));
        for (Outcome& outcome : follower_.settle()) {
            keep(std::move(outcome));
        }
    }

    void keep(Outcome outcome) {
        Outcome& kept = outcomes_[outcome.customer];
        if (outcome.trouble.problem != StripeProblem::failed) {
            kept = std::move(outcome);
            failuresInRow_ = 0;
            ++done_;
            return;
        }
        kept = {outcome.customer, kept.tenantId, kept.tenantSlug, outcome.trouble};
        failed_.push_back(outcome.customer);
        if (++failuresInRow_ >= bounds::failuresInRowOfSync) {
            throw Error(
                ErrorCode::unavailable,
                fmt::format("the sync has stopped after {}: {}", plural(done_, "customer"), kept.trouble.detail),
                "What it has changed stays. Run it again for the rest.");
        }
    }

    Client& client_;
    Outcomes& outcomes_;
    std::vector<std::string> waiting_;
    std::vector<std::string> failed_;
    std::int64_t done_ = 0;
    int failuresInRow_ = 0;
    Follower follower_;
};

void carryOut(const Registry& registry, Client& client, const Actor& actor, const Survey& survey, Outcomes& outcomes,
              const Progress& progress) {
    std::vector<Outcome> troubles;
    std::vector<std::string> toLookAt;
    for (const auto& [outcome, needsLook, isNews] : survey.forecasts) {
        if (isOnlyNoted(outcome) && isNews) {
            troubles.push_back(outcome);
        } else if (needsLook || isNews) {
            toLookAt.push_back(outcome.customer);
        }
    }
    for (std::span rest(troubles); !rest.empty();) {
        const auto slice = rest.first(std::min(rest.size(), static_cast<std::size_t>(bounds::rowsInBatch)));
        registry.writeUnlogged([&](const View& view) { noteTroubles(view, slice); });
        rest = rest.subspan(slice.size());
    }
    Round(registry, client, actor, outcomes).run(std::move(toLookAt), progress);
}

void reviseState(const Registry& registry, const std::function<void(StripeState&, Instant)>& revise) {
    registry.writeUnlogged([&](const View& view) {
        StripeState state = lockState(view);
        revise(state, view.now);
        view.rows.stripe().putState(state);
    });
}

bool claimSync(const Registry& registry, const Options& options) {
    const auto isDue = [&](const StripeState& state, Instant now) {
        const bool wasLowered = state.syncDueAt > now + 2 * options.syncEvery;
        return !state.stoppedAt && (state.syncDueAt <= now || wasLowered);
    };
    bool isOurs = registry.read(
        [&](const View& view) { return isDue(view.rows.stripe().state().value_or(StripeState{}), view.now); },
        Pace::brief);
    if (isOurs) {
        reviseState(registry, [&](StripeState& state, Instant now) {
            isOurs = isDue(state, now);
            state.syncDueAt = isOurs ? now + std::min(options.syncEvery, longestWaitForNextSync) : state.syncDueAt;
        });
    }
    return isOurs;
}

} // namespace

std::int64_t SyncResult::changed() const {
    return std::ranges::count_if(outcomes, [](const Outcome& one) { return !one.changes.items().empty(); });
}

std::int64_t SyncResult::endings() const {
    return std::ranges::count_if(outcomes, &Outcome::endsService);
}

std::int64_t SyncResult::problems() const {
    return std::ranges::count_if(outcomes, &Outcome::hasTrouble);
}

std::int64_t SyncResult::withProblem(StripeProblem problem) const {
    return std::ranges::count_if(outcomes, [&](const Outcome& one) { return one.trouble.problem == problem; });
}

SyncResult sync(const Registry& registry, Client& client, const Actor& actor, const SyncRequest& request,
                const Progress& progress) {
    const Options& options = client.options();
    const std::string customer = registry.read([&](const View& view) {
        std::string named = request.tenantId ? customerToSync(view, *request.tenantId, options) : "";
        options.requireSet();
        requireRunning(view);
        return named;
    });
    Survey survey = request.tenantId ? surveyOne(registry, client, customer) : surveyAll(registry, client, progress);
    if (!request.isDryRun && !request.tenantId) {
        withholdIfMany(survey, request, options);
    }
    Outcomes outcomes;
    for (const Forecast& forecast : survey.forecasts) {
        outcomes.emplace(forecast.outcome.customer, forecast.outcome);
    }
    if (!request.isDryRun) {
        carryOut(registry, client, actor, survey, outcomes, progress);
    }
    if (!request.isDryRun && !request.tenantId) {
        reviseState(registry, [&](StripeState& state, Instant now) {
            state.syncedAt = now;
            state.syncDueAt = now + options.syncEvery;
            state.syncError.clear();
        });
    }
    SyncResult result{request.isDryRun, survey.customers};
    for (auto& [id, outcome] : outcomes) {
        if (!outcome.changes.items().empty() || outcome.hasTrouble() || !outcome.note.empty()) {
            result.outcomes.push_back(std::move(outcome));
        }
    }
    return result;
}

std::int64_t syncIfDue(const Registry& registry, Client& client) {
    if (!claimSync(registry, client.options())) {
        return 0;
    }
    try {
        return sync(registry, client, {}, {}, noProgress).withProblem(StripeProblem::withheld);
    } catch (const Error& error) {
        if (client.isStopped()) { // Another server need not wait for it.
            reviseState(registry, [](StripeState& state, Instant now) { state.syncDueAt = now; });
            return 0;
        }
        reviseState(registry, [&](StripeState& state, Instant /*now*/) { state.syncError = error.what(); });
        throw;
    }
}

Json toJson(const SyncResult& result) {
    Json items = Json::array();
    for (const Outcome& one : result.outcomes) {
        items.push(Json::object({{"stripe_cust_id", one.customer},
                                 {"tenant_id", one.tenantId},
                                 {"tenant_slug", one.tenantSlug},
                                 {"changes", one.changes},
                                 {"ends_service", one.endsService},
                                 {"problem", one.hasTrouble() ? Json(one.trouble.problem) : Json()},
                                 {"detail", one.trouble.detail},
                                 {"note", one.note}}));
    }
    return Json::object({{"dry_run", result.isDryRun},
                         {"customers", result.customers},
                         {"changed", result.changed()},
                         {"endings", result.endings()},
                         {"problem_count", result.problems()},
                         {"items", items}});
}

} // namespace tenantctl::stripe
