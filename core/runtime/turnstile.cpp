#include "core/runtime/turnstile.hpp"

#include <chrono>

namespace tenantctl {

Turnstile::Pass Turnstile::enter(const KeepWaiting& keepWaiting) {
    constexpr std::chrono::milliseconds betweenQuestions(100);
    std::unique_lock lock(mutex_);
    const auto place = line_.emplace(line_.end());
    const auto isMyTurn = [&] { return place == line_.begin() && inside_ < size_; };
    bool admitted = false;
    do {
        admitted = place->wait_for(lock, betweenQuestions, isMyTurn);
    } while (!admitted && keepWaiting());
    line_.erase(place);
    inside_ += admitted ? 1 : 0;
    callNext();
    return admitted ? Pass(this, [](Turnstile* turnstile) { turnstile->leave(); }) : noPass();
}

void Turnstile::leave() {
    const std::scoped_lock lock(mutex_);
    --inside_;
    callNext();
}

void Turnstile::resize(std::size_t size) {
    const std::scoped_lock lock(mutex_);
    size_ = size;
    callNext();
}

void Turnstile::callNext() {
    if (!line_.empty() && inside_ < size_) {
        line_.front().notify_one();
    }
}

std::size_t Turnstile::waiting() const {
    const std::scoped_lock lock(mutex_);
    return line_.size();
}

} // namespace tenantctl
