#include "core/stripe/sender.hpp"

#include "core/limits/meters.hpp"
#include "core/stripe/state.hpp"
#include "core/stripe/turns.hpp"

#include <algorithm>

namespace tenantctl::stripe {
namespace {

/// Stripe knows an identifier for at least 24 hours.
constexpr Duration repeatIsSafeFor = std::chrono::hours(23);

void dropEvent(StripeOverage& row) {
    row.identifier.clear();
    row.sending = 0;
    row.timedAt.reset();
    row.doubtSince.reset();
}

/// Stripe takes whole seconds, and a period may start or end within one.
Instant timeWithinPeriod(const StripeOverage& row) {
    using std::chrono::seconds;
    const Instant first = std::chrono::ceil<seconds>(row.startsAt);
    const Instant last = std::chrono::floor<seconds>(row.endsAt - Duration(1));
    return std::min(std::max<Instant>(std::chrono::floor<seconds>(row.countedAt), first), last);
}

/// Where the overage of a batch of rows goes now.
class Addresses {
public:
    Addresses(Transaction& rows, const std::vector<StripeOverage>& due) : meters_(rows) {
        std::vector<TenantId> ids(due.size());
        std::ranges::transform(due, ids.begin(), &StripeOverage::tenantId);
        tenants_ = rows.tenants().withIds(ids, Lock::none);
        std::vector<std::string> customers;
        for (const Tenant& tenant : tenants_) {
            if (!tenant.stripeCustomerId.empty()) {
                customers.push_back(tenant.stripeCustomerId);
            }
        }
        sharers_ = rows.tenants().withStripeCustomers(customers);
    }

    /// Why it can go nowhere, or empty text.
    [[nodiscard]] std::string obstacleTo(const StripeOverage& row) const {
        const Tenant* tenant = tenantOf(row);
        const auto shares = [&](const Tenant& other) {
            return other.followsStripe() && other.stripeCustomerId == tenant->stripeCustomerId;
        };
        if (eventOf(row).empty()) {
            return "its meter has no stripe_event";
        }
        if (tenant == nullptr) {
            return {};
        }
        if (tenant->stripeIgnored || tenant->stripeCustomerId.empty()) {
            return tenant->stripeIgnored ? "its tenant is out of Stripe's hands" : "its tenant has no stripe_cust_id";
        }
        return tenant->followsStripe() && std::ranges::count_if(sharers_, shares) > 1
                   ? "another tenant has the same stripe_cust_id"
                   : "";
    }

    [[nodiscard]] bool isIgnored(const StripeOverage& row) const {
        const Tenant* tenant = tenantOf(row);
        return tenant != nullptr && tenant->stripeIgnored;
    }

    [[nodiscard]] std::string eventOf(const StripeOverage& row) const {
        const Meter* meter = meters_.find(row.meter);
        return meter != nullptr ? meter->stripeEvent : "";
    }

    /// A deleted tenant's is the last that it had.
    [[nodiscard]] std::string customerOf(const StripeOverage& row) const {
        const Tenant* tenant = tenantOf(row);
        return tenant != nullptr ? tenant->stripeCustomerId : row.customer;
    }

private:
    [[nodiscard]] const Tenant* tenantOf(const StripeOverage& row) const {
        const auto found = std::ranges::find(tenants_, row.tenantId, &Tenant::id);
        return found == tenants_.end() ? nullptr : &*found;
    }

    MeterList meters_;
    std::vector<Tenant> tenants_;
    std::vector<Tenant> sharers_;
};

/// Stripe takes an event for a period whose invoice is final, but never bills it.
Instant lastChanceOf(const StripeOverage& row, const Options& options) {
    return row.endsAt + options.invoiceGrace - bounds::requestTime;
}

/// Gives a row that is due the event to send next. False if there is none, and the row then says why.
bool prepareEvent(StripeOverage& row, const Addresses& addresses, const Options& options, Instant now) {
    const bool isLate = now >= lastChanceOf(row, options);
    if (row.doubtSince) {
        if (!isLate && now < *row.doubtSince + repeatIsSafeFor) {
            return true;
        }
        row.doubtful += row.sending;
        dropEvent(row);
    }
    // An ignored tenant's period may be billed by hand, so handing the tenant back must not send it.
    const bool isOver = isLate || (row.isClosed && addresses.isIgnored(row));
    row.isLate = isOver && row.owed() > 0;
    if (row.owed() <= 0 || isOver) {
        dropEvent(row);
        row.turn = {};
        return false;
    }
    if (std::string obstacle = addresses.obstacleTo(row); !obstacle.empty()) {
        dropEvent(row);
        row.error = std::move(obstacle);
        row.turn = afterFailure(row.turn, now);
        return false;
    }
    if (row.sending != row.owed() || row.customer != addresses.customerOf(row) ||
        row.eventName != addresses.eventOf(row) || row.timedAt >= row.endsAt) {
        row.identifier = "tenantctl-" + StripeClaimId::random().str();
        row.sending = row.owed();
        row.customer = addresses.customerOf(row);
        row.eventName = addresses.eventOf(row);
        row.timedAt = timeWithinPeriod(row);
    }
    return true;
}

/// It has no Idempotency-Key, under which Stripe would repeat a 500 for a day. The identifier does that job.
void sendEvent(Client& client, const StripeOverage& row) {
    const std::int64_t timestamp = row.timedAt.value().time_since_epoch() / std::chrono::seconds(1);
    const Json answer = client.send({.path = "/v1/billing/meter_events",
                                     .form = {{"event_name", row.eventName},
                                              {"identifier", row.identifier},
                                              {"timestamp", std::to_string(timestamp)},
                                              {"payload[stripe_customer_id]", row.customer},
                                              {"payload[value]", std::to_string(row.sending)}},
                                     .isPost = true,
                                     .startBy = std::min(latestStartOf(row.turn), lastChanceOf(row, client.options())),
                                     .isRetry = row.turn.failures > 0});
    if (answer["identifier"] != Json(row.identifier)) {
        throw Failure(Fault::unknown, "Stripe's answer is not the meter event that was sent");
    }
}

void noteAccepted(StripeOverage& row, Instant now) {
    row.accepted += row.sending;
    dropEvent(row);
    row.error.clear();
    row.turn = {.dueAt = row.owed() > 0 ? std::optional(now) : std::nullopt};
}

/// A 429 leaves it in doubt too: libcurl sends a request again if its kept connection is cut, and Stripe may have taken
/// the first.
void noteFailure(StripeOverage& row, const Failure& failure, bool wasInDoubt, Instant now) {
    if (!failure.mayPass() && !wasInDoubt) {
        row.doubtSince.reset();
    }
    if (failure.fault() == Fault::notSent) {
        row.turn = handedBack(row.turn);
    } else {
        row.error = failure.what();
        row.turn = afterFailure(row.turn, now);
    }
}

} // namespace

OverageSender::OverageSender(const Registry& registry, Client& client, Runtime runtime, std::function<void()> onAnswer)
    : registry_(registry), client_(client),
      calls_(std::move(runtime), "stripe-sends", bounds::meterEventsAtOnce, std::move(onAnswer)) {}

bool OverageSender::startDue() {
    const std::int64_t most = calls_.room();
    const auto isAnyDue = [](const View& view) {
        return !view.rows.stripe().dueOverage(view.now, 1, Lock::none).empty() && !isStopped(view);
    };
    if (most == 0 || !registry_.read(isAnyDue, Pace::brief)) {
        return false;
    }
    std::vector<Attempt> attempts;
    const bool isFull = registry_.writeUnlogged([&](const View& view) {
        attempts.clear();
        std::vector<StripeOverage> rows = view.rows.stripe().dueOverage(view.now, most, Lock::exclusive);
        const Addresses addresses(view.rows, rows);
        for (StripeOverage& row : rows) {
            if (prepareEvent(row, addresses, client_.options(), view.now)) {
                const bool wasInDoubt = row.doubtSince.has_value();
                row.doubtSince = row.doubtSince.value_or(view.now); // A kill would leave it at that.
                claimTurn(row.turn, view.now);
                attempts.push_back({row, wasInDoubt});
            }
        }
        view.rows.stripe().putOverage(rows);
        return std::ssize(rows) == most;
    });
    for (Attempt& attempt : attempts) {
        calls_.start(std::move(attempt), [&client = client_](const Attempt& one) { sendEvent(client, one.row); });
    }
    return isFull && calls_.room() > 0;
}

std::string OverageSender::settle() {
    const auto ended = calls_.collect();
    if (ended.empty()) {
        return {};
    }
    std::vector<StripeOverageId> ids(ended.size());
    std::ranges::transform(ended, ids.begin(), [](const auto& one) { return one.item.row.id; });
    return registry_.writeUnlogged([&](const View& view) {
        std::string cause;
        std::vector<StripeOverage> rows = view.rows.stripe().lockOverage(ids);
        for (const auto& [attempt, failure] : ended) {
            const auto row = std::ranges::find(rows, attempt.row.identifier, &StripeOverage::identifier);
            if (row == rows.end()) {
                continue;
            }
            if (!failure || failure->fault() == Fault::duplicate) {
                noteAccepted(*row, view.now);
            } else if (row->turn.claim == attempt.row.turn.claim) {
                noteFailure(*row, *failure, attempt.wasInDoubt, view.now);
                cause = failure->fault() == Fault::notSent ? cause : failure->what();
            }
        }
        view.rows.stripe().putOverage(rows);
        return cause;
    });
}

} // namespace tenantctl::stripe
