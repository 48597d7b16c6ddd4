// The promises of credits and statements, in many seeded runs.

#include "core/billing/alerts.hpp"
#include "core/billing/closing.hpp"
#include "core/billing/credits.hpp"
#include "core/limits/limits.hpp"
#include "core/metering/spender.hpp"
#include "core/meters/entries.hpp"
#include "core/tenants/tenants.hpp"
#include "tests/simulation/network.hpp"
#include "tests/support/catch.hpp"

#include <set>

namespace tenantctl::test::simulation {
namespace {

using namespace std::chrono_literals;

/// Servers spend one tenant's period from blocks, while an operator changes its terms and periods end and are closed.
class BillingWorld : Seeded {
public:
    BillingWorld(Stage& stage, std::uint32_t seed, Happenings& happenings) : Seeded(seed, happenings), stage_(stage) {
        tenant_ = write([&](Change& change) {
            return createTenant(change, {.slug = "t-" + newId<TenantId>().str(), .details = {.name = "T"}},
                                IfExists::fail)
                .tenant.id;
        });
        changeLimit();
        grant();
        for (int count = 0; count < 3; ++count) {
            servers_.push_back(std::make_unique<Server>(*this));
        }
    }

    void run() {
        for (int step = 0; step < 300; ++step) {
            advance(1us);
            takeStep(*anyOf(servers_));
        }
        comeToRest();
    }

private:
    struct Server {
        explicit Server(BillingWorld& world) : clock(world), spender(clock, world.newId<ServerId>()) {}

        ServerClock clock;
        Spender spender;
        SharedStanding standing;
        Flight<NamedDebit, Receipt> flight;
        Duration pausedUntil{};
    };

    /// Every server reads the tenant again afterwards, as the lease sees to.
    template <class Work> std::invoke_result_t<Work, Change&> write(const Work& work) {
        for (const auto& server : servers_) {
            server->standing.reset();
        }
        return registry_.write(Actor{.id = "test"}, work);
    }

    void takeStep(Server& server) {
        const std::int64_t dice = upTo(99);
        if (dice < 6) {
            isCalm_ ? renew() : disturb(server);
        } else if (dice < 16) {
            advance(1ms * upTo(oneIn(3) && !isCalm_ ? 6000 : 700));
        } else if (dice < 22) {
            close();
        } else if (server.pausedUntil > elapsed()) {
            return;
        } else if (dice < 50) {
            call(server);
        } else {
            carry(server, oneIn(12));
        }
    }

    /// What must never make an admitted unit excess.
    void renew() {
        if (oneIn(2)) {
            grant();
            return;
        }
        const TenantUpdate details{.billingAnchor = now() + 1s * upTo(9), .restartsPeriod = oneIn(2)};
        write([&](Change& change) { return updateTenant(change, tenant_, details); });
    }

    void disturb(Server& server) {
        const std::int64_t dice = upTo(7);
        if (dice == 0) {
            changeLimit();
        } else if (dice == 1) {
            write(
                [&](Change& change) { return voidCredit(change, {tenant_, std::to_string(upTo(credits_ - 1))}, ""); });
        } else if (dice == 2) {
            enter(oneIn(2) ? 1 + upTo(40 * scale_) : -1 - upTo(40 * scale_));
        } else if (dice == 3) {
            network_.deliverLateCopy();
        } else if (dice == 4 && losesServers_) {
            network_.holdUp(server.flight);
            server.spender.stop();
            *std::ranges::find(servers_, &server, &std::unique_ptr<Server>::get) = std::make_unique<Server>(*this);
        } else if (dice == 5) {
            server.pausedUntil = elapsed() + 1s * upTo(60);
        } else {
            renew();
        }
    }

    void changeLimit() {
        const LimitTerms terms{
            "tokens", Window::period(), "", scale_ * (1 + upTo(40)), cap_, std::vector<std::int64_t>{50, 100}};
        write([&](Change& change) { return setLimit(change, {.tenantId = tenant_}, terms); });
    }

    void grant() {
        const CreditGrant pack{std::to_string(credits_++), "tokens", scale_ * (1 + upTo(30)),
                               isCalm_ || oneIn(2) ? std::nullopt : std::optional(now() + 1s * (1 + upTo(20)))};
        write([&](Change& change) { return grantCredit(change, tenant_, pack); });
    }

    void enter(std::int64_t units) {
        const EntryRequest entry{.id = newId<KeyId>().str(), .subject = {tenant_.str()}, .use = {{"tokens", units}}};
        if (units > 0) {
            recordEntries(registry_, std::span(&entry, 1));
            admitted_ += units;
        } else {
            write([&](Change& change) { return adjustUsage(change, {entry, "r"}, clock_); });
        }
    }

    void call(Server& server) {
        if (!server.standing) {
            server.standing =
                registry_.read([&](const View& view) { return loadStanding(view.rows, tenant_, server.clock); });
        }
        std::vector<Charge> charges;
        const std::int64_t units = 1 + upTo(oneIn(5) ? 15 * scale_ : 5);
        addCharges(charges, server.standing->allowances, "", {{"tokens", units}});
        setBillingPeriod(charges, server.standing->cycle, server.clock.now());
        const auto hear = [this, units, owner = server.standing](Spender::Outcome outcome,
                                                                 const std::vector<Charge>& /*charges*/) {
            admitted_ += outcome == Spender::Outcome::admitted ? units : 0;
        };
        if (const auto outcome = server.spender.tryTake(charges)) {
            note(outcome == Spender::Outcome::admitted ? "a call is admitted from a block" : "a refusal is remembered");
            hear(*outcome, charges);
        } else {
            server.spender.take({std::move(charges), false, hear});
        }
    }

    void carry(Server& server, bool fails) {
        advance(1us);
        if (server.flight.isSending) {
            network_.carry(server.flight, server.spender, fails);
        } else if (const NamedDebit* debit = server.spender.nextDebit()) {
            server.flight = {*debit, true};
        }
        for (Spender::Call& one : server.spender.takeNews().answered) {
            one.done(one.outcome, std::move(one.charges));
        }
    }

    Receipt deliver(NamedDebit debit) {
        stage_.catchUp(elapsed());
        debit.sentAt = now();
        Receipt receipt = stage_.store().post(debit);
        for (const Posting& posting : debit.postings) {
            if (posting.spent > 0 && !closed_.empty() && posting.counter.start < closed_.back().endsAt) {
                note("a report comes late");
                hasLateReports_ = true;
            }
        }
        for (std::size_t place = 0; place < receipt.size(); ++place) {
            countCreditsTakenOver(debit.postings[place].counter.start, receipt[place].account.value_or(Account{}));
        }
        checkCredits();
        return receipt;
    }

    /// Units that are reported go before another period's blocks, so they may take the credits that those rest on.
    void countCreditsTakenOver(Instant period, const Account& account) {
        std::int64_t& known = creditsOfPeriods_[period];
        const std::int64_t drawn = std::max<std::int64_t>(account.fromCredits - known, 0);
        known += drawn;
        takenOver_ += std::clamp<std::int64_t>(account.promised - account.credits, 0, drawn);
    }

    void checkCredits() {
        for (const Credit& credit :
             registry_.read([&](const View& view) { return view.rows.credits().list({tenant_}, 999); })) {
            const auto [before, isNew] = lastSeen_.try_emplace(credit.id, credit);
            const Credit was = std::exchange(before->second, credit);
            promise(credit.spent <= was.spent || (!was.voidedAt && (!was.expiresAt || *was.expiresAt > lastCheck_)),
                    "a credit is never spent after it has expired or was voided");
        }
        lastCheck_ = now();
    }

    void close() {
        stage_.catchUp(elapsed());
        while (closePeriods(registry_)) {}
        recordAlerts(registry_);
        const auto found =
            registry_.read([&](const View& view) { return view.rows.statements().list({tenant_}, 999); });
        promise(found.size() >= closed_.size() && std::equal(closed_.begin(), closed_.end(), found.begin()),
                "a statement never changes");
        closed_ = found;
        checkCredits();
    }

    void comeToRest() {
        write([&](Change& change) { return archiveTenant(change, tenant_); });
        write([&](Change& change) { return deleteTenant(change, tenant_); });
        for (const auto& server : servers_) {
            server->spender.stop();
            for (int stages = 0; server->flight.isSending || !server->spender.hasHandedBackAll(); ++stages) {
                promise(stages < 300, "a server comes to rest");
                server->spender.handBackAll();
                carry(*server, false);
            }
        }
        while (network_.deliverLateCopy()) {}
        for (int round = 0; round < 3; ++round) {
            advance(40s);
            close();
        }
        checkStatements();
        checkEvents();
    }

    void checkStatements() {
        StatementLine sum;
        for (std::size_t place = 0; place < closed_.size(); ++place) {
            promise(place == 0 || closed_[place].startsAt == closed_[place - 1].endsAt,
                    "periods neither overlap nor leave a gap");
            const StatementLine line = parseStatementBody(closed_[place].body).lines.at(0);
            promise(line.overage <= cap_ || hasLateReports_, "overage stays within its cap");
            sum.excess += line.excess;
            sum.fromAllowance += line.spent() - line.adjusted - line.fromCredits - line.excess;
            sum.fromCredits += line.fromCredits;
            sum.uncertain += line.uncertain;
            note(line.overage > 0       ? "a statement has overage"
                 : line.fromCredits > 0 ? "a statement has credits"
                                        : "a statement is plain");
        }
        promise(sum.excess <= takenOver_ || !isCalm_ || hasLateReports_,
                "nothing is admitted that no allowance, credit or overage covered when it was admitted");
        promise(losesServers_ ? sum.spent() <= admitted_ : sum.spent() == admitted_,
                "each unit is in exactly one statement");
        std::int64_t drawn = 0;
        for (const auto& [id, credit] : lastSeen_) {
            drawn += credit.spent;
        }
        promise(drawn == sum.fromCredits, "the statements have just what was spent of the credits");
    }

    void checkEvents() {
        std::set<std::string> crossings;
        std::size_t closings = 0;
        for (const AuditEvent& event : registry_.read(
                 [&](const View& view) { return view.rows.events().list({.tenantId = tenant_}, Order::asc, 999); })) {
            closings += event.action == "usage.period_closed" ? 1U : 0U;
            if (event.action == "limit.threshold_crossed") {
                note("a threshold is crossed");
                const Json said = Json::parse(event.metadata);
                promise(
                    crossings.insert(said["period_start"].text() + said["percent"].text() + "/" + said["amount"].text())
                        .second,
                    "a threshold is recorded once for a period and an amount");
            }
        }
        promise(closings == closed_.size(), "each statement has one event");
    }

    Stage& stage_;
    ServerClock clock_{*this, Duration::zero()};
    Registry registry_{stage_.store(), clock_};
    Network<NamedDebit, Receipt> network_{*this, std::bind_front(&BillingWorld::deliver, this)};

    bool isCalm_ = oneIn(3);
    bool losesServers_ = !isCalm_ && oneIn(3);
    std::int64_t scale_ = oneIn(2) ? 1 : 300;
    std::int64_t cap_ = oneIn(2) ? 0 : 20 * scale_;

    TenantId tenant_;
    std::vector<std::unique_ptr<Server>> servers_;
    std::int64_t credits_ = 0;
    std::int64_t admitted_ = 0; ///< And entered.
    bool hasLateReports_ = false;
    std::map<Instant, std::int64_t> creditsOfPeriods_;
    std::int64_t takenOver_ = 0;
    std::vector<Statement> closed_;
    std::map<std::string, Credit> lastSeen_;
    Instant lastCheck_;
};

TEST_CASE("credits and statements keep their promises under faults", "[simulation]") {
    runSeeds(
        EACH_STORE, {600, 20},
        {"a call is admitted from a block", "a refusal is remembered", "a report comes late", "a statement has overage",
         "a statement has credits", "a threshold is crossed", "an answer is lost", "a message is held up"},
        [](Stage& stage, std::uint32_t seed, Happenings& happenings) { BillingWorld(stage, seed, happenings).run(); });
}

} // namespace
} // namespace tenantctl::test::simulation
