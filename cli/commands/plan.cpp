#include "cli/commands/commands.hpp"
#include "cli/context/changes.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/plan_views.hpp"
#include "core/base/shell.hpp"
#include "core/plans/shapes.hpp"
#include "core/tenants/known_names.hpp"
#include "core/tenants/latest_changes.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

Json featureChanges(const Arguments& given) {
    Json changes = Json::object();
    const auto add = [&](const std::string& name, Json value) {
        if (changes.find(name) != nullptr) {
            throw Error(ErrorCode::invalidInput, fmt::format("the feature {} is given twice", quote(name)));
        }
        changes.add(name, std::move(value));
    };
    for (const std::string& assignment : given.all("feature")) {
        auto [name, value] = parseFeatureAssignment("features", assignment);
        add(name, std::move(value));
    }
    for (const std::string& name : given.all("remove-feature")) {
        add(name, {});
    }
    return changes;
}

PlanUpdate givenPlanUpdate(const Arguments& given) {
    given.requireNotBoth("stripe-price", "no-stripe-prices");
    return {.key = given.text("KEY"),
            .name = given.has("name") ? std::optional(given.text("name")) : std::nullopt,
            .products = given.has("product") ? std::optional(given.all("product")) : std::nullopt,
            .addedProducts = given.all("add-product"),
            .removedProducts = given.all("remove-product"),
            .features = featureChanges(given),
            .retired = given.has("reopen") ? std::optional(false) : std::nullopt,
            .stripePrices = given.has("stripe-price") || given.has("no-stripe-prices")
                                ? std::optional(given.all("stripe-price"))
                                : std::nullopt};
}

void showPlanEdit(Context& context, const PlanTerms& plan, const Json& changes) {
    printChanges(context, changes);
    if (!context.wantsJson()) {
        printPlan(context.out(), {plan});
    }
}

void planSet(Context& context) {
    const PlanUpdate update = givenPlanUpdate(context.arguments());
    if (const auto slip = context.read([&](const View& view) { return KnownNames(view).nearMissOfPlan(update.key); })) {
        context.warn(*slip);
    }
    Json changes;
    if (context.arguments().has("dry-run")) {
        const PlanDraft draft = context.registry().rehearse(context.actor(), [&](Change& change) {
            PlanDraft drafted = draftPlan(change, update);
            changes = latestChanges(change);
            return drafted;
        });
        context.report(toJson(draft), "Dry run for plan " + update.key + ": nothing was changed");
        showPlanEdit(context, draft.terms, changes);
        warnUnlessInJson(context, draft.warnings);
        return;
    }
    bool changed = false;
    const PlanTerms plan = context.write([&](Change& change) {
        PlanTerms stored = setPlan(change, update);
        changes = latestChanges(change);
        changed = !change.events().empty();
        return stored;
    });
    context.report(toJson(PlanReport{plan}), (changed ? "Set plan " : "Nothing to change for plan ") + plan.key);
    showPlanEdit(context, plan, changes);
}

void planList(Context& context) {
    const auto reports = context.read([](const View& view) { return listPlans(view, CountTenants::yes); }, Pace::bulk);
    if (context.arguments().has("compare") && !wantsCsv(context) && !context.wantsJson() && !reports.empty()) {
        printPriceTable(context.out(), reports);
        return;
    }
    Listing(context, planColumns(), "No plan is declared. Declare one: tenantctl plan set KEY --name NAME",
            "key name products features limits stripe_prices retired retired_at tenants arriving_tenants created_at "
            "updated_at")
        .print(reports, planRow);
}

void planShow(Context& context) {
    const PlanReport report = context.read(
        [&](const View& view) { return getPlan(view, context.arguments().text("KEY"), CountTenants::yes); },
        Pace::bulk);
    context.wantsJson() ? context.print(toJson(report)) : printPlan(context.out(), report);
}

void planRetire(Context& context) {
    const PlanTerms plan =
        context.write([&](Change& change) { return retirePlan(change, context.arguments().text("KEY")); });
    context.report(toJson(PlanReport{plan}), "Retired plan " + plan.key + ". Its tenants stay on it");
    const PlanReport report =
        context.read([&](const View& view) { return getPlan(view, plan.key, CountTenants::yes); }, Pace::bulk);
    if (const std::int64_t arriving = report.census.value_or(PlanCensus{}).arriving; arriving > 0) {
        context.warn(fmt::format("it is still scheduled for {}. To see who: tenantctl tenant list --next-plan {}",
                                 plural(arriving, "tenant"), shellWord(plan.key)));
    }
}

void planRemove(Context& context) {
    const PlanTerms plan =
        context.write([&](Change& change) { return removePlan(change, context.arguments().text("KEY")); });
    context.report(toJson(PlanReport{plan}), "Removed plan " + plan.key);
    if (plan.plan && !plan.plan->stripePrices.empty()) {
        context.warn("these prices of Stripe's now give no plan: " + join(plan.plan->stripePrices, ", "));
    }
}

std::string_view migrationVerb(const PlanMigration& request) {
    if (request.withdraws) {
        return request.dryRun ? "Would withdraw the move of" : "Withdrew the move of";
    }
    if (request.dryRun) {
        return "Would move";
    }
    return request.at ? "Scheduled the move of" : "Moved";
}

void planMigrate(Context& context) {
    const PlanMigration request =
        context.decode([&](Fields& fields) { return readPlanMigration(fields, context.arguments().text("FROM")); });
    const MigratedTenants result =
        migrateTenants(context.registry(), context.actor(), request, context.messages().progress());
    const std::string move = fmt::format("{} from {} to {}{}", plural(result.moved, "tenant"), request.from, request.to,
                                         request.at ? " at " + zonedTime(request.at) : "");
    const std::string redirected = fmt::format(", and the scheduled change of {}", plural(result.redirected, "tenant"));
    context.report(toJson(request, result),
                   fmt::format("{} {}{}", migrationVerb(request), move, result.redirected > 0 ? redirected : ""));
    if (result.moved > 0) {
        printPlanChange(context, result.change);
    }
    warnUnlessInJson(context, result.change.warnings);
}

Command planSetCommand(const Parameter& key, const Parameter& dryRun) {
    const auto product = [](std::string_view name, std::string_view help, std::string_view field) {
        return Parameter{
            .name = name, .value = "PRODUCT", .help = help, .kind = Kind::product, .field = field, .repeats = true};
    };
    return {.name = "set",
            .summary = "Declare a plan, or change one",
            .details = "What is not given stays as it is. A change holds for all the plan's tenants once it returns. A "
                       "VALUE is JSON, or else text. For a plan's limits, see: tenantctl limit set --help",
            .parameters = {key,
                           {.name = "name", .value = "NAME", .help = "The display name; the key by default"},
                           product("product", "A product that it gives; replaces the list", "products"),
                           product("add-product", "Add this product to the list", "add_products"),
                           product("remove-product", "Take this product off the list", "remove_products"),
                           {.name = "feature",
                            .value = "NAME=VALUE",
                            .help = "Set this feature; the others stay",
                            .kind = Kind::feature,
                            .field = "features",
                            .repeats = true},
                           {.name = "remove-feature",
                            .value = "NAME",
                            .help = "Take this feature away",
                            .kind = Kind::feature,
                            .repeats = true},
                           {.name = "stripe-price",
                            .value = "PRICE",
                            .help = "The id or lookup key of a price that gives it; replaces the list",
                            .field = "stripe_prices",
                            .repeats = true},
                           {.name = "no-stripe-prices", .help = "Empty that list"},
                           {.name = "reopen", .help = "Let a retired plan take tenants again"},
                           dryRun},
            .examples = {"tenantctl plan set pro --name Pro --product analytics --feature sso=true",
                         "tenantctl plan set pro --remove-product analytics --dry-run"},
            .run = planSet};
}

} // namespace

Command planCommands() {
    const Parameter key{.name = "KEY", .help = "The plan's key, such as pro", .kind = Kind::plan};
    const Parameter dryRun{.name = "dry-run", .help = "Say whom it would affect, and change nothing"};
    return {.name = "plan",
            .summary = "Keep the price list: what each plan gives",
            .details =
                "A plan gives its tenants products, features and limits. Once any plan is declared, a tenant can be "
                "put only on a declared one that is not retired, or on starter.",
            .examples = {"tenantctl plan set pro --name Pro --product analytics --feature sso=true",
                         "tenantctl plan list --compare"},
            .subcommands = {
                {.name = "list",
                 .summary = "List the plans, and count their tenants",
                 .parameters = {{.name = "compare", .help = "Show them side by side, as a price table"}},
                 .examples = {"tenantctl plan list --compare"},
                 .run = planList},
                {.name = "show",
                 .summary = "Show what a plan gives, and count its tenants",
                 .parameters = {key},
                 .examples = {"tenantctl plan show pro"},
                 .run = planShow},
                planSetCommand(key, dryRun),
                {.name = "retire",
                 .summary = "Close a plan to further tenants",
                 .details = "Those that have it, or are scheduled for it, keep it.",
                 .parameters = {key},
                 .examples = {"tenantctl plan retire pro"},
                 .run = planRetire},
                {.name = "remove",
                 .summary = "Remove a plan that has no tenants, with its limits",
                 .parameters = {key},
                 .examples = {"tenantctl plan remove pro"},
                 .run = planRemove},
                {.name = "migrate",
                 .summary = "Move all of a plan's tenants to another",
                 .details = "Each tenant gets its own event. Without --at, those that are scheduled for FROM are then "
                            "scheduled for TO. If it is interrupted, run it again for the rest.",
                 .parameters =
                     {{.name = "FROM", .help = "The plan that they leave", .kind = Kind::plan},
                      {.name = "TO", .help = "The plan that they get", .kind = Kind::openPlan},
                      {.name = "at", .value = "WHEN", .help = "Schedule it for this time", .kind = Kind::futureTime},
                      {.name = "withdraw",
                       .help = "Take back the scheduled changes from FROM to TO; with --at, those for that time"},
                      dryRun},
                 .examples = {"tenantctl plan migrate pro pro-2027 --dry-run",
                              "tenantctl plan migrate pro pro-2027 --at 30d"},
                 .run = planMigrate}}};
}

} // namespace tenantctl::cli
