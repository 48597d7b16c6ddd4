#include "core/store/postgres/postgres_store.hpp"

#include "core/store/postgres/booking.hpp"
#include "core/store/postgres/bounds.hpp"
#include "core/store/postgres/migrations.hpp"
#include "core/store/postgres/news.hpp"
#include "core/store/postgres/posting.hpp"
#include "core/store/postgres/standby.hpp"
#include "core/store/postgres/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

namespace tenantctl::postgres {
namespace {

using namespace std::chrono_literals;

// How long a writer waits for a lock on its connection: at first, and in each turn once it has joined the queue.
constexpr auto firstLockWait = 25ms;
constexpr auto lockWaitInTurn = 200ms;

constexpr auto pauseWhileDebitRuns = 200ms;

Failure stillLocked() {
    return {Failure::Kind::locked,
            Error(ErrorCode::unavailable, "the database is too busy: another change holds what this one needs",
                  "Nothing was changed. Try again.")};
}

/// A wait for the chain may be made of several shorter ones, and then ends as a slow statement.
bool mayWaitOn(const Failure& failure, const std::string& lock, Pace pace) {
    const bool locked = failure.kind() == Failure::Kind::locked;
    return lock == chainLock ? pace == Pace::ending && (locked || failure.kind() == Failure::Kind::slow) : locked;
}

} // namespace

PostgresStore::PostgresStore(const std::string& url, std::size_t poolSize, const std::string& verifyUrl)
    : PostgresStore(UrlSource([url] { return url; }), poolSize, verifyUrl) {}

// Writers get half of the pool and readers four fifths, so that each goes on while the other is stuck.
PostgresStore::PostgresStore(UrlSource url, std::size_t poolSize, const std::string& verifyUrl)
    : capacity_{.reads = poolSize - (poolSize / 5), .writes = (poolSize + 1) / 2, .endings = bounds::endingConnections},
      login_(std::move(url)),
      ownVerifyLogin_(verifyUrl.empty() ? nullptr : std::make_unique<Login>([verifyUrl] { return verifyUrl; })),
      pool_(login_, poolSize, std::bind_front(&PostgresStore::makeRoomFor, this)),
      endingPool_(login_, bounds::endingConnections, std::bind_front(&PostgresStore::makeRoomFor, this)),
      leasePool_(verifyLogin_, 1, std::bind_front(&PostgresStore::makeRoomFor, this)),
      lookupPool_(verifyLogin_, 1, std::bind_front(&PostgresStore::makeRoomFor, this)),
      probePool_(login_, 1, std::bind_front(&PostgresStore::makeRoomFor, this)),
      debitPool_(verifyLogin_, 1, std::bind_front(&PostgresStore::makeRoomFor, this)),
      journalPool_(verifyLogin_, 1, std::bind_front(&PostgresStore::makeRoomFor, this)), readers_(capacity_.reads),
      normalWriters_{Turnstile(capacity_.writes),
                     LockQueues(std::clamp<std::size_t>(poolSize / 4, 1, bounds::connectionsWaitingOnLocks))},
      endingWriters_{Turnstile(capacity_.endings), LockQueues(bounds::connectionsWaitingOnLocks)} {}

void PostgresStore::makeRoomFor(Pool& wanting) {
    pool_.giveWay();
    if (wanting.counts().busy == 0) { // None of its own will come free.
        for (Pool* other : {&probePool_, &endingPool_, &lookupPool_, &pool_}) {
            if (other->counts().idle > 0) {
                other->closeIdle();
                return;
            }
        }
    }
}

Pool& PostgresStore::poolFor(Pace pace) {
    if (pace == Pace::urgent) {
        return lookupPool_;
    }
    return pace == Pace::ending ? endingPool_ : pool_;
}

/// Whatever ends access waits on, as long as the database is only busy and not away, and the server is not ending.
Turnstile::KeepWaiting PostgresStore::patienceFor(Pace pace, Duration usually) const {
    return [this, pace, usually, since = std::chrono::steady_clock::now()] {
        const auto waited = std::chrono::steady_clock::now() - since;
        return !WorkerPool::isOutOfTime() &&
               waited < (pace == Pace::ending && answers_ ? bounds::endingPatience : usually);
    };
}

void PostgresStore::withConnection(Pool& pool, const Turnstile::KeepWaiting& keepWaiting,
                                   const std::function<void(Connection&)>& work) {
    int racesLeft = 5;
    int reconnectsLeft = 1;
    for (;;) {
        try {
            const Pool::Loan connection = pool.borrow(keepWaiting);
            work(*connection);
            answers_ = true;
            return;
        } catch (const Failure& failure) {
            // A commit of unknown outcome is no Failure, so whatever is tried again here has left nothing behind.
            const Failure::Kind kind = failure.kind();
            const bool broken = kind == Failure::Kind::connectionLost || kind == Failure::Kind::silent;
            answers_ = !broken && kind != Failure::Kind::unreachable;
            if (broken) {
                std::ranges::for_each(pools_, &Pool::closeIdle);
            }
            const bool again = (kind == Failure::Kind::lostRace && racesLeft-- > 0) ||
                               (kind == Failure::Kind::connectionLost && reconnectsLeft-- > 0);
            if (!again) {
                throw;
            }
        }
    }
}

/// A writer that meets a lock rolls back, and waits in a queue for that lock instead of on a connection.
void PostgresStore::writeInTurn(Pace pace, const std::function<void(Connection&)>& work) {
    Writers& writers = pace == Pace::ending ? endingWriters_ : normalWriters_;
    const Turnstile::KeepWaiting keepWaiting = patienceFor(pace, bounds::writePatience);
    std::optional<LockQueues::Place> place;
    std::string wanted;
    Attempt attempt{.access = Access::write, .timeouts = timeoutsFor(pace)};
    attempt.lockWatcher = [&](const std::string& lock) {
        wanted = lock;
        if (!place && writers.blocked.hasQueueFor(lock)) {
            throw stillLocked();
        }
    };
    for (;;) {
        try {
            const Turnstile::Pass turn = place ? place->awaitTurn(keepWaiting) : Turnstile::noPass();
            const Turnstile::Pass running = !place || turn ? writers.running.enter(keepWaiting) : Turnstile::noPass();
            if (!running) {
                break;
            }
            wanted = "a table";
            attempt.timeouts.lock = place ? lockWaitInTurn : firstLockWait;
            withConnection(poolFor(pace), keepWaiting,
                           [&](Connection& connection) { runOnce(connection, attempt, work); });
            return;
        } catch (const Failure& failure) {
            if (!mayWaitOn(failure, wanted, pace) || !keepWaiting()) {
                throw;
            }
        }
        if (place && place->lock() == wanted) {
            place->noteStuck();
        } else if (wanted != chainLock) {
            place.emplace(writers.blocked, wanted);
        }
    }
    throw stillLocked();
}

void PostgresStore::transact(Access access, Pace pace, const std::function<void(Connection&)>& work) {
    if (access == Access::write && (pace == Pace::normal || pace == Pace::ending)) {
        writeInTurn(pace, work);
        return;
    }
    const Attempt attempt{.access = access,
                          .timeouts = timeoutsFor(pace),
                          .needsPrimary = pace == Pace::urgent && access == Access::read};
    const Turnstile::KeepWaiting keepWaiting = patienceFor(pace, bounds::connectionPatience);
    const bool sharesPool = access == Access::read && &poolFor(pace) == &pool_;
    const Turnstile::Pass reading = sharesPool ? readers_.enter(keepWaiting) : Turnstile::noPass();
    if (sharesPool && !reading) {
        throw Error(ErrorCode::unavailable, "the database is too busy: every connection for reads is in use");
    }
    withConnection(poolFor(pace), keepWaiting, [&](Connection& connection) {
        sharesPool&& pace == Pace::brief ? runBriefly(connection, work) : runOnce(connection, attempt, work);
    });
}

void PostgresStore::run(Access access, Pace pace, const Work& work) {
    transact(access, pace, [&](Connection& connection) {
        if (!schemaChecked_) {
            requireCurrentSchema(connection);
            schemaChecked_ = true;
        }
        withTables(connection, access, work);
    });
}

void PostgresStore::read(Pace pace, const Work& work) {
    run(Access::read, pace, work);
}

void PostgresStore::write(Pace pace, const Work& work) {
    run(Access::write, pace, work);
}

/// One message, which Postgres runs as a transaction by itself. Every server sends it many times a second.
StoreNews PostgresStore::newsSince(const StoreVersion& seen) {
    const Timeouts timeouts = timeoutsFor(Pace::urgent);
    StoreNews news;
    withConnection(leasePool_, patienceFor(Pace::urgent, timeouts.silence), [&](Connection& connection) {
        connection.setDeadline(timeouts.silence);
        news = readNews(
            connection, seen,
            fmt::format("SET LOCAL statement_timeout = {}; SET LOCAL bytea_output = 'hex'; SET LOCAL jit = off; {}",
                        timeouts.lock.count(), seeingAllRows));
    });
    return news;
}

/// A backend that waits for a missing standby outlives its connection. So a new connection has to wait for its end, or
/// each try would leave one more behind.
void PostgresStore::requireNoDebitRunning(ServerId server) {
    const Duration silence = timeoutsFor(Pace::urgent).silence;
    bool isRunning = false;
    withConnection(lookupPool_, patienceFor(Pace::urgent, silence), [&](Connection& connection) {
        connection.setDeadline(silence);
        isRunning = isDebitRunning(connection, server);
    });
    if (isRunning) {
        std::this_thread::sleep_for(pauseWhileDebitRuns); // Look-ups of keys need that connection more.
        throw Error(ErrorCode::outcomeUnknown, "a debit still waits for its commit",
                    "Check the database: tenantctl doctor");
    }
}

/// One message, which Postgres runs as a transaction by itself: a server that stalls can hold no counter's lock.
void PostgresStore::sendNamed(Pool& pool, ServerId server, bool isRepeat, const SendNamed& send) {
    if (isRepeat && pool.counts().idle == 0) {
        requireNoDebitRunning(server);
    }
    bool isInDoubt = isRepeat;
    try {
        withConnection(pool, patienceFor(Pace::urgent, timeoutsFor(Pace::urgent).silence), [&](Connection& connection) {
            connection.setDeadline(bounds::debitSilence);
            try {
                send(connection, isInDoubt);
            } catch (const Failure&) {
                isInDoubt = isInDoubt || !connection.usable();
                throw;
            }
        });
    } catch (const Error& failure) {
        if (isInDoubt) {
            throw Error(ErrorCode::outcomeUnknown, failure.what(), failure.hint());
        }
        throw;
    }
}

Receipt PostgresStore::post(const NamedDebit& debit) {
    const std::string settings = fmt::format(
        "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = {}; "
        "SET LOCAL lock_timeout = {}; {}"
        "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'; ",
        bounds::debitStatement / 1ms, timeoutsFor(Pace::urgent).lock.count(), seeingAllRows);
    Receipt receipt;
    sendNamed(debitPool_, debit.server, debit.isRepeat,
              [&](Connection& db, bool isRepeat) { receipt = postDebit(db, debit, isRepeat, settings); });
    return receipt;
}

std::vector<Booked> PostgresStore::book(const BookingBatch& batch) {
    static const std::array<std::string, 7> settings{
        "transaction_isolation = 'read committed'",
        "default_transaction_isolation = 'read committed'",
        fmt::format("statement_timeout = {}", bounds::debitStatement / 1ms),
        fmt::format("lock_timeout = {}", timeoutsFor(Pace::urgent).lock.count()),
        "TimeZone = 'UTC'",
        "DateStyle = 'ISO'",
        "row_security = off"};
    std::vector<Booked> receipt;
    sendNamed(journalPool_, batch.server.value(), batch.isRepeat, [&](Connection& db, bool isRepeat) {
        db.withoutTransaction(settings, [&] { receipt = sendBookings(db, batch, isRepeat); });
    });
    return receipt;
}

void PostgresStore::ping() {
    const auto requireWritable = [](Connection& connection) {
        if (connection.selectInteger({"SELECT count(*) FROM tenantctl.audit_head WHERE NOT pg_is_in_recovery() "
                                      "AND current_setting('default_transaction_read_only') = 'off'"}) == 0) {
            connection.abandon("the database is read-only");
        }
        if (const auto trouble = standbyTrouble(connection)) {
            throw Error(ErrorCode::unavailable, *trouble);
        }
    };
    const Attempt attempt{.access = Access::read, .timeouts = timeoutsFor(Pace::urgent)};
    withConnection(probePool_, patienceFor(Pace::urgent, bounds::connectionPatience),
                   [&](Connection& connection) { runOnce(connection, attempt, requireWritable); });
    login_.requireAccepted();
    verifyLogin_.requireAccepted();
}

/// A revoke should not have to hope that the database will grant a new connection, so one stays open for it.
void PostgresStore::tend() {
    pool_.trim();
    endingPool_.trim();
    if (answers_ && endingPool_.counts().busy == 0) {
        const Pool::Loan reserve = endingPool_.borrow([] { return false; });
    }
}

ConnectionCounts PostgresStore::connections() const {
    ConnectionCounts total;
    for (const Pool* pool : pools_) {
        const ConnectionCounts one = pool->counts();
        total = {total.busy + one.busy, total.idle + one.idle, total.waiting + one.waiting, total.lost + one.lost};
    }
    return total;
}

} // namespace tenantctl::postgres
