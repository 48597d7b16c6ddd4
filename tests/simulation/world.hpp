#pragma once

#include "core/metering/spender.hpp"
#include "core/store/store.hpp"
#include "tests/simulation/books.hpp"

#include <functional>
#include <memory>
#include <random>
#include <set>

namespace tenantctl::test::simulation {

/// How often each thing has happened, so that a test can tell that the seeds reach it.
using Happenings = std::map<std::string_view, std::int64_t>;

/// Servers that spend the limits of two tenants from one store, over a network that a seed makes unreliable. Time
/// passes only when a step says so. A broken promise is thrown.
class World {
public:
    /// `age` makes a store that has its own clock take that much time to have passed.
    World(Store& store, std::uint32_t seed, Happenings& happenings, std::function<void(Duration)> age = {});

    /// Takes the steps, lets everything come to rest, and checks the books after each.
    void run(int steps);

private:
    class ServerClock final : public Clock {
    public:
        ServerClock(const World& world, Duration error) : world_(world), error_(error) {}
        [[nodiscard]] Instant now() const override { return world_.now() + error_; }
        [[nodiscard]] Duration uptime() const override { return world_.elapsed_ + std::chrono::hours(1); }

    private:
        const World& world_;
        Duration error_;
    };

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
        Server(const World& world, Duration clockError, ServerId id) : clock(world, clockError), spender(clock, id) {}

        ServerClock clock;
        Spender spender;
        std::shared_ptr<Terms> terms;
        Message message;
        bool isSending = false;
        std::optional<Receipt> receipt;
        Duration pausedUntil{};
        int unanswered = 0;
    };

    [[nodiscard]] Instant now() const { return start_ + elapsed_; }
    std::int64_t upTo(std::int64_t most) {
        return static_cast<std::int64_t>(random_() % static_cast<std::uint64_t>(most + 1));
    }
    bool oneIn(std::int64_t chances) { return upTo(chances - 1) == 0; }
    template <class IdType> IdType newId();
    void note(std::string_view what) { ++happenings_[what]; }

    void step();
    void disturb(Server& server);
    void pass(Duration time);
    void changeLimits();
    std::unique_ptr<Server> newServer();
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

    Store& store_;
    std::mt19937_64 random_;
    Happenings& happenings_;
    std::function<void(Duration)> age_;
    Duration unaged_{};

    // Each seed has its own mix, so that the promises which a fault voids are still checked by others.
    bool losesServers_ = oneIn(3);
    bool hasLongSilences_ = oneIn(2);
    bool hasOldServer_ = oneIn(5);
    bool hasBlocks_ = !oneIn(3);

    Instant start_;
    Duration elapsed_{};
    int step_ = 0;
    std::vector<TenantId> tenants_;
    std::vector<KeyId> keys_; ///< The last is the second tenant's.
    Terms terms_;
    Duration changedAt_{};
    std::vector<std::unique_ptr<Server>> servers_;
    std::vector<Message> delayed_;
    std::optional<CounterName> locked_;
    bool mayHaveUncertain_ = false;
    bool everyServerReports_ = true;
    bool booksChanged_ = false;
    Books books_;
};

} // namespace tenantctl::test::simulation
