#include "cli/commands/commands.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/views.hpp"
#include "core/formats/csv.hpp"
#include "core/import/tenant_csv.hpp"
#include "core/tenants/shapes.hpp"

namespace tenantctl::cli {
namespace {

void printCsv(Context& context, const std::vector<Tenant>& tenants) {
    std::string text;
    for (const Tenant& tenant : tenants) {
        appendCsvRow(text, tenantCells(tenant));
    }
    context.out().write(context.out().isTerminal() ? printableLines(text) : text);
}

struct DateColumn {
    Column column;
    std::string (*of)(const Tenant&);
};

/// The dates that the filter asks about, or else the day of creation.
std::vector<DateColumn> dateColumns(const TenantFilter& filter) {
    std::vector<DateColumn> dates;
    if (filter.trialEnded || filter.trialEndsWithin) {
        dates.push_back({{filter.trialEnded ? "TRIAL ENDED" : "TRIAL ENDS"},
                         [](const Tenant& tenant) { return shortDate(tenant.trialEndsAt); }});
    }
    if (filter.contractEnded || filter.contractEndsWithin) {
        dates.push_back({{filter.contractEnded ? "CONTRACT ENDED" : "CONTRACT ENDS"},
                         [](const Tenant& tenant) { return shortDate(tenant.contractEnd); }});
    }
    if (dates.empty()) {
        dates.push_back(
            {{"CREATED", Fit::droppable}, [](const Tenant& tenant) { return shortDate(tenant.createdAt); }});
    }
    return dates;
}

void tenantList(Context& context) {
    TenantFilter filter = context.decode(readTenantFilter);
    const auto limit = context.decode(readLimit);
    const auto pages = [&](const auto& visit) {
        forEachPage<std::string>(
            limit,
            [&](const auto& cursor, std::int64_t size) {
                filter.afterSlug = cursor.value_or("");
                return context.read([&](const View& view) { return listTenants(view, filter, size); });
            },
            visit);
    };
    if (wantsCsv(context)) {
        std::string header;
        appendCsvRow(header, tenantColumns());
        pages([&](const std::vector<Tenant>& tenants) {
            context.out().write(std::exchange(header, {}));
            printCsv(context, tenants);
        });
        return;
    }
    const std::vector<DateColumn> dates = dateColumns(filter);
    std::vector<Column> columns{{"SLUG"}, {"NAME", Fit::shrinks}, {"STATUS"}, {"PLAN", Fit::shrinks}};
    for (const DateColumn& date : dates) {
        columns.push_back(date.column);
    }
    columns.insert(columns.end(), {{"SALES OWNER", Fit::droppable}, {"ID", Fit::droppable}});
    const auto toRow = [&, now = context.now()](const Tenant& tenant) {
        Row row{tenant.slug, tenant.name, statusCell(tenant, now), tenant.plan};
        for (const DateColumn& date : dates) {
            row.emplace_back(date.of(tenant));
        }
        row.insert(row.end(), {tenant.salesOwner, tenant.id.str()});
        return row;
    };
    Listing(context, columns, "No tenants match.").printPages(pages, [&](const auto& page) {
        return Listing::rowsOf(page, toRow);
    });
}

} // namespace

Command tenantListCommand() {
    return {.name = "list",
            .summary = "List tenants",
            .parameters =
                {{.name = "status", .value = "STATUS", .help = "Only this status", .choices = allNames<TenantStatus>()},
                 {.name = "kind", .value = "KIND", .help = "Only this kind", .choices = allNames<TenantKind>()},
                 {.name = "plan", .value = "PLAN", .help = "Only this plan", .kind = Kind::plan},
                 {.name = "next-plan",
                  .value = "PLAN",
                  .help = "Only those that are scheduled for this plan",
                  .kind = Kind::plan},
                 {.name = "trial-ended", .help = "Only those still in trial after its end"},
                 {.name = "trial-ends-within", .value = "DURATION", .help = "Only those whose trial ends this soon"},
                 {.name = "contract-ends-within",
                  .value = "DURATION",
                  .help = "Only those whose contract's last day is this soon"},
                 {.name = "contract-ended", .help = "Only those whose contract's last day is past"},
                 {.name = "search",
                  .value = "TEXT",
                  .help = "Only those with this in their slug, name, ERP id or Stripe id"},
                 {.name = "external-id", .value = "SYSTEM=ID", .help = "Only the one with exactly this external id"},
                 {.name = "stripe-customer-id",
                  .value = "ID",
                  .help = "Only those with exactly this Stripe id",
                  .field = "stripe_cust_id"},
                 {.name = "erp-customer-id", .value = "ID", .help = "Only those with exactly this ERP id"},
                 {.name = "limit", .value = "N", .help = "At most this many"},
                 {.name = "format", .value = "FORMAT", .help = "The output", .choices = {"table", "csv"}}},
            .examples = {"tenantctl tenant list --trial-ends-within 30d",
                         "tenantctl tenant list --contract-ended --status active",
                         "tenantctl tenant list --format csv > tenants.csv"},
            .run = tenantList};
}

} // namespace tenantctl::cli
