#include "core/store/memory/memory_counters.hpp"

#include <algorithm>

// The part of `MemoryCounters` that sql/024_billing.sql has: accounts and thresholds.

namespace tenantctl::memory {

std::vector<MemoryCounters::Kept> MemoryCounters::monthsOf(const Counter& period) const {
    CounterName ofMonth = period.name;
    ofMonth.window = Window::month();
    return counters_.select([&](const Kept& row) { return row.counter.name == ofMonth; },
                            {ofMonth, Window::month().periodAt(period.start).start});
}

std::int64_t MemoryCounters::overCarried(const Kept& period) const {
    const std::int64_t carried = period.account.value().carried;
    std::int64_t rightful = carried;
    for (const Kept& month : carried > 0 ? monthsOf(period.counter) : std::vector<Kept>{}) {
        rightful = month.carry.value_or(rightful);
    }
    return carried - rightful;
}

void MemoryCounters::settleCarry(Kept& month, ServerId server, const Posting& posting) {
    const auto held = month.carryHeld.find(server);
    if (held == month.carryHeld.end()) {
        return;
    }
    held->second -= std::min(posting.spent, held->second);
    if (const std::int64_t back = std::min(posting.returned, held->second); back > 0) {
        held->second -= back;
        month.carry.value() -= back;
        with_.cursors.askForLook(month.counter.name.tenantId);
    }
}

std::int64_t MemoryCounters::carriedInto(const Counter& counter) const {
    if (counter.name.window != Window::period() ||
        !counters_.select([&](const Kept& row) { return row.counter.name == counter.name; }, {}, 1).empty()) {
        return 0;
    }
    const std::vector<Kept> months = monthsOf(counter);
    const bool isUsed =
        !months.empty() && months.back().usedAt.value_or(Instant::max()) > counter.start + std::chrono::seconds(2);
    return isUsed ? std::max<std::int64_t>(months.back().taken - months.back().reserved, 0) : 0;
}

MemoryCounters::Kept MemoryCounters::newRow(const Counter& counter, std::optional<Instant> keptUntil) const {
    Kept row{counter, keptUntil, carriedInto(counter)};
    if (counter.name.isBilled()) {
        row.account = {.fromAllowance = row.taken, .carried = row.taken};
    }
    return row;
}

void MemoryCounters::startPeriod(const Counter& counter, std::optional<Instant> keptUntil, std::int64_t amount) {
    if (counter.name.window != Window::period() || counters_.rows().contains(counter) ||
        with_.fates.isErased(counter.name.tenantId)) {
        return;
    }
    Kept row = newRow(counter, keptUntil);
    if (row.account) {
        row.account->allowance = amount;
        with_.cursors.askForLook(counter.name.tenantId);
    }
    if (row.account && row.taken > 0) {
        Kept month = monthsOf(counter).back();
        month.carry = row.taken;
        month.carryHeld = month.holdings;
        counters_.put(month.counter, month);
    }
    counters_.put(counter, std::move(row));
}

std::optional<Account> MemoryCounters::accountOf(const Kept& row, Instant now) const {
    const CounterName& name = row.counter.name;
    if (!name.isBilled()) {
        return std::nullopt;
    }
    Account account = row.account.value_or(Account{});
    for (const Credit& credit : with_.credits.live(name, now)) {
        account.credits += credit.amount - credit.spent;
        account.nextExpiry = account.nextExpiry ? account.nextExpiry : credit.expiresAt;
    }
    for (const Kept& other :
         counters_.select([&](const Kept& one) { return account.credits > 0 && one.counter.name == name; })) {
        if (other.account && other.counter.start != row.counter.start) {
            account.promised +=
                std::max<std::int64_t>(other.taken - other.account->ceiling({other.account->allowance}), 0);
        }
    }
    return account;
}

std::int64_t MemoryCounters::classify(Kept& row, std::int64_t units, const SpendingTerms& terms, Cause cause,
                                      Instant now) {
    const std::optional<Account> before = accountOf(row, now);
    if (!before) {
        return units;
    }
    if (!row.account) {
        with_.cursors.askForLook(row.counter.name.tenantId);
    }
    Account after = *before;
    after.classify(units, terms, cause);
    with_.credits.draw(row.counter.name, after.fromCredits - before->fromCredits, now);
    after.credits = after.promised = 0;
    after.nextExpiry.reset();
    row.account = after;
    return after.spent() - before->spent();
}

void MemoryCounters::noteCrossings(Kept& row, const Thresholds* thresholds, Instant now) {
    if (thresholds == nullptr) {
        return;
    }
    const std::int64_t spent = balanceOf(row, now).spent;
    for (const std::int64_t percent : thresholds->percents) {
        if (spent >= thresholds->unitsAt(percent) && thresholds->amount > row.alerted[percent]) {
            row.alerted[percent] = thresholds->amount;
            crossings_.put(++lastCrossing_, Crossing{row.counter, thresholds->limitId, thresholds->subject, percent,
                                                     thresholds->amount, spent, now});
        }
    }
}

std::vector<OpenAccount> MemoryCounters::openAccounts(const std::vector<TenantId>& tenants, Instant now) {
    std::vector<Counter> counters;
    for (const Kept& row : among(counters_, tenants, [](const Kept& one) { return one.counter.name.tenantId; })) {
        counters.push_back(row.counter);
    }
    return lockAccounts(counters, now);
}

std::vector<OpenAccount> MemoryCounters::lockAccounts(const std::vector<Counter>& counters, Instant now) {
    std::vector<OpenAccount> found;
    for (const Kept& row : counters_.findAll(counters)) {
        if (row.account) {
            const Balance balance = balanceOf(row, now);
            found.push_back(
                {row.counter, *row.account, balance.held - row.reserved, balance.uncertain, overCarried(row)});
        }
    }
    std::ranges::sort(found, {}, &OpenAccount::counter);
    return found;
}

void MemoryCounters::closeAccounts(const std::vector<Counter>& counters) {
    for (Kept& row : counters_.findAll(counters)) {
        row.taken -= std::exchange(row.account, {}).value_or(Account{}).spent();
        counters_.put(row.counter, row);
    }
}

void MemoryCounters::recall(const CounterName& name) {
    with_.notices.post(name.keyId == KeyId{} ? Stale::tenant : Stale::keysOfTenant, name.tenantId.str());
}

std::vector<Crossing> MemoryCounters::takeCrossings(std::int64_t most) {
    const auto any = [](const Crossing& /*one*/) { return true; };
    std::vector<Crossing> taken = crossings_.select(any, {}, most);
    crossings_.removeIf(any, most);
    std::ranges::stable_sort(taken, {}, [](const Crossing& one) { return std::pair(one.crossedAt, one.percent); });
    return taken;
}

} // namespace tenantctl::memory
