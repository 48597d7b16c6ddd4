#include "core/runtime/task.hpp"
#include "core/runtime/workers.hpp"
#include "tests/support/harness.hpp"

#include <pthread.h>

#include <future>

namespace tenantctl::test {
namespace {

/// A runtime, and the lines that it and its work have said.
class Watched {
public:
    void say(std::string_view line) {
        const std::scoped_lock lock(mutex_);
        lines_.emplace_back(line);
    }

    std::vector<std::string> said() {
        const std::scoped_lock lock(mutex_);
        return lines_;
    }

    [[nodiscard]] WorkStatus status() const { return runtime.statuses().at(0); }

    TaskPlan endingIn(Phase phase, const std::string& name) {
        return {.name = name,
                .pause = 1h,
                .run = [] { return Turn::idle; },
                .endsIn = phase,
                .finish = [this, name] { say(name); }};
    }

    TestClock clock;
    Runtime runtime{clock, [this](std::string_view line) { say(line); }};

private:
    std::mutex mutex_;
    std::vector<std::string> lines_;
};

using Said = std::vector<std::string>;

constexpr StopSchedule unhurried{1h, 1h, 1h, 1h};

std::string nameOfThisThread() {
    std::array<char, 16> name{};
    ::pthread_getname_np(::pthread_self(), name.data(), name.size());
    return name.data();
}

Turn throwBroken() {
    throw Error(ErrorCode::internal, "broken", "Mend it.");
}

TEST_CASE("a task's thread has its name", "[core][runtime]") {
    Watched watched;
    const Task task(watched.runtime, {.name = "sweeping", .pause = 1ms, .run = [&] {
                                          watched.say(nameOfThisThread());
                                          return Turn::done;
                                      }});
    REQUIRE(eventually([&] { return !watched.said().empty(); }));
    CHECK(watched.said().front() == "sweeping");
}

TEST_CASE("a run can shorten the pause that follows it, and no other", "[core][runtime]") {
    Watched watched;
    std::atomic<int> runs = 0;
    Task task(watched.runtime, {.name = "sweeping", .pause = 1h, .run = [&] {
                                    if (++runs < 3) {
                                        task.wakeIn(1ms);
                                    }
                                    return Turn::done;
                                }});
    task.wake();
    REQUIRE(eventually([&] { return runs >= 3; }));
    std::this_thread::sleep_for(50ms);
    CHECK(runs == 3);
}

TEST_CASE("a task that fails goes on, warns once, and says when it works again", "[core][runtime]") {
    Watched watched;
    std::atomic<bool> fails = true;
    const Task task(watched.runtime, {.name = "sweeping",
                                      .pause = 1ms,
                                      .run = [&] { return fails ? throwBroken() : Turn::done; },
                                      .trouble = "dust gathers",
                                      .recovery = "it is swept again",
                                      .longestBackOff = 2ms});
    REQUIRE(eventually([&] { return watched.status().failures >= 3; }));
    fails = false;
    REQUIRE(eventually([&] { return watched.said().size() >= 2; }));
    CHECK(watched.said() == Said{"dust gathers: broken. Mend it.", "it is swept again"});
}

TEST_CASE("a run with nothing to try does not end a failure", "[core][runtime]") {
    Watched watched;
    std::atomic<int> runs = 0;
    const Instant started = watched.clock.now();
    const Task task(watched.runtime, {.name = "sweeping",
                                      .pause = 1ms,
                                      .run =
                                          [&] {
                                              watched.clock.advance(1s);
                                              return runs++ % 2 == 0 ? throwBroken() : Turn::idle;
                                          },
                                      .recovery = "it is swept again"});
    REQUIRE(eventually([&] { return runs > 6; }));
    CHECK(watched.said() == Said{"sweeping fails: broken. Mend it."});
    CHECK(watched.status().lastSuccess == started);
}

TEST_CASE("a task that has had nothing to do since an old failure is healthy, unless it waits to try again",
          "[core][runtime]") {
    Watched watched;
    const Turn later = GENERATE(Turn::idle, Turn::waiting);
    std::atomic<int> runs = 0;
    const Task task(watched.runtime,
                    {.name = "sweeping", .pause = 1ms, .run = [&] { return runs++ == 0 ? throwBroken() : later; }});
    REQUIRE(eventually([&] { return runs > 1; }));
    watched.clock.advance(1min);
    watched.clock.sleep(1min);
    REQUIRE(eventually([&, seen = runs.load()] { return runs > seen + 2; }));
    CHECK((watched.status().lastSuccess == watched.clock.now()) == (later == Turn::idle));
}

TEST_CASE("a task that is quiet in an outage warns if it still fails after it", "[core][runtime]") {
    Watched watched;
    watched.runtime.noteOutage(true);
    const Task task(
        watched.runtime,
        {.name = "sweeping", .pause = 1ms, .run = throwBroken, .isQuietInOutage = true, .longestBackOff = 1ms});
    REQUIRE(eventually([&] { return watched.status().failures >= 2; }));
    CHECK(watched.said().empty());
    watched.runtime.noteOutage(false);
    CHECK(eventually([&] { return watched.said() == Said{"sweeping fails: broken. Mend it."}; }));
}

TEST_CASE("a task that fails waits longer each time, however often it is woken", "[core][runtime]") {
    Watched watched;
    const auto started = std::chrono::steady_clock::now();
    Task task(watched.runtime, {.name = "sweeping", .pause = 4ms, .run = throwBroken});
    REQUIRE(eventually([&] {
        task.wake();
        return watched.status().failures >= 6;
    }));
    CHECK(std::chrono::steady_clock::now() - started >= 4ms + 8ms + 16ms + 32ms + 64ms);
}

TEST_CASE("a task with more to do takes no pause", "[core][runtime]") {
    Watched watched;
    std::atomic<int> runs = 0;
    Task task(watched.runtime,
              {.name = "sweeping", .pause = 1h, .run = [&] { return ++runs < 5 ? Turn::more : Turn::done; }});
    task.wake();
    CHECK(eventually([&] { return runs == 5; }));
}

TEST_CASE("a long pause and the last success go by the injected clock", "[core][runtime]") {
    Watched watched;
    Task task(watched.runtime, {.name = "sweeping", .pause = 1h, .run = [] { return Turn::done; }});
    task.wake();
    for (int run = 0; run < 2; ++run) {
        watched.clock.advance(1min);
        CHECK(eventually([&] {
            watched.clock.sleep(1h);
            return watched.status().lastSuccess == watched.clock.now();
        }));
    }
}

TEST_CASE("a stop ends work phase by phase, whatever the order in which it began", "[core][runtime]") {
    Watched watched;
    const Task flushing(watched.runtime, watched.endingIn(Phase::flush, "flush"));
    const Task releasing(watched.runtime, watched.endingIn(Phase::release, "release"));
    const Task takingIn(watched.runtime, watched.endingIn(Phase::intake, "intake"));
    const Task draining(watched.runtime, watched.endingIn(Phase::drain, "drain"));
    CHECK(watched.runtime.stop(unhurried));
    CHECK(watched.said() == Said{"intake", "drain", "flush", "release"});
}

TEST_CASE("work that hangs leaves the later phases their time, and is named at the deadline", "[core][runtime]") {
    Watched watched;
    std::promise<void> release;
    TaskPlan hanging = watched.endingIn(Phase::flush, "counts");
    hanging.finish = [&] { release.get_future().wait(); };
    hanging.backlog = [] { return 7; };
    hanging.loss = "they are lost";
    const Task flushing(watched.runtime, hanging);
    const Task releasing(watched.runtime, watched.endingIn(Phase::release, "release"));
    CHECK_FALSE(watched.runtime.stop({0s, 0s, 10ms, 1s}));
    CHECK(watched.said() == Said{"release", "counts did not finish in time, with 7 left: they are lost"});
    release.set_value();
}

TEST_CASE("a last run that fails says what is lost", "[core][runtime]") {
    Watched watched;
    TaskPlan failing = watched.endingIn(Phase::flush, "counts");
    failing.finish = throwBroken;
    failing.loss = "they are lost";
    const Task task(watched.runtime, failing);
    CHECK(watched.runtime.stop(unhurried));
    CHECK(watched.said() == Said{"they are lost: broken. Mend it."});
}

TEST_CASE("a last run with patience is tried again while the store is unavailable, and no longer", "[core][runtime]") {
    Watched watched;
    int tries = 0;
    TaskPlan patient = watched.endingIn(Phase::flush, "counts");
    patient.finish = [&] {
        throw Error(std::array{ErrorCode::unavailable, ErrorCode::outcomeUnknown, ErrorCode::internal}.at(
                        static_cast<std::size_t>(tries++)),
                    "broken");
    };
    patient.finishPatience = 1h;
    const Task task(watched.runtime, patient);
    CHECK(watched.runtime.stop(unhurried));
    CHECK(tries == 3);
    CHECK(watched.said() == Said{"nothing is lost: broken"});
}

TEST_CASE("a task that nobody stopped has its last run when it is destroyed", "[core][runtime]") {
    Watched watched;
    { const Task task(watched.runtime, watched.endingIn(Phase::flush, "flush")); }
    CHECK(watched.said() == Said{"flush"});
    CHECK(watched.runtime.statuses().empty());
}

TEST_CASE("a pool outlives jobs that throw, and warns of the first", "[core][runtime]") {
    Watched watched;
    WorkerPool pool(watched.runtime, "lane", {.threads = 1, .waiting = 3, .patience = 1h});
    REQUIRE(pool.submit([](bool) { throwBroken(); }));
    REQUIRE(pool.submit([](bool) { throwBroken(); }));
    REQUIRE(pool.submit([&](bool) { watched.say(nameOfThisThread()); }));
    pool.stop();
    CHECK(watched.said() == Said{"lane fails: broken", "lane"});
    CHECK(watched.status().failures == 2);
}

TEST_CASE("a job that steps aside has a stand-in, as long as there are any", "[core][runtime]") {
    Watched watched;
    std::promise<void> release;
    std::atomic<int> started = 0;
    WorkerPool pool(watched.runtime, "lane", {.threads = 1, .waiting = 9, .patience = 1h, .standIns = 2});
    const auto job = [&, released = release.get_future().share()](bool) {
        const WorkerPool::StepAside aside;
        ++started;
        released.wait();
    };
    for (int count = 0; count < 5; ++count) {
        REQUIRE(pool.submit(job));
    }
    CHECK(eventually([&] { return started == 3; }));
    CHECK(pool.waiting() == 2);
    release.set_value();
    CHECK(eventually([&] { return started == 5; }));
}

TEST_CASE("the jobs that are still queued at the end of a stop only tell their callers", "[core][runtime]") {
    Watched watched;
    std::promise<void> release;
    WorkerPool pool(watched.runtime, "lane", {.threads = 1, .waiting = 3, .patience = 1h});
    REQUIRE(pool.submit([&](bool) { release.get_future().wait(); }));
    REQUIRE(pool.submit([&](bool late) { watched.say(late ? "late" : "in time"); }));
    REQUIRE(eventually([&] { return pool.waiting() == 1; }));
    CHECK_FALSE(watched.runtime.stop({}));
    CHECK_FALSE(pool.submit([](bool) {}));
    release.set_value();
    watched.runtime.awaitEnd();
    CHECK(
        watched.said() ==
        Said{"lane did not finish in time, with 1 left: 1 job cut short, each with all of its change or none", "late"});
}

} // namespace
} // namespace tenantctl::test
