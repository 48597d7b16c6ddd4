#include "cli/commands/commands.hpp"
#include "cli/context/changes.hpp"
#include "cli/context/listing.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/stripe_views.hpp"
#include "cli/settings/stripe_options.hpp"
#include "core/audit/search.hpp"
#include "core/stripe/overage.hpp"
#include "core/stripe/sync.hpp"
#include "core/tenants/latest_changes.hpp"
#include "core/tenants/shapes.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

std::optional<TenantId> loggedTenantIfGiven(Context& context) {
    const Arguments& given = context.arguments();
    if (!given.has("TENANT")) {
        return std::nullopt;
    }
    return context.read([&](const View& view) { return resolveLoggedTenant(view, given.text("TENANT")); });
}

bool confirmEndings(Context& context, const std::vector<std::string>& slugs) {
    constexpr std::size_t mostNamed = 10;
    const std::size_t named = std::min(slugs.size(), mostNamed);
    context.messages().clearProgress();
    context.confirm(fmt::format("This would end service for {}: {}{}. To see all changes first, add --dry-run.",
                                plural(std::ssize(slugs), "tenant"),
                                join({slugs.begin(), slugs.begin() + static_cast<std::ptrdiff_t>(named)}, ", "),
                                named < slugs.size() ? " and others" : ""),
                    std::to_string(slugs.size()));
    return true;
}

void printSync(Context& context, const stripe::SyncResult& result) {
    for (const stripe::Outcome& one : result.outcomes) {
        const std::string name = one.tenantSlug.empty() ? one.customer : one.tenantSlug + " (" + one.customer + ")";
        if (!one.changes.items().empty()) {
            context.messages().note(name + (one.endsService ? ", whose subscription has ended" : ""));
            printChanges(context, one.changes);
        }
        if (one.hasTrouble() || !one.note.empty()) {
            context.warn(name + ": " + (one.hasTrouble() ? one.trouble.detail : one.note));
        }
    }
}

void stripeSync(Context& context) {
    const Arguments& given = context.arguments();
    given.requireNotBoth("dry-run", "check");
    stripe::SyncRequest request{.isDryRun = given.has("dry-run") || given.has("check"),
                                .confirmEndings = std::bind_front(confirmEndings, std::ref(context))};
    if (given.has("TENANT")) {
        request.tenantId = context.read([&](const View& view) { return context.tenant(view).id; });
    }
    stripe::Client client(stripeOptions(context.settings()), context.clock());
    const stripe::SyncResult result =
        stripe::sync(context.registry(), client, context.actor(), request, context.messages().progress());
    if (!context.wantsJson()) {
        printSync(context, result);
    }
    context.report(toJson(result),
                   fmt::format("Looked at {}: {} {}{}", plural(result.customers, "customer"),
                               plural(result.changed(), "tenant"), result.isDryRun ? "would change" : "changed",
                               result.problems() > 0 ? ", with " + plural(result.problems(), "problem") : ""));
    if (result.withProblem(StripeProblem::failed) > 0) {
        context.setExitCode(ExitCode::unavailable);
    } else if (given.has("check") && result.changed() + result.problems() > 0) {
        context.setExitCode(ExitCode::checkSaidNo);
    }
}

void stripeStatus(Context& context) {
    const stripe::Options options = stripeOptions(context.settings());
    const auto tenant = loggedTenantIfGiven(context);
    const stripe::Status status =
        context.read([&](const View& view) { return stripe::readStatus(view, options, tenant); }, Pace::bulk);
    if (context.wantsJson()) {
        context.print(toJson(status, SIZE_MAX));
        return;
    }
    TenantNames names(context);
    names.load(status.differences);
    std::vector<std::string> slugs(status.differences.size());
    std::ranges::transform(status.differences, slugs.begin(), [&](const auto& one) { return names[one.tenantId]; });
    printStripeStatus(context.out(), status, slugs);
}

void stripeOverage(Context& context) {
    StripeOverageFilter filter = context.decode(stripe::readOverageFilter);
    filter.tenantId = loggedTenantIfGiven(context);
    const auto fetch = [&](const std::optional<std::string>& cursor, std::int64_t size) {
        filter.after = stripe::parseOverageCursor(cursor.value_or(""));
        return context.read([&](const View& view) { return stripe::listOverage(view, filter, size); });
    };
    TenantNames names(context);
    Listing(context, stripeOverageColumns(), "No overage.",
            "tenant tenant_id stripe_cust_id meter period_start period_end closed state overage accepted resolved "
            "difference doubtful identifier error")
        .printPages([&](const auto& visit) { forEachPage<std::string>(std::nullopt, fetch, visit); },
                    [&](const std::vector<StripeOverage>& page) {
                        names.load(page);
                        return Listing::rowsOf(
                            page, [&](const StripeOverage& one) { return stripeOverageRow(one, names[one.tenantId]); });
                    });
}

void stripeResolve(Context& context) {
    const Arguments& given = context.arguments();
    const stripe::Resolution request{loggedTenantIfGiven(context).value(), given.text("meter"), given.text("reason")};
    const auto resolved = context.write([&](Change& change) { return stripe::resolveOverage(change, request); });
    std::vector<std::string> parts;
    parts.reserve(resolved.size());
    for (const StripeOverage& one : resolved) {
        parts.push_back(fmt::format("{} {} until {}", one.difference(), one.meter, zonedTime(one.endsAt)));
    }
    context.report(toJson(resolved), parts.empty()
                                         ? "Unchanged: no closed period has a difference that can be resolved now"
                                         : "Resolved the difference of " + join(parts, ", and of "));
}

void setIgnored(Context& context, bool ignores) {
    Json changes;
    const Tenant tenant = context.write([&](Change& change) {
        Tenant edited = updateTenant(change, context.tenant(change.view()).id, {.stripeIgnored = ignores});
        changes = latestChanges(change);
        return edited;
    });
    context.report(toJson(tenant),
                   fmt::format("{}{} is {} Stripe's hands",
                               changes.find("stripe_ignored") == nullptr ? "Unchanged: tenant " : "Tenant ",
                               tenant.slug, ignores ? "out of" : "in"));
    printChanges(context, withoutMembers(changes, {"stripe_ignored"}));
}

} // namespace

Command stripeCommands() {
    const Parameter anyTenant{.name = "TENANT", .help = "Only this tenant", .kind = Kind::tenant, .optional = true};
    return {
        .name = "stripe",
        .summary = "Follow Stripe's subscriptions, and send it overage",
        .details = "A tenant follows the subscriptions of its stripe_cust_id, by the stripe_prices of the plans. The "
                   "settings are in tenantctl-config(5).",
        .examples = {"tenantctl stripe sync --dry-run", "tenantctl stripe status"},
        .subcommands = {
            {.name = "sync",
             .summary = "Bring tenants to what their subscriptions say",
             .details = "It asks before it ends service for more tenants than stripe.max_endings. It exits 5 if Stripe "
                        "could not be asked about some customer.",
             .parameters = {anyTenant,
                            {.name = "dry-run", .help = "Show the changes, and make none"},
                            {.name = "check", .help = "The same, and exit 6 if there is a change or a problem"},
                            yesOption()},
             .examples = {"tenantctl stripe sync --dry-run", "tenantctl stripe sync globex"},
             .run = stripeSync},
            {.name = "status",
             .summary = "Show the customers that have a problem, and the overage that Stripe lacks",
             .parameters = {anyTenant},
             .examples = {"tenantctl stripe status"},
             .run = stripeStatus},
            {.name = "overage",
             .summary = "List each period's overage, and what Stripe has accepted of it",
             .parameters = {anyTenant, {.name = "unsettled", .help = "Only where the two differ"}},
             .examples = {"tenantctl stripe overage globex"},
             .run = stripeOverage},
            {.name = "resolve",
             .summary = "Mark the differences of a tenant's closed periods as dealt with",
             .details = "They are then neither sent nor reported. Run it once you have corrected the invoice.",
             .parameters =
                 {tenantArgument(),
                  {.name = "meter", .value = "METER", .help = "Only those of this meter", .kind = Kind::meter},
                  {.name = "reason", .value = "TEXT", .help = "What was done, for the audit log", .required = true}},
             .examples = {"tenantctl stripe resolve globex --reason \"credit note 1042\""},
             .run = stripeResolve},
            {.name = "ignore",
             .summary = "Take a tenant out of Stripe's hands",
             .details = "Stripe then changes nothing of it, and is told none of its overage. An end that Stripe has "
                        "scheduled is withdrawn.",
             .parameters = {tenantArgument()},
             .examples = {"tenantctl stripe ignore globex"},
             .run = [](Context& context) { setIgnored(context, true); }},
            {.name = "unignore",
             .summary = "Let an ignored tenant follow Stripe again",
             .parameters = {tenantArgument()},
             .examples = {"tenantctl stripe unignore globex"},
             .run = [](Context& context) { setIgnored(context, false); }}}};
}

} // namespace tenantctl::cli
