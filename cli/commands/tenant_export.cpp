#include "cli/commands/commands.hpp"
#include "cli/context/context.hpp"
#include "core/audit/search.hpp"
#include "core/audit/shapes.hpp"
#include "core/meters/entry_list.hpp"
#include "core/privacy/tenant_data.hpp"

namespace tenantctl::cli {
namespace {

struct TenantExportStart {
    Json records;
    ErasureScope scope;
    EventRange events;
};

TenantExportStart startTenantExport(const View& view, const std::string& slugOrId) {
    const TenantId id = resolveLoggedTenant(view, slugOrId);
    if (view.rows.tenants().withIds({id}, Lock::none).empty() &&
        listEvents(view, {.tenantId = id}, Order::asc, {}, 1).items.empty()) {
        throw Error(ErrorCode::notFound, "no tenant " + quote(slugOrId) + ", and no event of one");
    }
    const ErasureScope scope = tenantScope(view, id);
    return {tenantRecords(view, scope), scope, {oldestEventId(view), chainHead(view).id}};
}

/// Writes `text` on the way, and leaves the rest in it.
void appendEntriesOfExport(Context& context, TenantId tenant, std::string& text) {
    bool hasAny = false;
    forEachEntryPage(context.registry(), {tenant}, std::nullopt, [&](const std::vector<UsageEntry>& page) {
        for (const UsageEntry& entry : page) {
            text += (std::exchange(hasAny, true) ? ",\n" : ",\"usage_entries\":[\n") + toJson(entry).dump();
        }
        context.out().write(printableJson(std::exchange(text, {})));
    });
    text += hasAny ? "]" : "";
}

/// The entries and events come last and page by page, so that their number takes no memory.
void tenantExport(Context& context) {
    TenantExportStart start = context.read(
        [&](const View& view) { return startTenantExport(view, context.arguments().text("TENANT")); }, Pace::bulk);
    std::string text = start.records.dump();
    text.pop_back();
    appendEntriesOfExport(context, start.scope.tenantId.value(), text);
    text += R"(,"events":[)";

    const Progress progress = context.out().isTerminal() ? noProgress : context.messages().progress();
    const char* separator = "\n";
    for (EventRange left = start.events; left.count() > 0;) {
        const EventPage page = context.read(
            [&](const View& view) { return tenantEvents(view, start.scope, left, limits::page); }, Pace::bulk);
        for (const AuditEvent& event : page.items) {
            appendJson(text += std::exchange(separator, ",\n"), event);
        }
        context.out().write(printableJson(std::exchange(text, {})));
        left.firstId = page.next.value_or(left.lastId) + 1;
        progress("Reading events", start.events.count() - left.count(), start.events.count());
    }
    context.out().write(printableJson(std::move(text)) + "]}\n");
}

} // namespace

Command tenantExportCommand() {
    return {.name = "export",
            .summary = "Write everything that is held about a tenant, as JSON",
            .details = "That is the tenant with its projects, entitlements, keys, limits, usage, entries, holds, "
                       "slots, webhooks, idempotency records "
                       "and events. It has no secret, and no hash of one.",
            .parameters = {tenantArgument()},
            .examples = {"tenantctl tenant export globex > globex.json"},
            .run = tenantExport};
}

} // namespace tenantctl::cli
