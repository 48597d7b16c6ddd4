#include "core/catalog/catalog.hpp"
#include "cli/commands/commands.hpp"
#include "cli/context/audit_filter.hpp"
#include "cli/context/listing.hpp"
#include "cli/output/views.hpp"
#include "core/audit/shapes.hpp"
#include "core/catalog/stranded.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

void catalogList(Context& context) {
    Listing(context, {{"KEY"}, {"NAME", Fit::shrinks}, {"PLANS", Fit::shrinks}, {"TRIAL"}, {"DESCRIPTION", Fit::extra}},
            "The catalog is empty. Add a product: tenantctl catalog set KEY --name NAME",
            "key name description plans_required demo_url supports_trial")
        .print(context.read(listProducts), [](const Product& product) {
            return Row{product.key, product.name,
                       product.plansRequired.empty() ? "any" : join(product.plansRequired, ","),
                       product.supportsTrial ? "yes" : "no", product.description};
        });
}

void catalogSet(Context& context) {
    const Arguments& given = context.arguments();
    given.requireNotBoth("trial", "no-trial");
    given.requireNotBoth("plan", "any-plan");
    ProductUpdate update = context.decode([&](Fields& fields) { return readProductUpdate(fields, given.text("KEY")); });
    if (given.has("no-trial")) {
        update.supportsTrial = false;
    }
    if (given.has("any-plan")) {
        update.plansRequired.emplace();
    }
    context.report(toJson(context.write([&](Change& change) { return setProduct(change, update); })),
                   "Set product " + update.key);
    if (given.has("plan")) {
        const std::string stranding =
            context.read([&](const View& view) { return strandingWarning(view, update.key); });
        if (!stranding.empty()) {
            context.warn(stranding);
        }
    }
}

void catalogRemove(Context& context) {
    const Product product =
        context.write([&](Change& change) { return removeProduct(change, context.arguments().text("KEY")); });
    context.report(toJson(product), "Removed product " + product.key);
}

void catalogRequest(Context& context) {
    const std::string product = context.arguments().text("PRODUCT");
    const Tenant tenant = context.write([&](Change& change) {
        Tenant asking = context.tenant(change.view());
        requestProduct(change, asking.id, product);
        return asking;
    });
    context.report(describeRequest(tenant.id, product),
                   fmt::format("Recorded that tenant {} asks for {}", tenant.slug, product));
}

Row requestRow(const AuditEvent& event) {
    const Json details = Json::parse(event.metadata);
    return {shortTime(event.createdAt), details["tenant_slug"].text(), event.product,
            details["plan"].text(),     details["sales_owner"].text(), event.actorId};
}

void catalogRequests(Context& context) {
    const EventFilter filter = context.decode([&](Fields& fields) {
        return productRequests(loggedTenant(context), fields.textOrEmpty("product"), fields.instant("since"));
    });
    const auto limit = context.decode(readLimit);
    Listing(context,
            {{"TIME"},
             {"TENANT"},
             {"PRODUCT"},
             {"PLAN", Fit::shrinks},
             {"SALES OWNER", Fit::shrinks},
             {"ASKED BY", Fit::droppable}},
            "No requests.", eventCsvFields())
        .printPages([&](const auto& visit) { forEachEventPage(context, filter, Order::desc, limit, visit); },
                    [](const auto& page) { return Listing::rowsOf(page, requestRow); });
}

} // namespace

Command catalogCommands() {
    const Parameter key{.name = "KEY", .help = "The product's key, such as analytics", .kind = Kind::product};
    return {
        .name = "catalog",
        .summary = "Keep the list of products",
        .examples = {"tenantctl catalog set analytics --name Analytics --plan pro --trial",
                     "tenantctl catalog requests --since 7d"},
        .subcommands = {
            {.name = "list",
             .summary = "List the products",
             .examples = {"tenantctl catalog list"},
             .run = catalogList},
            {.name = "set",
             .summary = "Add a product, or change one",
             .details = "What is not given stays as it is.",
             .parameters = {key,
                            {.name = "name", .value = "NAME", .help = "The display name; required for a new product"},
                            {.name = "description", .value = "TEXT", .help = "What it is"},
                            {.name = "plan",
                             .value = "PLAN",
                             .help = "A plan that includes it; replaces the list",
                             .kind = Kind::plan,
                             .field = "plans_required",
                             .repeats = true},
                            {.name = "any-plan", .help = "Include it in every plan, as a new product is"},
                            {.name = "trial", .help = "Offer a 14-day trial", .field = "supports_trial"},
                            {.name = "no-trial", .help = "Stop offering a trial"},
                            {.name = "demo-url", .value = "URL", .help = "Where to see a demo"}},
             .examples = {"tenantctl catalog set sso --name \"Single sign-on\" --plan enterprise"},
             .run = catalogSet},
            {.name = "remove",
             .summary = "Remove a product that no tenant is using",
             .parameters = {key},
             .examples = {"tenantctl catalog remove sso"},
             .run = catalogRemove},
            {.name = "request",
             .summary = "Record that a tenant asks for a product",
             .parameters = {tenantArgument(), {.name = "PRODUCT", .help = "The product's key", .kind = Kind::product}},
             .examples = {"tenantctl catalog request globex sso"},
             .run = catalogRequest},
            {.name = "requests",
             .summary = "List the requests, newest first",
             .details = "They are kept in the audit log, and go when it is pruned.",
             .parameters =
                 {{.name = "tenant", .value = "TENANT", .help = "Only this tenant's", .kind = Kind::tenant},
                  {.name = "product", .value = "PRODUCT", .help = "Only for this product", .kind = Kind::product},
                  {.name = "since", .value = "WHEN", .help = "Only from this time on", .kind = Kind::pastTime},
                  {.name = "limit", .value = "N", .help = "At most this many"}},
             .examples = {"tenantctl catalog requests --since 7d"},
             .run = catalogRequests}}};
}

} // namespace tenantctl::cli
