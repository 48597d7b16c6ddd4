#pragma once

#include "core/net/http_transfers.hpp"
#include "core/runtime/task.hpp"
#include "core/webhooks/channel.hpp"

#include <atomic>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

namespace tenantctl {

/// Sends every channel's requests from one thread, which never touches the store.
///
/// There are only so many places for requests, and turns for them rotate among the channels. A channel may have as many
/// as are free, and those with slow receivers share half. One with none takes a slow request's from one that has
/// several. So receivers that hang cannot keep another waiting.
class Sender {
public:
    Sender(const Runtime& runtime, std::size_t descriptors);

    /// It is served until it has retired.
    void add(std::shared_ptr<Channel> channel);

    /// Has it look for what has become due. Channels have no timers of their own.
    void wake();

private:
    struct Served {
        std::shared_ptr<Channel> channel;
        std::size_t inFlight = 0;
        bool isSlow = false; ///< Its last request was, or one that is under way is.
    };

    struct Flight {
        Served* owner;
        Shipment shipment;
        Duration startedAt;
        bool isSlow;
    };

    using Flights = std::map<TransferId, Flight>;

    Turn runRound();
    void finish();
    void review();
    void startDue();
    bool findPlaceFor(const Served& served);
    void start(Served& served, Shipment shipment);
    void settle(HttpTransfers::Outcome outcome);
    void cut(Flights::iterator flight);
    void land(Flights::iterator flight);

    const Clock& clock_;
    std::size_t places_;

    std::mutex mutex_; ///< For `added_`, and for making and waking `transfers_`.
    std::vector<std::shared_ptr<Channel>> added_;
    std::list<Served> turns_; ///< Those that have waited longest come first.
    Flights flights_;
    std::size_t slowFlights_ = 0;
    std::atomic<std::size_t> backlog_ = 0;
    std::unique_ptr<HttpTransfers> transfers_; ///< Made for the first request.
    Task rounds_;
};

} // namespace tenantctl
