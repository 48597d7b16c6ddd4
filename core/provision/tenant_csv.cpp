#include "core/provision/tenant_csv.hpp"

#include <fmt/core.h>

#include <unordered_map>

namespace tenantctl {
namespace {

template <class T> Patch<T> setIfGiven(std::optional<T> value) {
    return value ? Patch<T>(value) : std::nullopt;
}

DesiredTenant readRow(const Json& row, Cells& cells) {
    return {.source = &row,
            .slug = cells.word("slug"),
            .id = cells.id<TenantId>("id"),
            .kind = cells.choice<TenantKind>("kind"),
            .status = cells.choice<TenantStatus>("status"),
            .cancelAtPeriodEnd = cells.instant("cancel_at") ? std::optional(true) : std::nullopt,
            .createdAt = cells.instant("created_at"),
            .details = {.name = cells.text("name"),
                        .plan = cells.text("plan"),
                        .salesOwner = cells.text("sales_owner"),
                        .erpCustomerId = cells.text("erp_customer_id"),
                        .stripeCustomerId = cells.text("stripe_cust_id"),
                        .contractStart = setIfGiven(cells.date("contract_start")),
                        .contractEnd = setIfGiven(cells.date("contract_end")),
                        .trialEndsAt = setIfGiven(cells.instant("trial_ends_at"))}};
}

} // namespace

const std::vector<std::string>& tenantColumns() {
    static const std::vector<std::string> columns{"slug",
                                                  "name",
                                                  "status",
                                                  "kind",
                                                  "plan",
                                                  "sales_owner",
                                                  "erp_customer_id",
                                                  "stripe_cust_id",
                                                  "contract_start",
                                                  "contract_end",
                                                  "trial_ends_at",
                                                  "cancel_at",
                                                  "id",
                                                  "created_at",
                                                  "updated_at"};
    return columns;
}

DesiredState readTenantCsv(const std::string& fileName, std::string_view bytes, const ImportOptions& options) {
    const auto sheet = std::make_shared<Sheet>();
    namingFile(fileName, [&] { readCsvSheet(decodeImport(bytes, options, sheet->warnings), tenantColumns(), *sheet); });

    DesiredState state{
        .fileName = fileName, .document = sheet, .problems = sheet->problems, .warnings = sheet->warnings};
    std::unordered_map<std::string, std::uint32_t> firstLines;
    for (const Json& row : sheet->rows) {
        Cells cells(row, options, state.problems);
        DesiredTenant tenant = readRow(row, cells);
        if (const auto [first, isNew] = firstLines.try_emplace(tenant.slug, row.line()); isNew || tenant.slug.empty()) {
            state.tenants.push_back(std::move(tenant));
        } else {
            cells.fail("slug", fmt::format("{} is already on line {}", quote(tenant.slug), first->second));
        }
    }
    return state;
}

} // namespace tenantctl
