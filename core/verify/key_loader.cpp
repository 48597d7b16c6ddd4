#include "core/verify/key_loader.hpp"

#include "core/verify/bounds.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

using namespace std::chrono_literals;

constexpr Duration pauseBetweenRounds = cacheLease / 4;

} // namespace

KeyLoader::KeyLoader(const Registry& registry, const Runtime& runtime, const KeyHasher& hasher, VerifyCache& cache,
                     Lease& lease)
    : registry_(registry), hasher_(hasher), cache_(cache), lease_(lease),
      rounds_(runtime, {.name = "key-lookups",
                        .pause = pauseBetweenRounds,
                        .run = [this] { return runRound(); },
                        .backlog = [this] { return backlog(); },
                        .trouble = "keys that are not cached cannot be looked up",
                        .isQuietInOutage = true,
                        .longestBackOff = pauseBetweenRounds,
                        .finish = [this] { turnAway(); }}) {}

std::size_t KeyLoader::backlog() {
    const std::scoped_lock lock(mutex_);
    return waiting_.size();
}

void KeyLoader::load(TenantId asking, Question question, Done done) {
    std::unique_lock lock(mutex_);
    if (turnsAway_ || !waiting_.hasRoomFor(asking)) {
        lock.unlock();
        done(nullptr);
        return;
    }
    waiting_.push(asking, {std::move(question), std::move(done)});
    lock.unlock();
    rounds_.wake();
}

std::vector<KeyLoader::Waiting> KeyLoader::take(std::size_t most) {
    const std::scoped_lock lock(mutex_);
    return waiting_.pop(most);
}

Turn KeyLoader::runRound() {
    const std::vector<Waiting> batch = take(bounds::lookupsInRound);
    if (batch.empty() && cache_.hasCurrentTokens() && cache_.hasCurrentForeignKinds() && cache_.hasCurrentBook() &&
        !turnsAway_) {
        return Turn::idle;
    }
    const Duration started = registry_.clock().uptime();
    std::vector<Answer> found;
    try {
        found = lookUp(batch);
    } catch (const std::exception&) {
        cache_.abandonFill();
        lease_.noteStoreAway();
        // A refused connection fails fast, so each request can have its own try. A silent one must not keep them
        // waiting.
        if (registry_.clock().uptime() - started > 500ms) {
            turnAway();
        } else {
            turnsAway_ = false;
        }
        for (const Waiting& waiting : batch) {
            waiting.done(nullptr);
        }
        throw;
    }
    turnsAway_ = false;
    for (std::size_t index = 0; index < batch.size(); ++index) {
        batch[index].done(&found[index]);
    }
    if (batch.size() == bounds::lookupsInRound) {
        return Turn::more;
    }
    // Only a key shows that keys can be looked up.
    return std::ranges::all_of(batch, [](const Waiting& one) { return one.question.empty(); }) ? Turn::idle
                                                                                               : Turn::done;
}

/// Those that are waiting, and those that come until a round goes better.
void KeyLoader::turnAway() {
    {
        const std::scoped_lock lock(mutex_);
        turnsAway_ = true;
    }
    for (const Waiting& waiting : take(bounds::waitingLookups)) {
        waiting.done(nullptr);
    }
}

std::vector<KeyLoader::Answer> KeyLoader::lookUp(const std::vector<Waiting>& batch) {
    std::vector<const Question*> questions(batch.size());
    std::ranges::transform(batch, questions.begin(), [](const Waiting& one) { return &one.question; });
    std::optional<LookUpRound> round;
    cache_.beginFill();
    registry_.store().read(Pace::urgent, [&](Transaction& rows) {
        round.emplace(questions, hasher_, cache_, lease_).read(rows, registry_.clock());
    });
    return round.value().finish();
}

} // namespace tenantctl
