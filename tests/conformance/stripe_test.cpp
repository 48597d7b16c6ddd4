#include "tests/conformance/subject.hpp"

namespace tenantctl::test::conformance {
namespace {

TEST_CASE("a store has one state of the work with Stripe, or none", "[conformance]") {
    Subject(EACH_STORE).run([](Transaction& rows) {
        CHECK_FALSE(rows.stripe().state());
        rows.stripe().putState({.syncDueAt = noon, .countDueAt = noon});
        const StripeState state = altered(StripeState{.statementsThrough = 7});
        rows.stripe().putState(state);
        CHECK(rows.stripe().state() == state);
    });
}

TEST_CASE("a note makes a customer due, keeps its claim, and is counted", "[conformance]") {
    Subject(EACH_STORE).run([](Transaction& rows) {
        rows.stripe().putCustomers(
            {{.id = "b", .eventId = "e1", .turn = {noon + 1h, StripeClaimId::random(), noon + 1s}}});
        rows.stripe().note({"b", "a", "a"}, "", noon);
        rows.stripe().note({"a"}, "e2", noon + 1s);
        rows.stripe().addCustomers({"a", "c"});
        const auto all = rows.stripe().customers({"c", "b", "a", "z"}, Lock::exclusive);
        CHECK(each(all, &StripeCustomer::notes) == "2 1 0");
        CHECK(each(all, &StripeCustomer::eventId) == "e2 e1 ");
        CHECK(each(rows.stripe().dueCustomers(noon, 9, Lock::exclusive), &StripeCustomer::id) == "a");
        CHECK(rows.stripe().dueCustomers(noon + 1s, 9, Lock::none).size() == 2);
    });
}

TEST_CASE("a store pages the problems, and a customer's row goes with its tenant", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        const StripeCustomer whole = altered(StripeCustomer{"a", subject.ann.id, "e", 3, StripeProblem::withheld});
        rows.stripe().putCustomers({whole, {"b"}, {.id = "c", .problem = StripeProblem::failed}});
        CHECK(rows.stripe().problems("", 1) == std::vector{whole});
        CHECK(each(rows.stripe().problems("a", 9), &StripeCustomer::id) == "c");
        rows.tenants().remove(subject.ann.id);
        rows.stripe().removeCustomers({"c"});
        CHECK(each(rows.stripe().customers({"a", "b", "c"}, Lock::none), &StripeCustomer::id) == "b");
    });
}

TEST_CASE("a store finds tenants by their customers, and those that Stripe was never asked about", "[conformance]") {
    Subject subject(EACH_STORE);
    subject.ann.stripeCustomerId = "a";
    subject.run([&](Transaction& rows) {
        rows.tenants().put({subject.ann});
        CHECK(rows.tenants().withStripeCustomers({"a", "A"}) == std::vector{subject.ann});
        CHECK(rows.tenants().list({.hasStripeCustomer = true}, noon, 9) == std::vector{subject.ann});
        rows.stripe().note({"a"}, "", noon);
        CHECK(rows.stripe().unseenCustomers(noon, 9).empty());
        CHECK(rows.stripe().unseenCustomers(noon - 1s, 9) == std::vector<std::string>{"a"});
        subject.ann.stripeMemory = "{}";
        rows.tenants().put({subject.ann});
        CHECK(rows.stripe().unseenCustomers(noon - 1s, 9).empty());
    });
}

TEST_CASE("a store finds overage that is due, open or unsettled", "[conformance]") {
    const Subject subject(EACH_STORE);
    const StripeOverage closed = altered(StripeOverage{StripeOverageId::random(), subject.ann.id, "tokens", noon - 1h});
    const StripeOverage open{
        .id = StripeOverageId::random(), .tenantId = subject.ann.id, .meter = "tokens", .startsAt = noon, .units = 5};
    subject.run([&](Transaction& rows) {
        rows.stripe().putOverage({open, closed});
        CHECK(rows.stripe().overage({}, 9) == std::vector{closed, open});
        CHECK(rows.stripe().overage({.onlyUnsettled = true}, 9) == std::vector{open});
        CHECK(rows.stripe().overage({.after = {{closed.startsAt, closed.id}}}, 9) == std::vector{open});
        CHECK(rows.stripe().overage({subject.bob.id}, 9).empty());
        CHECK(rows.stripe().lockOpenOverage({subject.ann.id}) == std::vector{open});
        CHECK(rows.stripe().lockOverage({closed.id}) == std::vector{closed});
        CHECK(rows.stripe().dueOverage(noon, 9, Lock::exclusive).empty());
        CHECK(rows.stripe().dueOverage(noon + 1s, 9, Lock::exclusive) == std::vector{closed});
    });
}

TEST_CASE("a store gives statements in the order of their events, and several cursors at once", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        const auto statement = [&](Instant end, std::optional<EventId> event) {
            return Statement{.tenantId = subject.ann.id, .endsAt = end, .body = "{}", .eventId = event};
        };
        rows.statements().put(
            {statement(noon, 9), statement(noon + 1s, 8), statement(noon + 2s, 7), statement(noon + 3s, {})});
        CHECK(each(rows.statements().closedAfter(7, 9), &Statement::eventId) == "8 9");
        CHECK(rows.cursors().ofTenants({subject.ann.id, subject.bob.id, TenantId::random()}).size() == 2);
    });
}

} // namespace
} // namespace tenantctl::test::conformance
