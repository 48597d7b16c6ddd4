#include "core/portal/redaction.hpp"

#include "core/audit/shapes.hpp"
#include "core/base/text.hpp"
#include "core/change.hpp"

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

} // namespace

/// A list of what is shown, so that a new field stays ours until somebody decides otherwise.
bool isShownToCustomers(std::string_view field) {
    static const std::vector<std::string> shown =
        split("name status kind plan tenant_slug trial_ends_at contract_start contract_end cancel_at effective_at "
              "enabled trial config expires_at "
              "prefix product scopes allowed_ips suspended_at revoked_at replaced_by ends_at "
              "subject key_id first_key_id meter window amount added resets_at roles token_id",
              " ");
    return contains(shown, field);
}

Tenant forCustomer(Tenant tenant) {
    tenant.salesOwner.clear();
    tenant.erpCustomerId.clear();
    tenant.stripeCustomerId.clear();
    return tenant;
}

ApiKey forCustomer(ApiKey key) {
    if (!key.issuedByTenant) {
        key.createdBy.clear();
    }
    return key;
}

AuditEvent forCustomer(AuditEvent event) {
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
    if (byRegistry) {
        const Json shown = shownMembers(metadataOrNull(event), isOwn);
        event.metadata = shown.items().empty() ? "" : shown.dump();
    }
    return event;
}

} // namespace tenantctl
