#include "cli/commands/limit.hpp"

#include "cli/context/listing.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/limit_views.hpp"
#include "core/keys/keys.hpp"
#include "core/limits/shapes.hpp"
#include "core/meters/slots.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

/// The arguments as the API's body, with `rate` split into its two fields.
Json limitFields(const Arguments& given, const std::optional<std::string>& rate) {
    checkSubjectOptions(given, true);
    Json fields = Json::object().add("meter", given.text("METER"));
    if (given.has("product")) {
        fields.add("product", given.text("product"));
    }
    if (rate) {
        addTypedRateFields(fields, *rate);
    }
    return fields;
}

struct EditedLimit {
    std::string subject;
    std::optional<Limit> before;
    LimitReport report;
    std::vector<std::string> warnings;
};

EditedLimit editLimit(Context& context, const LimitTerms& terms,
                      LimitEdit (*operation)(Change&, const LimitSubject&, const LimitTerms&)) {
    EditedLimit edited = context.write([&](Change& change) {
        const auto [subject, name] = subjectOf(change.view(), context.arguments());
        const LimitEdit edit = operation(change, subject, terms);
        const LimitReport report = reportLimits(change.view(), {edit.after}).front();
        return EditedLimit{name, edit.before, report, warningsAbout(change.view(), report)};
    });
    for (const std::string& warning : edited.warnings) {
        context.warn(warning);
    }
    return edited;
}

/// The options of `limit set` that the API has as fields.
Json& addLimitOptions(Json& fields, const Arguments& given) {
    given.requireNotBoth("notify-at", "no-notify");
    if (given.has("overage")) {
        fields.add("overage", typedAmount(given.text("overage")));
    }
    return given.has("notify-at") || given.has("no-notify")
               ? fields.add("notify_at", split(join(given.all("notify-at"), ","), ","))
               : fields;
}

/// A lower limit evicts nobody.
void warnOfTenantsOver(Context& context, const Limit& limit) {
    constexpr std::size_t mostNamed = 5;
    std::vector<LimitReport> over;
    const auto fetch = [&](const std::optional<std::string>& cursor, std::int64_t size) {
        return context.read(
            [&](const View& view) {
                return listLimitsOverSlots(view, {limit.tenantId, limit.meter}, cursor.value_or(""), size);
            },
            Pace::bulk);
    };
    forEachPage<std::string>(std::nullopt, fetch, [&](const std::vector<LimitReport>& page) {
        std::ranges::copy_if(page, std::back_inserter(over),
                             [&](const LimitReport& one) { return one.limit.id == limit.id; });
    });
    const std::int64_t count = std::ssize(over);
    over.resize(std::min(over.size(), mostNamed));
    TenantNames names(context);
    names.load(over);
    std::vector<std::string> named(over.size());
    std::ranges::transform(over, named.begin(), [&](const LimitReport& one) {
        return fmt::format("{} has {}", names[one.tenantId], one.used.value_or(0));
    });
    if (count > 0) {
        context.warn(
            fmt::format("this leaves {} over the limit, and evicts nobody: {}. See: tenantctl slot list --over",
                        plural(count, "tenant"), join(named, ", ")));
    }
}

void limitSet(Context& context) {
    const std::string rate = context.arguments().text("RATE");
    if (rate.find('/') == std::string::npos) {
        throw Error(ErrorCode::invalidInput, "RATE must be an amount and a window, not " + quote(rate),
                    "For example 100/1m, 1000000/month or 5000/total.");
    }
    Json fields = limitFields(context.arguments(), rate);
    const LimitTerms terms = decode(addLimitOptions(fields, context.arguments()), readLimitWithOptions);
    const auto [subject, before, report, warnings] = editLimit(context, terms, setLimit);
    const std::string now = spellLimit(report.limit) + spellOptions(report.limit);
    std::string done = fmt::format("Set {} on {}", now, subject);
    if (before == report.limit) {
        done = fmt::format("Unchanged: {} has {} already", subject, now);
    } else if (before) {
        done += ", in place of " + spellLimit(*before) + spellOptions(*before);
        done += before->added > 0 ? fmt::format(" with its top-ups of {}", before->added) : "";
    }
    if (terms.window == Window::atOnce()) {
        warnOfTenantsOver(context, report.limit);
    }
    context.report(toJson(report), done + spendingOf(report));
}

void limitAdd(Context& context) {
    const LimitTerms terms = decode(limitFields(context.arguments(), context.arguments().text("AMOUNT")),
                                    [](Fields& fields) { return readLimitTerms(fields, Window::total()); });
    const auto [subject, before, report, warnings] = editLimit(context, terms, topUpLimit);
    const Limit base = before.value_or(Limit{});
    if (!base.tenantId) {
        context.warn(fmt::format("{} now has a limit of its own, and no longer follows this one of the plan {}",
                                 subject, base.plan));
    }
    context.report(toJson(report), fmt::format("Topped up {} from {} to {}{}", subject, base.amount.value_or(0),
                                               spellLimit(report.limit), spendingOf(report)));
}

void limitRemove(Context& context) {
    const LimitTerms terms =
        decode(limitFields(context.arguments(), std::nullopt).add("window", windowOf(context.arguments())),
               [](Fields& fields) { return readLimitMeasure(fields); });
    const auto [report, done] = context.write([&](Change& change) {
        const auto [subject, name] = subjectOf(change.view(), context.arguments());
        const Limit removed = removeLimit(change, resolveLimit(change.view(), subject, terms).id);
        std::string said = fmt::format("Removed {} from {}", spellLimit(removed), name);
        if (subject.tenantId) {
            for (const LimitReport& left : limitsOfTenant(change.view(), getTenant(change.view(), *subject.tenantId))) {
                said += left.limit.measuresSameAs(removed) ? "; its plan's " + spellLimit(left.limit) + " applies again"
                                                           : "";
            }
        }
        return std::pair(reportLimits(change.view(), {removed}).front(), said);
    });
    context.report(toJson(report), done);
}

} // namespace

void checkSubjectOptions(const Arguments& given, bool required) {
    given.requireNotBoth("key", "tenant");
    given.requireNotBoth("key", "plan");
    given.requireNotBoth("tenant", "plan");
    if (required && !given.has("key") && !given.has("tenant") && !given.has("plan")) {
        throw Error(ErrorCode::invalidInput, "say whose limit it is, with --key, --tenant or --plan");
    }
    if (given.has("plan") && given.text("plan").empty()) {
        throw invalidField("plan", "must not be empty");
    }
}

NamedSubject subjectOf(const View& view, const Arguments& given) {
    if (given.has("key")) {
        const ApiKey key = resolveKey(view, given.text("key"));
        return {{.keyId = key.id}, "key " + key.prefix};
    }
    if (given.has("tenant")) {
        const Tenant tenant = resolveTenant(view, given.text("tenant"));
        return {{.tenantId = tenant.id}, "tenant " + tenant.slug};
    }
    return {{.plan = given.text("plan")}, "plan " + given.text("plan")};
}

std::string windowOf(const Arguments& given) {
    const std::string window = given.text("WINDOW");
    return window.substr(window.find('/') + 1);
}

std::string spendingOf(const LimitReport& report) {
    const auto left = report.remaining();
    return left ? fmt::format("; {} used, {} left", report.used.value_or(0), *left) : "";
}

Command limitCommands() {
    const Parameter meter{.name = "METER",
                          .help = "What is counted: requests, or a name of your own such as tokens",
                          .kind = Kind::meter};
    const Parameter key{.name = "key", .value = "KEY", .help = "A key's prefix or id", .kind = Kind::key};
    const Parameter tenant{.name = "tenant", .value = "TENANT", .help = "A tenant's slug or id", .kind = Kind::tenant};
    const Parameter plan{
        .name = "plan", .value = "PLAN", .help = "A plan, for each of its tenants separately", .kind = Kind::plan};
    const Parameter product{
        .name = "product", .value = "PRODUCT", .help = "The limit is only for this product", .kind = Kind::product};
    return {
        .name = "limit",
        .summary = "Set rate limits, quotas and allowances",
        .details =
            "A limit is exact across servers. A tenant's own limit replaces its plan's on the same meter, window "
            "and product, and a key's limit applies as well.",
        .examples = {"tenantctl limit set requests 100/1m --key bp_Ab12Cd34", "tenantctl limit list --tenant globex"},
        .subcommands = {
            {.name = "list",
             .summary = "List limits, with what is used and when each resets",
             .details = "A tenant's list has its plan's limits and its keys'. What is used is the sum of what is "
                        "spent, what live "
                        "servers and holds have set aside, and what is uncertain because its server went silent. The "
                        "table has these three "
                        "where not all is spent, and --json always. Only what is spent is to be billed.",
             .parameters = {key,
                            tenant,
                            plan,
                            {.name = "over",
                             .value = "PERCENT",
                             .help = "Only those, of any tenant, that are at least this full, fullest first"},
                            {.name = "meter",
                             .value = "METER",
                             .help = "With --over, only those on this meter",
                             .kind = Kind::meter}},
             .examples = {"tenantctl limit list --tenant globex", "tenantctl limit list --over 80%"},
             .run = limitList},
            {.name = "set",
             .summary = "Set a limit, or change its amount",
             .details =
                 "A window is a duration from 1s to 1d, a calendar month, the tenant's billing period, total, which "
                 "never resets, or at-once, for slots. What was spent stays spent, and a limit keeps its overage and "
                 "thresholds unless they are given. Once it returns, no server admits past the new amount.",
             .parameters = {meter,
                            {.name = "RATE",
                             .help =
                                 "AMOUNT/WINDOW, such as 100/minute or 5M/month; a tenant's amount may be unlimited"},
                            key,
                            tenant,
                            plan,
                            product,
                            {.name = "overage",
                             .value = "AMOUNT",
                             .help = "For a period: admit this many more after the amount and credits, or unlimited"},
                            {.name = "notify-at",
                             .value = "PERCENT",
                             .help = "Record an event when this share of the amount is spent",
                             .repeats = true},
                            {.name = "no-notify", .help = "Remove its thresholds"}},
             .examples = {"tenantctl limit set requests 100/1m --key bp_Ab12Cd34",
                          "tenantctl limit set tokens 5000/period --plan pro --overage 20000",
                          "tenantctl limit set requests 1000000/month --plan pro --product analytics",
                          "tenantctl limit set tokens 5000000/total --tenant globex"},
             .run = limitSet},
            {.name = "add",
             .summary = "Top up a total",
             .details = "Each run adds again. Over the API, an Idempotency-Key makes it safe to retry.",
             .parameters = {meter, {.name = "AMOUNT", .help = "How much to add"}, key, tenant, product},
             .examples = {"tenantctl limit add tokens 1000000 --tenant globex"},
             .run = limitAdd},
            {.name = "release",
             .summary = "Give back what a lost server held",
             .details = "What a server holds is uncertain once it has been silent for 20 seconds: it was killed, "
                        "is paused, or cannot commit. That counts against the limit until the server returns, the "
                        "window ends, or this gives it back. Some of it may have been spent, so the limit can then "
                        "admit up to that many too many.",
             .parameters = {{.name = "METER", .help = "Only limits on this meter", .optional = true},
                            {.name = "WINDOW", .help = "Only those with this window", .optional = true},
                            {.name = "key", .value = "KEY", .help = "This key's own limits", .kind = Kind::key},
                            {.name = "tenant",
                             .value = "TENANT",
                             .help = "The limits in force for this tenant and its keys",
                             .kind = Kind::tenant},
                            {.name = "all", .help = "The limits of every tenant"},
                            product,
                            yesOption()},
             .examples = {"tenantctl limit release tokens --tenant globex", "tenantctl limit release --all --yes"},
             .run = limitRelease},
            {.name = "remove",
             .summary = "Remove a limit",
             .details = "What was spent is remembered, and counts if the limit is set again.",
             .parameters = {meter,
                            {.name = "WINDOW", .help = "The limit's window, such as 1m or month"},
                            key,
                            tenant,
                            plan,
                            product},
             .examples = {"tenantctl limit remove requests 1m --key bp_Ab12Cd34"},
             .run = limitRemove}}};
}

} // namespace tenantctl::cli
