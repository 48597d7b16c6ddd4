#include "core/store/memory/memory_billing.hpp"

#include <algorithm>

namespace tenantctl::memory {

std::vector<Credit> MemoryCredits::list(const CreditFilter& filter, std::int64_t most) {
    const auto matches = [&](const Credit& one) {
        return CreditPlace(one.tenantId, one.id) > filter.after &&
               (!filter.tenantId || filter.tenantId == one.tenantId) && (filter.id.empty() || filter.id == one.id) &&
               (filter.meter.empty() || filter.meter == one.meter) && (!filter.liveAt || one.liveAt(*filter.liveAt));
    };
    return table_.select(matches, {}, most);
}

void MemoryCredits::put(const std::vector<Credit>& credits) {
    for (const Credit& credit : credits) {
        table_.insertOrUpdate({credit.tenantId, credit.id}, credit);
    }
}

std::vector<Credit> MemoryCredits::ending(Instant by, std::int64_t most, bool /*locks*/) {
    const auto endOf = [](const Credit& one) {
        return std::min(one.expiresAt.value_or(Instant::max()), one.exhaustedAt.value_or(Instant::max()));
    };
    return table_.selectFirst([&](const Credit& one) { return !one.hasEnded && endOf(one) <= by; }, endOf, most);
}

std::vector<Credit> MemoryCredits::inSpendingOrder(const CounterName& name) const {
    return table_.selectFirst(
        [&](const Credit& one) { return one.tenantId == name.tenantId && one.meter == name.meter; },
        [](const Credit& one) { return std::pair(one.expiresAt.value_or(Instant::max()), one.createdAt); }, INT64_MAX);
}

std::vector<Credit> MemoryCredits::live(const CounterName& name, Instant now) const {
    std::vector<Credit> credits = inSpendingOrder(name);
    std::erase_if(credits, [&](const Credit& one) { return !one.liveAt(now); });
    return credits;
}

void MemoryCredits::draw(const CounterName& name, std::int64_t units, Instant now) {
    std::vector<Credit> credits = units > 0 ? live(name, now) : inSpendingOrder(name);
    if (units < 0) {
        std::ranges::stable_sort(credits, {}, &Credit::drawnAt);
        std::ranges::reverse(credits);
    }
    for (Credit& credit : credits) {
        const std::int64_t part = std::clamp(units, -credit.spent, credit.amount - credit.spent);
        if (part != 0) {
            credit.spent += part;
            credit.drawnAt = part > 0 ? now : credit.drawnAt;
            credit.hasEnded = credit.hasEnded && (!credit.exhaustedAt || credit.voidedAt);
            credit.exhaustedAt = credit.spent == credit.amount ? std::optional(now) : std::nullopt;
            put({credit});
            units -= part;
        }
    }
}

std::optional<Instant> MemoryCursors::firstDue(bool withLooks) {
    if (withLooks && !looks_.rows().empty()) {
        return Instant{};
    }
    const auto first =
        cursors_.selectFirst([](const PeriodCursor& one) { return one.dueAt.has_value(); }, &PeriodCursor::dueAt, 1);
    return first.empty() ? std::nullopt : first.front().dueAt;
}

std::vector<PeriodCursor> MemoryCursors::claim(Instant by, std::int64_t most) {
    std::vector<PeriodCursor> claimed = cursors_.selectFirst(
        [&](const PeriodCursor& one) { return one.dueAt && *one.dueAt <= by; }, &PeriodCursor::dueAt, most);
    for (const TenantId tenant : looks_.select([](TenantId /*any*/) { return true; }, {}, most)) {
        looks_.put(tenant, std::nullopt);
        if (const auto cursor = cursors_.find(tenant); cursor && std::ranges::count(claimed, *cursor) == 0) {
            claimed.push_back(*cursor);
        }
    }
    return claimed;
}

void MemoryCursors::put(const std::vector<PeriodCursor>& cursors) {
    for (const PeriodCursor& cursor : cursors) {
        cursors_.insertOrUpdate(cursor.tenantId, cursor);
    }
}

void MemoryCursors::noteTenant(const std::optional<Tenant>& before, const Tenant& after) {
    if (before) {
        if (before->cycle().pinned != after.cycle().pinned) {
            askForLook(after.id);
        }
    } else if (const auto known = cursors_.find(after.id)) {
        put({{after.id, known->closedUntil, known->closedUntil}});
    } else {
        const Period first = after.cycle().periodAt(after.updatedAt);
        put({{after.id, first.start, first.end}});
    }
}

std::vector<Statement> MemoryStatements::list(const StatementFilter& filter, std::int64_t most) {
    std::vector<Statement> found = table_.select([&](const Statement& one) {
        return one.eventId && (!filter.tenantId || filter.tenantId == one.tenantId) &&
               (filter.tenantSlug.empty() || filter.tenantSlug == one.tenantSlug) && one.endsAt >= filter.endedSince &&
               (!filter.endedBefore || one.endsAt < *filter.endedBefore) &&
               StatementPlace(one.endsAt, one.tenantId) > filter.after;
    });
    if (!filter.oldestFirst) {
        std::ranges::reverse(found);
    }
    found.resize(std::min(found.size(), static_cast<std::size_t>(most)));
    return found;
}

std::vector<Statement> MemoryStatements::drafts(const std::vector<TenantId>& tenants) {
    std::vector<Statement> found = among(table_, tenants, &Statement::tenantId);
    std::erase_if(found, [](const Statement& one) { return one.eventId.has_value(); });
    return found;
}

std::vector<Statement> MemoryStatements::closedAfter(EventId event, std::int64_t most) {
    return table_.selectFirst([&](const Statement& one) { return one.eventId > event; }, &Statement::eventId, most);
}

void MemoryStatements::put(const std::vector<Statement>& statements) {
    for (const Statement& statement : statements) {
        table_.insertOrUpdate({statement.endsAt, statement.tenantId}, statement);
    }
}

void MemoryStatements::removeDraft(const Statement& draft) {
    if (const auto stored = table_.find({draft.endsAt, draft.tenantId}); stored && !stored->eventId) {
        table_.put({draft.endsAt, draft.tenantId}, std::nullopt);
    }
}

} // namespace tenantctl::memory
