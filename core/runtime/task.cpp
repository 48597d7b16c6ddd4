#include "core/runtime/task.hpp"

#include "core/runtime/threads.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

constexpr Duration longPause = std::chrono::seconds(1);
constexpr Duration pauseBetweenLastRuns = std::chrono::milliseconds(100);
constexpr Duration oldFailure = std::chrono::seconds(10);

/// Tasks with the same pause would otherwise run at the same moments, and each need a connection of its own.
Duration firstPauseOf(Duration pause, std::size_t earlierTasks) {
    constexpr std::chrono::milliseconds apart(20);
    return pause < longPause ? pause
                             : std::min(longPause / 2 + apart * static_cast<std::int64_t>(earlierTasks), longPause);
}

} // namespace

TaskPlan chore(std::string name, Duration pause, std::function<bool()> runBatch) {
    return {.name = std::move(name),
            .pause = pause,
            .run = [runBatch = std::move(runBatch)] { return runBatch() ? Turn::more : Turn::done; },
            .isQuietInOutage = true,
            .endsIn = Phase::intake,
            .loss = "another server will do it"};
}

Task::Task(Runtime runtime, TaskPlan plan)
    : runtime_(std::move(runtime)), plan_(std::move(plan)), lastSuccess_(runtime_.clock().now()) {
    const Duration firstPause = firstPauseOf(plan_.pause, runtime_.add(*this));
    try {
        thread_ = startThread(plan_.name, [this, firstPause] { work(firstPause); });
    } catch (const std::exception&) {
        runtime_.remove(*this);
        throw;
    }
}

Task::~Task() {
    runtime_.remove(*this);
    enter(plan_.endsIn);
    thread_.join();
}

void Task::wake() {
    std::unique_lock lock(mutex_);
    if (!std::exchange(woken_, true)) {
        lock.unlock();
        wake_.notify_one();
    }
}

void Task::rest(Duration pause) {
    std::unique_lock lock(mutex_);
    wake_.wait_for(lock, pause, [&] { return stopping_; });
}

WorkStatus Task::status() const {
    return {.name = plan_.name,
            .backlog = plan_.backlog ? plan_.backlog() : static_cast<std::size_t>(hasMore_),
            .failures = failures_,
            .lastSuccess = lastSuccess_};
}

void Task::enter(Phase phase) {
    const std::scoped_lock lock(mutex_);
    stopping_ = stopping_ || phase == plan_.endsIn;
    wake_.notify_one();
}

void Task::work(Duration firstPause) {
    for (Duration pause = firstPause; await(pause);) {
        pause = takeTurn();
    }
    if (plan_.finish) {
        finish();
    }
    ended_ = true;
}

/// Whoever has asked a process to stop counts in the machine's time, so this does too.
void Task::finish() {
    for (const auto deadline = std::chrono::steady_clock::now() + plan_.finishPatience;;) {
        try {
            plan_.finish();
            return;
        } catch (const std::exception&) {
            const Error error = currentError();
            const bool mayPass = error.code() == ErrorCode::unavailable || error.code() == ErrorCode::outcomeUnknown;
            if (!mayPass || std::chrono::steady_clock::now() >= deadline) {
                warn(plan_.loss, error);
                return;
            }
        }
        std::this_thread::sleep_for(pauseBetweenLastRuns);
    }
}

/// False once the task is to end. A long pause is counted on the clock, which a test may move.
bool Task::await(Duration pause) {
    const Duration end = runtime_.clock().uptime() + pause;
    const auto isCutShort = [&] { return stopping_ || (woken_ && backOff_ == Duration::zero()); };
    std::unique_lock lock(mutex_);
    while (!wake_.wait_for(lock, std::min(pause, longPause), isCutShort) && pause > longPause &&
           runtime_.clock().uptime() < end) {}
    woken_ = false;
    return !stopping_;
}

/// Returns the pause that follows.
Duration Task::takeTurn() {
    Turn turn = Turn::idle;
    shorterPause_.reset();
    try {
        turn = plan_.run();
    } catch (const std::exception&) {
        noteFailure(currentError());
        backOff_ = std::min(std::max(2 * backOff_, std::min(plan_.pause, longPause)), plan_.longestBackOff);
        return backOff_;
    }
    backOff_ = {};
    hasMore_ = turn == Turn::more;
    if (turn == Turn::done || turn == Turn::more) {
        failing_ = false;
        if (std::exchange(warnedOf_, std::nullopt) && !plan_.recovery.empty()) {
            runtime_.warn(plan_.recovery);
        }
    }
    if (!failing_ || (turn == Turn::idle && runtime_.clock().uptime() - failedAt_ >= oldFailure)) {
        lastSuccess_ = runtime_.clock().now();
    }
    return hasMore_ ? Duration::zero() : std::min(plan_.pause, shorterPause_.value_or(plan_.pause));
}

void Task::noteFailure(const Error& error) {
    ++failures_;
    failing_ = true;
    failedAt_ = runtime_.clock().uptime();
    const bool isNews = !warnedOf_ || (plan_.tellsEachCause && *warnedOf_ != error.what());
    if (isNews && !(plan_.isQuietInOutage && runtime_.isInOutage())) {
        warnedOf_ = error.what();
        warn(plan_.trouble.empty() ? plan_.name + " fails" : plan_.trouble, error);
    }
}

void Task::warn(std::string_view consequence, const Error& error) const {
    runtime_.warn(fmt::format("{}: {}{}{}", consequence, error.what(), error.hint().empty() ? "" : ". ", error.hint()));
}

} // namespace tenantctl
