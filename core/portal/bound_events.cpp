#include "core/portal/bound_rows.hpp"
#include "core/portal/redaction.hpp"

// The log, and the stored answers of idempotent requests.

namespace tenantctl::portal {
namespace {

class BoundEvents final : public ScopedEventRows {
public:
    explicit BoundEvents(Inside inside) : inside_(inside) {}

    ChainHead head() override { return {.id = whole().head().id}; }
    std::optional<ChainHead> oldest() override { return whole().oldest(); }
    LockedHead lockHead() override { return whole().lockHead(); }
    void sendAhead(std::span<const AuditEvent> events) override { whole().sendAhead(events); }

    /// Every change has an event, so none gets past this for a tenant that is frozen or somebody else's.
    void append(std::span<const AuditEvent> events) override {
        for (const AuditEvent& event : events) {
            inside_.boundary.requireWritable(event.tenantId);
        }
        whole().append(events);
    }

    std::vector<AuditEvent> list(const EventFilter& filter, Order order, std::int64_t limit) override {
        const auto own = narrowed(filter);
        auto events = own ? whole().list(*own, order, limit) : std::vector<AuditEvent>{};
        for (AuditEvent& event : events) {
            event = forCustomer(event, inside_.hiddenMeters);
        }
        return events;
    }

    std::optional<EventId> endOfStretch(const EventFilter& filter, StretchBounds most) override {
        const auto own = narrowed(filter);
        return own ? whole().endOfStretch(*own, most) : std::nullopt;
    }

    std::vector<EventCount> countBy(const EventFilter& filter, EventFacet facet, std::int64_t limit) override {
        auto own = narrowed(filter);
        if (!own) {
            return {};
        }
        own->withoutOperators = own->withoutOperators || facet == EventFacet::actor;
        return whole().countBy(*own, facet, limit);
    }

    std::vector<std::int64_t> countOverTime(const EventFilter& filter, Instant start, Duration step,
                                            std::size_t periods) override {
        const auto own = narrowed(filter);
        return own ? whole().countOverTime(*own, start, step, periods) : std::vector<std::int64_t>(periods);
    }

private:
    [[nodiscard]] ScopedEventRows& whole() const { return inside_.whole.events(); }

    /// Nothing if no event can match. A filter must not confirm a guess at what redaction hides.
    [[nodiscard]] std::optional<EventFilter> narrowed(EventFilter filter) const {
        const std::vector<TenantId>& ids = inside_.boundary.ids();
        const auto namesHidden = [&](const std::string& target) { return namesAnyMeter(target, inside_.hiddenMeters); };
        const bool asksForHidden =
            filter.origin != Origin::client &&
            ((!filter.changed.empty() && !isShownToCustomers(filter.changed)) || namesHidden(filter.target) ||
             namesHidden(filter.targetId) || namesHidden(filter.targetName));
        if ((filter.tenantId && !inside_.boundary.holds(filter.tenantId)) || asksForHidden) {
            return std::nullopt;
        }
        if (!filter.tenantIds.empty()) {
            closed();
        }
        if (ids.size() == 1) {
            filter.tenantId = ids.front();
        } else if (!filter.tenantId) {
            filter.tenantIds = ids;
        }
        filter.withoutOperators = !filter.actorId.empty();
        return filter;
    }

    Inside inside_;
};

/// Two tenants' users can have one name, and so can two tokens in turn. The tenants are made part of each key.
class BoundReplays final : public ScopedReplayRows {
public:
    explicit BoundReplays(Inside inside) : inside_(inside) {}

    std::optional<Replay> find(const std::string& caller, const std::string& key) override {
        return inside_.whole.replays().find(caller, ownKey(key));
    }

    void put(const Replay& replay) override {
        Replay own = replay;
        own.key = ownKey(replay.key);
        inside_.whole.replays().put(own);
    }

private:
    /// No header holds a line break, so no operator's key is one of these.
    [[nodiscard]] std::string ownKey(const std::string& key) const {
        return key + "\n" + toHex(sha256(Json(inside_.boundary.ids()).dump()));
    }

    Inside inside_;
};

} // namespace

std::unique_ptr<ScopedEventRows> boundEvents(Inside inside) {
    return std::make_unique<BoundEvents>(inside);
}

std::unique_ptr<ScopedReplayRows> boundReplays(Inside inside) {
    return std::make_unique<BoundReplays>(inside);
}

} // namespace tenantctl::portal
