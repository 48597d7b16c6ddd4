#pragma once

#include "cli/output/terminal.hpp"
#include "core/limits/usage_report.hpp"

namespace tenantctl::cli {

/// A count with the names that a person knows. An erased tenant or key has none.
struct NamedCount {
    UsageCount count;
    std::string slug;
    std::string prefix;
};

struct UsageOfMeter {
    UsageCount total; ///< Also of the rows that `--top` leaves out.
    std::size_t rows = 0;
    std::vector<NamedCount> counts;
};

/// The largest first, by what the chart measures.
void sortBySize(const UsageQuery& query, std::vector<NamedCount>& counts);

void drawMeter(const Stream& out, const UsageQuery& query, const std::string& meter, UsageOfMeter usage,
               bool isRanking);

} // namespace tenantctl::cli
