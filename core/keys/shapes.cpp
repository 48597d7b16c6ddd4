#include "core/keys/shapes.hpp"

namespace tenantctl {

Json toJson(const ApiKey& key) {
    return listedJson(key);
}

Json toJson(const IssuedKey& issued) {
    return Json::object({{"api_key", toJson(issued.key)},
                         {"plaintext", issued.plaintext},
                         {"warning", issued.isNew() ? "Store this key now. It cannot be shown again." : ""}});
}

KeyCreate readKeyCreate(Fields& fields) {
    fields.require({"name"});
    return {.projectId = fields.id<ProjectId>("project_id"),
            .name = fields.textOrEmpty("name"),
            .product = fields.textOrEmpty("product"),
            .scopes = fields.texts("scopes").value_or(std::vector<std::string>{}),
            .createdBy = fields.textOrEmpty("created_by"),
            .expiresAt = fields.nullable("expires_at", &Fields::instant),
            .allowedIps = fields.texts("allowed_ips").value_or(std::vector<std::string>{})};
}

KeyUpdate readKeyUpdate(Fields& fields) {
    return {.name = fields.text("name"),
            .scopes = fields.texts("scopes"),
            .addScopes = fields.texts("add_scopes").value_or(std::vector<std::string>{}),
            .removeScopes = fields.texts("remove_scopes").value_or(std::vector<std::string>{}),
            .expiresAt = fields.patch("expires_at", &Fields::instant),
            .allowedIps = fields.texts("allowed_ips")};
}

KeySearch readKeySearch(Fields& fields) {
    return {.tenantId = fields.id<TenantId>("tenant_id"),
            .unusedFor = fields.duration("unused_for"),
            .expiringWithin = fields.duration("expiring_within"),
            .cursor = fields.integer("cursor").value_or(0),
            .status = fields.choice<KeyStatus>("status"),
            .prefix = fields.textOrEmpty("prefix")};
}

KeyRotate readKeyRotate(Fields& fields) {
    return {.grace = fields.duration("grace").value_or(Duration::zero()),
            .expiresAt = fields.nullable("expires_at", &Fields::instant),
            .neverExpires = fields.boolean("never_expires").value_or(false)};
}

} // namespace tenantctl
