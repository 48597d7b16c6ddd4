#pragma once

#include "core/metering/reached.hpp"
#include "core/metering/spender.hpp"
#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <atomic>
#include <mutex>
#include <optional>
#include <vector>

namespace tenantctl {

/// A `Spender` for many threads, on a real store. No call blocks.
///
/// One task sends the debits, one at a time. Another answers the calls that have waited too long for them.
class Limiter {
public:
    using Outcome = Spender::Outcome;

    /// Called on any thread.
    using Done = Spender::Done;

    Limiter(const Registry& registry, const Runtime& runtime);
    Limiter(const Registry& registry, Warn warn) : Limiter(registry, Runtime(registry.clock(), std::move(warn))) {}

    /// The usual path: decides from memory, or not at all.
    std::optional<Outcome> tryTake(std::vector<Charge>& charges);

    /// Asks the store. The allowances must live until `done` is called. With `lookAfresh`, all counters are read anew.
    void take(std::vector<Charge> charges, bool lookAfresh, Done done);

    [[nodiscard]] ReachedRecorder& reached() { return reached_; }
    [[nodiscard]] std::uint64_t statements() const { return statements_; }
    [[nodiscard]] std::uint64_t debits() const { return debits_; }

private:
    /// Runs the step under the lock, and then passes on the news.
    void advance(const std::function<void()>& step);
    void warnOfLock(const CounterName& name);

    std::size_t backlog();
    bool hasWork();
    bool sendDebit();
    Turn runRound();
    Turn expireCalls();
    void finish();

    const Registry& registry_;
    Runtime runtime_;
    ReachedRecorder reached_;
    std::atomic<std::uint64_t> statements_ = 0;
    std::atomic<std::uint64_t> debits_ = 0;
    std::atomic<Duration> nextWarningAt_{};

    std::mutex mutex_;
    Spender spender_;
    Task rounds_;
    Task deadlines_;
};

} // namespace tenantctl
