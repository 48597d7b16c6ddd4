#pragma once

#include "cli/output/table.hpp"
#include "core/limits/reports.hpp"
#include "core/model/booking.hpp"

namespace tenantctl::cli {

/// `images=2 tokens=350`.
std::string spellUseOfEntry(const std::string& use);
std::string entriesText(std::int64_t count);

std::vector<Column> meterColumns();
Row meterRow(const Meter& meter);

std::vector<Column> entryColumns();
Row entryRow(const UsageEntry& entry);

std::vector<Column> holdColumns();
Row holdRow(const Reservation& hold);

std::vector<Column> slotColumns();
Row slotRow(const Reservation& slot);

std::vector<Column> overColumns();
Row overRow(const LimitReport& report, const std::string& tenant);

} // namespace tenantctl::cli
