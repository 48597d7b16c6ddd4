#pragma once

#include "core/base/page.hpp"
#include "core/meters/entries.hpp"

#include <string>

namespace tenantctl {

constexpr std::int64_t largestEntryPage = 1000;

/// All but the tenant.
EntryFilter readEntryFilter(Fields& fields);

/// Newest first. The cursor is for the field `cursor`.
Page<UsageEntry, std::string> listEntries(const View& view, const EntryFilter& filter, std::int64_t most);

/// Calls `visit` with each page of a tenant's entries, until that has had `most`. Returns whether there are more.
bool forEachEntryPage(const Registry& registry, EntryFilter filter, std::optional<std::int64_t> most,
                      const std::function<void(const std::vector<UsageEntry>&)>& visit);

Json toJson(const UsageEntry& entry);
Json toJson(const RecordedEntry& recorded);

} // namespace tenantctl
