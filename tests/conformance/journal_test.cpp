#include "tests/conformance/subject.hpp"

#include <fmt/core.h>

namespace tenantctl::test::conformance {
namespace {

class Journaled : public Subject {
public:
    using Subject::Subject;

    [[nodiscard]] Move move(std::int64_t spent, std::int64_t reserved = 0) const {
        return {.counter = total, .spent = spent, .reserved = reserved, .terms = {100}};
    }

    [[nodiscard]] Move fitting(std::int64_t spent, std::int64_t reserved = 0) const {
        Move one = move(spent, reserved);
        one.mustFit = true;
        return one;
    }

    [[nodiscard]] UsageEntry entry(const std::string& id, std::int64_t units = 5, Instant time = noon) const {
        return {.tenantId = ann.id, .id = id, .use = spellUse({{"tokens", units}}), .recordedAt = time, .version = 1};
    }

    [[nodiscard]] Reservation hold(Instant expiry) const {
        return {.id = ReservationId::random(), .tenantId = ann.id, .use = "{}", .createdAt = noon, .expiresAt = expiry};
    }

    [[nodiscard]] Reservation slot(const std::string& item, std::optional<Instant> expiry = {}) const {
        return {.id = ReservationId::random(),
                .tenantId = ann.id,
                .meter = "seats",
                .item = item,
                .createdAt = noon,
                .expiresAt = expiry};
    }

    static Booking adding(const UsageEntry& row, std::vector<Move> moves = {}) {
        return {.tenantId = row.tenantId, .entry = {{row, {}, RowWrite::add}}, .moves = std::move(moves)};
    }

    static Booking adding(const Reservation& row, std::vector<Move> moves = {}) {
        return {.tenantId = row.tenantId, .reservation = {{row, {}, RowWrite::add}}, .moves = std::move(moves)};
    }

    /// Returns the state of each.
    std::string book(std::vector<Booking> bookings, BookingBatch batch = {}) {
        batch.sentAt = noon;
        batch.bookings = std::move(bookings);
        run([&](Transaction& rows) { last = rows.journal().book(batch); });
        return each(last, &Booked::state);
    }

    /// `SPENT HELD`.
    [[nodiscard]] std::string balance() const {
        Balance found;
        run([&](Transaction& rows) { found = rows.counters().balances({total}, noon).at(0); });
        return fmt::format("{} {}", found.spent, found.held);
    }

    [[nodiscard]] std::string entryIds(EntryFilter filter = {}) const {
        filter.tenantId = ann.id;
        std::string ids;
        run([&](Transaction& rows) { ids = each(rows.journal().entries(filter, 99), &UsageEntry::id); });
        return ids;
    }

    const Counter total{.name = {.tenantId = ann.id, .meter = "tokens", .window = Window::total()}};
    const ServerId server = ServerId::random();
    std::vector<Booked> last;
};

TEST_CASE("a store keeps meters in the order of their names", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        const Meter tokens{.name = "tokens"};
        rows.meters().put({tokens, {.name = "images"}, {.name = "seats"}});
        rows.meters().put({altered(tokens)});
        rows.meters().remove("seats");
        CHECK(each(rows.meters().all(), &Meter::name) == "images tokens");
        CHECK(differences(rows.meters().all().back(), altered(tokens)).empty());
    });
}

TEST_CASE("a booking's rows come back as they were written", "[conformance]") {
    Journaled subject(EACH_STORE);
    const std::string odd = R"(it's "a?", {b}\ (NULL))";
    Reservation hold = altered(subject.hold(noon));
    hold.product = odd;
    hold.use = spellUse({{"tokens", 7}});
    UsageEntry entry = subject.entry(odd);
    entry.keyId = KeyId::random();
    entry.holdId = hold.id;
    entry.metadata = Json::object({{"a", odd}}).dump();
    entry.counted = spellMoves({subject.move(5)});
    CHECK(subject.book({Journaled::adding(entry), Journaled::adding(hold)}) == "done done");
    subject.run([&](Transaction& rows) {
        CHECK(rows.journal().findEntries({{subject.ann.id, odd}, {subject.bob.id, odd}}) == std::vector{entry});
        CHECK(rows.journal().findReservations({hold.id, ReservationId::random()}) == std::vector{hold});
    });
}

TEST_CASE("a booking that has not seen a row's version does nothing, and is shown the row", "[conformance]") {
    Journaled subject(EACH_STORE);
    const UsageEntry entry = subject.entry("a");
    subject.book({Journaled::adding(entry, {subject.move(5)})});
    CHECK(subject.book({Journaled::adding(subject.entry("a", 7), {subject.move(7)})}) == "stale");
    CHECK(subject.last.at(0).entry == entry);
    Booking removal{.tenantId = entry.tenantId, .entry = {{entry, 2, RowWrite::remove}}, .moves = {subject.move(-5)}};
    CHECK(subject.book({removal}) == "stale");
    CHECK(subject.balance() == "5 0");
    removal.entry.value().expected = 1;
    CHECK(subject.book({removal}) == "recalled");
    CHECK(subject.balance() == "0 0");
    CHECK(subject.entryIds().empty());
}

TEST_CASE("the bookings of a batch fit in their order, each whole or not at all", "[conformance]") {
    Journaled subject(EACH_STORE);
    Move other = subject.fitting(1);
    other.counter.name.meter = "images";
    CHECK(subject.book({Journaled::adding(subject.entry("a"), {subject.fitting(30, 40)}),
                        Journaled::adding(subject.entry("b"), {other, subject.fitting(31)}),
                        Journaled::adding(subject.entry("c"), {other, subject.fitting(30)}),
                        Journaled::adding(subject.entry("d"), {subject.move(500)})}) == "done too_much done done");
    CHECK(subject.last.at(2).levels == std::vector<CounterLevel>{{1, 0}, {100, 40}});
    CHECK(subject.entryIds() == "d c a");
    CHECK(subject.balance() == "560 40");
}

TEST_CASE("a booking takes neither part of a counter below zero", "[conformance]") {
    Journaled subject(EACH_STORE);
    subject.book({{.tenantId = subject.ann.id, .moves = {subject.move(10, 20)}}});
    subject.book({{.tenantId = subject.ann.id, .moves = {subject.move(-15)}}});
    CHECK(subject.balance() == "0 20");
    subject.book({{.tenantId = subject.ann.id, .moves = {subject.move(3, -25)}}});
    CHECK(subject.balance() == "3 0");
}

TEST_CASE("a named batch happens once, and not at all after a later one", "[conformance]") {
    Journaled subject(EACH_STORE);
    const std::vector<Booking> bookings{{.tenantId = subject.ann.id, .moves = {subject.fitting(60)}},
                                        {.tenantId = subject.ann.id, .moves = {subject.fitting(60)}}};
    CHECK(subject.book(bookings, {.server = subject.server, .number = 1}) == "done too_much");
    CHECK(subject.book({}, {.server = subject.server, .number = 1, .isRepeat = true}) == "done locked");
    CHECK(subject.book({}, {.server = subject.server, .number = 2, .isRepeat = true}).empty());
    const std::vector<Booking> late{{.tenantId = subject.ann.id, .moves = {subject.move(1)}}};
    CHECK(subject.store->book({.server = subject.server, .number = 2, .bookings = late}).empty());
    CHECK(subject.balance() == "60 0");
}

TEST_CASE("a refusal tells when reservations that have expired are in its way", "[conformance]") {
    Journaled subject(EACH_STORE);
    const Reservation expired = subject.hold(noon);
    subject.book({Journaled::adding(expired, {subject.move(0, 90)}), Journaled::adding(subject.hold(noon + 1s))});
    CHECK(subject.book({{.tenantId = subject.ann.id, .moves = {subject.fitting(11)}}}) == "overdue");
    subject.run([&](Transaction& rows) {
        CHECK(rows.counters().overdue({subject.ann.id}, noon) == std::vector{expired});
        CHECK(rows.counters().overdue({subject.bob.id}, noon).empty());
    });
}

TEST_CASE("a store lists the holds and slots that are live, and those that are due", "[conformance]") {
    Journaled subject(EACH_STORE);
    const Reservation live = subject.hold(noon + 2s);
    const Reservation expired = subject.hold(noon - 1s);
    Reservation released = subject.hold(noon + 1s);
    released.state = ReservationState::released;
    for (const Reservation& one :
         {live, expired, released, subject.slot("b"), subject.slot("a"), subject.slot("c", noon)}) {
        subject.book({Journaled::adding(one)});
    }
    subject.run([&](Transaction& rows) {
        CHECK(rows.journal().holds(subject.ann.id, {}, noon, 9) == std::vector{live});
        CHECK(rows.journal().holds(subject.ann.id, live.id, noon, 9).empty());
        CHECK(each(rows.journal().slots({subject.ann.id}, noon, 9), &Reservation::item) == "a b");
        CHECK(each(rows.journal().slots({subject.ann.id, "seats", {"seats", "a"}}, noon, 9), &Reservation::item) ==
              "b");
        CHECK(rows.journal().due(noon + 1s, {}, 1) == std::vector{expired});
        CHECK(each(rows.journal().due(noon + 1s, DuePlace(noon - 1s, expired.id), 9), &Reservation::item) == "c");
    });
}

TEST_CASE("a store lists who has slots", "[conformance]") {
    Journaled subject(EACH_STORE);
    for (const char* meter : {"seats", "jobs"}) {
        const Counter counter{.name = {.tenantId = subject.ann.id, .meter = meter, .window = Window::atOnce()}};
        subject.book({{.tenantId = subject.ann.id, .moves = {{.counter = counter, .reserved = 2}, subject.move(1)}}});
    }
    subject.run([&](Transaction& rows) {
        CHECK(each(rows.counters().slotsTaken({}, 9), &SlotCount::meter) == "jobs seats");
        CHECK(each(rows.counters().slotsTaken({.after = {subject.ann.id, "jobs"}}, 9), &SlotCount::taken) == "2");
        CHECK(rows.counters().slotsTaken({.tenantId = subject.bob.id}, 9).empty());
    });
}

TEST_CASE("a store removes old entries and ended holds, and never an open reservation", "[conformance]") {
    Journaled subject(EACH_STORE);
    const Reservation open = subject.hold(noon - 1s);
    Reservation ended = subject.hold(noon - 1s);
    ended.state = ReservationState::settled;
    subject.book({Journaled::adding(subject.entry("a", 1, noon - 2s)),
                  Journaled::adding(subject.entry("b", 1, noon - 1s)), Journaled::adding(subject.entry("c")),
                  Journaled::adding(open), Journaled::adding(ended)});
    subject.run([&](Transaction& rows) {
        CHECK(rows.journal().removeBefore(noon, 1) == 1);
        CHECK(rows.journal().removeBefore(noon, 9) == 1);
        CHECK(rows.journal().findReservations({open.id, ended.id}) == std::vector{open});
    });
    CHECK(subject.entryIds() == "c");
}

TEST_CASE("a store removes the slots of tenants that are gone", "[conformance]") {
    Journaled subject(EACH_STORE);
    Reservation ofBob = subject.slot("b");
    ofBob.tenantId = subject.bob.id;
    subject.book({Journaled::adding(subject.slot("a")), Journaled::adding(ofBob)});
    subject.runAsOwner([&](Transaction& rows) { rows.tenants().remove(subject.ann.id); });
    subject.run([&](Transaction& rows) {
        CHECK(rows.journal().removeOrphanSlots(9) == 1);
        CHECK(rows.journal().slots({subject.bob.id}, noon, 9).size() == 1);
    });
}

TEST_CASE("entries are in the sums of usage before and after they are absorbed", "[conformance]") {
    Journaled subject(EACH_STORE);
    subject.book({Journaled::adding(subject.entry("a", 5)), Journaled::adding(subject.entry("b", 7))});
    subject.book({{.tenantId = subject.ann.id, .entry = {{subject.entry("a", 5), 1, RowWrite::remove}}}});
    for (int round = 0; round < 3; ++round) {
        subject.run([&](Transaction& rows) {
            CHECK(each(rows.usage().sum({.since = noon, .until = noon + 1h}, 9), &UsageCount::used) == "7");
            CHECK((!rows.usage().absorbEntries(2) || round == 0));
        });
    }
}

TEST_CASE("an erased tenant loses its entries and reservations, and gets no new ones", "[conformance]") {
    Journaled subject(EACH_STORE);
    const Reservation slot = subject.slot("ada");
    subject.book({Journaled::adding(subject.entry("a")), Journaled::adding(slot)});
    subject.runAsOwner([&](Transaction& rows) {
        rows.tenants().remove(subject.ann.id);
        rows.events().erasure().refuseCounts(subject.ann.id);
        rows.events().erasure().removeCopies({.tenantId = subject.ann.id, .targetIds = {subject.ann.id.str()}});
        CHECK(rows.journal().findReservations({slot.id}).empty());
    });
    CHECK(subject.book({Journaled::adding(subject.entry("b"), {subject.move(5)})}) == "erased");
    CHECK(subject.entryIds().empty());
}

TEST_CASE("an erased person is in no entry's metadata, and has no slot", "[conformance]") {
    Journaled subject(EACH_STORE);
    const Move seat{.counter = {{.tenantId = subject.ann.id, .meter = "seats", .window = Window::atOnce()}},
                    .reserved = 1};
    for (const std::string name : {"ada", "adam"}) {
        UsageEntry entry = subject.entry(name);
        entry.metadata = Json::object({{"user", name}}).dump();
        Reservation slot = subject.slot(name);
        slot.counted = spellMoves({seat});
        subject.book({Journaled::adding(entry), Journaled::adding(slot, {seat})});
    }
    subject.runAsOwner([&](Transaction& rows) {
        const ErasedCopies removed = rows.events().erasure().removeCopies({.actorId = "ada"});
        CHECK(std::pair(removed.entries, removed.slots) == std::pair(1L, 1L));
        CHECK(each(rows.journal().entries({subject.ann.id}, 9), &UsageEntry::metadata) == R"({"user":"adam"} {})");
        CHECK(each(rows.journal().slots({subject.ann.id}, noon, 9), &Reservation::item) == "adam");
        CHECK(rows.counters().taken({seat.counter}) == std::vector<std::int64_t>{1});
    });
}

} // namespace
} // namespace tenantctl::test::conformance
