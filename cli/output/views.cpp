#include "cli/output/views.hpp"

#include "core/audit/shapes.hpp"
#include "core/base/error.hpp"
#include "core/base/json.hpp"
#include "core/base/text.hpp"
#include "core/change.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

std::string brief(const Json& value) {
    if (value.is(Json::Kind::null)) {
        return "none";
    }
    const bool isWord =
        value.is(Json::Kind::string) && !value.text().empty() && value.text().find_first_of(" ,") == std::string::npos;
    return isWord ? value.text() : value.dump();
}

} // namespace

Cell statusCell(const Tenant& tenant, Instant now) {
    constexpr std::array styles{Style::cyan, Style::cyan, Style::green, Style::red, Style::plain};
    const std::string name(nameOf(tenant.status));
    if (tenant.cancelAt || tenant.trialEnded(now)) {
        return {name + (tenant.cancelAt ? " (ending)" : " (ended)"), Style::yellow};
    }
    return {name, styles.at(static_cast<std::size_t>(tenant.status))};
}

Cell statusCell(const ApiKey& key, Instant now) {
    constexpr std::array styles{Style::red, Style::red, Style::yellow, Style::yellow, Style::green};
    const KeyStatus status = key.statusAt(now);
    return {nameOf(status), styles.at(static_cast<std::size_t>(status))};
}

namespace {

std::string externalIdsText(const Tenant& tenant) {
    std::vector<std::string> spelt;
    std::ranges::transform(listOtherIds(tenant.externalIds, {}, {}), std::back_inserter(spelt), &OtherId::str);
    return join(spelt, ", ");
}

const char* stripeText(const Tenant& tenant) {
    if (tenant.stripeIgnored) {
        return "ignored, so it changes nothing and is told no overage";
    }
    if (tenant.stripeEnding == StripeEnding::none) {
        return "";
    }
    return tenant.cancelAt || tenant.stripeEnding == StripeEnding::fallback ? "the subscription is to end"
                                                                            : "the subscription has ended";
}

} // namespace

void printTenant(const Stream& out, const Tenant& tenant, Instant now) {
    const auto day = [](std::optional<Date> date) { return date ? formatDate(*date) : "open"; };
    const bool hasContract = tenant.contractStart || tenant.contractEnd;
    printDetails(out,
                 {{"Tenant", {tenant.slug, Style::bold}},
                  {"Name", tenant.name},
                  {"Id", tenant.id.str()},
                  {"Status", statusCell(tenant, now)},
                  {"Kind", nameOf(tenant.kind)},
                  {"Plan", tenant.plan},
                  {"Next plan", tenant.nextPlanAt ? tenant.nextPlan + ", from " + zonedTime(tenant.nextPlanAt) : ""},
                  {tenant.trialEnded(now) ? "Trial ended" : "Trial ends",
                   tenant.status == TenantStatus::trial ? zonedTime(tenant.trialEndsAt) : ""},
                  {"Contract", hasContract ? day(tenant.contractStart) + " to " + day(tenant.contractEnd) : ""},
                  {"Billing anchor", zonedTime(tenant.billingAnchor)},
                  {"Period ends", zonedTime(tenant.billingAnchor ? tenant.cycle().periodAt(now).end : std::nullopt)},
                  {"Freezes", zonedTime(tenant.cancelAt)},
                  {"Sales owner", tenant.salesOwner},
                  {"ERP id", tenant.erpCustomerId},
                  {"Stripe id", tenant.stripeCustomerId},
                  {"Stripe", stripeText(tenant)},
                  {"External ids", externalIdsText(tenant)},
                  {"Metadata", tenant.metadata},
                  {"Created", zonedTime(tenant.createdAt)}});
}

std::vector<Column> entitlementColumns() {
    return {{"PRODUCT"}, {"STATUS"}, {"EXPIRES"}, {"CONFIG", Fit::shrinks}, {"SOURCE"}};
}

Row entitlementRow(const Entitlement& entitlement, Instant now) {
    const Cell live = entitlement.trial ? Cell("trial", Style::cyan) : Cell("enabled", Style::green);
    const Cell ended(entitlement.granted ? "expired" : "revoked", Style::red);
    Row row{entitlement.product, entitlement.liveAt(now) ? live : ended, shortTime(entitlement.expiresAt),
            entitlement.config == "{}" ? "" : entitlement.config};
    if (entitlement.source) {
        row.emplace_back(nameOf(*entitlement.source));
    }
    return row;
}

std::vector<Column> keyColumns() {
    return {{"PREFIX"},
            {"NAME", Fit::shrinks},
            {"STATUS"},
            {"SCOPES", Fit::shrinks},
            {"EXPIRES"},
            {"LAST USED"},
            {"PRODUCT", Fit::droppable},
            {"ID", Fit::droppable}};
}

Row keyRow(const ApiKey& key, Instant now) {
    return {key.prefix,
            key.name,
            statusCell(key, now),
            join(key.scopes, ","),
            shortDate(key.expiresAt),
            shortDate(key.lastUsedAt),
            key.product,
            key.id.str()};
}

std::vector<Column> eventColumns() {
    return {{"ID"},
            {"TIME"},
            {"ACTION"},
            {"TENANT", Fit::shrinks},
            {"ACTOR", Fit::shrinks},
            {"TARGET", Fit::shrinks},
            {"DETAILS", Fit::extra}};
}

std::string eventCsvFields() {
    return join(eventFieldNames(), " ");
}

std::vector<Column> changeColumns() {
    return {{"ID"}, {"TIME"}, {"SUBJECT", Fit::shrinks}, {"CHANGE"}, {"ACTOR", Fit::extra}, {"ACTION", Fit::droppable}};
}

Row changeRow(const AuditEvent& event, const std::string& tenant, const std::string& field) {
    Json change = metadataOrNull(event)["changes"][field];
    if (change["old"].is(Json::Kind::object) && change["new"].is(Json::Kind::object)) {
        const Json inner = describeChanges(change["old"], change["new"]);
        change = inner.items().size() == 1 ? inner.items().front() : change;
    }
    const auto side = [&](std::string_view name) {
        constexpr std::size_t longest = 20;
        const std::string text = brief(change[name]);
        return countCharacters(text) > longest ? std::string(firstCharacters(text, longest - 1)) + "…" : text;
    };
    const bool claimed = event.origin == Origin::client;
    const std::string target = event.targetName.empty() ? event.targetId : event.targetName;
    return {std::to_string(event.id),
            shortTime(event.createdAt),
            (claimed ? "client:" : "") + (tenant.empty() || tenant == target ? target : tenant + "/" + target),
            side("old") + " -> " + side("new"),
            event.actorId.empty() ? event.actorName : event.actorId,
            {event.action, claimed ? Style::plain : Style::cyan}};
}

Row eventRow(const AuditEvent& event, const std::string& tenant) {
    // The mark comes first, where no text of the client's can push it out of sight.
    const bool claimed = event.origin == Origin::client;
    return Row{std::to_string(event.id),
               exactTime(event.createdAt),
               {(claimed ? "client:" : "") + event.action, claimed ? Style::plain : Style::cyan},
               tenant,
               event.actorId.empty() ? event.actorName : event.actorId,
               event.targetName.empty() ? event.targetId : event.targetName,
               claimed ? event.metadata : summarise(event.metadata)};
}

std::string summarise(const std::string& metadata) {
    Json details;
    try {
        details = Json::parse(metadata.empty() ? "{}" : metadata);
    } catch (const Error&) {
        return metadata; // Only an edit by hand stores what we cannot read, and then it should be seen as it is.
    }
    std::vector<std::string> parts;
    for (const Json& change : details["changes"].items()) {
        parts.push_back(fmt::format("{}: {} -> {}", change.name(), brief(change["old"]), brief(change["new"])));
    }
    for (const Json& member : details.items()) {
        const bool isEmpty = member.items().empty() && member.text().empty();
        const bool isSaid = details["changes"][member.name()]["new"] == member;
        if (member.name() != "changes" && member.name() != "remainders" && !isEmpty && !isSaid) {
            parts.push_back(member.name() + "=" + brief(member));
        }
    }
    return join(parts, ", ");
}

} // namespace tenantctl::cli
