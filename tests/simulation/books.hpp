#pragma once

#include "core/metering/block.hpp"
#include "tests/simulation/seeds.hpp"

#include <map>
#include <vector>

namespace tenantctl::test::simulation {

/// What has really been admitted, as no server and no store can know it, and the promises that follow from that.
class Books {
public:
    /// Steps are numbered. `termsSince` is the one in which the call's amount was set.
    void admit(const Counter& counter, std::int64_t units, std::int64_t amount, int termsSince, int step);
    void refuse(const Counter& counter, std::int64_t units);

    /// `before` is the balance just before that many units were given back.
    void release(const Counter& counter, const Balance& before, std::int64_t units);

    [[nodiscard]] const std::vector<Counter>& counters() const { return counters_; }

    /// Makes sure that it is among those, although nothing may ever be admitted from it.
    void watch(const Counter& counter) { accountOf(counter); }

    /// The balances are in the order of `counters`.
    void check(const std::vector<Balance>& balances) const;
    void checkAtRest(const std::vector<Balance>& balances, bool everyServerReported) const;

    /// It holds unless units have been uncertain.
    void checkReached(const Reached& reached);

private:
    struct Admission {
        int step = 0;
        std::int64_t units = 0;
        std::int64_t amount = 0;
    };

    struct Account {
        std::vector<Admission> admissions;
        std::int64_t admitted = 0;
        std::int64_t forgiven = 0; ///< The most that releases can have given back of what was really spent.
        std::int64_t largestRefused = 1;
    };

    Account& accountOf(const Counter& counter);

    std::map<Counter, std::size_t> places_;
    std::vector<Counter> counters_;
    std::vector<Account> accounts_;
};

} // namespace tenantctl::test::simulation
