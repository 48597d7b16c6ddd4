#pragma once

#include "core/base/progress.hpp"
#include "core/runtime/clock.hpp"

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// The steps of a stop, in their order.
enum class Phase : std::uint8_t {
    intake,  ///< No new work is taken on.
    drain,   ///< The requests under way are answered.
    flush,   ///< What is only in memory is written.
    release, ///< The work that other servers can take over is given up, and all else ends.
};

/// For each phase, how long after the start of a stop the next begins at the latest. The last is the deadline.
using StopSchedule = std::array<Duration, 4>;

struct WorkStatus {
    std::string name;
    std::size_t backlog = 0;
    std::uint64_t failures = 0;
    std::optional<Instant> lastSuccess; ///< Only work that repeats has it. It begins as the time of the start.
};

/// Something that runs on threads of its own. None of these calls may block.
class BackgroundWork {
public:
    virtual ~BackgroundWork() = default;
    [[nodiscard]] virtual WorkStatus status() const = 0;

    /// Called for each phase in turn.
    virtual void enter(Phase phase) = 0;

    /// The phase that waits for it to end.
    [[nodiscard]] virtual Phase lastPhase() const = 0;
    [[nodiscard]] virtual bool hasEnded() const = 0;

    /// What is lost if the process ends first.
    [[nodiscard]] virtual std::string loss() const = 0;
};

/// The owner of a server's background work: it knows all of it by name, and stops it in phases. Copies are the same
/// runtime. Work that it has not stopped stops when it is destroyed.
class Runtime {
public:
    Runtime(const Clock& clock, Warn warn);

    /// For work that outlives a server's runtime, or that commands have too. It warns of nothing.
    static Runtime apart();

    [[nodiscard]] const Clock& clock() const;
    void warn(std::string_view message) const;

    /// Whether the database is away, which one task has then said for all.
    void noteOutage(bool isAway) const;
    [[nodiscard]] bool isInOutage() const;

    /// The work must be removed before it is destroyed. Returns how much was there before.
    std::size_t add(BackgroundWork& work) const;
    void remove(BackgroundWork& work) const;

    /// In the order of the names.
    [[nodiscard]] std::vector<WorkStatus> statuses() const;

    /// Goes through the phases. Work that outlasts its own goes on beside the later ones. At the deadline it warns of
    /// what is still unfinished, and returns false.
    bool stop(const StopSchedule& schedule) const;

    /// After a stop, waits for what that left unfinished, however long it takes.
    void awaitEnd() const;

private:
    struct State;

    std::shared_ptr<State> state_;
};

} // namespace tenantctl
