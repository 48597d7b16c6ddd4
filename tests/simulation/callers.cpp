#include "tests/simulation/callers.hpp"

#include <fmt/core.h>

namespace tenantctl::test::simulation {
namespace {

using namespace std::chrono_literals;

constexpr Duration lifetimeInSimulation = 3s;
constexpr Duration clocksDifferBy = 800ms;

std::int64_t tokensOf(const std::string& use) {
    return use.empty() ? 0 : parseUse(use).front().units;
}

bool endsReservation(Act act) {
    return act == Act::settle || act == Act::release || act == Act::free;
}

} // namespace

Callers::Callers(Seeded& world)
    : world_(world), tenant_(world.newId<TenantId>()),
      ofSeats_{{.tenantId = tenant_, .meter = "seats", .window = Window::atOnce()}, 1 + world.upTo(2)} {
    for (const char* window : {"total", world.oneIn(2) ? "month" : "10s"}) {
        ofTokens_.push_back(
            {{.tenantId = tenant_, .meter = "tokens", .window = Window::parse(window).value()}, 40 + world.upTo(160)});
    }
}

std::vector<Charge> Callers::tokens(std::int64_t units) const {
    std::vector<Charge> charges;
    addCharges(charges, ofTokens_, "", {{"tokens", units}});
    return charges;
}

Intent Callers::entryIntent(Act act) {
    const std::int64_t number = world_.oneIn(2) ? world_.upTo(5) : 6 + freshIds_++;
    const std::int64_t units = 1 + number % 7 + (world_.oneIn(20) ? 1 : 0);
    return {.act = act,
            .entry = {.tenantId = tenant_,
                      .id = fmt::format("{}-{}", act == Act::record ? "report" : "charge", number),
                      .kind = act == Act::record ? EntryKind::report : EntryKind::charge,
                      .use = spellUse({{"tokens", units}})},
            .charges = tokens(units)};
}

Intent Callers::holdIntent() {
    const std::int64_t number = world_.oneIn(2) ? world_.upTo(3) : 4 + freshIds_++;
    const std::int64_t units = 10 + number % 20;
    const std::string id = fmt::format("hold-{}", number);
    promised_.try_emplace(holdIdOf(tenant_, id), units);
    return {.act = Act::hold,
            .reservation = {.id = holdIdOf(tenant_, id),
                            .tenantId = tenant_,
                            .use = spellUse({{"tokens", units}}),
                            .entryId = id,
                            .lifetime = lifetimeInSimulation.count()},
            .charges = tokens(units)};
}

Intent Callers::slotIntent(Act act) {
    const std::string item = std::to_string(world_.upTo(4));
    promised_.try_emplace(slotIdOf(tenant_, "seats", item), 1, true);
    return {.act = act,
            .reservation = {.id = slotIdOf(tenant_, "seats", item),
                            .tenantId = tenant_,
                            .meter = "seats",
                            .item = item,
                            .lifetime = item < "3" ? std::optional(lifetimeInSimulation.count()) : std::nullopt},
            .charges = act == Act::take ? std::vector<Charge>{{&ofSeats_, 1}} : std::vector<Charge>{}};
}

Intent Callers::endOfHold(Act act) {
    const ReservationId id = world_.anyOf(holds_);
    const std::int64_t units = 1 + id.bytes[0] % 30;
    return {.act = act,
            .entry = {.tenantId = tenant_,
                      .kind = EntryKind::settlement,
                      .use = spellUse({{"tokens", units}}),
                      .holdId = id},
            .reservation = {.id = id},
            .charges = act == Act::settle ? tokens(units) : std::vector<Charge>{}};
}

OwnedCall Callers::nextCall() {
    using enum Act;
    constexpr std::array acts{record, charge, charge, hold, hold, settle, release, take, take, free};
    const Act act = world_.anyOf(acts);
    Intent intent = act == record || act == charge  ? entryIntent(act)
                    : act == take || act == free    ? slotIntent(act)
                    : act == hold || holds_.empty() ? holdIntent()
                                                    : endOfHold(act);
    intent.tenantId = tenant_;
    Promised& promised = promised_[intent.reservation.id];
    if (endsReservation(intent.act)) {
        promised.until.reset();
        ++promised.endsAsked;
        ++promised.endsUnanswered;
    }
    const int quietAt = promised.endsUnanswered == 0 ? promised.endsAsked : -1;
    OwnedCall call = callFor(intent);
    call->done = [this, intent, &promised, quietAt](const JournalCall& answer) {
        hear(intent, answer, quietAt == promised.endsAsked);
    };
    return call;
}

void Callers::hear(const Intent& asked, const JournalCall& answer, bool isUndisturbed) {
    using enum BookingResult;
    world_.note(std::array{"a call is booked", "a call is a repeat", "a call is refused", "a call is a conflict",
                           "a hold is not found", "a call is unavailable", "an outcome is unknown"}
                    .at(static_cast<std::size_t>(answer.result)));
    const Act act = asked.act;
    Promised& promised = promised_[asked.reservation.id];
    promised.endsUnanswered -= endsReservation(act) && answer.result != unknown ? 1 : 0;
    promise(answer.result != refused || (act != Act::record && act != Act::settle), "a report is never refused");
    promise(answer.result != notFound, "a hold that was granted is known");
    if (answer.result == unknown) {
        inDoubt_.insert(act == Act::settle ? asked.reservation.id.str() : asked.entry.id);
    }
    if (answer.result != booked && answer.result != repeated) {
        return;
    }
    if (act == Act::record || act == Act::charge || act == Act::settle) {
        hearOfEntry(answer.known.entry.value(), answer.result == booked);
    } else if (act == Act::hold || act == Act::take) {
        const Reservation& granted = answer.known.reservation.value();
        promised.wasEverGranted = true;
        if (isUndisturbed && granted.isOpen()) {
            promised.until = granted.expiresAt.value_or(Instant::max()) - clocksDifferBy;
        }
        holds_.insert(holds_.end(), act == Act::hold ? 1 : 0, granted.id);
    }
    checkAdmitted();
}

void Callers::hearOfEntry(const UsageEntry& entry, bool isNew) {
    promise(!isNew || toldItIsNew_.insert(entry.id).second, "only one call is told that its entry is new");
    const UsageEntry& first = acknowledged_.try_emplace(entry.id, entry).first->second;
    promise(first.use == entry.use && first.recordedAt == entry.recordedAt, "a repeat gets the first answer");
}

void Callers::checkAdmitted() const {
    std::int64_t units = 0;
    std::int64_t seats = 0;
    for (const auto& [id, entry] : acknowledged_) {
        units += entry.kind == EntryKind::charge ? tokensOf(entry.use) : 0;
    }
    for (const auto& [id, promised] : promised_) {
        (promised.isSlot ? seats : units) += promised.until > world_.now() ? promised.units : 0;
    }
    promise(units <= ofTokens_.front().amount, "charges and holds never have more than the amount");
    promise(seats <= ofSeats_.amount, "no more slots are taken than the amount");
}

void Callers::check(Transaction& rows) const {
    std::int64_t entered = 0;
    std::size_t found = 0;
    for (const UsageEntry& entry : rows.journal().entries({tenant_}, 9999)) {
        entered += tokensOf(entry.use);
        const auto told = acknowledged_.find(entry.id);
        found += told != acknowledged_.end() && told->second.recordedAt == entry.recordedAt ? 1U : 0U;
    }
    promise(found == acknowledged_.size(), "every acknowledged entry is there");

    std::int64_t held = 0;
    for (const Reservation& hold : rows.journal().holds(tenant_, {}, {}, 9999)) {
        held += tokensOf(hold.use);
    }
    const std::int64_t seats = std::ssize(rows.journal().slots({tenant_}, {}, 9999));
    const auto balances = rows.counters().balances({{ofTokens_.front().counter}, {ofSeats_.counter}}, world_.now());
    promise(balances.at(0) == Balance{entered, held}, "a limit has just the entries and the open holds");
    promise(balances.at(1) == Balance{0, seats}, "a limit has just the slots");

    const auto sums = rows.usage().sum({.until = world_.now() + 48h, .tenantId = tenant_}, 9);
    promise((sums.empty() ? 0 : sums.front().used) == entered, "usage has just the entries");
}

void Callers::checkNothingUnavailableStays(Transaction& rows) const {
    for (const UsageEntry& entry : rows.journal().entries({tenant_}, 9999)) {
        promise(acknowledged_.contains(entry.id) || inDoubt_.contains(entry.holdId ? entry.holdId->str() : entry.id),
                "no entry stays of a call that was unavailable");
    }
    for (const auto& open : {rows.journal().holds(tenant_, {}, {}, 9999), rows.journal().slots({tenant_}, {}, 9999)}) {
        for (const Reservation& one : open) {
            promise(promised_.at(one.id).wasEverGranted, "no hold or slot stays of a call that was unavailable");
        }
    }
}

} // namespace tenantctl::test::simulation
