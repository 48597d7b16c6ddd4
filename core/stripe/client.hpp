#pragma once

#include "core/base/error.hpp"
#include "core/base/json.hpp"
#include "core/net/http_transfers.hpp"
#include "core/runtime/clock.hpp"
#include "core/stripe/bounds.hpp"
#include "core/stripe/options.hpp"

#include <atomic>
#include <mutex>

namespace tenantctl::stripe {

enum class Fault : std::uint8_t {
    notSent,   ///< Its time ran out while calls were paused, or the process is stopping.
    busy,      ///< A 429.
    missing,   ///< Stripe has no such thing.
    duplicate, ///< Stripe has a meter event with that identifier.
    refused,
    unknown, ///< Stripe may have acted on it.
};

class Failure : public Error {
public:
    Failure(Fault fault, const std::string& message) : Error(ErrorCode::unavailable, message), fault_(fault) {}

    [[nodiscard]] Fault fault() const { return fault_; }
    [[nodiscard]] bool mayPass() const { return fault_ == Fault::busy || fault_ == Fault::unknown; }

private:
    Fault fault_;
};

using Form = std::vector<std::pair<std::string, std::string>>;

struct Request {
    std::string path;
    Form form;
    bool isPost = false;
    Instant startBy = Instant::max();
    Duration timeout = bounds::requestTime;

    /// Its row has failed before, and waits by itself. The fault may well be that row's, so it pauses no other.
    bool isRetry = false;
};

/// Stripe's API, for any number of threads. After a 429, a 5xx or no answer, all of them pause.
class Client {
public:
    Client(Options options, const Clock& clock) : options_(std::move(options)), clock_(clock) {}

    /// One attempt. Anything but a 200 with a JSON object is a `Failure`.
    Json send(const Request& request);

    /// The same, with a few more attempts after a failure that may pass.
    Json insist(const Request& request);

    /// Makes every call fail at once, those under way too.
    void stop() { isStopped_ = true; }
    [[nodiscard]] bool isStopped() const { return isStopped_; }
    void requireRunning() const;

    [[nodiscard]] const Options& options() const { return options_; }

private:
    void awaitTurn(Instant startBy);
    HttpAnswer transfer(HttpRequest request);
    void pause(Duration askedAt, Duration atLeast);

    const Options options_;
    const Clock& clock_;
    std::atomic<bool> isStopped_ = false;

    std::mutex mutex_;
    std::vector<std::unique_ptr<HttpTransfers>> idle_; ///< Each keeps a connection.
    Duration pausedAt_{};                              ///< By the machine's uptime, as for any socket.
    Duration pause_{};
};

/// A NUL in one customer's metadata must not spoil an event, or a page of a hundred.
Json parseStripeJson(std::string text);

/// As a URL or a form has it.
std::string percentEncoded(std::string_view text);

} // namespace tenantctl::stripe
