#include "cli/commands/commands.hpp"
#include "cli/context/changes.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/limit_views.hpp"
#include "cli/output/plan_views.hpp"
#include "cli/output/views.hpp"
#include "core/catalog/stranded.hpp"
#include "core/overview.hpp"
#include "core/plans/shapes.hpp"
#include "core/tenants/latest_changes.hpp"
#include "core/tenants/other_ids.hpp"
#include "core/tenants/shapes.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

void showResult(Context& context, const Tenant& tenant, const std::string& done, const Json& changes = {},
                const std::optional<PlanChange>& move = {}) {
    context.report(move ? toJson(tenant).add("plan_change", toJson(*move)) : toJson(tenant), done);
    printChanges(context, changes);
    if (move) {
        printPlanChange(context, *move);
        warnUnlessInJson(context, move->warnings);
    }
    if (!context.wantsJson()) {
        printTenant(context.out(), tenant, context.now());
    }
}

/// The options `--external-id SYSTEM=ID` as the API's object.
std::optional<Json> givenExternalIds(const Arguments& given) {
    Json ids = Json::object();
    for (const std::string& pair : given.all("external-id")) {
        const std::size_t equals = pair.find('=');
        if (equals == std::string::npos || ids.find(pair.substr(0, equals)) != nullptr) {
            throw invalidField("external_id",
                               "must be SYSTEM=ID, such as auth0=org_9ybs, once for each system, not " + quote(pair));
        }
        ids.add(pair.substr(0, equals), pair.substr(equals + 1));
    }
    return given.has("external-id") ? std::optional(ids) : std::nullopt;
}

struct ChangedTenant {
    Tenant tenant;
    Json changes;
};

/// Runs an operation on the argument TENANT, and says what it changed.
template <class Operation>
ChangedTenant changeTenant(Context& context, std::string_view verb, Operation operation, Pace pace = Pace::normal) {
    std::vector<std::string> warnings;
    std::optional<PlanChange> move;
    ChangedTenant result = context.write(
        [&](Change& change) {
            const Tenant tenant = operation(change, context.tenant(change.view()).id);
            warnings = {strandingWarning(change, tenant), sharedIdWarning(change, tenant)};
            move = latestPlanChange(change, tenant);
            return ChangedTenant{tenant, latestChanges(change)};
        },
        pace);
    const Tenant& tenant = result.tenant;
    const std::string pending = tenant.cancelAt ? ", which freezes at " + zonedTime(tenant.cancelAt) : "";
    showResult(context, tenant,
               fmt::format("{} tenant {}{}", result.changes.items().empty() ? "Nothing to change for" : verb,
                           tenant.slug, pending),
               result.changes, move);
    std::erase(warnings, "");
    for (const std::string& warning : warnings) {
        context.warn(warning);
    }
    if (tenant.nextPlanAt && context.arguments().has("plan") && !context.arguments().has("at")) {
        context.warn(fmt::format("its change to {} at {} is still scheduled. To withdraw that: tenantctl tenant update "
                                 "{} --withdraw-plan-change",
                                 quote(tenant.nextPlan), zonedTime(tenant.nextPlanAt), tenant.slug));
    }
    return result;
}

void tenantCreate(Context& context) {
    TenantCreate request = context.decode(readTenantCreate);
    request.details.externalIds = givenExternalIds(context.arguments());
    const IfExists ifExists = context.decode(readIfExists);
    std::string warning;
    const CreatedTenant created = context.write([&](Change& change) {
        CreatedTenant result = createTenant(change, request, ifExists);
        warning = result.isNew ? sharedIdWarning(change, result.tenant)
                               : missingIdWarning(result.tenant, request.details.externalIds);
        return result;
    });
    showResult(
        context, created.tenant,
        fmt::format(fmt::runtime(created.isNew ? "Created tenant {}" : "Tenant {} exists already"), request.slug));
    if (!warning.empty()) {
        context.warn(warning);
    }
    if (!created.isNew) {
        const Json given = context.arguments().asFields(context.now());
        Json wanted = Json::object();
        for (const Json& field : given.items()) {
            if (field.name() != "if_not_exists" && !field.text().empty()) {
                wanted.add(field.name(), field);
            }
        }
        warnOfDifferences(context, "tenant", toJson(created.tenant), wanted);
    }
}

void tenantShow(Context& context) {
    if (context.wantsJson()) {
        context.print(toJson(context.read([&](const View& view) { return context.tenant(view); })));
        return;
    }
    const TenantOverview overview =
        context.read([&](const View& view) { return overviewOf(view, context.tenant(view)); });
    const Instant now = context.now();
    const Stream& out = context.out();
    const auto section = [&](const std::string& title, std::vector<Column> columns, const std::vector<Row>& rows) {
        out.write("\n" + out.paint(Style::bold, title) + (rows.empty() ? ": none\n" : "\n"));
        Table(out, std::move(columns)).measureAndPrint(rows);
    };
    printTenant(out, overview.tenant, now);
    section("Entitlements", entitlementColumns(),
            Listing::rowsOf(overview.entitlements, [&](const auto& one) { return entitlementRow(one, now); }));
    if (!overview.features.empty()) {
        section("Features", featureColumns(), Listing::rowsOf(overview.features, featureRow));
    }
    if (!overview.projects.empty()) {
        section("Projects", {{"SLUG"}, {"NAME", Fit::shrinks}},
                Listing::rowsOf(overview.projects, [](const Project& one) { return Row{one.slug, one.name}; }));
    }
    section("Keys", keyColumns(), Listing::rowsOf(overview.keys, [&](const ApiKey& key) { return keyRow(key, now); }));
    if (overview.hasMoreKeys) {
        out.write("See all: tenantctl key list " + overview.tenant.slug + "\n");
    }
    if (!overview.limits.empty()) {
        section("Limits", limitColumns(), Listing::rowsOf(overview.limits, [&](const LimitReport& one) {
                    return limitRow(one, overview.tenant.slug);
                }));
    }
    if (overview.hasMoreLimits) {
        out.write("See all: tenantctl limit list --tenant " + overview.tenant.slug + "\n");
    }
    section("Last events", eventColumns(), Listing::rowsOf(overview.events, [&](const AuditEvent& event) {
                return eventRow(event, overview.tenant.slug);
            }));
}

void tenantUpdate(Context& context) {
    if (context.arguments().asFields(context.now()).items().size() < 2) {
        throw Error(ErrorCode::invalidInput, "no field to update was given",
                    "See the options: tenantctl tenant update --help");
    }
    const Arguments& given = context.arguments();
    given.requireNotBoth("at", "withdraw-plan-change");
    TenantUpdate details = context.decode(readTenantUpdate);
    details.externalIds = givenExternalIds(given);
    if (given.has("at") && !given.has("plan")) {
        throw Error(ErrorCode::invalidInput, "--at needs --plan: only a change of plan can be scheduled");
    }
    if (given.has("at")) {
        details.nextPlan = std::exchange(details.plan, std::nullopt);
    }
    if (given.has("withdraw-plan-change")) {
        details.nextPlan = "";
    }
    changeTenant(context, "Updated", [&](Change& change, TenantId id) { return updateTenant(change, id, details); });
}

void tenantActivate(Context& context) {
    const TenantUpdate details = context.decode(readTenantActivate);
    const auto [tenant, changes] = changeTenant(
        context, "Activated", [&](Change& change, TenantId id) { return activateTenant(change, id, details); });
    if (const auto due = parseInstant(changes["cancel_at"]["old"].text())) {
        context.warn(fmt::format("this withdrew the cancellation that was due at {}. To schedule it again: tenantctl "
                                 "tenant cancel {} --at-period-end",
                                 zonedTime(due), tenant.slug));
    }
}

void tenantCancel(Context& context) {
    const TenantCancel request = context.decode(readTenantCancel);
    std::string warning;
    const auto cancel = [&](Change& change, TenantId id) {
        Tenant tenant = cancelTenant(change, id, request);
        warning = earlyFreezeWarning(change, tenant, request);
        return tenant;
    };
    const auto [tenant, changes] = changeTenant(context, "Canceled", cancel, Pace::ending);
    if (!warning.empty()) {
        context.warn(fmt::format("{}. To thaw it: tenantctl tenant activate {}", warning, tenant.slug));
    }
    if (tenant.status == TenantStatus::frozen && tenant.stripeEnding == StripeEnding::freeze) {
        context.warn("Stripe froze it, so a payment thaws it. To prevent that: tenantctl stripe ignore " + tenant.slug);
    }
}

void tenantArchive(Context& context) {
    changeTenant(context, "Archived", archiveTenant, Pace::ending);
}

void tenantDelete(Context& context) {
    const Tenant tenant = context.read([&](const View& view) { return context.tenant(view); });
    requireDeletable(tenant); // Before the question, which would be in vain.
    context.confirm(
        fmt::format("This deletes tenant {} with its keys, entitlements and projects, for good.", tenant.slug),
        tenant.slug);
    context.report(
        toJson(context.write([&](Change& change) { return deleteTenant(change, tenant.id); }, Pace::bulk)),
        fmt::format("Deleted tenant {}. Its history: tenantctl audit list --tenant {}", tenant.slug, tenant.id.str()));
}

} // namespace

Command tenantCommands() {
    const Parameter plan{.name = "plan", .value = "PLAN", .help = "The plan", .kind = Kind::openPlan};
    const Parameter salesOwner{.name = "sales-owner", .value = "NAME", .help = "Who in sales looks after it"};
    const Parameter contractStart{.name = "contract-start", .value = "DATE", .help = "The contract's first day"};
    const Parameter contractEnd{.name = "contract-end", .value = "DATE", .help = "The contract's last day"};
    const Parameter anchor{.name = "billing-anchor",
                           .value = "WHEN",
                           .help = "Its billing periods are whole months from this time, which may be now",
                           .kind = Kind::futureTime};
    const Parameter restart{.name = "restart-period", .help = "Close the open period now, and begin another"};
    const Parameter erpId{.name = "erp-customer-id", .value = "ID", .help = "Its id in the ERP system"};
    const Parameter stripeId{
        .name = "stripe-customer-id", .value = "ID", .help = "Its id in Stripe", .field = "stripe_cust_id"};
    const Parameter externalId{.name = "external-id",
                               .value = "SYSTEM=ID",
                               .help = "Its id in another system, which no other tenant may have",
                               .repeats = true};
    const Parameter metadata{.name = "metadata",
                             .value = "JSON",
                             .help = "An object of up to 4 KiB, which customers do not see",
                             .kind = Kind::json};
    return {
        .name = "tenant",
        .summary = "Create tenants and take them through their life",
        .details =
            "A tenant starts as trial or demo. activate makes it active, cancel makes it frozen, and archive makes it "
            "archived, the one state in which it can be deleted. Keys of frozen and archived tenants do not verify.",
        .examples = {"tenantctl tenant create globex --name \"Globex GmbH\"",
                     "tenantctl tenant activate globex --plan pro", "tenantctl tenant show globex"},
        .subcommands = {
            {.name = "create",
             .summary = "Create a tenant",
             .details = "A customer starts a 14-day trial.",
             .parameters =
                 {{.name = "SLUG", .help = "3 to 40 lower-case letters, digits and hyphens; it never changes"},
                  {.name = "name", .value = "NAME", .help = "The display name", .required = true},
                  {.name = "plan", .value = "PLAN", .help = "The plan; starter by default", .kind = Kind::openPlan},
                  {.name = "kind", .value = "KIND", .help = "The kind", .choices = allNames<TenantKind>()},
                  salesOwner,
                  contractStart,
                  contractEnd,
                  anchor,
                  erpId,
                  stripeId,
                  externalId,
                  metadata,
                  {.name = "if-not-exists", .help = "Succeed, changing nothing, if the slug is taken"}},
             .examples = {"tenantctl tenant create globex --name \"Globex GmbH\" --plan pro"},
             .run = tenantCreate},
            tenantListCommand(),
            {.name = "show",
             .summary = "Show a tenant with its entitlements, keys and last events",
             .details = "With --json it prints the tenant alone.",
             .parameters = {tenantArgument()},
             .examples = {"tenantctl tenant show globex"},
             .run = tenantShow},
            {.name = "update",
             .summary = "Change a tenant's details",
             .details = "An empty value clears the sales owner, a contract date, the billing anchor or an id, as in "
                        "--external-id auth0=. --metadata replaces the whole object. When the "
                        "anchor moves, the open period keeps its use and ends at the new anchor's next boundary.",
             .parameters = {tenantArgument(),
                            {.name = "name", .value = "NAME", .help = "The display name"},
                            plan,
                            {.name = "at",
                             .value = "WHEN",
                             .help = "Change the plan at this time, or at period-end, and not now",
                             .kind = Kind::futureTime,
                             .field = "next_plan_at"},
                            {.name = "withdraw-plan-change", .help = "Withdraw a change of plan that is scheduled"},
                            salesOwner,
                            contractStart,
                            contractEnd,
                            anchor,
                            restart,
                            erpId,
                            stripeId,
                            externalId,
                            metadata,
                            {.name = "trial-ends",
                             .value = "WHEN",
                             .help = "When the trial ends",
                             .kind = Kind::futureTime,
                             .field = "trial_ends_at"}},
             .examples = {"tenantctl tenant update globex --plan enterprise --sales-owner \"\"",
                          "tenantctl tenant update globex --plan starter --at period-end",
                          "tenantctl tenant update globex --billing-anchor 2027-01-31T09:30:00Z",
                          "tenantctl tenant update globex --trial-ends 30d"},
             .run = tenantUpdate},
            {.name = "activate",
             .summary = "Make a tenant active",
             .details = "It also thaws a frozen tenant and withdraws a scheduled cancellation.",
             .parameters = {tenantArgument(), plan, contractStart, contractEnd, anchor, restart, erpId},
             .examples = {"tenantctl tenant activate globex --plan pro --contract-end 2027-12-31"},
             .run = tenantActivate},
            {.name = "cancel",
             .summary = "Freeze a tenant, now or when its contract or period ends",
             .parameters = {tenantArgument(),
                            {.name = "reason", .value = "TEXT", .help = "Why, for the audit log"},
                            {.name = "at-period-end",
                             .help = "Freeze it after the contract's last day, if that is still ahead, or else at the "
                                     "end of its billing anchor's period"}},
             .examples = {"tenantctl tenant cancel globex --at-period-end --reason \"moved away\""},
             .run = tenantCancel},
            {.name = "archive",
             .summary = "Close a tenant for good",
             .details = "An active tenant must be canceled first. An archived one cannot come back.",
             .parameters = {tenantArgument()},
             .examples = {"tenantctl tenant archive globex"},
             .run = tenantArchive},
            {.name = "delete",
             .summary = "Delete an archived tenant",
             .details = "Its keys, entitlements and projects go with it. Its audit events stay.",
             .parameters = {tenantArgument(), yesOption()},
             .examples = {"tenantctl tenant delete globex --yes"},
             .run = tenantDelete},
            tenantImportCommand(),
            tenantExportCommand()}};
}

} // namespace tenantctl::cli
