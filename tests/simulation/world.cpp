#include "tests/simulation/world.hpp"

#include "core/model/lease.hpp"

#include <algorithm>

namespace tenantctl::test::simulation {

using namespace std::chrono_literals;
using Outcome = Spender::Outcome;

World::World(Stage& stage, std::uint32_t seed, Happenings& happenings)
    : Seeded(seed, happenings), stage_(stage), tenants_{newId<TenantId>(), newId<TenantId>()},
      keys_{newId<KeyId>(), newId<KeyId>(), newId<KeyId>()} {
    changeLimits();
    for (std::int64_t count = 2 + upTo(1); count > 0; --count) {
        servers_.push_back(std::make_unique<Server>(*this));
    }
}

void World::run(int steps) {
    for (step_ = 1; step_ <= steps; ++step_) {
        step();
        if (std::exchange(booksChanged_, false)) {
            books_.check(balances());
        }
    }
    comeToRest();
}

void World::step() {
    Server& server = *anyOf(servers_);
    const std::int64_t dice = upTo(99);
    if (dice < 6) {
        disturb(server);
    } else if (dice < 16) {
        pass(1ms * upTo(oneIn(5) ? 1200 : 60));
    } else if (server.pausedUntil > elapsed()) {
        return;
    } else if (dice < 48) {
        call(server);
    } else if (dice < 51) {
        server.spender.expireCalls();
        hear(server);
    } else {
        carry(server, true);
    }
}

void World::disturb(Server& server) {
    const std::int64_t dice = upTo(7);
    if (dice == 0) {
        changeLimits();
    } else if (dice == 1) {
        const auto& allowances = anyOf(terms_.ofKeys);
        locked_ = locked_ ? std::nullopt : std::optional(allowances.back().counter);
    } else if (dice == 2) {
        network_.deliverLateCopy();
    } else if (dice == 3 && losesServers_) {
        network_.holdUp(server.flight);
        std::erase_if(servers_, [&](const auto& one) { return one.get() == &server; });
        servers_.push_back(std::make_unique<Server>(*this));
        everyServerReports_ = false;
    } else if (dice == 4 && hasLongSilences_) {
        server.pausedUntil = elapsed() + 1s * upTo(40);
    } else if (dice == 5 && hasLongSilences_) {
        pass(1s * upTo(25));
    } else if (dice == 6 && hasOldServer_) {
        debitAsOldServer();
    } else if (dice == 7) {
        releaseUncertain();
    }
}

void World::pass(Duration time) {
    advance(time);
    mayHaveUncertain_ = mayHaveUncertain_ || elapsed() > blockTrustedFor;
}

/// As a change of plan would: other amounts, and limits that come and go or move to another window.
void World::changeLimits() {
    const auto limit = [&](const char* meter, std::string_view window, std::int64_t usualAmount) {
        const std::int64_t amount = usualAmount * (hasBlocks_ && !oneIn(5) ? 300 : 1);
        return Limit{.meter = meter, .window = Window::parse(window).value(), .amount = amount / 2 + upTo(amount)};
    };
    const auto oneOf = [&](std::string_view first, std::string_view second) { return oneIn(2) ? first : second; };
    std::vector<std::vector<Limit>> ofTenants;
    for (std::size_t tenant = 0; tenant < tenants_.size(); ++tenant) {
        ofTenants.push_back({limit("tokens", oneOf("total", "month"), 120)});
        if (!oneIn(3)) {
            ofTenants.back().push_back(limit("requests", oneOf("1s", oneOf("10s", "1d")), 10));
        }
    }
    terms_ = {.since = step_};
    for (const KeyId key : keys_) {
        const std::size_t tenant = key == keys_.back() ? 1 : 0;
        std::vector<Limit> limits = ofTenants[tenant];
        if (oneIn(2)) {
            limits.push_back(limit("tokens", oneOf("1d", "1s"), 40));
            limits.back().keyId = key;
        }
        terms_.ofKeys.push_back(allowancesOf(limits, tenants_[tenant]));
    }
    changedAt_ = elapsed();
}

/// A server may miss a change for a lease, and may read its limits again although nothing has changed.
std::shared_ptr<World::Terms> World::termsFor(Server& server) {
    const bool isStale = server.terms && server.terms->since != terms_.since;
    if (!server.terms || oneIn(isStale ? 2 : 100) || (isStale && elapsed() - changedAt_ > cacheLease)) {
        server.terms = std::make_shared<Terms>(terms_);
        for (std::vector<Allowance>& allowances : server.terms->ofKeys) {
            for (Allowance& allowance : allowances) {
                allowance.readAt = momentOn(server.clock);
            }
        }
    }
    return server.terms;
}

void World::call(Server& server) {
    advance(1us); // No two things happen at once.
    const std::shared_ptr<Terms> terms = termsFor(server);
    std::vector<Charge> charges;
    addCharges(charges, anyOf(terms->ofKeys), "",
               {{"tokens", oneIn(10) ? upTo(hasBlocks_ && oneIn(2) ? 30'000 : 150) : upTo(8)}});
    if (const auto outcome = server.spender.tryTake(charges)) {
        note(outcome == Outcome::admitted ? "a call is admitted from a block" : "a refusal is remembered");
        book(*outcome, charges, terms->since);
    } else {
        ++server.unanswered;
        server.spender.take({std::move(charges), oneIn(20), [this, &server, terms](Outcome later, const auto& taken) {
                                 --server.unanswered;
                                 book(later, taken, terms->since);
                             }});
    }
    hear(server);
}

void World::book(Outcome outcome, const std::vector<Charge>& charges, int termsSince) {
    note(std::array{"a call is admitted", "a call is refused", "a call is unavailable"}.at(
        static_cast<std::size_t>(outcome)));
    for (const Charge& charge : charges) {
        const Counter counter{charge.allowance->counter, charge.period.start};
        if (outcome == Outcome::admitted && charge.units > 0) {
            books_.admit(counter, charge.units, charge.allowance->amount, termsSince, step_);
            booksChanged_ = true;
        } else if (outcome == Outcome::refused && charge.exceeded) {
            books_.refuse(counter, charge.units);
        }
    }
}

void World::hear(Server& server) {
    Spender::News news = server.spender.takeNews();
    for (Spender::Call& one : news.answered) {
        one.done(one.outcome, std::move(one.charges));
    }
    for (const Reached& reached : news.reached) {
        if (!mayHaveUncertain_) {
            note("a limit is reached");
            books_.checkReached(reached);
        }
    }
}

/// Takes a server's debit one stage further: to the network, to the store, or back.
void World::carry(Server& server, bool mayFail) {
    advance(1us);
    server.flight.isSending ? network_.carry(server.flight, server.spender, mayFail && oneIn(12)) : send(server);
    hear(server);
}

void World::send(Server& server) {
    const NamedDebit* debit = server.spender.nextDebit();
    server.flight.isSending = debit != nullptr;
    if (debit == nullptr) {
        return;
    }
    Message& message = server.flight.message;
    if (debit->number == message.debit.number) {
        message.debit.isRepeat = debit->isRepeat;
        return;
    }
    message = {*debit};
    for (std::size_t place = 0; place < debit->postings.size(); ++place) {
        Posting& posting = message.debit.postings[place];
        books_.watch(posting.counter);
        if (posting.counter.name == locked_ && posting.spent + posting.returned + posting.least > 0) {
            posting = {.counter = posting.counter, .amount = posting.amount};
            message.locked.push_back(place);
            note("a counter is locked");
        }
    }
}

Receipt World::deliver(Message message) {
    message.debit.sentAt = now();
    Receipt receipt;
    withCounters([&](CounterRows& counters) { receipt = counters.post(message.debit); });
    for (std::size_t place = 0; place < receipt.size(); ++place) {
        if (receipt[place].state == PostingState::over) {
            note("a period is over");
        } else if (std::ranges::binary_search(message.locked, place)) {
            receipt[place].state = PostingState::locked;
        }
    }
    booksChanged_ = true;
    return receipt;
}

/// It shares only the long windows here, because short ones reuse their rows once it is gone.
void World::debitAsOldServer() {
    for (const Allowance& allowance : terms_.ofKeys.front()) {
        if (allowance.counter.window.lastsADayOrMore()) {
            const Counter counter{allowance.counter, allowance.counter.window.periodAt(now()).start};
            std::int64_t granted = 0;
            withCounters([&](CounterRows& counters) {
                granted = counters.debit({{.counter = counter, .amount = allowance.amount, .needed = 5}}).at(0).granted;
            });
            if (granted > 0) {
                books_.admit(counter, granted, allowance.amount, terms_.since, step_);
            }
        }
    }
    mayHaveUncertain_ = booksChanged_ = true;
    everyServerReports_ = false;
}

void World::releaseUncertain() {
    const std::vector<Balance> before = balances();
    std::vector<std::int64_t> released;
    withCounters([&](CounterRows& counters) { released = counters.release(books_.counters(), now()); });
    for (std::size_t place = 0; place < released.size(); ++place) {
        if (released[place] > 0) {
            note("uncertain units are released");
            books_.release(books_.counters()[place], before[place], released[place]);
        }
    }
    booksChanged_ = true;
}

/// The faults end. The servers are stopped, or else left to notice that no more calls come.
void World::comeToRest() {
    locked_.reset();
    const bool areStopped = oneIn(2);
    for (int second = 0; second < 5; ++second) {
        for (const auto& server : servers_) {
            if (areStopped) {
                server->spender.stop();
                server->spender.handBackAll();
            }
            for (int stages = 0; stages == 0 || server->flight.isSending || server->spender.waitingCalls() > 0;
                 ++stages) {
                promise(stages < 300, "a server comes to rest");
                pass(1ms);
                carry(*server, false);
            }
        }
        pass(1s);
    }
    while (network_.deliverLateCopy()) {}
    pass(serverGivenUpAfter + 1s);
    const std::vector<Balance> last = balances();
    books_.check(last);
    books_.checkAtRest(last, everyServerReports_);
    promise(std::ranges::all_of(servers_, [](const auto& one) { return one->unanswered == 0; }),
            "each call is answered");
}

void World::withCounters(const std::function<void(CounterRows&)>& work) {
    stage_.catchUp(elapsed());
    stage_.store().write(Pace::normal, [&](Transaction& rows) { work(rows.counters()); });
}

std::vector<Balance> World::balances() {
    std::vector<Balance> found;
    withCounters([&](CounterRows& counters) { found = counters.balances(books_.counters(), now()); });
    return found;
}

} // namespace tenantctl::test::simulation
