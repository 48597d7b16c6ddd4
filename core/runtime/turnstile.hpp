#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <memory>
#include <mutex>

namespace tenantctl {

/// Lets a number of threads in at a time, strictly in the order in which they came.
class Turnstile {
public:
    /// Its holder is inside until it is destroyed.
    using Pass = std::unique_ptr<Turnstile, void (*)(Turnstile*)>;

    /// Asked a few times a second while waiting.
    using KeepWaiting = std::function<bool()>;

    explicit Turnstile(std::size_t size) : size_(size) {}

    static Pass noPass() { return {nullptr, nullptr}; }

    /// Null if the caller gave up.
    [[nodiscard]] Pass enter(const KeepWaiting& keepWaiting = [] { return true; });

    /// Nobody is turned out, but nobody gets in until there is room.
    void resize(std::size_t size);

    [[nodiscard]] std::size_t waiting() const;

private:
    void leave();
    void callNext();

    mutable std::mutex mutex_;
    std::size_t size_;
    std::size_t inside_ = 0;
    std::list<std::condition_variable> line_;
};

} // namespace tenantctl
