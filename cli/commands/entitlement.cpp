#include "cli/commands/commands.hpp"
#include "cli/context/changes.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/views.hpp"
#include "core/base/reason.hpp"
#include "core/catalog/entitlements.hpp"
#include "core/catalog/search.hpp"
#include "core/tenants/latest_changes.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

void entitlementList(Context& context) {
    EntitlementFilter filter = context.decode(readEntitlementFilter);
    const auto limit = context.decode(readLimit);
    std::vector<Column> columns = entitlementColumns();
    if (context.arguments().has("TENANT")) {
        filter.tenantId = context.read([&](const View& view) { return context.tenant(view).id; });
    } else {
        columns.insert(columns.begin(), {"TENANT"});
    }
    const Instant now = context.now();
    const auto fetch = [&](const std::optional<EntitlementPlace>& cursor, std::int64_t size) {
        filter.after = cursor.value_or(EntitlementPlace{});
        return context.read([&](const View& view) { return searchEntitlements(view, filter, size); }, Pace::bulk);
    };
    const auto toRow = [&](const HeldEntitlement& held) {
        Row row = entitlementRow(held.entitlement, now);
        if (!filter.tenantId) {
            row.insert(row.begin(), held.place.tenantSlug);
        }
        return row;
    };
    Listing(context, columns, filter.onlyLive() ? "No entitlements match." : "No entitlements.",
            "tenant tenant_id product enabled trial source blocks_plan config expires_at created_at updated_at")
        .printPages([&](const auto& visit) { forEachPage<EntitlementPlace>(limit, fetch, visit); },
                    [&](const auto& page) { return Listing::rowsOf(page, toRow); },
                    [&](const auto& page) { return toJson(page, now); });
}

/// Runs an operation on the arguments TENANT and PRODUCT, says where that leaves the tenant, and returns what changed.
template <class Operation> Json changeEntitlement(Context& context, Operation operation, Pace pace = Pace::normal) {
    const Arguments& given = context.arguments();
    Json changes;
    const Entitlement result = context.write(
        [&](Change& change) {
            Entitlement changed = operation(change, context.tenant(change.view()).id, given.text("PRODUCT"));
            changes = latestChanges(change);
            return changed;
        },
        pace);
    const std::string until = result.expiresAt ? " until " + zonedTime(result.expiresAt) : "";
    const std::string_view origin = result.source == TermSource::plan ? " from its plan" : "";
    context.report(toJson(result, context.now()),
                   result.granted ? fmt::format("Tenant {} has {}{}{}", given.text("TENANT"), result.product,
                                                result.trial ? " on trial" : origin, until)
                                  : fmt::format("Tenant {} no longer has {}", given.text("TENANT"), result.product));
    printChanges(context, changes);
    return changes;
}

void entitlementGrant(Context& context) {
    const Arguments& given = context.arguments();
    const Grant request = context.decode(readGrant);
    const Json changes = changeEntitlement(context, [&](Change& change, TenantId id, const std::string& product) {
        return grantEntitlement(change, id, product, request);
    });
    if (const auto end = parseInstant(changes["expires_at"]["old"].text());
        end && *end > context.now() && changes.find("enabled") == nullptr && !given.has("expires")) {
        context.warn(fmt::format("without --expires a grant does not end, so this removed the expiry. To put it back: "
                                 "tenantctl entitlement update {} {} --expires {}",
                                 given.text("TENANT"), given.text("PRODUCT"), formatInstant(*end)));
    }
}

void entitlementUpdate(Context& context) {
    if (!context.arguments().has("expires") && !context.arguments().has("config-json")) {
        throw Error(ErrorCode::invalidInput, "nothing to change", "Give --expires or --config-json.");
    }
    const EntitlementUpdate update = context.decode(readEntitlementUpdate);
    changeEntitlement(context, [&](Change& change, TenantId id, const std::string& product) {
        return updateEntitlement(change, id, product, update);
    });
}

void entitlementRevoke(Context& context) {
    const std::string reason = context.decode(readReason);
    changeEntitlement(
        context,
        [&](Change& change, TenantId id, const std::string& product) {
            return revokeEntitlement(change, id, product, reason);
        },
        Pace::ending);
}

void entitlementTrial(Context& context) {
    changeEntitlement(context, startTrial);
}

void entitlementReset(Context& context) {
    changeEntitlement(context, resetEntitlement, Pace::ending);
}

} // namespace

Command entitlementCommands() {
    const Parameter product{.name = "PRODUCT", .help = "The product's key", .kind = Kind::product};
    const Parameter config{.name = "config-json",
                           .value = "JSON",
                           .help = "A JSON object that verify hands to the product",
                           .kind = Kind::json,
                           .field = "config"};
    return {
        .name = "entitlement",
        .summary = "Decide which products a tenant may use",
        .details = "A verify that names a product succeeds only while the tenant has a live entitlement to it.",
        .examples = {"tenantctl entitlement trial globex analytics",
                     "tenantctl entitlement grant globex analytics --expires 365d"},
        .subcommands = {
            {.name = "list",
             .summary = "List entitlements, of one tenant or of all",
             .details = "With --product, --expiring-within or --outside-plan, only live ones are listed.",
             .parameters =
                 {{.name = "TENANT", .help = "Only this tenant's", .kind = Kind::tenant, .optional = true},
                  {.name = "product", .value = "PRODUCT", .help = "Only to this product", .kind = Kind::product},
                  {.name = "expiring-within", .value = "DURATION", .help = "Only those that end this soon"},
                  {.name = "outside-plan",
                   .help = "Only those, other than trials, that the tenant's plan does not include"},
                  {.name = "limit", .value = "N", .help = "At most this many"}},
             .examples = {"tenantctl entitlement list globex",
                          "tenantctl entitlement list --product sso --expiring-within 30d"},
             .run = entitlementList},
            {.name = "grant",
             .summary = "Grant a product, or change the terms",
             .details =
                 "It replaces a trial. Without --expires it does not end; without --config-json the config stays.",
             .parameters = {tenantArgument(),
                            product,
                            {.name = "expires",
                             .value = "WHEN",
                             .help = "When it ends",
                             .kind = Kind::futureTime,
                             .field = "expires_at"},
                            config,
                            {.name = "force", .help = "Grant it although the tenant's plan does not include it"}},
             .examples = {R"(tenantctl entitlement grant globex sso --config-json '{"seats":50}')"},
             .run = entitlementGrant},
            {.name = "update",
             .summary = "Change only the given terms of a live entitlement",
             .details = "A trial stays a trial.",
             .parameters = {tenantArgument(),
                            product,
                            {.name = "expires",
                             .value = "WHEN",
                             .help = "When it ends, or never",
                             .kind = Kind::futureTime,
                             .field = "expires_at"},
                            config},
             .examples = {R"(tenantctl entitlement update globex sso --config-json '{"seats":80}')"},
             .run = entitlementUpdate},
            {.name = "revoke",
             .summary = "End an entitlement or a trial now",
             .details = "If the tenant's plan gives the product, that stays blocked until a reset.",
             .parameters = {tenantArgument(), product, reasonOption()},
             .examples = {"tenantctl entitlement revoke globex sso"},
             .run = entitlementRevoke},
            {.name = "reset",
             .summary = "Leave a product to the tenant's plan",
             .details = "It lifts the block of a revoke, and ends a grant or a trial of the tenant's own.",
             .parameters = {tenantArgument(), product},
             .examples = {"tenantctl entitlement reset globex sso"},
             .run = entitlementReset},
            {.name = "trial",
             .summary = "Start a 14-day trial",
             .details = "It ignores the plan. A tenant gets one trial of a product, and asking again never extends it.",
             .parameters = {tenantArgument(), product},
             .examples = {"tenantctl entitlement trial globex analytics"},
             .run = entitlementTrial}}};
}

} // namespace tenantctl::cli
