// What goes into a server's debits, and what waits. The simulation has the promises about amounts.

#include "core/metering/spender.hpp"
#include "tests/support/harness.hpp"

#include <list>

namespace tenantctl::test {
namespace {

class SpenderInHand : public Records {
public:
    SpenderInHand() : Records(StoreKind::memory) { clock.frozenUptime = true; }

    /// A call that needs one unit of a counter of its own, or of the one that `meter` names.
    void call(TenantId tenant, const std::string& meter = {}, Window window = Window::total()) {
        const std::string name = meter.empty() ? std::to_string(allowances.size()) : meter;
        allowances.push_back({.counter = {.tenantId = tenant, .meter = name, .window = window}, .amount = 100});
        spender.take({{{.allowance = &allowances.back(), .units = 1}}});
    }

    /// Posts the next debit, and returns it.
    NamedDebit exchange(std::optional<Instant> storeTime = {}) {
        const NamedDebit* debit = spender.nextDebit();
        REQUIRE(debit != nullptr);
        NamedDebit sent = *debit;
        sent.sentAt = storeTime.value_or(sent.sentAt);
        spender.settle(store->post(sent));
        return sent;
    }

    /// One letter for each call that was answered since: admitted, refused or unavailable.
    std::string answers() {
        std::string letters;
        for (const Spender::Call& one : spender.takeNews().answered) {
            letters += std::string_view("aru").at(static_cast<std::size_t>(one.outcome));
        }
        return letters;
    }

    std::list<Allowance> allowances;
    Spender spender{clock, ServerId::random()};
};

std::ptrdiff_t postingsOf(const NamedDebit& debit, TenantId tenant) {
    return std::ranges::count_if(debit.postings,
                                 [&](const Posting& one) { return one.counter.name.tenantId == tenant; });
}

TEST_CASE("a tenant's call is in the next debit, and a small one, however many another has waiting", "[core][limits]") {
    SpenderInHand hand;
    const TenantId flooding = TenantId::random();
    for (int made = 0; made < 5000; ++made) {
        hand.call(flooding);
    }
    hand.call(hand.acme);
    const NamedDebit debit = hand.exchange();
    CHECK(postingsOf(debit, hand.acme) == 1);
    CHECK(postingsOf(debit, flooding) == bounds::fewestCountersOfTenant);
}

TEST_CASE("a tenant's share of a debit grows with the distance to the store", "[core][limits]") {
    SpenderInHand hand;
    for (int made = 0; made < 1000; ++made) {
        hand.call(hand.acme);
    }
    const NamedDebit first = *hand.spender.nextDebit();
    hand.clock.sleep(40ms);
    hand.spender.settle(hand.store->post(first));
    CHECK(hand.exchange().postings.size() == 200);
}

TEST_CASE("a tenant that fills its share of the queue is alone in being turned away", "[core][limits]") {
    SpenderInHand hand;
    const TenantId flooding = TenantId::random();
    for (std::size_t made = 0; made < bounds::callsAwaitingDebit / 2 + 2; ++made) {
        hand.call(flooding, "requests");
    }
    hand.call(hand.acme);
    CHECK(hand.answers() == "uu");
}

TEST_CASE("a debit of unknown outcome is the only one that is sent until it is known", "[core][limits]") {
    SpenderInHand hand;
    hand.call(hand.acme, "first");
    const NamedDebit lost = *hand.spender.nextDebit();
    hand.store->post(lost);
    hand.spender.fail(true);
    hand.spender.nextDebit();
    hand.spender.fail(false); // That the repeat did nothing says nothing of the first try.
    hand.call(hand.acme, "second");
    const NamedDebit repeat = hand.exchange();
    CHECK((repeat.isRepeat && repeat.number == lost.number && repeat.postings.size() == 1));
    CHECK(hand.exchange().postings.at(1).returned == 1);
    CHECK(hand.answers() == "ua");
}

TEST_CASE("calls do not wait for a debit that has gone unanswered", "[core][limits]") {
    SpenderInHand hand;
    hand.call(hand.acme);
    hand.spender.nextDebit();
    hand.clock.sleep(bounds::unansweredDebit);
    hand.spender.expireCalls();
    CHECK(hand.answers().empty());
    hand.clock.sleep(1ms);
    hand.call(hand.acme);
    CHECK(hand.answers() == "u");
    hand.spender.expireCalls();
    CHECK(hand.answers() == "u");
}

TEST_CASE("what was spent just before a month ended is reported for that month", "[core][limits]") {
    SpenderInHand hand;
    const Counter january{{.tenantId = hand.acme, .meter = "m", .window = Window::month()}, at("2026-01-01T00:00:00Z")};
    hand.call(hand.acme, "m", Window::month());
    hand.exchange();
    hand.clock.advance(24h * 31);
    hand.call(hand.acme, "m", Window::month());
    hand.exchange();
    hand.clock.sleep(1s);
    hand.exchange();
    CHECK(hand.registry.read([&](const View& view) { return view.rows.counters().balances({january}, view.now); }) ==
          std::vector{Balance{.spent = 1}});
}

TEST_CASE("a server whose clock is behind spends a short window in the period that the others are in",
          "[core][limits]") {
    SpenderInHand hand;
    const Window minute = Window::parse("1m").value();
    const Instant later = hand.clock.now() + 1h;
    hand.store->post({.server = ServerId::random(),
                      .number = 1,
                      .sentAt = later,
                      .postings = {{{{.tenantId = hand.acme, .meter = "m", .window = minute}, later}, {}, 100, 5}}});
    hand.call(hand.acme, "m", minute);
    hand.exchange(later);
    CHECK(hand.exchange(later).postings.at(0).counter.start == later);
    CHECK(hand.spender.takeNews().answered.at(0).charges.at(0).remaining == 94);
}

} // namespace
} // namespace tenantctl::test
