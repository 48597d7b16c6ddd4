#pragma once

#include "core/journal/bookkeeper.hpp"
#include "core/journal/expirer.hpp"
#include "core/metering/reached.hpp"

#include <atomic>
#include <mutex>
#include <unordered_map>

namespace tenantctl {

/// A `Bookkeeper` for many threads, on a real store. No call blocks.
class Journal {
public:
    /// `reached` must outlive it.
    Journal(const Registry& registry, const Runtime& runtime, ReachedRecorder& reached);

    /// `done` may be called on any thread.
    void submit(OwnedCall call, JournalCall::Done done);

    /// A hold that this server has made, once, if it still remembers. That saves its settlement a round trip.
    std::optional<Reservation> recall(ReservationId id);

    [[nodiscard]] std::uint64_t batches() const { return batches_; }
    [[nodiscard]] std::uint64_t bookings() const { return bookings_; }

private:
    /// Runs the step under the lock, and then passes on the news.
    void advance(const std::function<void()>& step);
    void enqueue(OwnedCall call);
    void remember(const JournalCall& call);
    void warnOfLock(TenantId tenant);

    std::size_t backlog();
    bool sendBatch();
    Turn runRound();
    Turn expireCalls();
    void finish();

    const Registry& registry_;
    Runtime runtime_;
    ReachedRecorder& reached_;
    std::atomic<std::uint64_t> batches_ = 0;
    std::atomic<std::uint64_t> bookings_ = 0;
    std::atomic<Duration> nextWarningAt_{};

    std::mutex mutex_;
    Bookkeeper keeper_;
    std::unordered_map<ReservationId, Reservation> holds_;
    Task rounds_;
    Task deadlines_;
    Expirer expirer_;
};

} // namespace tenantctl
