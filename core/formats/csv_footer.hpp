#pragma once

#include "core/formats/csv_records.hpp"

#include <span>

namespace tenantctl {

/// How many of the last records are a report's totals and small print. A record that could be a row is none of them.
std::size_t footerLength(std::span<const CsvRecord> records, std::size_t columns);

} // namespace tenantctl
