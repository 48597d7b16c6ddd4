#include "core/webhooks/backlog_position.hpp"

#include <algorithm>
#include <utility>

namespace tenantctl {

std::optional<AuditEvent> nextOwedEvent(const View& view, const Webhook& webhook) {
    const Subscription& wanted = webhook.subscription;
    const Lead& lead = webhook.delivery.lead;
    std::optional<AuditEvent> next;
    const auto lookAfter = [&](EventId position, EventFilter filter) {
        filter.origin = wanted.onlyOrigin();
        filter.afterId = position;
        for (const std::string& pattern : wanted.actions.empty() ? std::vector<std::string>{""} : wanted.actions) {
            if (next && next->id <= position + 1) {
                return;
            }
            filter.action = pattern;
            filter.beforeId = next ? std::optional(next->id) : std::nullopt;
            for (AuditEvent& earlier : view.rows.events().list(filter, Order::asc, 1)) {
                next = std::move(earlier);
            }
        }
    };
    std::vector<TenantId> waiting = lead.tenants;
    std::ranges::sort(waiting, {}, [&](TenantId id) { return lead.positionOf(id); });
    for (const TenantId id : waiting) {
        if (wanted.tenantId.value_or(id) == id) { // The filter may have changed since.
            lookAfter(lead.positionOf(id),
                      id == TenantId{} ? EventFilter{.anyOf = {{.tenants = {id}}}} : EventFilter{.tenantId = id});
        }
    }
    lookAfter(waiting.empty() ? webhook.delivery.position : lead.through, {.tenantId = wanted.tenantId});
    return next;
}

void passThrough(DeliveryState& state, EventId last) {
    state.position = std::max(state.position, last);
    for (EventId& position : state.lead.positions) {
        position = std::max(position, last);
    }
    if (last >= state.lead.through) {
        state.lead = {};
    }
}

void passEvent(DeliveryState& state, const AuditEvent& event) {
    Lead& lead = state.lead;
    const auto own = std::ranges::find(lead.tenants, event.tenantId.value_or(TenantId{}));
    if (own == lead.tenants.end() || event.id > lead.through) {
        passThrough(state, event.id);
        return;
    }
    lead.positions.at(static_cast<std::size_t>(own - lead.tenants.begin())) = event.id;
    state.position = std::ranges::min(lead.positions);
}

} // namespace tenantctl
