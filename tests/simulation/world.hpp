#pragma once

#include "core/metering/spender.hpp"
#include "core/store/store.hpp"
#include "tests/simulation/books.hpp"
#include "tests/simulation/network.hpp"

#include <functional>
#include <memory>
#include <set>

namespace tenantctl::test::simulation {

/// Servers that spend the limits of two tenants from one store, over a network that a seed makes unreliable. A
/// broken promise is thrown.
class World : Seeded {
public:
    World(Stage& stage, std::uint32_t seed, Happenings& happenings);

    /// Takes the steps, lets everything come to rest, and checks the books after each.
    void run(int steps);

private:
    /// The limits of each key, as a server has read them.
    struct Terms {
        int since = 0;
        std::vector<std::vector<Allowance>> ofKeys;
    };

    /// A debit on its way. The store is sent a look in place of each posting whose counter is locked.
    struct Message {
        NamedDebit debit;
        std::vector<std::size_t> locked;
    };

    struct Server {
        explicit Server(World& world) : clock(world), spender(clock, world.newId<ServerId>()) {}

        ServerClock clock;
        Spender spender;
        std::shared_ptr<Terms> terms;
        Flight<Message, Receipt> flight;
        Duration pausedUntil{};
        int unanswered = 0;
    };

    void step();
    void disturb(Server& server);
    void pass(Duration time);
    void changeLimits();
    std::shared_ptr<Terms> termsFor(Server& server);

    void call(Server& server);
    void book(Spender::Outcome outcome, const std::vector<Charge>& charges, int termsSince);
    void hear(Server& server);
    void carry(Server& server, bool mayFail);
    void send(Server& server);
    Receipt deliver(Message message);
    void debitAsOldServer();
    void releaseUncertain();
    void comeToRest();

    void withCounters(const std::function<void(CounterRows&)>& work);
    std::vector<Balance> balances();

    Stage& stage_;
    Network<Message, Receipt> network_{*this, std::bind_front(&World::deliver, this)};

    // Each seed has its own mix, so that the promises which a fault voids are still checked by others.
    bool losesServers_ = oneIn(3);
    bool hasLongSilences_ = oneIn(2);
    bool hasOldServer_ = oneIn(5);
    bool hasBlocks_ = !oneIn(3);

    int step_ = 0;
    std::vector<TenantId> tenants_;
    std::vector<KeyId> keys_; ///< The last is the second tenant's.
    Terms terms_;
    Duration changedAt_{};
    std::vector<std::unique_ptr<Server>> servers_;
    std::optional<CounterName> locked_;
    bool mayHaveUncertain_ = false;
    bool everyServerReports_ = true;
    bool booksChanged_ = false;
    Books books_;
};

} // namespace tenantctl::test::simulation
