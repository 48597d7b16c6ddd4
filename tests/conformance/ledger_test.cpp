#include "tests/conformance/subject.hpp"

#include <fmt/core.h>

namespace tenantctl::test::conformance {
namespace {

/// Two servers, and counters of one tenant.
class Ledger : public Subject {
public:
    explicit Ledger(StoreKind kind) : Subject(kind), isPostgres_(kind == StoreKind::postgres) {}

    [[nodiscard]] Counter counter(const std::string& meter, std::string_view window = "total",
                                  Instant start = {}) const {
        return {{.tenantId = ann.id, .product = R"(it's "a?", {b}\)", .meter = meter, .window = *Window::parse(window)},
                start};
    }

    /// Returns `GRANTED of TAKEN` for each posting, or its state.
    std::string post(NamedDebit debit) {
        debit.server = debit.server == ServerId{} ? first : debit.server;
        debit.number = debit.number == 0 ? ++number_ : debit.number;
        debit.sentAt = now;
        run([&](Transaction& rows) { last = rows.counters().post(debit); });
        std::vector<std::string> parts;
        for (const Posted& one : last) {
            parts.push_back(one.state == PostingState::done ? fmt::format("{} of {}", one.granted, one.taken)
                                                            : std::string(nameOf(one.state)));
        }
        return join(parts, ", ");
    }

    std::string take(const Counter& one, std::int64_t units, ServerId server = {}) {
        return post({.server = server,
                     .postings = {{.counter = one, .amount = 100, .least = units}},
                     .claims = {{{{0, units}}}}});
    }

    /// `SPENT HELD UNCERTAIN`.
    [[nodiscard]] std::string balance(const Counter& one) const {
        Balance found;
        run([&](Transaction& rows) { found = rows.counters().balances({one}, now).at(0); });
        return fmt::format("{} {} {}", found.spent, found.held, found.uncertain);
    }

    [[nodiscard]] std::int64_t release(const Counter& one) const {
        std::int64_t units = 0;
        run([&](Transaction& rows) { units = rows.counters().release({one}, now).at(0); });
        return units;
    }

    [[nodiscard]] std::size_t storedRows() const {
        std::size_t count = 0;
        run([&](Transaction& rows) { count = rows.counters().ofTenant(ann.id).size(); });
        return count;
    }

    void pass(std::chrono::seconds time) {
        now += time;
        if (isPostgres_) {
            runSql(fmt::format("UPDATE tenantctl.limit_debits SET made_at = made_at - interval '{} s'", time.count()));
        }
    }

    /// As if the store's clock had been that far ahead when it last used its rows.
    void moveRowsAhead(const Counter& one, Instant period) {
        const Instant before = std::exchange(now, period);
        take({one.name, isPostgres_ ? one.start : period}, 100);
        now = before;
        if (isPostgres_) {
            runSql("UPDATE tenantctl.limit_counters SET period_start = '" + formatInstant(period) + "'");
        }
    }

    ServerId first = ServerId::random();
    ServerId second = ServerId::random();
    Instant now = noon + 1h;
    Receipt last;

private:
    bool isPostgres_;
    std::int64_t number_ = 0;
};

TEST_CASE("a store grants a claim whole or not at all, and then a share of the rest", "[conformance]") {
    Ledger ledger(EACH_STORE);
    CHECK(ledger.post({.postings = {{.counter = ledger.counter("large"), .amount = 1000, .least = 1, .spare = 500},
                                    {.counter = ledger.counter("small"), .amount = 10, .least = 4}},
                       .claims = {{{{0, 100}, {1, 6}}}, {{{0, 700}, {1, 6}}}, {{{0, 100}, {1, 4}}}}}) ==
          "250 of 250, 10 of 10");
}

TEST_CASE("a store applies a debit once, and ignores one that a later one has overtaken", "[conformance]") {
    Ledger ledger(EACH_STORE);
    NamedDebit debit{.server = ledger.first,
                     .number = 7,
                     .sentAt = ledger.now,
                     .postings = {{.counter = ledger.counter("m"), .amount = 100, .least = 5}},
                     .claims = {{{{0, 5}}}}};
    const Receipt receipt = ledger.store->post(debit);
    CHECK(ledger.store->post(debit) == receipt);
    debit.number = 8;
    CHECK(ledger.post(debit) == "5 of 10");
    debit.number = 7;
    CHECK(ledger.post(debit).empty());
    CHECK(ledger.balance(ledger.counter("m")) == "0 10 0");
}

TEST_CASE("a store remembers a repeat that changed nothing, so that the first try cannot land later", "[conformance]") {
    Ledger ledger(EACH_STORE);
    const Counter counter = ledger.counter("m");
    ledger.take(counter, 100, ledger.second);
    NamedDebit debit{.number = 9,
                     .isRepeat = true,
                     .postings = {{.counter = counter, .amount = 100, .least = 5}},
                     .claims = {{{{0, 5}}}}};
    CHECK(ledger.post(debit) == "0 of 100");
    ledger.post({.server = ledger.second, .postings = {{.counter = counter, .amount = 100, .returned = 100}}});
    debit.isRepeat = false;
    ledger.post(debit);
    CHECK(ledger.balance(counter) == "0 0 0");
}

TEST_CASE("a store splits a counter into spent, held and uncertain", "[conformance]") {
    Ledger ledger(EACH_STORE);
    const Counter counter = ledger.counter("m");
    ledger.take(counter, 30);
    CHECK(ledger.post({.postings = {{.counter = counter, .amount = 100, .spent = 12, .returned = 8}}}) == "0 of 22");
    ledger.take(counter, 5, ledger.second);
    CHECK(std::pair(ledger.last.at(0).held, ledger.last.at(0).heldByOthers) == std::pair(5L, 10L));
    CHECK(ledger.balance(counter) == "12 15 0");

    ledger.pass(serverGivenUpAfter / 1s * 1s);
    ledger.post({.server = ledger.second, .postings = {{.counter = counter, .amount = 100}}}); // A look shows life.
    CHECK(ledger.last.at(0).heldByOthers == 0);
    CHECK(ledger.balance(counter) == "12 5 10");
}

TEST_CASE("a store counts what 1.1.0 takes as uncertain, and what it gives back first against that", "[conformance]") {
    Ledger ledger(EACH_STORE);
    const Counter counter = ledger.counter("m");
    ledger.take(counter, 30);
    ledger.store->debit({{.counter = counter, .amount = 100, .needed = 90}});
    CHECK(ledger.balance(counter) == "0 30 70");
    ledger.store->debit({{.counter = counter, .amount = 100, .returned = 50}});
    CHECK(ledger.balance(counter) == "0 30 20");
}

TEST_CASE("a store releases only what is uncertain, and counts a late report as spent", "[conformance]") {
    Ledger ledger(EACH_STORE);
    const Counter counter = ledger.counter("m", GENERATE("total", "1h"), noon);
    ledger.take(counter, 30);
    ledger.pass(25s);
    ledger.take(counter, 5, ledger.second);
    CHECK(ledger.release(counter) == 30);
    CHECK(ledger.release(counter) == 0);
    ledger.post({.postings = {{.counter = counter, .amount = 100, .spent = 12, .returned = 18}}});
    CHECK(ledger.balance(counter) == "12 5 0");
}

TEST_CASE("a store finds the counters with uncertain units, a few tenants at a time", "[conformance]") {
    Ledger ledger(EACH_STORE);
    const auto [lower, higher] = std::minmax(ledger.ann.id, ledger.bob.id);
    for (const TenantId tenant : {lower, higher}) {
        for (const char* meter : {"a", "b"}) {
            ledger.take({{.tenantId = tenant, .meter = meter}}, 1);
        }
    }
    ledger.pass(25s);
    ledger.take(ledger.counter("held"), 1, ledger.second);
    ledger.run([&, lower = lower, higher = higher](Transaction& rows) {
        CHECK(rows.counters().uncertain({}, ledger.now, 9).size() == 4);
        CHECK(rows.counters().uncertain({.tenantId = higher}, ledger.now, 9).size() == 2);
        CHECK(rows.counters().uncertain({}, ledger.now, 1).at(1).name.tenantId == lower);
        CHECK(rows.counters().uncertain({.afterTenant = lower}, ledger.now, 1).at(1).name.tenantId == higher);
    });
}

TEST_CASE("a store marks a counter once for each higher amount, and again after a release", "[conformance]") {
    Ledger ledger(EACH_STORE);
    const Counter counter = ledger.counter("m");
    const Counter other{{.tenantId = ledger.bob.id, .meter = "m"}};
    ledger.store->debit({{.counter = counter, .amount = 10, .needed = 10}});
    ledger.run([&](Transaction& rows) {
        CHECK(rows.counters().markReached({{counter, {}, 10}}) == std::vector{counter});
        CHECK(rows.counters().markReached({{counter, {}, 10}, {other, noon, 0}}) == std::vector{other});
        CHECK(rows.counters().markReached({{counter, {}, 11}, {other, noon, 0}}) == std::vector{counter});
        rows.counters().release({counter, other}, ledger.now);
        CHECK(rows.counters().markReached({{counter, {}, 11}, {other, noon, 0}}) == std::vector{counter});
    });
}

TEST_CASE("a store reuses a short window's row, and never takes it back to an earlier period", "[conformance]") {
    Ledger ledger(EACH_STORE);
    CHECK(ledger.take(ledger.counter("m", "1s", noon), 100) == "100 of 100");
    CHECK(ledger.take(ledger.counter("m", "1s", noon + 1s), 7) == "7 of 7");
    CHECK(ledger.take(ledger.counter("m", "1s", noon), 1) == "over");
    CHECK(ledger.last.at(0).storeTime >= noon + 1s);
    CHECK(ledger.balance(ledger.counter("m", "1s", noon + 1s)) == "0 7 0");
    CHECK(ledger.balance(ledger.counter("m", "1s", noon + 2s)) == "0 0 0");
    CHECK(ledger.storedRows() == 1);
}

TEST_CASE("a store keeps a period that is far ahead, or has a row already, apart from the reused row",
          "[conformance]") {
    Ledger ledger(EACH_STORE);
    ledger.store->debit({{.counter = ledger.counter("m", "1s", noon), .amount = 100, .needed = 98}});
    CHECK(ledger.take(ledger.counter("m", "1s", noon), 3) == "0 of 98");
    CHECK(ledger.take(ledger.counter("m", "1s", at("2200-01-01T00:00:00Z")), 1) == "1 of 1");
    CHECK(ledger.take(ledger.counter("m", "1s", noon + 1s), 1) == "1 of 1");
    CHECK(ledger.storedRows() == 3);
}

TEST_CASE("a store whose clock has been put back takes a reused row back too", "[conformance]") {
    Ledger ledger(EACH_STORE);
    const Counter counter = ledger.counter("m", "1s", noon);
    ledger.moveRowsAhead(counter, at("2200-01-01T00:00:00Z"));
    CHECK(ledger.take(counter, 1) == "1 of 1");
    CHECK(ledger.storedRows() == 1);
}

TEST_CASE("a store lets a server settle with a tenant that has been erased, and keeps nothing", "[conformance]") {
    Ledger ledger(EACH_STORE);
    ledger.runAsOwner([&](Transaction& rows) {
        rows.tenants().remove(ledger.ann.id);
        rows.events().erasure().refuseCounts(ledger.ann.id);
    });
    CHECK(ledger.post({.postings = {{.counter = ledger.counter("m"), .amount = 100, .spent = 5}}}) == "0 of 100");
    CHECK(ledger.storedRows() == 0);
}

} // namespace
} // namespace tenantctl::test::conformance
