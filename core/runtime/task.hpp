#pragma once

#include "core/base/error.hpp"
#include "core/runtime/runtime.hpp"

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace tenantctl {

/// How one run of a task went, unless it threw.
enum class Turn : std::uint8_t {
    idle,    ///< It had nothing to do. That is no sign of recovery, and counts as a success only once a failure is old.
    waiting, ///< What failed is not due to be tried again yet, so the failure stands.
    done,
    more, ///< The next follows at once.
};

struct TaskPlan {
    std::string name; ///< Of its thread and its metrics.
    Duration pause{};
    std::function<Turn()> run;

    /// How much waits for it. Without this, the backlog is 1 while a run leaves more for the next.
    std::function<std::size_t()> backlog;

    std::string trouble;          ///< What a failure means, for the warning.
    std::string recovery;         ///< What is said when it works again, if anything is.
    bool isQuietInOutage = false; ///< Its failure then needs no warning of its own.
    bool tellsEachCause = false;  ///< It warns again when the error in a row of failures is another.
    Duration longestBackOff = std::chrono::seconds(5);

    Phase endsIn = Phase::release;
    std::function<void()> finish;         ///< Its last run.
    Duration finishPatience{};            ///< For how long that is tried again while the store is unavailable.
    std::string loss = "nothing is lost"; ///< If that fails, or has no time.
};

/// Work whose backlog is in the store, where any server can find it. `runBatch` says whether more is left.
TaskPlan chore(std::string name, Duration pause, std::function<bool()> runBatch);

/// Runs on a thread of its own, again and again. After a failure it waits longer each time, and warns only of the first
/// in a row. Declare it after all that it uses.
class Task final : private BackgroundWork {
public:
    Task(Runtime runtime, TaskPlan plan);
    Task(const Task&) = delete;
    Task& operator=(const Task&) = delete;
    ~Task() override;

    /// Cuts the current or next pause short, unless that follows a failure.
    void wake();

    /// Called in a run, it makes the pause after that one no longer than this.
    void wakeIn(Duration pause) { shorterPause_ = pause; }

    /// A pause within a run. Once the task is to end, it takes no time.
    void rest(Duration pause);

    [[nodiscard]] bool isFailing() const { return failing_; }

private:
    [[nodiscard]] WorkStatus status() const override;
    void enter(Phase phase) override;
    [[nodiscard]] Phase lastPhase() const override { return plan_.endsIn; }
    [[nodiscard]] bool hasEnded() const override { return ended_; }
    [[nodiscard]] std::string loss() const override { return plan_.loss; }

    void work(Duration firstPause);
    void finish();
    bool await(Duration pause);
    Duration takeTurn();
    void noteFailure(const Error& error);
    void warn(std::string_view consequence, const Error& error) const;

    Runtime runtime_;
    TaskPlan plan_;
    std::atomic<Instant> lastSuccess_;
    std::atomic<std::uint64_t> failures_ = 0;
    std::atomic<bool> failing_ = false;
    std::atomic<bool> hasMore_ = false;
    std::atomic<bool> ended_ = false;
    std::optional<std::string> warnedOf_;
    std::optional<Duration> shorterPause_;
    Duration failedAt_{};
    Duration backOff_{}; ///< Zero unless the last run failed.

    std::mutex mutex_;
    std::condition_variable wake_;
    bool woken_ = false;
    bool stopping_ = false;
    std::jthread thread_;
};

} // namespace tenantctl
