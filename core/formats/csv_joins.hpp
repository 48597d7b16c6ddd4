#pragma once

#include "core/formats/csv_records.hpp"

#include <functional>
#include <span>

// Several exports in one CSV file, as `cat` joins them or a report repeats its header on each page.

namespace tenantctl {

/// The records between one header and the next.
struct CsvPart {
    std::span<CsvRecord> rows;
    std::span<CsvRecord> skipped; ///< What was taken for the next export's title, though it differs from the first.
};

struct FirstExport {
    const CsvRecord& header;
    const std::vector<CsvRecord>& titles;
    std::vector<std::string> anchors; ///< Those of the header's cells of which any header has one.

    /// Whether a record that has one of those, and is not the header again, is a header all the same.
    std::function<bool(const CsvRecord&)> isOtherHeader;
};

/// Throws where an export with other columns starts, or where one starts in the middle of a line.
std::vector<CsvPart> splitJoinedExports(std::span<CsvRecord> body, const FirstExport& first);

} // namespace tenantctl
