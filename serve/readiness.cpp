#include "serve/readiness.hpp"

#include "serve/bounds.hpp"

#include <future>
#include <utility>

namespace tenantctl {

void Readiness::ask(Done done) {
    std::unique_lock lock(mutex_);
    const bool hasRoom = waiting_.size() < bounds::waitingProbes;
    if (!hasRoom || (waiting_.empty() && !checker_.submit([this](bool /*late*/) { check(); }))) {
        lock.unlock();
        done(Error(ErrorCode::unavailable, "too many probes are waiting"));
        return;
    }
    waiting_.push_back(std::move(done));
}

void Readiness::check() {
    std::optional<Error> trouble;
    try {
        store_.ping();
        const auto verifies = std::make_shared<std::promise<bool>>();
        std::future<bool> answer = verifies->get_future();
        verifier_.tryLookUp([verifies](bool works) { verifies->set_value(works); });
        if (!answer.get()) {
            trouble.emplace(ErrorCode::unavailable, "this server cannot look keys up");
        }
    } catch (const std::exception&) {
        trouble = currentError();
    }
    std::unique_lock lock(mutex_);
    const std::vector<Done> answered = std::exchange(waiting_, {});
    lock.unlock();
    for (const Done& done : answered) {
        done(trouble);
    }
}

} // namespace tenantctl
