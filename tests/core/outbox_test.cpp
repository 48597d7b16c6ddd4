// An outbox against a model of the log, under seeded orders of reads, deliveries and restarts.

#include "core/webhooks/bounds.hpp"
#include "core/webhooks/outbox.hpp"
#include "tests/support/harness.hpp"

#include <random>

namespace tenantctl::test {
namespace {

class OutboxRun {
public:
    OutboxRun(unsigned seed, DeliveryOrder order, std::size_t tenants) : random_(seed), webhook_{.order = order} {
        std::vector<std::optional<TenantId>> ids(tenants);
        std::generate(ids.begin() + 1, ids.end(), TenantId::random);
        for (EventId id = 1; id <= 1500; ++id) {
            const bool isGreedy = below(2) == 0;
            const std::string text(below(4) == 0 && isGreedy ? 20'000 : 1, 'x');
            log_.push_back(std::make_shared<const Parcel>(AuditEvent{.id = id,
                                                                     .action = "a",
                                                                     .tenantId = ids[isGreedy ? 1 : below(tenants)],
                                                                     .metadata = R"({"t":")" + text + "\"}"}));
            owed_[laneOf(*log_.back())].push_back(id);
        }
    }

    /// Until nothing is owed.
    void run() {
        for (int step = 0; !owed_.empty(); ++step) {
            REQUIRE(step < 100'000);
            const std::size_t chance = below(100);
            if (chance < 1) {
                restart();
            } else if (chance < 30) {
                std::array demands{outbox_->demandForNew(), outbox_->demandForLeft(clock_)};
                std::ranges::shuffle(demands, random_);
                if (const auto refused = outbox_->nextLane(clock_); refused && chance < 5) {
                    outbox_->shelve(*refused);
                }
                std::ranges::for_each(demands, std::bind_front(&OutboxRun::read, this));
            } else {
                deliver();
            }
        }
    }

private:
    std::size_t below(std::size_t end) { return random_() % end; }

    [[nodiscard]] TenantId laneOf(const Parcel& parcel) const {
        return webhook_.order == DeliveryOrder::log ? TenantId{} : parcel.tenantId.value_or(TenantId{});
    }

    void read(const std::optional<Outbox::Demand>& demand) {
        if (!demand) {
            return;
        }
        const auto first = static_cast<std::size_t>(demand->after);
        const std::size_t end = std::min(log_.size(), first + 1 + below(900));
        std::vector<SharedParcel> parcels;
        std::ranges::copy_if(std::span(log_).subspan(first, end - first), std::back_inserter(parcels),
                             [&](const SharedParcel& parcel) {
                                 return std::ranges::find(demand->full, laneOf(*parcel)) == demand->full.end();
                             });
        outbox_->offer(*demand, parcels, static_cast<EventId>(end));
    }

    /// Each event must be the very next of its lane: none is missed, and none comes twice.
    void deliver() {
        const auto lane = outbox_->nextLane(clock_);
        if (!lane) {
            return;
        }
        std::deque<EventId>& owed = owed_.at(*lane);
        REQUIRE(outbox_->lane(*lane).parcels.front()->id == owed.front());
        owed.pop_front();
        if (owed.empty()) {
            owed_.erase(*lane);
        }
        outbox_->passTurn(*lane);
        outbox_->remove(*lane, 1);
    }

    void restart() {
        webhook_.delivery = outbox_->state(clock_);
        REQUIRE(webhook_.delivery.lead.tenants.size() <= webhookBounds::lanesWithFailing);
        REQUIRE(std::ranges::all_of(
            owed_, [&](const auto& lane) { return lane.second.front() > webhook_.delivery.position; }));
        outbox_ = std::make_unique<Outbox>(webhook_, clock_);
    }

    std::mt19937 random_;
    TestClock clock_;
    Webhook webhook_;
    std::vector<SharedParcel> log_;
    std::map<TenantId, std::deque<EventId>> owed_;
    std::unique_ptr<Outbox> outbox_ = std::make_unique<Outbox>(webhook_, clock_);
};

} // namespace

TEST_CASE("an outbox gives each event once and in its lane's order, through restarts from its saved state",
          "[webhooks]") {
    const DeliveryOrder order = GENERATE(DeliveryOrder::log, DeliveryOrder::tenant);
    const std::size_t tenants = GENERATE(3U, 600U);
    for (unsigned seed = 0; seed < 5; ++seed) {
        INFO("seed " << seed);
        OutboxRun(seed, order, tenants).run();
    }
}

} // namespace tenantctl::test
