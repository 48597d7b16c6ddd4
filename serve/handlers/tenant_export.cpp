#include "core/audit/shapes.hpp"
#include "core/meters/entry_list.hpp"
#include "core/privacy/tenant_data.hpp"
#include "core/tenants/tenants.hpp"
#include "serve/handlers/audit.hpp"

namespace tenantctl {

Response handlers::exportTenant(const Call& call) {
    std::optional<EventId> cursor;
    const std::int64_t limit = call.query([&](Fields& fields) {
        cursor = fields.integer("cursor");
        fields.checks().require(cursor.value_or(0) >= 0, "cursor", "must not be negative");
        return pageLimit(fields);
    });
    const auto id = call.pathId<TenantId>();
    const auto work = [&](const View& view) {
        tenantctl::getTenant(view, id);
        const EventId head = chainHead(view).id;
        const EventRange range{cursor ? std::min(*cursor, head) + 1 : oldestEventId(view), head};
        const ErasureScope scope = tenantScope(view, id);
        const EventPage page = tenantEvents(view, scope, range, limit);
        Json body = cursor ? Json::object({{"tenant_id", id}}) : tenantRecords(view, scope);
        if (const auto entries =
                cursor ? Page<UsageEntry, std::string>{} : tenantctl::listEntries(view, {id}, largestEntryPage);
            !entries.items.empty()) {
            body.add("usage_entries", toJson(entries.items));
            if (entries.next) {
                body.add("usage_entries_cursor", *entries.next);
            }
        }
        body.add("events", toJson(page.items));
        return json(200, page.next ? body.add("next_cursor", *page.next) : body);
    };
    return call.read(work, Pace::bulk);
}

} // namespace tenantctl
