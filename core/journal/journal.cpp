#include "core/journal/journal.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr Duration pauseBetweenBatches = 100ms;
constexpr Duration pauseWhileSetBack = 1ms;

} // namespace

Journal::Journal(const Registry& registry, const Runtime& runtime, ReachedRecorder& reached)
    : registry_(registry), runtime_(runtime), reached_(reached), keeper_(registry.clock(), ServerId::random()),
      rounds_(runtime, {.name = "journal",
                        .pause = pauseBetweenBatches,
                        .run = [this] { return runRound(); },
                        .backlog = [this] { return backlog(); },
                        .trouble = "entries, holds and slots cannot be written, so their calls become unavailable",
                        .recovery = "entries, holds and slots are written again",
                        .longestBackOff = pauseBetweenBatches / 4,
                        .endsIn = Phase::flush,
                        .finish = [this] { finish(); },
                        .finishPatience = bounds::patienceAtStop,
                        .loss = "a charge that was answered unavailable may stay charged"}),
      deadlines_(runtime, {.name = "journal-waits", .pause = 100ms, .run = [this] { return expireCalls(); }}),
      expirer_(registry, runtime, std::bind_front(&Journal::enqueue, this)) {}

void Journal::submit(OwnedCall call, JournalCall::Done done) {
    call->done = std::move(done);
    enqueue(std::move(call));
}

void Journal::enqueue(OwnedCall call) {
    advance([&] { keeper_.submit(std::move(call)); });
    rounds_.wake();
}

std::optional<Reservation> Journal::recall(ReservationId id) {
    const std::scoped_lock lock(mutex_);
    auto found = holds_.extract(id);
    return found ? std::optional(std::move(found.mapped())) : std::nullopt;
}

/// It starts afresh when it is full, since many are settled on other servers.
void Journal::remember(const JournalCall& call) {
    if (call.intent.act != Act::hold || call.result != BookingResult::booked) {
        return;
    }
    if (holds_.size() >= bounds::rememberedHolds) {
        holds_.clear();
    }
    holds_.insert_or_assign(call.intent.reservation.id, call.known.reservation.value());
}

void Journal::advance(const std::function<void()>& step) {
    std::unique_lock lock(mutex_);
    step();
    Bookkeeper::News news = keeper_.takeNews();
    for (const OwnedCall& call : news.answered) {
        remember(*call);
    }
    lock.unlock();
    for (Reached& one : news.reached) {
        reached_.note(std::move(one));
    }
    for (const OwnedCall& call : news.answered) {
        call->done(*call);
    }
    if (news.awaitsExpiries) {
        expirer_.wake();
    }
    if (news.stuck) {
        warnOfLock(*news.stuck);
    }
}

void Journal::warnOfLock(TenantId tenant) {
    if (const Duration now = registry_.clock().uptime(); now >= nextWarningAt_.load()) {
        nextWarningAt_ = now + 1min;
        runtime_.warn(fmt::format("another transaction keeps a counter, hold or slot of the tenant {} locked, so calls "
                                  "that need it become unavailable. See which: tenantctl doctor",
                                  tenant.str()));
    }
}

std::size_t Journal::backlog() {
    const std::scoped_lock lock(mutex_);
    return keeper_.waitingCalls();
}

/// False if there was none to send.
bool Journal::sendBatch() {
    const BookingBatch* batch = nullptr;
    advance([&] { batch = keeper_.nextBatch(); });
    if (batch == nullptr) {
        return false;
    }
    std::vector<Booked> receipt;
    try {
        receipt = registry_.store().book(*batch);
    } catch (const std::exception&) {
        const bool mayHaveHappened = currentError().code() == ErrorCode::outcomeUnknown;
        advance([&] { keeper_.fail(mayHaveHappened); });
        throw;
    }
    ++batches_;
    bookings_ += receipt.size();
    advance([&] { keeper_.settle(std::move(receipt)); });
    return true;
}

Turn Journal::runRound() {
    if (sendBatch()) {
        return backlog() > 0 ? Turn::more : Turn::done;
    }
    if (backlog() > 0) {
        rounds_.wakeIn(pauseWhileSetBack);
    }
    return Turn::idle;
}

Turn Journal::expireCalls() {
    advance([&] { keeper_.expireCalls(); });
    return Turn::done;
}

void Journal::finish() {
    advance([&] { keeper_.stop(); });
    while (sendBatch()) {}
    if (backlog() > 0) {
        throw Error(ErrorCode::unavailable, "another transaction keeps a counter locked");
    }
}

} // namespace tenantctl
