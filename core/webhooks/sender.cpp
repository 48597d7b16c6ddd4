#include "core/webhooks/sender.hpp"

#include "core/webhooks/bounds.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace tenantctl {
namespace {

/// While a name is looked up, and while both of its address families are tried.
constexpr std::size_t descriptorsOfRequest = 2;

} // namespace

Sender::Sender(const Runtime& runtime, std::size_t descriptors)
    : clock_(runtime.clock()), places_(std::max<std::size_t>(descriptors / descriptorsOfRequest, 2)),
      rounds_(runtime, {.name = "webhook-sender",
                        .pause = webhookBounds::idlePause,
                        .run = [this] { return runRound(); },
                        .backlog = [this] { return backlog_.load(); },
                        .trouble = "webhooks wait, and lose nothing",
                        .finish = [this] { finish(); },
                        .loss = "webhooks may get their last events again"}) {}

void Sender::add(std::shared_ptr<Channel> channel) {
    const std::scoped_lock lock(mutex_);
    added_.push_back(std::move(channel));
}

void Sender::wake() {
    rounds_.wake();
    const std::scoped_lock lock(mutex_);
    if (transfers_ && backlog_ > 0) {
        transfers_->wake();
    }
}

Turn Sender::runRound() {
    review();
    startDue();
    if (flights_.empty()) {
        return Turn::done;
    }
    for (HttpTransfers::Outcome& outcome : transfers_->run(webhookBounds::roundPause)) {
        settle(std::move(outcome));
    }
    return Turn::more;
}

void Sender::finish() {
    for (const Served& served : turns_) {
        served.channel->retire(webhookBounds::lastRequestGrace);
    }
    try {
        while (!flights_.empty()) {
            runRound();
        }
    } catch (const std::exception&) {
        while (!flights_.empty()) { // The dispatcher is waiting for them.
            cut(flights_.begin());
        }
        throw;
    }
}

void Sender::review() {
    const Duration now = clock_.uptime();
    for (auto next = flights_.begin(); next != flights_.end();) {
        const auto entry = next++;
        Flight& flight = entry->second;
        if (flight.owner->channel->isPastGrace()) {
            cut(entry);
        } else if (!flight.isSlow && now - flight.startedAt > webhookBounds::slowRequest) {
            flight.isSlow = flight.owner->isSlow = true;
            ++slowFlights_;
        }
    }
    std::erase_if(turns_, [](const Served& served) { return served.inFlight == 0 && served.channel->isRetired(); });
    const std::scoped_lock lock(mutex_);
    for (std::shared_ptr<Channel>& channel : std::exchange(added_, {})) {
        const bool wasFailing = channel->webhook().delivery.failures.count > 0;
        turns_.push_front({.channel = std::move(channel), .isSlow = wasFailing});
    }
}

void Sender::startDue() {
    std::vector<std::list<Served>::iterator> wanting;
    for (auto served = turns_.begin(); served != turns_.end(); ++served) {
        wanting.push_back(served);
    }
    while (!wanting.empty()) {
        for (const auto served : std::exchange(wanting, {})) {
            if (!served->channel->hasShipment() || !findPlaceFor(*served)) {
                continue;
            }
            if (auto shipment = served->channel->takeShipment()) {
                start(*served, std::move(*shipment));
                turns_.splice(turns_.end(), turns_, served);
                wanting.push_back(served);
            }
        }
    }
}

bool Sender::findPlaceFor(const Served& served) {
    const std::size_t placesOfSlow = places_ / 2;
    const std::size_t free = places_ - flights_.size();
    const std::size_t freeForSlow = std::min(free, placesOfSlow - std::min(slowFlights_, placesOfSlow));
    if (served.inFlight < (served.isSlow ? freeForSlow : free)) {
        return true;
    }
    if (served.inFlight > 0 || slowFlights_ == 0) {
        return false;
    }
    // A slow request gives way: that of the channel with the most, and of those the youngest, which has least to lose.
    const auto yielding = std::ranges::max_element(flights_, {}, [](const auto& entry) {
        return std::tuple(entry.second.isSlow, entry.second.owner->inFlight, entry.second.startedAt);
    });
    const bool givesWay = yielding->second.owner->inFlight > 1 || (!served.isSlow && slowFlights_ > placesOfSlow);
    if (givesWay) {
        cut(yielding);
    }
    return givesWay;
}

void Sender::start(Served& served, Shipment shipment) {
    try {
        if (!transfers_) {
            const std::scoped_lock lock(mutex_);
            transfers_ = std::make_unique<HttpTransfers>(places_);
        }
        const TransferId id = transfers_->start(served.channel->requestFor(shipment));
        flights_.emplace(id, Flight{&served, std::move(shipment), clock_.uptime(), served.isSlow});
    } catch (const std::exception&) {
        served.channel->settle(shipment, []() -> HttpAnswer { throw; });
        return;
    }
    ++served.inFlight;
    slowFlights_ += served.isSlow ? 1 : 0;
    backlog_ = flights_.size();
}

void Sender::settle(HttpTransfers::Outcome outcome) {
    const auto entry = flights_.find(outcome.id);
    const Flight& flight = entry->second;
    flight.owner->isSlow = clock_.uptime() - flight.startedAt > webhookBounds::slowRequest;
    flight.owner->channel->settle(flight.shipment, [&] {
        if (outcome.failure) {
            std::rethrow_exception(outcome.failure);
        }
        return std::move(outcome.answer);
    });
    land(entry);
}

void Sender::cut(Flights::iterator flight) {
    transfers_->cancel(flight->first);
    flight->second.owner->channel->takeBack(flight->second.shipment);
    land(flight);
}

void Sender::land(Flights::iterator flight) {
    --flight->second.owner->inFlight;
    slowFlights_ -= flight->second.isSlow ? 1 : 0;
    flights_.erase(flight);
    backlog_ = flights_.size();
}

} // namespace tenantctl
