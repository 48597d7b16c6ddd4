#include "core/keys/shapes.hpp"

namespace tenantctl {
namespace {

// One for each type that a field of `KeyCreate` or `KeyUpdate` has.
void readKeyField(Fields& fields, std::string_view name, std::string& field) {
    field = fields.textOrEmpty(name);
}

void readKeyField(Fields& fields, std::string_view name, std::optional<std::string>& field) {
    field = fields.text(name);
}

void readKeyField(Fields& fields, std::string_view name, std::vector<std::string>& field) {
    field = fields.texts(name).value_or(std::vector<std::string>{});
}

void readKeyField(Fields& fields, std::string_view name, std::optional<std::vector<std::string>>& field) {
    field = fields.texts(name);
}

void readKeyField(Fields& fields, std::string_view name, std::optional<ProjectId>& field) {
    field = fields.id<ProjectId>(name);
}

void readKeyField(Fields& fields, std::string_view name, std::optional<Instant>& field) {
    field = fields.nullable(name, &Fields::instant);
}

void readKeyField(Fields& fields, std::string_view name, Patch<Instant>& field) {
    field = fields.patch(name, &Fields::instant);
}

template <class Request> Request readKeyFields(Fields& fields) {
    Request request;
    Request::forEachField(
        request, [&](std::string_view name, auto& field, auto /*column*/) { readKeyField(fields, name, field); });
    return request;
}

} // namespace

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
    return readKeyFields<KeyCreate>(fields);
}

KeyUpdate readKeyUpdate(Fields& fields) {
    auto update = readKeyFields<KeyUpdate>(fields);
    readKeyField(fields, "add_scopes", update.addScopes);
    readKeyField(fields, "remove_scopes", update.removeScopes);
    return update;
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
