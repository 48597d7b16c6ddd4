#include "core/webhooks/leases.hpp"

#include "core/webhooks/bounds.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace tenantctl {
namespace {

/// Each step edits a locked row, and says whether it has to be stored.
class LeaseKeeper {
public:
    LeaseKeeper(const LeaseRequest& request, const SealingKey& key, const RenewedLease& lease, Instant hostTime)
        : request_(request), key_(key), storeTime_(lease.storeTime), isCovered_(lease.coversEndpoints),
          hostAhead_(hostTime - storeTime_ > mostClockSkew ? hostTime - storeTime_ : Duration::zero()) {}

    bool settle(Webhook& row) {
        const auto channel = request_.channels.find(row.id);
        if (channel == request_.channels.end()) {
            return takeOrRelease(row);
        }
        const ChannelStanding& standing = channel->second;
        const bool ours = row.lease.holder == request_.holder;
        const bool fenced = !ours || row.lease.fence != standing.fence;
        const bool news = !fenced && !standing.isQuiet && saveProgress(row, standing);
        if (!standing.isQuiet) {
            outcome_.saved.push_back(row.id);
        }
        if (standing.report.finished) {
            outcome_.closed.push_back(row.id);
            return takeOrRelease(row);
        }
        if (fenced || row.revision != standing.revision) {
            outcome_.outdated.push_back(row.id);
        }
        if (!ours || !(news || request_.renew || isCovered_)) {
            return false;
        }
        row.lease.until = storeTime_ + webhookBounds::lease;
        outcome_.renewed.push_back(row.id);
        return true;
    }

    LeaseOutcome finish() { return std::move(outcome_); }

private:
    /// True if that changes the row.
    bool saveProgress(Webhook& row, const ChannelStanding& standing) const {
        DeliveryState state = standing.report.state;
        if (FailureStreak& failures = state.failures; hostAhead_ > Duration::zero() && failures.nextAttemptAt) {
            *failures.nextAttemptAt -= hostAhead_;
            failures.since = std::min(failures.since, std::optional(storeTime_));
        }
        // An admin's change may have cleared the failures, which must not come back.
        if (row.revision != standing.revision && state.failures.count > 0) {
            state.failures = row.delivery.failures;
        }
        state.lead = row.order == DeliveryOrder::tenant ? std::move(state.lead) : Lead{};
        return std::exchange(row.delivery, state) != state;
    }

    bool takeOrRelease(Webhook& row) {
        const bool wanted = !row.paused() && !request_.leaving;
        const auto trouble = wanted ? key_.troubleWith(row) : std::nullopt;
        if (wanted && !trouble) {
            take(row);
            return true;
        }
        bool edited = false;
        if (row.lease.holder == request_.holder) {
            row.lease = {.fence = row.lease.fence};
            edited = true;
        }
        // It is left for a server that has the key. Meanwhile `webhook list` shows why nothing moves.
        if (trouble) {
            outcome_.keyTroubles.emplace_back(trouble->what());
            edited = std::exchange(row.delivery.failures.lastError, trouble->what()) != trouble->what() || edited;
        }
        return edited;
    }

    void take(Webhook& row) {
        row.lease = {
            .holder = request_.holder, .until = storeTime_ + webhookBounds::lease, .fence = row.lease.fence + 1};
        if (row.delivery.failures.count == 0) {
            row.delivery.failures = {};
        }
        outcome_.taken.push_back(row);
        if (auto& next = outcome_.taken.back().delivery.failures.nextAttemptAt) {
            *next += hostAhead_;
        }
    }

    const LeaseRequest& request_;
    const SealingKey& key_;
    Instant storeTime_;
    bool isCovered_;
    Duration hostAhead_; ///< Stored times are the store's, so that no other server inherits this one's error.
    LeaseOutcome outcome_;
};

} // namespace

LeaseOutcome settleLeases(const View& view, const LeaseRequest& request, const SealingKey& key) {
    Transaction& rows = view.rows;
    const RenewedLease lease = rows.webhooks().renewLease(request.holder, webhookBounds::lease);
    std::set<WebhookId> unread;
    std::vector<WebhookId> covered;
    for (const auto& [id, standing] : request.channels) {
        unread.insert(id);
        if (standing.isQuiet && lease.coversEndpoints) {
            covered.push_back(id);
        }
    }
    LeaseKeeper keeper(request, key, lease, view.now);
    std::vector<Webhook> edited;
    for (Webhook& row : rows.webhooks().lockAvailable(request.holder, covered)) {
        unread.erase(row.id);
        if (keeper.settle(row)) {
            edited.push_back(std::move(row));
        }
    }
    rows.webhooks().put(edited);
    LeaseOutcome outcome = keeper.finish();
    for (const WebhookId id : unread) {
        (std::ranges::binary_search(covered, id) ? outcome.renewed : outcome.unseen).push_back(id);
    }
    return outcome;
}

} // namespace tenantctl
