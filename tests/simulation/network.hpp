#pragma once

#include "tests/simulation/seeds.hpp"

#include <deque>
#include <optional>
#include <utility>

namespace tenantctl::test::simulation {

/// What one server has under way.
template <class Message, class Receipt> struct Flight {
    Message message;
    bool isSending = false;
    std::optional<Receipt> receipt;
};

/// It loses answers, turns messages down, and holds them up until a later step lets them arrive.
template <class Message, class Receipt> class Network {
public:
    using Deliver = std::function<Receipt(const Message&)>;

    Network(Seeded& world, Deliver deliver) : world_(world), deliver_(std::move(deliver)) {}

    /// Takes a message that is being sent one stage further: to the store, or back to its `Spender` or `Bookkeeper`.
    void carry(Flight<Message, Receipt>& flight, auto& sender, bool fails) {
        if (!flight.receipt && !fails) {
            flight.receipt = deliver_(flight.message);
            return;
        }
        std::optional<Receipt> receipt = std::exchange(flight.receipt, {});
        if (!fails) {
            sender.settle(std::move(receipt.value()));
        } else if (receipt) {
            world_.note("an answer is lost");
            sender.fail(true);
        } else if (world_.oneIn(2)) {
            holdUp(flight);
            sender.fail(true);
        } else {
            world_.note("a message is turned down");
            sender.fail(false);
        }
        flight.isSending = false;
    }

    void holdUp(const Flight<Message, Receipt>& flight) {
        if (flight.isSending) {
            world_.note("a message is held up");
            delayed_.push_back(flight.message);
        }
    }

    /// False if there is none.
    bool deliverLateCopy() {
        if (delayed_.empty()) {
            return false;
        }
        world_.note(deliver_(delayed_.front()).empty() ? "a late copy is ignored" : "a late copy is answered");
        delayed_.pop_front();
        return true;
    }

private:
    Seeded& world_;
    Deliver deliver_;
    std::deque<Message> delayed_;
};

} // namespace tenantctl::test::simulation
