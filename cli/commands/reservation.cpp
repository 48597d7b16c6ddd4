#include "cli/commands/commands.hpp"
#include "cli/context/likely_mistakes.hpp"
#include "cli/context/listing.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/limit_views.hpp"
#include "cli/output/meter_views.hpp"
#include "core/limits/shapes.hpp"
#include "core/meters/holds.hpp"
#include "core/meters/slots.hpp"

#include <fmt/core.h>

#include <set>

// The commands for holds and slots.

namespace tenantctl::cli {
namespace {

TenantId givenTenantId(Context& context) {
    return context.read([&](const View& view) { return context.tenant(view).id; });
}

void holdList(Context& context) {
    const TenantId tenant = givenTenantId(context);
    const auto fetch = [&](const std::optional<ReservationId>& cursor, std::int64_t size) {
        return context.read([&](const View& view) { return listHolds(view, tenant, cursor, size); });
    };
    Listing(context, holdColumns(), "No holds.",
            "tenant tenant_id id state key_id product use entry_id created_at expires_at")
        .printPages([&](const auto& visit) { forEachPage<ReservationId>(std::nullopt, fetch, visit); },
                    [](const std::vector<Reservation>& page) { return Listing::rowsOf(page, holdRow); });
}

void holdRelease(Context& context) {
    const auto id = context.decode([](Fields& fields) { return fields.id<ReservationId>("hold"); });
    const auto [hold, wasOpen] = context.write([&](Change& change) { return releaseHold(change, id.value()); });
    context.report(toJson(hold), wasOpen ? "Released " + spellUseOfEntry(hold.use)
                                         : fmt::format("Unchanged: the hold is {} already", nameOf(hold.state)));
}

std::string slotUseText(const SlotUse& use) {
    if (!use.amount) {
        return fmt::format("{} taken, with no limit", use.used);
    }
    return fmt::format("{} of {} taken{}", use.used, *use.amount,
                       use.used > *use.amount ? fmt::format(", which is {} over", use.used - *use.amount) : "");
}

void listTenantsOverSlots(Context& context) {
    const Arguments& given = context.arguments();
    const SlotCountFilter filter{given.has("TENANT") ? std::optional(givenTenantId(context)) : std::nullopt,
                                 given.has("meter") ? given.text("meter") : given.text("METER")};
    const auto fetch = [&](const std::optional<std::string>& cursor, std::int64_t size) {
        return context.read(
            [&](const View& view) { return listLimitsOverSlots(view, filter, cursor.value_or(""), size); }, Pace::bulk);
    };
    TenantNames names(context);
    Listing(context, overColumns(), "Nobody is over.", limitCsvFields)
        .printPages([&](const auto& visit) { forEachPage<std::string>(std::nullopt, fetch, visit); },
                    [&](const std::vector<LimitReport>& page) {
                        names.load(page);
                        return Listing::rowsOf(
                            page, [&](const LimitReport& one) { return overRow(one, names[one.tenantId]); });
                    });
}

void slotList(Context& context) {
    const Arguments& given = context.arguments();
    given.requireNotBoth("meter", "METER");
    if (given.has("over")) {
        listTenantsOverSlots(context);
        return;
    }
    if (!given.has("TENANT")) {
        throw Error(ErrorCode::invalidInput, "give a tenant, or --over for all that have more than their limit");
    }
    const TenantId tenant = givenTenantId(context);
    const std::string meter = given.has("meter") ? given.text("meter") : given.text("METER");
    warnOfUndeclared(context, meter);
    const auto fetch = [&](const std::optional<std::string>& cursor, std::int64_t size) {
        return context.read(
            [&](const View& view) { return listSlots(view, tenant, meter, cursor.value_or(""), size); });
    };
    std::set<std::string> meters;
    Listing(context, slotColumns(), "No slots are taken.", "tenant tenant_id meter item created_at expires_at")
        .printPages([&](const auto& visit) { forEachPage<std::string>(std::nullopt, fetch, visit); },
                    [&](const std::vector<Reservation>& page) {
                        std::ranges::transform(page, std::inserter(meters, meters.end()), &Reservation::meter);
                        return Listing::rowsOf(page, slotRow);
                    });
    for (const std::string& one : meters) {
        context.messages().note(
            one + ": " + slotUseText(context.read([&](const View& view) { return slotUse(view, tenant, one); })) + ".");
    }
}

SlotName givenSlot(Context& context) {
    return {givenTenantId(context), context.arguments().text("METER"), context.arguments().text("ITEM")};
}

void slotTake(Context& context) {
    const std::optional<Duration> lifetime = context.decode(readSlotLifetime);
    const SlotName name = givenSlot(context);
    const TakenSlot taken =
        context.write([&](Change& change) { return takeSlot(change, name, lifetime, context.clock()); });
    if (!taken.warning.empty()) {
        context.warn(taken.warning);
    }
    const std::string until = taken.slot.expiresAt ? " until " + zonedTime(taken.slot.expiresAt) : "";
    context.report(toJson(taken),
                   fmt::format("{} {} slot of {}{}; {}", quote(name.item), taken.isNew ? "has a" : "keeps its",
                               name.meter, until, slotUseText(taken.use.value())));
}

void slotFree(Context& context) {
    const SlotName name = givenSlot(context);
    const auto [wasTaken, use] = context.write([&](Change& change) {
        const Change::MerelyAdding nothingCachedChanges(change);
        const bool freed = freeSlot(change, name, context.clock());
        return std::pair(freed, slotUse(change.view(), name.tenantId, name.meter));
    });
    warnOfUndeclared(context, name.meter);
    context.report(
        toJson(use).add("freed", wasTaken),
        wasTaken ? fmt::format("Freed the slot of {} that {} had; {}", name.meter, quote(name.item), slotUseText(use))
                 : fmt::format("Unchanged: {} has no slot of {}", quote(name.item), name.meter));
}

} // namespace

Command holdCommands() {
    return {.name = "hold",
            .summary = "List and release what calls have reserved",
            .details = "A verify or a check with hold_for makes a hold. To settle one: tenantctl meter record --hold",
            .examples = {"tenantctl hold list globex"},
            .subcommands = {{.name = "list",
                             .summary = "List a tenant's open holds",
                             .parameters = {tenantArgument()},
                             .examples = {"tenantctl hold list globex"},
                             .run = holdList},
                            {.name = "release",
                             .summary = "Give a hold's units back before it expires",
                             .details = "It can still be settled afterwards.",
                             .parameters = {{.name = "HOLD", .help = "The hold's id"}},
                             .examples = {"tenantctl hold release 6f1c2a9e-0b7d-4c58-9d3e-52a8c1f0e7b4"},
                             .run = holdRelease}}};
}

Command slotCommands() {
    const Parameter meter{.name = "METER", .help = "What is counted, such as seats", .kind = Kind::meter};
    const Parameter item{.name = "ITEM", .help = "Who or what has the slot"};
    return {.name = "slot",
            .summary = "Take and free seats, and other things that are given back",
            .details = "A limit with the window at-once says how many a tenant can have. A lower limit evicts nobody.",
            .examples = {"tenantctl limit set seats 5/at-once --plan free",
                         "tenantctl slot take globex seats ann@example.com"},
            .subcommands = {
                {.name = "list",
                 .summary = "List a tenant's slots, or the tenants that have too many",
                 .parameters =
                     {{.name = "TENANT", .help = "The tenant's slug or id", .kind = Kind::tenant, .optional = true},
                      {.name = "METER", .help = "Only this meter", .kind = Kind::meter, .optional = true},
                      {.name = "over", .help = "List the tenants that have more than their limit"},
                      {.name = "meter", .value = "METER", .help = "Only this meter", .kind = Kind::meter}},
                 .examples = {"tenantctl slot list globex seats", "tenantctl slot list --over"},
                 .run = slotList},
                {.name = "take",
                 .summary = "Take a slot for an item, or renew the one that it has",
                 .details = "It exits with 6 if none is free.",
                 .parameters = {tenantArgument(),
                                meter,
                                item,
                                {.name = "lifetime",
                                 .value = "DURATION",
                                 .help = "Free it after this long, unless it is renewed"}},
                 .examples = {"tenantctl slot take globex seats ann@example.com",
                              "tenantctl slot take globex jobs job-17 --lifetime 10m"},
                 .run = slotTake},
                {.name = "free",
                 .summary = "Give an item's slot back",
                 .parameters = {tenantArgument(), meter, item},
                 .examples = {"tenantctl slot free globex seats ann@example.com"},
                 .run = slotFree}}};
}

} // namespace tenantctl::cli
