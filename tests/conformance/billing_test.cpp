#include "tests/conformance/subject.hpp"

#include <fmt/core.h>

namespace tenantctl::test::conformance {
namespace {

const Instant january = at("2026-01-01T00:00:00Z");
const Instant february = at("2026-02-01T00:00:00Z");

/// An allowance of 100 and an overage of 50.
class Accounted : public Subject {
public:
    using Subject::Subject;

    [[nodiscard]] Counter counter(Instant start = january) const { return {billedCounter(ann.id, "tokens"), start}; }

    [[nodiscard]] Credit credit(const std::string& id, std::int64_t amount, std::optional<Instant> expiry = {}) const {
        return {
            .tenantId = ann.id, .id = id, .meter = "tokens", .amount = amount, .createdAt = noon, .expiresAt = expiry};
    }

    void grant(const std::vector<Credit>& credits) const {
        run([&](Transaction& rows) { rows.credits().put(credits); });
    }

    [[nodiscard]] Posting posting(std::int64_t spent, std::int64_t least = 0, Instant start = january) const {
        return {.counter = counter(start),
                .keptUntil = february,
                .amount = 100,
                .spent = spent,
                .least = least,
                .overageCap = 50,
                .spentUnder = terms};
    }

    /// It claims the `least` of each.
    Receipt post(const std::vector<Posting>& postings) {
        NamedDebit debit{.server = server, .number = ++number, .sentAt = noon, .postings = postings};
        for (std::size_t place = 0; place < postings.size(); ++place) {
            debit.claims.push_back({{{place, postings[place].least}}});
        }
        Receipt receipt;
        run([&](Transaction& rows) { receipt = rows.counters().post(debit); });
        return receipt;
    }

    [[nodiscard]] Account book(std::int64_t units, Cause cause = Cause::use) const {
        const Move move{.counter = counter(), .spent = units, .keptUntil = february, .terms = terms, .cause = cause};
        Account account;
        run([&](Transaction& rows) {
            account = rows.journal()
                          .book({.sentAt = noon, .bookings = {{.tenantId = ann.id, .moves = {move}}}})
                          .at(0)
                          .levels.at(0)
                          .account.value();
        });
        return account;
    }

    [[nodiscard]] std::string spentOfCredits() const {
        std::string spent;
        run([&](Transaction& rows) { spent = each(rows.credits().list({}, 9), &Credit::spent); });
        return spent;
    }

    SpendingTerms terms{100, 50};
    const ServerId server = ServerId::random();
    std::int64_t number = 0;
};

TEST_CASE("a store classifies units as `Account` does, up and down", "[conformance]") {
    const Accounted subject(EACH_STORE);
    subject.grant({subject.credit("a", 30)});
    Account wanted{.allowance = 100, .credits = 30};
    for (const std::int64_t units : {99, 2, 28, 2, 49, 7, -3, -5, -49, -2, 200, -290, -5, -99, 181, -999}) {
        const Cause cause = units % 2 == 0 ? Cause::adjustment : Cause::use;
        wanted.classify(units, subject.terms, cause);
        CAPTURE(units);
        CHECK(subject.book(units, cause) == wanted);
        CHECK(subject.spentOfCredits() == std::to_string(wanted.fromCredits));
    }
}

TEST_CASE("a debit grants up to the allowance, live credits and overage", "[conformance]") {
    Accounted subject(EACH_STORE);
    Credit voided = subject.credit("voided", 500);
    voided.hasEnded = true;
    subject.grant({subject.credit("expired", 500, noon), subject.credit("live", 30, noon + 1s), voided});
    CHECK(subject.post({subject.posting(0, 181)}).at(0).granted == 0);
    const Posted posted = subject.post({subject.posting(0, 180)}).at(0);
    CHECK(posted.granted == 180);
    CHECK(posted.account == Account{.allowance = 100, .credits = 30, .nextExpiry = noon + 1s});
    CHECK(subject.post({subject.posting(120)}).at(0).account.value().fromCredits == 20);
    CHECK(subject.spentOfCredits() == "0 20 0");
}

TEST_CASE("two periods are never granted the same credits", "[conformance]") {
    Accounted subject(EACH_STORE);
    subject.grant({subject.credit("a", 30)});
    const Receipt both = subject.post({subject.posting(0, 120), subject.posting(0, 180, february)});
    CHECK(std::pair(both.at(0).granted, both.at(1).state) == std::pair(120L, PostingState::locked));
    CHECK(subject.post({subject.posting(0, 161, february)}).at(0).granted == 0);
    CHECK(subject.post({subject.posting(0, 160, february)}).at(0).granted == 160);
}

TEST_CASE("closing takes an account and its spent units out, and a later report opens it again", "[conformance]") {
    Accounted subject(EACH_STORE);
    subject.post({subject.posting(0, 50)});
    subject.post({subject.posting(30)});
    subject.run([&](Transaction& rows) {
        rows.cursors().claim(noon, 9);
        CHECK(rows.counters().removeOld(february + 1s, 9) == 0);
        CHECK(each(rows.counters().openAccounts({subject.ann.id, subject.bob.id}, noon), &OpenAccount::inBlocks) ==
              "20");
        CHECK(
            rows.counters().lockAccounts({subject.counter(), subject.counter(february)}, noon).at(0).account.spent() ==
            30);
        rows.counters().closeAccounts({subject.counter()});
        CHECK(rows.counters().openAccounts({subject.ann.id}, noon).empty());
        CHECK(rows.counters().taken({subject.counter()}) == std::vector<std::int64_t>{20});
        CHECK(rows.cursors().firstDue(true) == february);
    });
    CHECK(subject.post({subject.posting(7)}).at(0).account.value().spent() == 7);
    subject.run([&](Transaction& rows) {
        CHECK(each(rows.cursors().claim(noon, 9), &PeriodCursor::tenantId) == subject.ann.id.str());
    });
}

TEST_CASE("a store notes a threshold once for an amount, with the units that crossed it", "[conformance]") {
    Accounted subject(EACH_STORE);
    subject.terms.thresholds = std::make_shared<const Thresholds>(LimitId::random(), SubjectKind::plan, 100,
                                                                  std::vector<std::int64_t>{50, 80});
    subject.post({subject.posting(0, 90)});
    subject.post({subject.posting(50)});
    CHECK(subject.book(31).spent() == 81);
    subject.post({subject.posting(5)});
    subject.run([&](Transaction& rows) {
        CHECK(rows.counters().hasCrossings());
        CHECK(each(rows.counters().takeCrossings(9), &Crossing::spent) == "50 81");
        CHECK_FALSE(rows.counters().hasCrossings());
    });
}

TEST_CASE("a recall is a notice for the tenant", "[conformance]") {
    const Accounted subject(EACH_STORE);
    const StoreVersion before = subject.store->newsSince({}).version;
    subject.run([&](Transaction& rows) { rows.counters().recall(subject.counter().name); });
    CHECK(subject.store->newsSince(before).notices.at(0).names == std::vector{subject.ann.id.str()});
}

TEST_CASE("a store lists credits, and those whose end has no event", "[conformance]") {
    const Accounted subject(EACH_STORE);
    const Credit ended = altered(subject.credit("d", 5));
    subject.grant({subject.credit("a", 5, noon), subject.credit("b", 5, noon + 1s), subject.credit("c", 5), ended});
    subject.run([&](Transaction& rows) {
        CHECK(rows.credits().lock({subject.ann.id, "d"}) == ended);
        CHECK(each(rows.credits().list({.liveAt = noon}, 9), &Credit::id) == "b c");
        CHECK(each(rows.credits().list({.after = {subject.ann.id, "a"}}, 2), &Credit::id) == "b c");
        CHECK(rows.credits().list({.tenantId = subject.bob.id}, 9).empty());
        CHECK(each(rows.credits().ending(noon + 1h, 9, true), &Credit::id) == "a b");
    });
}

TEST_CASE("a store keeps drafts apart from statements", "[conformance]") {
    const Accounted subject(EACH_STORE);
    const Statement draft{subject.ann.id, february, february + 1h, "ann", "", "", R"({"a": 1})"};
    const Statement closed{subject.ann.id, january, february, "ann", "erp", "cus", R"({"b": 1})", 7, noon, sha256("x")};
    subject.run([&](Transaction& rows) {
        rows.statements().put({draft, closed});
        CHECK(rows.statements().list({}, 9) == std::vector{closed});
        CHECK(rows.statements().drafts({subject.ann.id}) == std::vector{draft});
        rows.statements().removeDraft(draft);
        rows.statements().removeDraft(closed);
        CHECK(rows.statements().drafts({subject.ann.id}).empty());
        CHECK(rows.statements().list({.endedSince = february}, 9).size() == 1);
    });
}

TEST_CASE("a new tenant has a cursor, which a moved period makes due", "[conformance]") {
    Accounted subject(EACH_STORE);
    subject.run([&](Transaction& rows) {
        CHECK(rows.statements().cursorOf(subject.ann.id) == PeriodCursor{subject.ann.id, january, february});
        CHECK(rows.cursors().claim(february - 1us, 9).empty());
        CHECK(rows.cursors().claim(february, 1).size() == 1);
        subject.ann.pinnedEnd = noon + 1h;
        rows.tenants().put({subject.ann});
        CHECK(std::pair(rows.cursors().firstDue(true), rows.cursors().firstDue(false)) ==
              std::pair(std::optional(Instant{}), std::optional(february)));
        CHECK(rows.cursors().claim(noon, 9).size() == 1);
        rows.cursors().put({{subject.ann.id, february, {}}});
        rows.cursors().remove(subject.bob.id);
        CHECK(rows.cursors().lock(subject.ann.id).value().closedUntil == february);
        CHECK(rows.cursors().firstDue(true) == std::nullopt);
    });
}

} // namespace
} // namespace tenantctl::test::conformance
