#include "cli/output/meter_views.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {

std::string spellUseOfEntry(const std::string& use) {
    std::vector<std::string> parts;
    for (const auto& [meter, units] : parseUse(use)) {
        parts.push_back(fmt::format("{}={}", meter, units));
    }
    return parts.empty() ? "nothing" : join(parts, " ");
}

std::string entriesText(std::int64_t count) {
    return fmt::format("{} {}", count, count == 1 ? "entry" : "entries");
}

std::vector<Column> meterColumns() {
    return {{"METER", Fit::shrinks}, {"DURABLE"}, {"DECLARED (UTC)", Fit::droppable}, {"STRIPE EVENT", Fit::shrinks}};
}

Row meterRow(const Meter& meter) {
    return {meter.name, meter.durable ? "yes" : "no", shortDate(meter.createdAt), meter.stripeEvent};
}

std::vector<Column> entryColumns() {
    return {{"TIME (UTC)"},
            {"ID", Fit::shrinks},
            {"KIND"},
            countColumn("USE", Fit::shrinks),
            {"PRODUCT", Fit::droppable},
            {"METADATA", Fit::droppable}};
}

Row entryRow(const UsageEntry& entry) {
    return {exactTime(entry.recordedAt), entry.id,      std::string(nameOf(entry.kind)),
            spellUseOfEntry(entry.use),  entry.product, entry.metadata};
}

std::vector<Column> holdColumns() {
    return {{"ID"},
            countColumn("USE", Fit::shrinks),
            {"EXPIRES (UTC)"},
            {"FOR", Fit::droppable},
            {"PRODUCT", Fit::droppable}};
}

Row holdRow(const Reservation& hold) {
    return {hold.id.str(), spellUseOfEntry(hold.use), exactTime(hold.expiresAt), hold.entryId, hold.product};
}

std::vector<Column> slotColumns() {
    return {{"METER", Fit::shrinks}, {"ITEM", Fit::shrinks}, {"TAKEN (UTC)", Fit::droppable}, {"EXPIRES (UTC)"}};
}

Row slotRow(const Reservation& slot) {
    return {slot.meter, slot.item, exactTime(slot.createdAt), exactTime(slot.expiresAt)};
}

std::vector<Column> overColumns() {
    return {{"TENANT", Fit::shrinks},
            {"METER", Fit::shrinks},
            countColumn("LIMIT"),
            countColumn("USED"),
            countColumn("OVER")};
}

Row overRow(const LimitReport& report, const std::string& tenant) {
    return {tenant,
            report.limit.meter,
            std::to_string(report.limit.amount.value_or(0)),
            std::to_string(report.used.value_or(0)),
            {std::to_string(report.over()), Style::red}};
}

} // namespace tenantctl::cli
