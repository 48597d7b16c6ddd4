#include "core/portal/redaction.hpp"

#include "core/audit/shapes.hpp"
#include "core/base/text.hpp"
#include "core/change.hpp"
#include "core/model/actions.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

Json shownMembers(const Json& metadata, bool isOwn) {
    Json shown = Json::object();
    for (const Json& member : metadata.items()) {
        const std::string& name = member.name();
        if (name == "changes") {
            shown.add(name, shownMembers(member, false));
        } else if (isShownToCustomers(name) || (isOwn && (name == "reason" || name == "created_by"))) {
            shown.add(name, member);
        }
    }
    return shown;
}

/// Without the entries of hidden meters in a statement's lines or an adjustment's use.
Json withoutHiddenMeters(const Json& metadata, const std::vector<std::string>& hidden) {
    Json shown = Json::object();
    for (const Json& member : metadata.items()) {
        if (member.name() != "meters" && member.name() != "use") {
            shown.add(member.name(), member);
            continue;
        }
        const bool isList = member.is(Json::Kind::array);
        Json kept = isList ? Json::array() : Json::object();
        for (const Json& item : member.items()) {
            if (!contains(hidden, isList ? item["meter"].text() : item.name())) {
                isList ? kept.push(item) : kept.add(item.name(), item);
            }
        }
        shown.add(member.name(), std::move(kept));
    }
    return shown;
}

} // namespace

bool namesAnyMeter(std::string_view target, const std::vector<std::string>& meters) {
    return std::ranges::any_of(split(target.substr(0, target.find('/')), ","),
                               [&](const std::string& meter) { return contains(meters, meter); });
}

/// A list of what is shown, so that a new field stays ours until somebody decides otherwise. A column that cannot
/// change is not on it by itself: under a name such as `tenant_id`, another record's event may tell of another tenant.
bool isShownToCustomers(std::string_view field) {
    static const std::vector<std::string> ofTenants = columnsWith<Tenant>(Trait::visible | Trait::changeable);
    static const std::vector<std::string> ofKeys = columnsWith<ApiKey>(Trait::visible | Trait::changeable);
    static const std::vector<std::string> others =
        split("kind tenant_slug effective_at enabled trial config prefix ends_at "
              "subject key_id first_key_id meter window amount added used remaining released resets_at roles token_id "
              "value blocks_plan use overage notify_at percent threshold spent unspent period_start period_end final "
              "meters set_by",
              " ");
    return contains(ofTenants, field) || contains(ofKeys, field) || contains(others, field);
}

Tenant forCustomer(Tenant tenant) {
    return withoutColumns(std::move(tenant), isHiddenFromCustomers);
}

ApiKey forCustomer(ApiKey key) {
    std::string ownUser = key.issuedByTenant ? key.createdBy : "";
    key = withoutColumns(std::move(key), isHiddenFromCustomers);
    key.createdBy = std::move(ownUser);
    return key;
}

Statement forCustomer(Statement statement, const std::vector<std::string>& hiddenMeters) {
    if (!hiddenMeters.empty()) {
        statement.body = withoutHiddenMeters(Json::parse(statement.body), hiddenMeters).dump();
    }
    return withoutColumns(std::move(statement), isHiddenFromCustomers);
}

AuditEvent forCustomer(AuditEvent event, const std::vector<std::string>& hiddenMeters) {
    event.hash = event.previousHash = {};
    const bool byRegistry = event.origin == Origin::registry;
    const bool isOwn = byRegistry && event.actorType == customerActor;
    if (isByOperator(event)) {
        event.actorId.clear();
        event.actorName.clear();
        event.actorType = "operator";
    }
    if (!isOwn) { // A client's event came from one of our products, whoever it names as its actor.
        Actor{}.witness(event);
    }
    if (!byRegistry) {
        return event;
    }
    const Json shown = withoutHiddenMeters(shownMembers(metadataOrNull(event), isOwn), hiddenMeters);
    const bool isOfHidden = contains(hiddenMeters, shown["meter"].text());
    const bool namesMeters = event.targetType == targets::meter || event.targetType == targets::limit;
    if (isOfHidden || (namesMeters && namesAnyMeter(event.targetName, hiddenMeters))) {
        event.targetId.clear();
        event.targetName.clear();
    }
    event.metadata = isOfHidden || shown.items().empty() ? "" : shown.dump();
    return event;
}

} // namespace tenantctl
