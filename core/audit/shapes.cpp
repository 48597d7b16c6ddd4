#include "core/audit/shapes.hpp"

#include "core/base/text.hpp"
#include "core/formats/csv.hpp"

#include <fmt/core.h>

namespace tenantctl {
namespace {

/// Spells each kind of field in JSON.
struct FieldWriter {
    ObjectWriter& writer;
    bool hasHashes; ///< A customer's copy has none.

    void operator()(std::string_view name, EventId id) const { writer.raw(name, std::to_string(id)); }
    void operator()(std::string_view name, Instant time) const { writer.plain(name, formatInstant(time)); }
    void operator()(std::string_view name, Origin origin) const { writer.plain(name, nameOf(origin)); }
    template <class Tag> void operator()(std::string_view name, const std::optional<Id<Tag>>& id) const {
        writer.id(name, id);
    }

    void operator()(std::string_view name, const std::string& text) const {
        name == "metadata" ? writer.raw(name, text) : writer.text(name, text);
    }

    void operator()(std::string_view name, const Digest& digest) const {
        std::array<char, 2 * sizeof(Digest)> hex{};
        writeHex(digest, hex.data());
        if (hasHashes) {
            writer.plain(name, {hex.data(), hex.size()});
        }
    }
};

/// Spells each kind of field in CSV. Only free text can need quotes.
struct CellWriter {
    std::string& out;

    void operator()(EventId id) const { out += std::to_string(id); }
    void operator()(Instant time) const { out += formatInstant(time); }
    void operator()(Origin origin) const { out += nameOf(origin); }
    void operator()(const std::string& text) const { appendCsvCell(out, text); }

    template <class Tag> void operator()(const std::optional<Id<Tag>>& id) const {
        if (id) {
            const auto text = formatUuid(id->bytes);
            out.append(text.data(), text.size());
        }
    }

    void operator()(const Digest& digest) const {
        std::array<char, 2 * sizeof(Digest)> hex{};
        writeHex(digest, hex.data());
        out.append(hex.data(), hex.size());
    }
};

Digest readDigest(Fields& fields, std::string_view name) {
    return fields.parsed(name, parseDigest, "64 hex digits").value_or(Digest{});
}

std::string limitedText(Fields& fields, std::string_view name) {
    std::string text = fields.textOrEmpty(name);
    fields.checks().text(name, text);
    return text;
}

/// The fields that a client may set, apart from `metadata`.
AuditEvent readClaims(Fields& fields, std::string (*text)(Fields&, std::string_view)) {
    fields.require({"action"});
    return {.origin = Origin::client,
            .action = text(fields, "action"),
            .tenantId = fields.id<TenantId>("tenant_id"),
            .projectId = fields.id<ProjectId>("project_id"),
            .actorId = text(fields, "actor_id"),
            .actorName = text(fields, "actor_name"),
            .actorType = text(fields, "actor_type"),
            .targetId = text(fields, "target_id"),
            .targetType = text(fields, "target_type"),
            .targetName = text(fields, "target_name"),
            .product = text(fields, "product")};
}

} // namespace

void appendJson(std::string& out, const AuditEvent& event) {
    ObjectWriter writer(out);
    const FieldWriter write{writer, event.hash != Digest{}};
    AuditEvent::forEachColumn(event,
                              [&](std::string_view name, const auto& field, Trait /*traits*/) { write(name, field); });
    if (event.erasedBy) {
        writer.raw("erased_by", std::to_string(*event.erasedBy));
    }
    writer.finish();
}

Json toJson(const AuditEvent& event) {
    std::string text;
    appendJson(text, event);
    return Json::raw(std::move(text));
}

Json metadataOrNull(const AuditEvent& event) {
    try {
        return event.metadata.empty() ? Json() : Json::parse(event.metadata);
    } catch (const Error&) {
        return {};
    }
}

std::string toJsonLines(const std::vector<AuditEvent>& events) {
    std::string lines;
    lines.reserve(events.size() * 640);
    for (const AuditEvent& event : events) {
        appendJson(lines, event);
        lines += '\n';
    }
    return printableJson(std::move(lines));
}

std::vector<std::string> eventFieldNames() {
    return columnsWith<AuditEvent>(Trait::none);
}

std::string toCsvLines(const std::vector<AuditEvent>& events) {
    std::string lines;
    lines.reserve(events.size() * 400);
    for (const AuditEvent& event : events) {
        AuditEvent::forEachColumn(event, [&](std::string_view /*name*/, const auto& field, Trait /*traits*/) {
            CellWriter{lines}(field);
            lines += ',';
        });
        lines.back() = '\n';
    }
    return printableLines(lines);
}

Json toJson(const ChainHead& head) {
    return Json::object(
        {{"id", head.id}, {"hash", toHex(head.hash)}, {"created_at", head.id > 0 ? Json(head.createdAt) : Json()}});
}

ChainHead readCheckpoint(Fields& fields) {
    fields.require({"id", "hash"});
    const ChainHead head{fields.integer("id").value_or(0), readDigest(fields, "hash"),
                         fields.instant("created_at").value_or(Instant{})};
    fields.checks().require(head.id >= 0, "id", "must not be negative");
    return head;
}

Json toJson(const EventRange& range) {
    return Json::object({{"first_id", range.firstId}, {"last_id", range.lastId}});
}

std::string describe(const EventRange& range) {
    return range.count() == 1 ? fmt::format("event {}", range.firstId)
                              : fmt::format("events {} to {}", range.firstId, range.lastId);
}

AuditEvent readSubmittedEvent(Fields& fields) {
    AuditEvent event = readClaims(fields, limitedText);
    const Json* action = fields.any("action");
    fields.checks().require(action == nullptr || *action != Json(""), "action", "must not be empty");
    if (const Json* metadata = fields.object("metadata")) {
        event.metadata = fields.checks().object("metadata", *metadata);
    }
    return event;
}

AuditEvent readExportedEvent(Fields& fields) {
    fields.require({"id", "created_at", "origin", "prev_hash", "hash"});
    AuditEvent event = readClaims(fields, [](Fields& from, std::string_view name) { return from.textOrEmpty(name); });
    event.id = fields.integer("id").value_or(0);
    event.createdAt = fields.instant("created_at").value_or(Instant{});
    event.origin = fields.choice<Origin>("origin").value_or(Origin::client);
    if (const Json* metadata = fields.object("metadata")) {
        event.metadata = metadata->dump();
    }
    event.sourceIp = fields.textOrEmpty("source_ip");
    event.userAgent = fields.textOrEmpty("user_agent");
    event.caller = fields.textOrEmpty("caller");
    event.requestId = fields.textOrEmpty("request_id");
    event.previousHash = readDigest(fields, "prev_hash");
    event.hash = readDigest(fields, "hash");
    event.erasedBy = fields.integer("erased_by");
    return event;
}

EventFilter readEventFilter(Fields& fields) {
    EventFilter filter{.tenantId = fields.id<TenantId>("tenant_id"),
                       .projectId = fields.id<ProjectId>("project_id"),
                       .product = fields.textOrEmpty("product"),
                       .actorId = fields.textOrEmpty("actor_id"),
                       .targetId = fields.textOrEmpty("target_id"),
                       .action = fields.textOrEmpty("action"),
                       .origin = fields.choice<Origin>("origin"),
                       .since = fields.instant("since"),
                       .until = fields.instant("until"),
                       .target = limitedText(fields, "target"),
                       .changed = limitedText(fields, "changed")};
    if (!filter.changed.empty() && !filter.origin) {
        filter.origin = Origin::registry; // A client can claim any change.
    }
    return filter;
}

} // namespace tenantctl
