#include "core/stripe/survey.hpp"

#include "core/stripe/calls.hpp"

#include <algorithm>
#include <map>

namespace tenantctl::stripe {
namespace {

struct Surveyed {
    Account account;
    std::optional<std::string> failure;
};

bool hasListed(const Account& account, const std::string& subscription) {
    return std::ranges::count(account.subscriptions, subscription, &Subscription::id) > 0;
}

class Surveyor {
public:
    Surveyor(const Registry& registry, Client& client, Progress progress)
        : registry_(registry), client_(client), progress_(std::move(progress)) {}

    void listAccount() {
        std::int64_t listed = 0;
        forEachSubscription(client_, [&](Subscription subscription) {
            accounts_[subscription.customer].account.subscriptions.push_back(std::move(subscription));
            ++listed;
            progress_("Listing subscriptions", listed, listed + 1);
        });
    }

    void addTenants() {
        for (TenantFilter filter{.withoutArchived = true, .hasStripeCustomer = true};;) {
            const std::vector<Tenant> page = registry_.read(
                [&](const View& view) { return view.rows.tenants().list(filter, view.now, bounds::rowsInBatch); });
            if (page.empty()) {
                return;
            }
            std::ranges::for_each(page, std::bind_front(&Surveyor::addTenant, this));
            filter.afterSlug = page.back().slug;
        }
    }

    void addProblems() {
        for (std::string last;;) {
            const std::vector<StripeCustomer> page = registry_.read(
                [&](const View& view) { return view.rows.stripe().problems(last, bounds::rowsInBatch); });
            if (page.empty()) {
                return;
            }
            for (const StripeCustomer& row : page) {
                if (accounts_[row.id].account.subscriptions.empty() && row.tenantId) {
                    toAsk_.try_emplace(row.id);
                }
            }
            last = page.back().id;
        }
    }

    void ask(const std::string& customer, std::vector<std::string> known) { toAsk_[customer] = std::move(known); }

    Survey finish() {
        fetchOneByOne();
        Survey survey{std::ssize(accounts_)};
        for (auto next = accounts_.begin(); next != accounts_.end();) {
            client_.requireRunning();
            std::vector<std::string> slice;
            for (; next != accounts_.end() && std::ssize(slice) < bounds::rowsInBatch; ++next) {
                slice.push_back(next->first);
            }
            std::ranges::move(registry_.read([&](const View& view) { return rehearse(view, slice); }, Pace::bulk),
                              std::back_inserter(survey.forecasts));
        }
        return survey;
    }

private:
    /// What the list lacks may be a slip in an id, a deleted customer or a fault of the list.
    void addTenant(const Tenant& tenant) {
        if (!tenant.followsStripe()) {
            return;
        }
        const Account& account = accounts_[tenant.stripeCustomerId].account;
        const std::vector<std::string> serving = parseMemory(tenant.stripeMemory).serving();
        if (!std::ranges::all_of(serving, std::bind_front(hasListed, std::cref(account))) ||
            (tenant.stripeMemory.empty() && account.subscriptions.empty())) {
            ask(tenant.stripeCustomerId, serving);
        }
    }

    void fetchOneByOne() {
        using Asked = std::pair<AccountQuery, Account>;
        Calls<Asked> calls(Runtime::apart(), "stripe-reads", bounds::readsAtOnce);
        std::int64_t answered = 0;
        int failuresInRow = 0;
        for (auto next = toAsk_.begin(); next != toAsk_.end() || calls.size() > 0;) {
            for (; next != toAsk_.end() && calls.room() > 0; ++next) {
                calls.start({{.customer = next->first, .known = next->second, .insists = true}, {}},
                            [&client = client_](Asked& one) { one.second = fetchAccount(client, one.first); });
            }
            waitForOthers(std::chrono::milliseconds(10));
            for (auto& [asked, failure] : calls.collect()) {
                failuresInRow = failure ? failuresInRow + 1 : 0;
                if (failure && failuresInRow >= bounds::failuresInRowOfSync) {
                    throw Failure(*failure);
                }
                accounts_[asked.first.customer] = {std::move(asked.second),
                                                   failure ? std::optional(failure->what()) : std::nullopt};
                progress_("Asking for customers", ++answered, std::ssize(toAsk_));
            }
        }
    }

    std::vector<Forecast> rehearse(const View& view, const std::vector<std::string>& customers) {
        const Rules rules{client_.options(), view.rows.plans().all()};
        const std::vector<Tenant> tenants = view.rows.tenants().withStripeCustomers(customers);
        const std::vector<StripeCustomer> rows = view.rows.stripe().customers(customers, Lock::none);
        std::vector<Forecast> forecasts;
        for (const std::string& id : customers) {
            const auto& [account, failure] = accounts_.at(id);
            Outcome outcome = follow(view, registry_.clock(), Actor::system(), {id, "", account}, tenants, rules);
            if (failure) {
                outcome = {id, outcome.tenantId, outcome.tenantSlug, {StripeProblem::failed, *failure}};
            }
            const auto found = std::ranges::find(rows, id, &StripeCustomer::id);
            const StripeCustomer row = found == rows.end() ? StripeCustomer{} : *found;
            const bool isNews = row.problem != outcome.trouble.problem || row.detail != outcome.trouble.detail;
            const bool lacksTimer =
                outcome.lookAgainAt && *outcome.lookAgainAt < row.turn.dueAt.value_or(Instant::max());
            const bool needsLook = !std::exchange(outcome.changed, {}).empty() || lacksTimer;
            outcome.events.clear();
            if (needsLook || isNews || outcome.hasTrouble() || !outcome.note.empty()) {
                forecasts.push_back({std::move(outcome), needsLook, isNews});
            }
        }
        return forecasts;
    }

    const Registry& registry_;
    Client& client_;
    Progress progress_;
    std::map<std::string, Surveyed> accounts_;
    std::map<std::string, std::vector<std::string>> toAsk_; ///< With the subscriptions that serve them.
};

} // namespace

Survey surveyAll(const Registry& registry, Client& client, const Progress& progress) {
    Surveyor surveyor(registry, client, progress);
    surveyor.listAccount();
    surveyor.addTenants();
    surveyor.addProblems();
    return surveyor.finish();
}

Survey surveyOne(const Registry& registry, Client& client, const std::string& customer) {
    Surveyor surveyor(registry, client, noProgress);
    surveyor.ask(customer, registry.read([&](const View& view) {
        return servingSubscriptions(customer, view.rows.tenants().withStripeCustomers({customer}));
    }));
    return surveyor.finish();
}

} // namespace tenantctl::stripe
