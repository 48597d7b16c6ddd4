#pragma once

#include "cli/output/table.hpp"
#include "core/limits/allowance.hpp"
#include "core/limits/reports.hpp"

#include <string>
#include <vector>

namespace tenantctl::cli {

constexpr std::string_view limitCsvFields =
    "id subject plan tenant tenant_id key_id key_prefix product meter window amount added overage notify_at set_by "
    "used spent held uncertain spent_from remaining remaining_from over resets_at created_at updated_at";

std::vector<Column> limitColumns();

/// `tenant` is the slug of the report's tenant.
Row limitRow(const LimitReport& report, const std::string& tenant);

/// The limits that a verify met, under a heading. Without any it prints nothing.
void printCharges(const Stream& out, const std::vector<Charge>& charges);

/// For `limit list --over`.
std::vector<Column> fullnessColumns();
Row fullnessRow(const LimitReport& report, const std::string& tenant);

/// ` with overage 500 and alerts at 80%, 100%`, or empty text.
std::string spellOptions(const Limit& limit);

} // namespace tenantctl::cli
