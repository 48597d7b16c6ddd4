#pragma once

#include "core/store/postgres/lock_queues.hpp"
#include "core/store/postgres/pool.hpp"
#include "core/store/postgres/transaction.hpp"

#include <atomic>

namespace tenantctl::postgres {

class PostgresStore final : public Store {
public:
    /// Connects at first use. The connections for verification, debits, the journal, readiness and whatever ends access
    /// come beside `poolSize`, and those for verification go to `verifyUrl` if there is one.
    PostgresStore(const std::string& url, std::size_t poolSize, const std::string& verifyUrl = {});
    PostgresStore(UrlSource url, std::size_t poolSize, const std::string& verifyUrl);

    void read(Pace pace, const Work& work) override;
    void write(Pace pace, const Work& work) override;
    StoreNews newsSince(const StoreVersion& seen) override;
    Receipt post(const NamedDebit& debit) override;
    std::vector<Booked> book(const BookingBatch& batch) override;
    void ping() override;
    void tend() override;
    [[nodiscard]] ConnectionCounts connections() const override;
    [[nodiscard]] StoreCapacity capacity() const override { return capacity_; }

    /// A transaction in plain SQL, whatever state the schema is in: for migrations and diagnosis.
    void transact(Access access, Pace pace, const std::function<void(Connection&)>& work);

private:
    /// What the writers of one pace share.
    struct Writers {
        Turnstile running;
        LockQueues blocked;
    };

    void withConnection(Pool& pool, const Turnstile::KeepWaiting& keepWaiting,
                        const std::function<void(Connection&)>& work);
    void writeInTurn(Pace pace, const std::function<void(Connection&)>& work);
    void run(Access access, Pace pace, const Work& work);
    void requireNoDebitRunning(ServerId server);

    /// It is told whether an earlier try may have happened.
    using SendNamed = std::function<void(Connection&, bool isRepeat)>;
    void sendNamed(Pool& pool, ServerId server, bool isRepeat, const SendNamed& send);
    Pool& poolFor(Pace pace);
    Turnstile::KeepWaiting patienceFor(Pace pace, Duration usually) const;
    void makeRoomFor(Pool& wanting);

    StoreCapacity capacity_;
    Login login_;
    std::unique_ptr<Login> ownVerifyLogin_;
    Login& verifyLogin_ = ownVerifyLogin_ ? *ownVerifyLogin_ : login_;
    Pool pool_;
    Pool endingPool_;
    Pool leasePool_;
    Pool lookupPool_;
    Pool probePool_;
    Pool debitPool_;
    Pool journalPool_;
    std::array<Pool*, 7> pools_{&pool_,      &endingPool_, &leasePool_,  &lookupPool_,
                                &probePool_, &debitPool_,  &journalPool_};
    Turnstile readers_;
    Writers normalWriters_;
    Writers endingWriters_;
    std::atomic<bool> answers_ = true; ///< Whether the database answered the last work.
    std::atomic<bool> schemaChecked_ = false;
};

} // namespace tenantctl::postgres
