#include "core/store/memory/memory_counters.hpp"

#include "core/model/usage.hpp"

#include <algorithm>
#include <set>

namespace tenantctl::memory {
namespace {

constexpr std::int64_t noUnits = 0;

Counter reusedPlace(const Counter& counter) {
    return {counter.name, Instant::min()};
}

} // namespace

/// A counter in the course of a debit.
struct MemoryCounters::Entry {
    Counter place;
    Kept row;
    Posted posted;
    std::int64_t available = 0;
};

std::optional<Counter> MemoryCounters::placeOf(const Counter& counter) const {
    for (const Counter& place : {counter, reusedPlace(counter)}) {
        if (const auto row = counters_.rows().find(place);
            row != counters_.rows().end() && row->second.counter == counter) {
            return place;
        }
    }
    return std::nullopt;
}

bool MemoryCounters::isLive(ServerId server, Instant now) const {
    const auto last = lastDebits_.rows().find(server);
    return last != lastDebits_.rows().end() && last->second.madeAt > now - serverGivenUpAfter;
}

Balance MemoryCounters::balanceOf(const Kept& row, Instant now) const {
    std::int64_t held = row.reserved;
    std::int64_t uncertain = row.unreported;
    for (const auto& [server, units] : row.holdings) {
        (isLive(server, now) ? held : uncertain) += units;
    }
    return Balance::of(row.taken, held, uncertain);
}

std::vector<Balance> MemoryCounters::balances(const std::vector<Counter>& counters, Instant now) {
    std::vector<Balance> found;
    found.reserve(counters.size());
    for (const Counter& counter : counters) {
        const auto place = placeOf(counter);
        const Kept row = place ? counters_.rows().at(*place) : newRow(counter, {});
        found.push_back(balanceOf(row, now));
        found.back().account = accountOf(row, now);
    }
    return found;
}

std::map<Counter, std::int64_t> MemoryCounters::ofTenant(TenantId id) {
    std::map<Counter, std::int64_t> found;
    for (const auto& [place, row] : counters_.rows()) {
        if (place.name.tenantId == id) {
            found.emplace(row.counter, row.taken);
        }
    }
    return found;
}

std::vector<Reservation> MemoryCounters::overdue(const std::vector<TenantId>& tenants, Instant now) {
    return with_.reservations.select([&](const Reservation& one) {
        return one.isOpen() && !one.liveAt(now) && std::ranges::find(tenants, one.tenantId) != tenants.end();
    });
}

std::vector<SlotCount> MemoryCounters::slotsTaken(const SlotCountFilter& filter, std::int64_t most) {
    const auto matches = [&](const Kept& row) {
        const CounterName& name = row.counter.name;
        return name.window == Window::atOnce() && row.taken > 0 &&
               std::tie(name.tenantId, name.meter) > std::tie(filter.after.tenantId, filter.after.meter) &&
               (filter.meter.empty() || filter.meter == name.meter) &&
               (!filter.tenantId || filter.tenantId == name.tenantId);
    };
    std::vector<SlotCount> found;
    for (const Kept& row : counters_.select(matches, {}, most)) {
        found.push_back({row.counter.name.tenantId, row.counter.name.meter, row.taken});
    }
    return found;
}

MemoryCounters::Entry MemoryCounters::open(const Counter& counter, std::optional<Instant> keptUntil,
                                           Instant now) const {
    const Instant farAhead = now + std::chrono::seconds(1);
    const bool reuses =
        !counter.name.window.lastsADayOrMore() && !counters_.rows().contains(counter) && counter.start <= farAhead;
    Entry entry{.place = reuses ? reusedPlace(counter) : counter, .row = {counter, keptUntil}};
    const auto stored = counters_.find(entry.place);
    if (stored && stored->counter.start > counter.start && stored->counter.start <= farAhead) {
        entry.posted = {.state = PostingState::over, .storeTime = std::max(stored->counter.start, now)};
    } else if (stored && stored->counter == counter) {
        entry.row = *stored;
    }
    return entry;
}

MemoryCounters::Look MemoryCounters::look(const Counter& counter, Instant now) const {
    const Entry entry = open(counter, {}, now);
    Look found{{entry.row.taken, entry.row.reserved, accountOf(entry.row, now)}, entry.row.reserved};
    for (const auto& [server, units] : entry.row.holdings) {
        found.level.unspent += units;
    }
    if (entry.posted.state == PostingState::over) {
        found.laterPeriod = entry.posted.storeTime;
    }
    return found;
}

bool MemoryCounters::apply(const Move& move, Instant now) {
    Entry entry = open(move.counter, move.keptUntil, now);
    Kept& row = entry.row;
    const bool adds = move.spent > 0 || move.reserved > 0;
    if (entry.posted.state != PostingState::done || (!adds && !placeOf(move.counter)) ||
        (move.spent == 0 && move.reserved == 0)) {
        return false;
    }
    const std::int64_t ceiling = ceilingOf(accountOf(row, now), move.terms);
    const std::int64_t spent = classify(row, move.spent, move.terms, move.cause, now);
    const std::int64_t reserved = std::max(row.reserved + move.reserved, noUnits);
    const std::int64_t taken = std::clamp(row.taken + reserved - row.reserved + spent, reserved, largestSum);
    const bool overdrawsBlocks = !row.holdings.empty() && row.taken <= ceiling && ceiling < taken;
    row.taken = taken;
    row.reserved = reserved;
    if (row.account && adds) {
        row.account->allowance = move.terms.amount;
    }
    if (spent > 0) {
        row.usedAt = now;
        noteCrossings(row, move.terms.thresholds.get(), now);
    }
    counters_.put(entry.place, std::move(row));
    return (spent < 0 || overdrawsBlocks) && move.counter.name.window.lastsADayOrMore();
}

MemoryCounters::Entry MemoryCounters::settle(const NamedDebit& debit, const Posting& posting,
                                             std::set<CounterName>& claimed) {
    const Counter& counter = posting.counter;
    Entry entry = open(counter, posting.keptUntil, debit.sentAt);
    if (entry.posted.state == PostingState::over) {
        return entry;
    }
    if (with_.fates.isErased(counter.name.tenantId)) {
        entry.row.taken = posting.amount;
        return entry;
    }
    std::optional<Account>& account = entry.posted.account = accountOf(entry.row, debit.sentAt);
    if (account && account->credits > 0 && posting.least > 0 && !claimed.insert(counter.name).second) {
        entry.posted.state = PostingState::locked;
        return entry;
    }
    const bool writes = posting.spent > 0 || posting.returned > 0 ||
                        (posting.least > 0 && (account || posting.least <= posting.amount - entry.row.taken));
    if (account && writes) {
        classify(entry.row, posting.spent, posting.spentUnder, Cause::use, debit.sentAt);
        entry.row.account.value().allowance = posting.amount;
        account = accountOf(entry.row, debit.sentAt);
    }
    std::int64_t& own = entry.row.holdings[debit.server];
    const std::int64_t covered = std::min(posting.spent, own);
    const std::int64_t back = std::min(posting.returned, own - covered);
    own -= covered + back;
    settleCarry(entry.row, debit.server, posting);
    entry.row.taken = std::max(entry.row.taken + posting.spent - covered - back, noUnits);
    entry.available = writes ? std::max(ceilingOf(account, posting.terms()) - entry.row.taken, noUnits) : 0;
    return entry;
}

Posted MemoryCounters::store(const NamedDebit& debit, const Posting& posting, Entry entry) {
    Posted& posted = entry.posted;
    posted.granted += std::min(posting.spare, (entry.available - posted.granted) / Debit::spareShare);
    posted.taken = entry.row.taken += posted.granted;
    posted.reserved = entry.row.reserved;
    posted.held = entry.row.holdings[debit.server] += posted.granted;
    std::erase_if(entry.row.holdings, [](const auto& holding) { return holding.second == 0; });
    for (const auto& [server, units] : entry.row.holdings) {
        posted.heldByOthers += server != debit.server && isLive(server, debit.sentAt) ? units : 0;
    }
    if (posted.state == PostingState::done && posted.granted + posting.spent + posting.returned > 0 &&
        !with_.fates.isErased(entry.place.name.tenantId)) {
        entry.row.usedAt = posted.granted > 0 ? debit.sentAt : entry.row.usedAt;
        noteCrossings(entry.row, posting.spent > 0 ? posting.spentUnder.thresholds.get() : nullptr, debit.sentAt);
        counters_.put(entry.place, std::move(entry.row));
    }
    return posted;
}

Receipt MemoryCounters::post(const NamedDebit& debit) {
    if (auto last = lastDebits_.find(debit.server); last && last->number >= debit.number) {
        if (last->number > debit.number) {
            return {};
        }
        last->madeAt = debit.sentAt;
        lastDebits_.put(debit.server, last);
        return last->receipt;
    }
    for (const Posting& posting : debit.postings) {
        startPeriod(posting.counter, posting.keptUntil, posting.amount);
    }
    std::set<CounterName> claimed;
    std::vector<Entry> entries;
    entries.reserve(debit.postings.size());
    for (const Posting& posting : debit.postings) {
        entries.push_back(settle(debit, posting, claimed));
    }
    const auto fits = [&](const Claim::Part& part) {
        return entries.at(part.posting).posted.granted + part.units <= entries.at(part.posting).available;
    };
    for (const Claim& claim : debit.claims) {
        if (std::ranges::all_of(claim.parts, fits)) {
            for (const Claim::Part& part : claim.parts) {
                entries[part.posting].posted.granted += part.units;
            }
        }
    }
    Receipt receipt;
    for (std::size_t index = 0; index < entries.size(); ++index) {
        receipt.push_back(store(debit, debit.postings[index], std::move(entries[index])));
    }
    lastDebits_.put(debit.server, LastDebit{debit.number, debit.sentAt, receipt});
    return receipt;
}

std::vector<DebitResult> MemoryCounters::debit(const std::vector<Debit>& debits) {
    std::vector<DebitResult> results;
    for (const Debit& asked : debits) {
        Kept row = counters_.find(asked.counter).value_or(Kept{asked.counter, asked.keptUntil});
        const std::int64_t kept = std::max(row.taken - asked.returned, noUnits);
        const std::int64_t available = std::max(asked.amount - kept, noUnits);
        const std::int64_t spare =
            std::min(asked.spare, std::max(available - asked.needed, noUnits) / Debit::spareShare);
        const std::int64_t granted = available < asked.least ? 0 : std::min(available, asked.needed) + spare;
        results.push_back({.granted = granted, .taken = kept + granted});
        if (kept + granted != row.taken && !with_.fates.isErased(asked.counter.name.tenantId)) {
            row.unreported = std::max(row.unreported + kept + granted - row.taken, noUnits);
            row.taken = kept + granted;
            counters_.put(asked.counter, std::move(row));
        }
    }
    return results;
}

std::vector<Counter> MemoryCounters::uncertain(const UncertainFilter& filter, Instant now, std::int64_t mostTenants) {
    std::vector<Counter> found;
    std::set<TenantId> tenants;
    for (const auto& [place, row] : counters_.rows()) {
        const TenantId tenant = place.name.tenantId;
        if ((!filter.tenantId || filter.tenantId == tenant) && tenant > filter.afterTenant &&
            balanceOf(row, now).uncertain > 0 && (tenants.contains(tenant) || std::ssize(tenants) < mostTenants)) {
            tenants.insert(tenant);
            found.push_back(row.counter);
        }
    }
    return found;
}

std::vector<std::int64_t> MemoryCounters::release(const std::vector<Counter>& counters, Instant now) {
    std::vector<std::int64_t> released;
    for (const Counter& counter : counters) {
        const auto place = placeOf(counter);
        released.push_back(place ? balanceOf(counters_.rows().at(*place), now).uncertain : 0);
        if (released.back() > 0) {
            Kept row = counters_.rows().at(place.value());
            row.taken -= released.back();
            row.unreported = 0;
            std::erase_if(row.holdings, [&](const auto& holding) { return !isLive(holding.first, now); });
            counters_.put(*place, std::move(row));
            reached_.put(counter, std::nullopt);
        }
    }
    return released;
}

std::vector<Counter> MemoryCounters::markReached(const std::vector<ReachedMark>& marks) {
    std::vector<Counter> marked;
    for (const auto& [counter, keptUntil, amount] : marks) {
        if (const auto known = reached_.find(counter);
            (!known || known->taken < amount) && !with_.fates.isErased(counter.name.tenantId)) {
            reached_.put(counter, Kept{counter, keptUntil, amount});
            marked.push_back(counter);
        }
    }
    return marked;
}

std::int64_t MemoryCounters::removeOld(Instant now, std::int64_t most) {
    return removeIf([&](const Kept& row) { return row.until && *row.until < now && !row.account; }, most);
}

std::int64_t MemoryCounters::removeOrphans(std::int64_t most) {
    return removeIf([&](const Kept& row) { return !row.until && !with_.fates.exists(row.counter.name.tenantId); },
                    most);
}

std::int64_t MemoryCounters::rowsOfTenant(TenantId id) const {
    const auto isOwn = [&](const Kept& row) { return row.counter.name.tenantId == id; };
    return std::ssize(counters_.select(isOwn)) + std::ssize(reached_.select(isOwn)) +
           std::ssize(crossings_.select([&](const Crossing& one) { return one.counter.name.tenantId == id; }));
}

std::int64_t MemoryCounters::removeOfTenant(TenantId id) {
    return removeIf([&](const Kept& row) { return row.counter.name.tenantId == id; }, INT64_MAX) +
           crossings_.removeIf([&](const Crossing& one) { return one.counter.name.tenantId == id; });
}

std::int64_t MemoryCounters::removeIf(const std::function<bool(const Kept&)>& match, std::int64_t most) {
    const std::int64_t removed = counters_.removeIf(match, most);
    return removed + reached_.removeIf(match, most - removed);
}

} // namespace tenantctl::memory
