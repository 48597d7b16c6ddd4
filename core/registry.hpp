#pragma once

#include "core/change.hpp"
#include "core/model/lease.hpp"

#include <optional>
#include <type_traits>

namespace tenantctl {

/// Runs core's functions in transactions. It knows none of them: each takes a `View` or a `Change`.
class Registry {
public:
    Registry(Store& store, const Clock& clock) : store_(store), clock_(clock) {}

    /// Its writes do not wait out the lease. They move `answerAt` to the uptime before which nobody may be told of
    /// them.
    Registry(Store& store, const Clock& clock, std::optional<Duration>& answerAt)
        : store_(store), clock_(clock), answerAt_(&answerAt) {}

    template <class Work> auto read(Work work, Pace pace = Pace::normal) const {
        return withResult<const View>(work, [&](const auto& run) { runRead(pace, run); });
    }

    /// Commits the work with its events, and returns when no server can miss it: see `Change`.
    template <class Work> auto write(const Actor& actor, Work work, Pace pace = Pace::normal) const {
        return withResult<Change>(work, [&](const auto& run) { runWrite(actor, pace, run); });
    }

    /// Commits work on what no server caches and no event describes, such as counters and cursors. It takes a `View`.
    template <class Work> auto writeUnlogged(Work work, Pace pace = Pace::normal) const {
        return write(Actor::system(), [&](Change& change) { return work(change.view()); }, pace);
    }

    /// The same, for work that passes over locked rows. Only one of that name runs at a time: while a commit waits for
    /// a missing standby, each further try would take the next rows and leave one more backend behind.
    template <class Work> auto sweep(const std::string& name, Work work) const {
        return writeUnlogged([&](const View& view) {
            view.rows.lockName("sweep of " + name, Lock::exclusive);
            return work(view);
        });
    }

    /// The name of `writeUnlogged` in 1.1.0.
    template <class Work> auto keepBooks(Work work, Pace pace = Pace::normal) const {
        return writeUnlogged(work, pace);
    }

    /// Runs work that decides on changes but stores none, for a dry run.
    template <class Work> auto rehearse(const Actor& actor, Work work) const {
        const auto run = [&](const View& view) {
            Change change(view.rows, clock_, actor);
            return work(change);
        };
        return read(run, Pace::bulk);
    }

    [[nodiscard]] Store& store() const { return store_; }
    [[nodiscard]] const Clock& clock() const { return clock_; }

private:
    template <class Argument, class Work, class Runner> static auto withResult(Work& work, Runner runner) {
        using Result = std::decay_t<std::invoke_result_t<Work&, Argument&>>;
        if constexpr (std::is_void_v<Result>) {
            runner(std::ref(work));
        } else {
            std::optional<Result> result;
            runner([&](Argument& argument) { result.emplace(work(argument)); });
            return std::move(result).value();
        }
    }

    void runRead(Pace pace, const std::function<void(const View&)>& work) const;
    void runWrite(const Actor& actor, Pace pace, const std::function<void(Change&)>& work) const;

    Store& store_;
    const Clock& clock_;
    std::optional<Duration>* answerAt_ = nullptr;
};

} // namespace tenantctl
