#include "core/billing/corrections.hpp"

#include "core/limits/allowance.hpp"
#include "core/limits/sweep.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// As a server books, so that it passes over a locked counter and holds up no other tenant's closing.
bool tryToBook(const View& view, std::vector<Move> moves) {
    const TenantId tenant = moves.front().counter.name.tenantId;
    const BookingBatch batch{.server = ServerId::random(),
                             .keepsReceipt = false,
                             .sentAt = view.now,
                             .bookings = {{.tenantId = tenant, .moves = std::move(moves), .isStarved = true}}};
    return view.rows.journal().book(batch).at(0).isDone();
}

SpendingTerms termsForLateUse(const View& view, const Tenant& tenant, const OpenAccount& late) {
    const std::vector<Allowance> inForce = allowancesOf(loadLimitsInForce(view, {tenant})[tenant.id], tenant.id);
    const auto same = std::ranges::find(inForce, late.counter.name, &Allowance::counter);
    return same != inForce.end() ? same->terms() : SpendingTerms{late.account.allowance};
}

Corrected moveLateUse(const View& view, const Tenant& tenant, const Counter& counter) {
    const std::vector<OpenAccount> locked = view.rows.counters().lockAccounts({counter}, view.now);
    if (locked.empty()) {
        return Corrected::notYet;
    }
    const Period open = tenant.cycle().periodAt(view.now);
    if (const std::int64_t units = locked.front().account.spent(); units > 0) {
        const Move arrival{.counter = {counter.name, open.start},
                           .spent = units,
                           .keptUntil = keptUntil(Window::period(), open),
                           .terms = termsForLateUse(view, tenant, locked.front())};
        if (!tryToBook(view, {{.counter = counter, .spent = -units}, arrival})) {
            return Corrected::notYet;
        }
    }
    view.rows.counters().closeAccounts({counter});
    return Corrected::all;
}

Corrected trimCarried(const View& view, const OpenAccount& open) {
    const Move trim{.counter = open.counter, .spent = -open.overCarried, .cause = Cause::carry};
    return tryToBook(view, {trim}) ? Corrected::all : Corrected::notYet;
}

} // namespace

Corrected correctAccounts(const View& view, const BilledTenant& billed) {
    if (!billed.tenant) {
        return Corrected::nothing;
    }
    const Instant openStart = billed.tenant->cycle().periodAt(view.now).start;
    Corrected overall = Corrected::nothing;
    for (const OpenAccount& open : billed.accounts) {
        Corrected one = Corrected::nothing;
        if (open.counter.start < std::min(billed.cursor.closedUntil, openStart)) {
            one = moveLateUse(view, *billed.tenant, open.counter);
        } else if (open.overCarried > 0 && open.account.spent() > 0) {
            one = trimCarried(view, open);
        }
        overall = overall == Corrected::all || one == Corrected::nothing ? overall : one;
    }
    return overall;
}

} // namespace tenantctl
