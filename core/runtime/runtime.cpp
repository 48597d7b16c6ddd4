#include "core/runtime/runtime.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <iterator>
#include <mutex>
#include <utility>

namespace tenantctl {

struct Runtime::State {
    using Moment = std::chrono::steady_clock::time_point;

    State(const Clock& givenClock, Warn givenWarn) : clock(givenClock), warn(std::move(givenWarn)) {}

    void enter(Phase phase) {
        const std::scoped_lock lock(mutex);
        for (BackgroundWork* one : work) {
            one->enter(phase);
        }
    }

    /// Of one phase, or else of all.
    bool hasEnded(std::optional<Phase> phase) {
        const std::scoped_lock lock(mutex);
        return std::ranges::all_of(
            work, [&](const BackgroundWork* one) { return (phase && one->lastPhase() != phase) || one->hasEnded(); });
    }

    /// Whoever has asked a process to stop counts in the machine's time, so this does too.
    bool awaitEnd(std::optional<Phase> phase, Moment until) {
        while (!hasEnded(phase)) {
            if (std::chrono::steady_clock::now() >= until) {
                return false;
            }
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        return true;
    }

    void warnOfUnfinished() {
        const std::scoped_lock lock(mutex);
        for (const BackgroundWork* one : work) {
            if (!one->hasEnded()) {
                const WorkStatus status = one->status();
                warn(fmt::format("{} did not finish in time{}: {}", status.name,
                                 status.backlog > 0 ? fmt::format(", with {} left", status.backlog) : "", one->loss()));
            }
        }
    }

    const Clock& clock;
    Warn warn;
    std::atomic<bool> inOutage = false;
    std::mutex mutex;
    std::vector<BackgroundWork*> work;
};

Runtime::Runtime(const Clock& clock, Warn warn) : state_(std::make_shared<State>(clock, std::move(warn))) {}

Runtime Runtime::apart() {
    static const Clock machine;
    return {machine, [](std::string_view /*message*/) {}};
}

const Clock& Runtime::clock() const {
    return state_->clock;
}

void Runtime::warn(std::string_view message) const {
    state_->warn(message);
}

void Runtime::noteOutage(bool isAway) const {
    state_->inOutage = isAway;
}

bool Runtime::isInOutage() const {
    return state_->inOutage;
}

std::size_t Runtime::add(BackgroundWork& work) const {
    const std::scoped_lock lock(state_->mutex);
    state_->work.push_back(&work);
    return state_->work.size() - 1;
}

void Runtime::remove(BackgroundWork& work) const {
    const std::scoped_lock lock(state_->mutex);
    std::erase(state_->work, &work);
}

std::vector<WorkStatus> Runtime::statuses() const {
    std::vector<WorkStatus> all;
    const std::scoped_lock lock(state_->mutex);
    std::ranges::transform(state_->work, std::back_inserter(all), &BackgroundWork::status);
    std::ranges::sort(all, {}, &WorkStatus::name);
    return all;
}

bool Runtime::stop(const StopSchedule& schedule) const {
    const State::Moment start = std::chrono::steady_clock::now();
    for (const Phase phase : {Phase::intake, Phase::drain, Phase::flush, Phase::release}) {
        state_->enter(phase);
        state_->awaitEnd(phase, start + schedule.at(static_cast<std::size_t>(phase)));
    }
    if (state_->awaitEnd(std::nullopt, start + schedule.back())) {
        return true;
    }
    state_->warnOfUnfinished();
    return false;
}

void Runtime::awaitEnd() const {
    state_->awaitEnd(std::nullopt, State::Moment::max());
}

} // namespace tenantctl
