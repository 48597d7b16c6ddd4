#include "core/meters/entry_list.hpp"

#include "core/base/crypto.hpp"
#include "core/limits/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

std::optional<EntryPlace> parseEntryCursor(std::string_view cursor) {
    const std::string text = fromBase64(cursor).value_or("");
    const auto space = text.find(' ');
    const auto time = parseInstant(text.substr(0, space));
    if (!time || space == std::string::npos || !isCleanText(text)) {
        return std::nullopt;
    }
    return EntryPlace(*time, text.substr(space + 1));
}

} // namespace

EntryFilter readEntryFilter(Fields& fields) {
    EntryFilter filter{.since = fields.instant("since"),
                       .until = fields.instant("until"),
                       .meter = filledText(fields, "meter"),
                       .product = filledText(fields, "product"),
                       .keyId = fields.id<KeyId>("key_id"),
                       .id = filledText(fields, "id"),
                       .before = fields.parsed("cursor", parseEntryCursor, "the next_cursor of an earlier answer")};
    Checks& checks = fields.checks();
    checks.require(!filter.until || filter.since < filter.until, "since", "must be before until");
    checks.text("meter", filter.meter);
    checks.text("product", filter.product);
    checks.text("id", filter.id);
    return filter;
}

Page<UsageEntry, std::string> listEntries(const View& view, const EntryFilter& filter, std::int64_t most) {
    if (most < 1 || most > largestEntryPage) {
        throw invalidField("limit", fmt::format("must be from 1 to {}", largestEntryPage));
    }
    auto page = makePage(view.rows.journal().entries(filter, most + 1), most, &UsageEntry::id);
    if (page.next) {
        page.next = toBase64(formatInstant(page.items.back().recordedAt) + " " + *page.next, Base64::urlSafe);
    }
    return page;
}

bool forEachEntryPage(const Registry& registry, EntryFilter filter, std::optional<std::int64_t> most,
                      const std::function<void(const std::vector<UsageEntry>&)>& visit) {
    std::int64_t left = most.value_or(INT64_MAX);
    do {
        const auto page = registry.read(
            [&](const View& view) { return listEntries(view, filter, std::min(left, largestEntryPage)); }, Pace::bulk);
        visit(page.items);
        left -= std::ssize(page.items);
        filter.before = parseEntryCursor(page.next.value_or(""));
    } while (filter.before && left > 0);
    return filter.before.has_value();
}

Json toJson(const UsageEntry& entry) {
    return Json::object({{"id", entry.id},
                         {"tenant_id", entry.tenantId},
                         {"kind", entry.kind},
                         {"key_id", entry.keyId},
                         {"product", entry.product},
                         {"use", Json::raw(entry.use)},
                         {"metadata", Json::raw(entry.metadata)},
                         {"hold_id", entry.holdId},
                         {"recorded_at", entry.recordedAt}});
}

Json toJson(const RecordedEntry& recorded) {
    Json shown = toJson(recorded.entry);
    if (!recorded.warning.empty()) {
        shown.add("warning", recorded.warning);
    }
    return shown;
}

} // namespace tenantctl
