#include "core/metering/limiter.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr Duration pauseBetweenDebits = 50ms;
constexpr Duration pauseWhileLocked = 2ms;

// At a stop, for the reports of other servers that tell whether a limit was reached.
constexpr Duration pauseBetweenLastLooks = 100ms;
constexpr int lastLooks = 25;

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
                        .finishPatience = bounds::patienceAtStop,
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

void Limiter::finish() {
    advance([&] { spender_.stop(); });
    for (int looks = 0; looks < lastLooks; ++looks) {
        advance([&] { spender_.handBackAll(); });
        while (sendDebit()) {}
        std::unique_lock lock(mutex_);
        if (!spender_.hasHandedBackAll()) {
            throw Error(ErrorCode::unavailable, "another transaction keeps a counter locked");
        }
        if (!spender_.awaitsOthers()) {
            return;
        }
        lock.unlock();
        registry_.clock().sleep(pauseBetweenLastLooks);
    }
    runtime_.warn("a limit may be used up, but another server has not reported on it, so limit.reached waits for the "
                  "next refusal");
}

} // namespace tenantctl
