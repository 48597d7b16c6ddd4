#pragma once

#include "core/import/sheet.hpp"
#include "core/meters/entries.hpp"

#include <memory>
#include <string>
#include <vector>

// The file of `meter record`, and the CSV of `meter entries`.

namespace tenantctl {

struct EntryFile {
    std::string name;
    std::shared_ptr<const Sheet> sheet;
    FileProblems problems; ///< Found while reading.
    std::vector<EntryRequest> requests;
    std::vector<const Json*> sources; ///< The first row of each.
    std::int64_t repeatedRows = 0;
    std::int64_t rowsWithNull = 0; ///< In `use`, where it may stand for a count that went wrong.
};

/// A row has `use` as the API does, or one `meter` with its `units`. Rows of the second kind make one entry if they
/// have the same id.
EntryFile readEntryFile(const std::string& name, std::string_view bytes, const ImportOptions& options);

struct EntryFileResult {
    std::int64_t recorded = 0;
    std::int64_t repeated = 0;
    std::vector<std::string> warnings;
};

/// Nothing is recorded unless the whole file is sound. It then commits a batch at a time, so that no counter stays
/// locked. A run that is cut short can be repeated.
EntryFileResult recordEntryFile(const Registry& registry, const EntryFile& file, bool isDryRun,
                                const Progress& progress);

/// The header, or a row for each meter of the entry.
void appendEntryCsvHeader(std::string& out);
void appendEntryCsv(std::string& out, const UsageEntry& entry);

} // namespace tenantctl
