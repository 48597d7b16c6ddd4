#include "core/meters/slots.hpp"

#include "core/journal/in_transaction.hpp"
#include "core/meters/holds.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

CounterName slotCounter(TenantId tenant, const std::string& meter) {
    return {.tenantId = tenant, .meter = meter, .window = Window::atOnce()};
}

/// Splits at the first space, which neither a meter nor an id has.
std::pair<std::string, std::string> splitSlotCursor(const std::string& cursor) {
    const auto space = cursor.find(' ');
    if (!cursor.empty() && (space == std::string::npos || !isCleanText(cursor))) {
        throw invalidField("cursor", "must be the next_cursor of an earlier answer, not " + quote(cursor));
    }
    return {cursor.substr(0, space), cursor.substr(space + 1)};
}

void checkSlotPage(const std::string& meter, std::int64_t most) {
    Checks checks;
    if (!meter.empty()) {
        checks.identifier("meter", meter);
    }
    checks.pageSize(most);
    checks.finish();
}

Intent slotIntent(Act act, const SlotName& name, const SharedStanding& standing) {
    checkSlotName(name);
    if (!standing) {
        throw noSuchTenant(name.tenantId.str());
    }
    return {.act = act,
            .tenantId = name.tenantId,
            .reservation = {.id = slotIdOf(name.tenantId, name.meter, name.item),
                            .tenantId = name.tenantId,
                            .meter = name.meter,
                            .item = name.item}};
}

/// Those of the counts that are above a limit in force, as its reports.
std::vector<LimitReport> reportsOver(const View& view, const std::vector<SlotCount>& counts) {
    std::vector<TenantId> ids(counts.size());
    std::ranges::transform(counts, ids.begin(), &SlotCount::tenantId);
    auto inForce = loadLimitsInForce(view, view.rows.tenants().withIds(ids, Lock::none));
    std::vector<LimitReport> reports;
    for (const SlotCount& count : counts) {
        const Limit* limit =
            findSameMeasure(inForce[count.tenantId], {.meter = count.meter, .window = Window::atOnce()});
        if (limit != nullptr && limit->amount && count.taken > limit->amount) {
            reports.push_back({.limit = *limit, .tenantId = count.tenantId});
        }
    }
    reports = completeReports(view, std::move(reports));
    std::erase_if(reports, [](const LimitReport& report) { return report.over() == 0; });
    return reports;
}

} // namespace

std::optional<Duration> readSlotLifetime(Fields& fields) {
    const auto lifetime = fields.duration("lifetime");
    fields.checks().require(!lifetime || (*lifetime > Duration::zero() && *lifetime <= longestSlotLifetime), "lifetime",
                            "must be above zero and at most 366d");
    return lifetime;
}

void checkSlotName(const SlotName& name) {
    Checks checks;
    checks.identifier("meter", name.meter);
    checks.requiredText("item", name.item);
    checks.finish();
}

OwnedCall callOfTake(const SlotName& name, std::optional<Duration> lifetime, const SharedStanding& standing,
                     Instant now) {
    Intent intent = slotIntent(Act::take, name, standing);
    requireInService(standing->tenant, now, "slots");
    const CounterName counter = slotCounter(name.tenantId, name.meter);
    const auto limited = std::ranges::find(standing->allowances, counter, &Allowance::counter);
    const auto allowance = std::make_shared<const Allowance>(
        limited != standing->allowances.end() ? *limited : Allowance{.counter = counter, .amount = largestAmount});
    intent.charges = {{.allowance = allowance.get(), .units = 1}};
    intent.terms = allowance;
    intent.reservation.lifetime = lifetime ? std::optional(lifetime->count()) : std::nullopt;
    return callFor(std::move(intent));
}

TakenSlot concludeTake(JournalCall& call, const MeterList& meters) {
    requireDecided(call);
    if (call.result == BookingResult::notFound) {
        throw noSuchTenant(call.intent.tenantId.str());
    }
    const Charge& charge = call.intent.charges.at(0);
    const Allowance& allowance = *charge.allowance;
    if (call.result == BookingResult::refused) {
        throw Error(ErrorCode::limitExceeded,
                    fmt::format("no slot of {} is free: the tenant may have {} at once, and has {}",
                                allowance.counter.meter, allowance.amount, call.taken.at(0)),
                    "See which: tenantctl slot list " + call.intent.tenantId.str());
    }
    TakenSlot taken{.slot = std::move(call.known.reservation.value()),
                    .isNew = call.result == BookingResult::booked,
                    .warning = meters.warningAbout({{allowance.counter.meter}})};
    if (!call.taken.empty()) {
        taken.use = {call.taken.front(),
                     allowance.limitId == LimitId{} ? std::nullopt : std::optional(allowance.amount)};
    }
    return taken;
}

OwnedCall callOfFree(const SlotName& name, const SharedStanding& standing) {
    return callFor(slotIntent(Act::free, name, standing));
}

TakenSlot takeSlot(Change& change, const SlotName& name, std::optional<Duration> lifetime, const Clock& clock) {
    const Change::MerelyAdding nothingCachedChanges(change);
    const SharedStanding standing = loadStanding(change.rows(), name.tenantId, clock);
    JournalCall call = bookInTransaction(change, callOfTake(name, lifetime, standing, change.now()));
    TakenSlot taken = concludeTake(call, *standing->meters);
    taken.use = slotUse(change.view(), name.tenantId, name.meter); // No server may have run to end those that expired.
    return taken;
}

bool freeSlot(Change& change, const SlotName& name, const Clock& clock) {
    const Change::MerelyAdding nothingCachedChanges(change);
    const SharedStanding standing = loadStanding(change.rows(), name.tenantId, clock);
    return bookInTransaction(change, callOfFree(name, standing)).result == BookingResult::booked;
}

Reservation getSlot(const View& view, const SlotName& name) {
    checkSlotName(name);
    getTenant(view, name.tenantId);
    auto found = view.rows.journal().findReservations({slotIdOf(name.tenantId, name.meter, name.item)});
    if (found.empty() || !found.front().liveAt(view.now)) {
        throw Error(ErrorCode::notFound, fmt::format("{} has no slot of {}", quote(name.item), name.meter));
    }
    return std::move(found.front());
}

SlotUse slotUse(const View& view, TenantId tenant, const std::string& meter) {
    const std::vector<Limit> inForce = loadLimitsInForce(view, {getTenant(view, tenant)})[tenant];
    const Limit* limit = findSameMeasure(inForce, {.meter = meter, .window = Window::atOnce()});
    return {currentBalances(view, {{slotCounter(tenant, meter), {}}}).front().used(),
            limit != nullptr ? limit->amount : std::nullopt};
}

Page<Reservation, std::string> listSlots(const View& view, TenantId tenant, const std::string& meter,
                                         const std::string& cursor, std::int64_t most) {
    checkSlotPage(meter, most);
    getTenant(view, tenant);
    auto page = makePage(view.rows.journal().slots({tenant, meter, splitSlotCursor(cursor)}, view.now, most + 1), most,
                         &Reservation::item);
    if (page.next) {
        page.next = page.items.back().meter + " " + *page.next;
    }
    return page;
}

Page<LimitReport, std::string> listLimitsOverSlots(const View& view, SlotCountFilter filter, const std::string& cursor,
                                                   std::int64_t most) {
    constexpr std::int64_t countsInRead = 2000;
    checkSlotPage(filter.meter, most);
    const auto [tenant, meter] = splitSlotCursor(cursor);
    filter.after = {TenantId::parse(tenant).value_or(TenantId{}), meter};
    Page<LimitReport, std::string> page;
    for (bool hasMore = true; hasMore && std::ssize(page.items) <= most;) {
        const std::vector<SlotCount> counts = view.rows.counters().slotsTaken(filter, countsInRead);
        std::ranges::move(reportsOver(view, counts), std::back_inserter(page.items));
        hasMore = std::ssize(counts) == countsInRead;
        filter.after = hasMore ? counts.back() : SlotCount{};
    }
    if (std::ssize(page.items) > most) {
        page.items.resize(static_cast<std::size_t>(most));
        page.next = page.items.back().tenantId.value().str() + " " + page.items.back().limit.meter;
    }
    return page;
}

Json toJson(const SlotUse& use) {
    const std::int64_t left = use.amount.value_or(0) - use.used;
    return Json::object({{"used", use.used},
                         {"amount", use.amount},
                         {"remaining", use.amount ? Json(std::max<std::int64_t>(left, 0)) : Json()},
                         {"over", use.amount && left < 0 ? Json(-left) : Json()}});
}

Json toJson(const TakenSlot& taken) {
    Json shown = toJson(taken.slot);
    const Json use = taken.use ? toJson(*taken.use) : Json();
    for (const Json& member : use.items()) {
        shown.add(member.name(), member);
    }
    if (!taken.warning.empty()) {
        shown.add("warning", taken.warning);
    }
    return shown;
}

} // namespace tenantctl
