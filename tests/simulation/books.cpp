#include "tests/simulation/books.hpp"

#include <algorithm>

namespace tenantctl::test::simulation {

Books::Account& Books::accountOf(const Counter& counter) {
    const auto [place, isNew] = places_.try_emplace(counter, accounts_.size());
    if (isNew) {
        counters_.push_back(counter);
        accounts_.emplace_back();
    }
    return accounts_[place->second];
}

void Books::admit(const Counter& counter, std::int64_t units, std::int64_t amount, int termsSince, int step) {
    Account& account = accountOf(counter);
    account.admissions.push_back({step, units, amount});
    account.admitted += units;
    // Calls that began under a higher amount may still be admitted under it, or an amount may have been raised since.
    std::int64_t counted = 0;
    for (const Admission& one : account.admissions) {
        counted += one.step < termsSince || one.amount <= amount ? one.units : 0;
    }
    promise(counted <= amount + account.forgiven, "never more than the amount is admitted");
}

void Books::refuse(const Counter& counter, std::int64_t units) {
    Account& account = accountOf(counter);
    account.largestRefused = std::max(account.largestRefused, units);
}

void Books::release(const Counter& counter, const Balance& before, std::int64_t units) {
    promise(units <= before.used() - before.spent, "a release gives back nothing that was reported as spent");
    Account& account = accountOf(counter);
    account.forgiven += std::min(units, account.admitted - before.spent);
}

void Books::check(const std::vector<Balance>& balances) const {
    for (std::size_t place = 0; place < accounts_.size(); ++place) {
        const Account& account = accounts_[place];
        const Balance& balance = balances.at(place);
        promise(balance.spent <= account.admitted, "only what was admitted is spent");
        const bool rowMayBeReused = !counters_[place].name.window.lastsADayOrMore() && balance.used() == 0;
        promise(rowMayBeReused || account.admitted <= balance.used() + account.forgiven,
                "all that was admitted is spent, held or uncertain");
    }
}

void Books::checkAtRest(const std::vector<Balance>& balances, bool everyServerReported) const {
    for (std::size_t place = 0; place < accounts_.size(); ++place) {
        if (counters_[place].name.window.lastsADayOrMore()) {
            promise(balances.at(place).held == 0, "at rest nothing is held");
            promise(!everyServerReported || balances[place] == Balance{.spent = accounts_[place].admitted},
                    "with no server lost, just what was admitted is spent, and nothing else is used");
        }
    }
}

void Books::checkReached(const Reached& reached) {
    const Account& account = accountOf({reached.allowance.counter, reached.period.start});
    promise(reached.allowance.amount - account.admitted < account.largestRefused,
            "a limit is reached only by what was admitted");
    promise(reached.used + reached.remaining >= reached.allowance.amount, "what is used and left make up the amount");
}

} // namespace tenantctl::test::simulation
