// The promises of entries, holds and slots, at every step of many seeded runs.

#include "core/journal/bookkeeper.hpp"
#include "tests/simulation/callers.hpp"
#include "tests/simulation/network.hpp"
#include "tests/support/catch.hpp"

namespace tenantctl::test::simulation {
namespace {

using namespace std::chrono_literals;

/// Servers that book the calls of two tenants in one store, over a network that a seed makes unreliable.
class JournalWorld : Seeded {
public:
    JournalWorld(Store& store, std::uint32_t seed, Happenings& happenings) : Seeded(seed, happenings), store_(store) {
        for (int count = 0; count < 3; ++count) {
            servers_.push_back(std::make_unique<Server>(*this));
        }
    }

    void run() {
        for (int step = 0; step < 300; ++step) {
            advance(1us);
            takeStep(*anyOf(servers_));
            if (std::exchange(hasWritten_, false)) {
                check(&Callers::check);
            }
        }
        comeToRest();
    }

private:
    /// A batch on its way. The store is sent an empty booking in place of each whose tenant is locked.
    struct Message {
        BookingBatch batch;
        std::vector<std::size_t> locked;
    };

    struct Server {
        explicit Server(JournalWorld& world) : clock(world), keeper(clock, world.newId<ServerId>()) {}

        ServerClock clock;
        Bookkeeper keeper;
        Flight<Message, std::vector<Booked>> flight;
    };

    void takeStep(Server& server) {
        const std::int64_t dice = upTo(99);
        if (dice < 5) {
            disturb(server);
            return;
        }
        if (dice < 12) {
            advance(1ms * upTo(oneIn(5) ? 3000 : 60));
        } else if (dice < 40) {
            server.keeper.submit(anyOf(tenants_).nextCall());
        } else if (dice < 43) {
            server.keeper.expireCalls();
        } else if (dice < 46) {
            submitExpiries(server);
        } else {
            carry(server, oneIn(12));
        }
        hear(server);
    }

    void disturb(Server& server) {
        const std::int64_t dice = upTo(3);
        if (dice == 0) {
            locked_ = locked_ ? std::nullopt : std::optional(anyOf(tenants_).tenant());
        } else if (dice == 1 && losesServers_) {
            network_.holdUp(server.flight);
            std::erase_if(servers_, [&](const auto& one) { return one.get() == &server; });
            servers_.push_back(std::make_unique<Server>(*this));
        } else {
            network_.deliverLateCopy();
        }
    }

    void submitExpiries(Server& server) {
        store_.read(Pace::normal, [&](Transaction& rows) {
            for (Reservation& due : rows.journal().due(now(), {}, 99)) {
                OwnedCall call = expiryOf(std::move(due), now());
                call->done = [this](JournalCall& /*answer*/) { note("a reservation expires"); };
                server.keeper.submit(std::move(call));
            }
        });
    }

    static void hear(Server& server) {
        for (const OwnedCall& call : server.keeper.takeNews().answered) {
            call->done(*call);
        }
    }

    /// Takes a server's batch one stage further: to the network, to the store, or back.
    void carry(Server& server, bool fails) {
        server.flight.isSending ? network_.carry(server.flight, server.keeper, fails) : send(server);
    }

    void send(Server& server) {
        const BookingBatch* batch = server.keeper.nextBatch();
        server.flight.isSending = batch != nullptr;
        if (batch == nullptr) {
            return;
        }
        Message& message = server.flight.message;
        message = {*batch, batch->isRepeat ? message.locked : std::vector<std::size_t>{}};
        for (std::size_t place = 0; place < batch->bookings.size(); ++place) {
            Booking& booking = message.batch.bookings[place];
            if (booking.tenantId == locked_) {
                note("a tenant is locked");
                booking = {.tenantId = booking.tenantId};
                message.locked.push_back(place);
            } else if (booking.entry && booking.entry->write == RowWrite::remove) {
                note("a charge is reversed");
            }
        }
    }

    std::vector<Booked> deliver(const Message& message) {
        std::vector<Booked> receipt = store_.book(message.batch);
        for (const std::size_t place : receipt.empty() ? std::vector<std::size_t>{} : message.locked) {
            receipt.at(place).state = BookingState::locked;
        }
        hasWritten_ = true;
        return receipt;
    }

    void drain(Server& server) {
        for (int stages = 0; server.flight.isSending || server.keeper.waitingCalls() > 0; ++stages) {
            promise(stages < 900, "a server comes to rest");
            advance(20ms);
            carry(server, false);
            hear(server);
        }
    }

    void comeToRest() {
        locked_.reset();
        const bool areStopped = oneIn(2);
        for (const auto& server : servers_) {
            if (areStopped) {
                server->keeper.stop();
                hear(*server);
            }
            drain(*server);
        }
        while (network_.deliverLateCopy()) {}
        check(&Callers::check);
        if (!losesServers_) {
            check(&Callers::checkNothingUnavailableStays);
        }
        advance(1min);
        Server fresh(*this);
        submitExpiries(fresh);
        drain(fresh);
        check(&Callers::check);
        store_.read(Pace::normal, [&](Transaction& rows) {
            promise(rows.journal().due(Instant(now() + 24h), {}, 1).empty(), "whatever has a lifetime ends");
        });
    }

    void check(void (Callers::*promises)(Transaction&) const) {
        store_.read(Pace::normal, [&](Transaction& rows) {
            for (const Callers& callers : tenants_) {
                (callers.*promises)(rows);
            }
        });
    }

    Store& store_;
    bool losesServers_ = oneIn(3);
    std::array<Callers, 2> tenants_{Callers(*this), Callers(*this)};
    std::vector<std::unique_ptr<Server>> servers_;
    Network<Message, std::vector<Booked>> network_{*this, std::bind_front(&JournalWorld::deliver, this)};
    std::optional<TenantId> locked_;
    bool hasWritten_ = false;
};

TEST_CASE("entries, holds and slots keep their promises under faults", "[simulation]") {
    runSeeds(EACH_STORE, {1000, 30},
             {"a call is booked", "a call is a repeat", "a call is refused", "a call is a conflict",
              "a call is unavailable", "an outcome is unknown", "a charge is reversed", "a reservation expires",
              "an answer is lost", "a message is held up", "a message is turned down", "a late copy is answered",
              "a tenant is locked"},
             [](Stage& stage, std::uint32_t seed, Happenings& happenings) {
                 JournalWorld(stage.store(), seed, happenings).run();
             });
}

} // namespace
} // namespace tenantctl::test::simulation
