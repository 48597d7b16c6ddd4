#include "cli/commands/commands.hpp"
#include "cli/context/listing.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/billing_views.hpp"
#include "core/audit/search.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

void creditGrant(Context& context) {
    const CreditGrant grant = context.decode(readCreditGrant);
    const CreditEdit edit =
        context.write([&](Change& change) { return grantCredit(change, context.tenant(change.view()).id, grant); });
    if (!edit.warning.empty()) {
        context.warn(edit.warning);
    }
    const CreditReport& credit = edit.credit;
    const std::string tenant = context.arguments().text("TENANT");
    const std::string until = credit.expiresAt ? " until " + zonedTime(credit.expiresAt) : "";
    context.report(toJson(edit), edit.hasChanged
                                     ? fmt::format("Granted {} {} {}{}, as the credit {}", tenant, credit.amount,
                                                   credit.meter, until, quote(credit.id))
                                     : fmt::format("Unchanged: {} has the credit {} already{}, and it is {}", tenant,
                                                   quote(credit.id), until, nameOf(credit.state)));
}

void creditList(Context& context) {
    CreditFilter filter = context.decode([&](Fields& fields) { return readCreditFilter(fields, context.now()); });
    if (const Arguments& given = context.arguments(); given.has("TENANT")) {
        filter.tenantId =
            context.read([&](const View& view) { return resolveLoggedTenant(view, given.text("TENANT")); });
    }
    const auto fetch = [&](const std::optional<std::string>& cursor, std::int64_t size) {
        filter.after = parseCreditCursor(cursor.value_or("")).value_or(CreditPlace{});
        return context.read([&](const View& view) { return listCredits(view, filter, size); });
    };
    TenantNames names(context);
    Listing(context, creditColumns(), "No credits.",
            "tenant tenant_id id meter state amount spent remaining expires_at voided_at created_at")
        .printPages([&](const auto& visit) { forEachPage<std::string>(std::nullopt, fetch, visit); },
                    [&](const std::vector<CreditReport>& page) {
                        names.load(page);
                        return Listing::rowsOf(
                            page, [&](const CreditReport& one) { return creditRow(one, names[one.tenantId]); });
                    });
}

void creditVoid(Context& context) {
    const Arguments& given = context.arguments();
    const CreditEdit edit = context.write([&](Change& change) {
        return voidCredit(change, {resolveLoggedTenant(change.view(), given.text("TENANT")), given.text("ID")},
                          given.text("reason"));
    });
    const CreditReport& credit = edit.credit;
    context.report(toJson(edit),
                   edit.hasChanged
                       ? fmt::format("Voided the credit {}, with {} of {} {} unspent", quote(credit.id),
                                     credit.amount - credit.spent, credit.amount, credit.meter)
                       : fmt::format("Unchanged: the credit {} is {} already", quote(credit.id), nameOf(credit.state)));
}

} // namespace

Command creditCommands() {
    return {.name = "credit",
            .summary = "Grant, list and void credits",
            .details = "A tenant spends its credits once the amount of its limit with the window period is gone, the "
                       "earliest expiry first. They outlive periods and changes of plan.",
            .examples = {"tenantctl credit grant globex tokens 1000000 --id order-981", "tenantctl credit list globex"},
            .subcommands = {
                {.name = "grant",
                 .summary = "Give a tenant units of a meter",
                 .parameters =
                     {tenantArgument(),
                      {.name = "METER", .help = "What they are of", .kind = Kind::meter},
                      {.name = "AMOUNT", .help = "How many"},
                      {.name = "expires",
                       .value = "WHEN",
                       .help = "When what is left ends; never by default",
                       .kind = Kind::futureTime,
                       .field = "expires_at"},
                      {.name = "id", .value = "ID", .help = "Your name for it. Without one, each run grants again"}},
                 .examples = {"tenantctl credit grant globex tokens 1000000 --expires 365d"},
                 .run = creditGrant},
                {.name = "list",
                 .summary = "List the credits of a tenant, or of all",
                 .parameters =
                     {{.name = "TENANT", .help = "The tenant's slug or id", .kind = Kind::tenant, .optional = true},
                      {.name = "meter", .value = "METER", .help = "Only those of this meter", .kind = Kind::meter},
                      {.name = "live", .help = "Only those that can still be spent"}},
                 .examples = {"tenantctl credit list globex --live"},
                 .run = creditList},
                {.name = "void",
                 .summary = "End a credit",
                 .details = "What was spent of it stays spent. Once it returns, no server admits a call on the rest.",
                 .parameters = {tenantArgument(), {.name = "ID", .help = "The credit's id"}, reasonOption()},
                 .examples = {"tenantctl credit void globex order-981 --reason refunded"},
                 .run = creditVoid}}};
}

} // namespace tenantctl::cli
