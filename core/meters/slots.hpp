#pragma once

#include "core/base/page.hpp"
#include "core/journal/intent.hpp"
#include "core/limits/reports.hpp"
#include "core/verify/standing.hpp"

#include <optional>
#include <string>

// Things that are taken and given back, which the window `at-once` limits. They are counted without a limit too.

namespace tenantctl {

constexpr Duration longestSlotLifetime = std::chrono::days(366);

struct SlotName {
    TenantId tenantId;
    std::string meter;
    std::string item;
};

/// How a tenant stands with one meter.
struct SlotUse {
    std::int64_t used = 0;
    std::optional<std::int64_t> amount;
};

struct TakenSlot {
    Reservation slot;
    bool isNew = true;
    std::optional<SlotUse> use;
    std::string warning;
};

std::optional<Duration> readSlotLifetime(Fields& fields);
void checkSlotName(const SlotName& name);

// A server does these around its journal, and the two after them do them in a transaction. `standing` is the tenant's,
// or null if there is no such tenant.
OwnedCall callOfTake(const SlotName& name, std::optional<Duration> lifetime, const SharedStanding& standing,
                     Instant now);
TakenSlot concludeTake(JournalCall& call, const MeterList& meters);
OwnedCall callOfFree(const SlotName& name, const SharedStanding& standing);

TakenSlot takeSlot(Change& change, const SlotName& name, std::optional<Duration> lifetime, const Clock& clock);

/// Whether the item had one.
bool freeSlot(Change& change, const SlotName& name, const Clock& clock);

Reservation getSlot(const View& view, const SlotName& name);
SlotUse slotUse(const View& view, TenantId tenant, const std::string& meter);

/// Of one meter, or of all. The cursor is a meter and an item, with a space between.
Page<Reservation, std::string> listSlots(const View& view, TenantId tenant, const std::string& meter,
                                         const std::string& cursor, std::int64_t most);

/// The at-once limits of which a tenant has more slots than the amount. The cursor is a tenant's id and a meter.
Page<LimitReport, std::string> listLimitsOverSlots(const View& view, SlotCountFilter filter, const std::string& cursor,
                                                   std::int64_t most);

Json toJson(const SlotUse& use);
Json toJson(const TakenSlot& taken);

} // namespace tenantctl
