#include "core/metering/limiter.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr Duration pauseBetweenDebits = 50ms;
constexpr Duration pauseWhileLocked = 2ms;

constexpr Duration patienceAtStop = 5s;
constexpr Duration pauseBetweenLastTries = 100ms;

} // namespace

Limiter::Limiter(const Registry& registry, const Runtime& runtime)
    : registry_(registry), runtime_(runtime), reached_(registry, runtime),
      spender_(registry.clock(), ServerId::random()),
      rounds_(runtime, {.name = "limit-debits",
                        .pause = pauseBetweenDebits,
                        .run = [this] { return runRound(); },
                        .backlog = [this] { return backlog(); },
                        .trouble = "limits cannot be debited, so limited keys become unavailable",
                        .recovery = "limits are debited again",
                        .longestBackOff = pauseBetweenDebits / 2,
                        .endsIn = Phase::flush,
                        .finish = [this] { finish(); },
                        .loss = "what this server still held of limits becomes uncertain"}),
      deadlines_(runtime, {.name = "limit-waits", .pause = 100ms, .run = [this] { return expireCalls(); }}) {}

std::optional<Limiter::Outcome> Limiter::tryTake(std::vector<Charge>& charges) {
    const std::scoped_lock lock(mutex_);
    return spender_.tryTake(charges);
}

void Limiter::take(std::vector<Charge> charges, bool lookAfresh, Done done) {
    advance([&] { spender_.take({std::move(charges), lookAfresh, std::move(done)}); });
    rounds_.wake();
}

void Limiter::advance(const std::function<void()>& step) {
    std::unique_lock lock(mutex_);
    step();
    Spender::News news = spender_.takeNews();
    lock.unlock();
    for (Reached& one : news.reached) {
        reached_.note(std::move(one));
    }
    for (Spender::Call& call : news.answered) {
        call.done(call.outcome, std::move(call.charges));
    }
    if (news.stuck) {
        warnOfLock(*news.stuck);
    }
}

void Limiter::warnOfLock(const CounterName& name) {
    if (const Duration now = registry_.clock().uptime(); now >= nextWarningAt_.load()) {
        nextWarningAt_ = now + 1min;
        runtime_.warn(
            fmt::format("another transaction keeps the counter of {}/{} of the tenant {} locked, so calls that "
                        "need it become unavailable. See which: tenantctl doctor",
                        name.meter, name.window.str(), name.tenantId.str()));
    }
}

std::size_t Limiter::backlog() {
    const std::scoped_lock lock(mutex_);
    return spender_.waitingCalls();
}

bool Limiter::hasWork() {
    const std::scoped_lock lock(mutex_);
    return spender_.hasWork();
}

/// False if there was none to send.
bool Limiter::sendDebit() {
    const NamedDebit* debit = nullptr;
    advance([&] { debit = spender_.nextDebit(); });
    if (debit == nullptr) {
        return false;
    }
    Receipt receipt;
    try {
        receipt = registry_.store().post(*debit);
    } catch (const std::exception&) {
        const bool mayHaveHappened = currentError().code() == ErrorCode::outcomeUnknown;
        advance([&] { spender_.fail(mayHaveHappened); });
        throw;
    }
    ++statements_;
    debits_ += receipt.size();
    advance([&] { spender_.settle(receipt); });
    return true;
}

Turn Limiter::runRound() {
    if (sendDebit()) {
        return hasWork() ? Turn::more : Turn::done;
    }
    if (hasWork()) {
        rounds_.wakeIn(pauseWhileLocked);
    }
    return Turn::idle;
}

Turn Limiter::expireCalls() {
    advance([&] { spender_.expireCalls(); });
    return Turn::done;
}

/// For a few seconds it outwaits a lock, a debit of unknown outcome, or the reports that tell whether a limit was
/// reached. A database that is away is not waited for.
void Limiter::finish() {
    advance([&] { spender_.stop(); });
    const Duration deadline = registry_.clock().uptime() + patienceAtStop;
    for (int tries = 1;; ++tries) {
        const bool isLast = tries * pauseBetweenLastTries > patienceAtStop || registry_.clock().uptime() > deadline;
        try {
            advance([&] { spender_.handBackAll(); });
            while (sendDebit()) {}
        } catch (const std::exception&) {
            if (isLast || runtime_.isInOutage()) {
                throw;
            }
        }
        if (const std::scoped_lock lock(mutex_); spender_.hasHandedBackAll() && (isLast || !spender_.awaitsOthers())) {
            return;
        }
        if (isLast) {
            throw Error(ErrorCode::unavailable, "another transaction keeps a counter locked");
        }
        registry_.clock().sleep(pauseBetweenLastTries);
    }
}

} // namespace tenantctl
