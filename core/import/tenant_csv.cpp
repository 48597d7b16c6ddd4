#include "core/import/tenant_csv.hpp"

#include "core/import/cells.hpp"
#include "core/import/slugs.hpp"
#include "core/tenants/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

namespace tenantctl {
namespace {

const ImportSchema& tenantSchema() {
    static const ImportSchema schema{
        .fields = {{.name = "slug", .lookalikes = {"tenant", "handle", "subdomain", "short_name", "code", "key"}},
                   {.name = "name",
                    .lookalikes = {"company_name", "account_name", "customer_name", "organization_name", "display_name",
                                   "company", "account", "customer", "organization", "description"}},
                   {.name = "status", .lookalikes = {"state"}},
                   {.name = "kind"},
                   {.name = "plan", .lookalikes = {"tier"}},
                   {.name = "sales_owner", .lookalikes = {"account_owner", "company_owner", "owner", "sales_rep"}},
                   {.name = "erp_customer_id", .lookalikes = {"erp_id", "customer_number", "account_number"}},
                   {.name = "stripe_cust_id", .optionNames = {"stripe_customer_id"}, .lookalikes = {"stripe_id"}},
                   {.name = "contract_start", .lookalikes = {"start_date"}},
                   {.name = "contract_end", .lookalikes = {"end_date", "renewal_date"}},
                   {.name = "trial_ends_at",
                    .optionNames = {"trial_ends"},
                    .lookalikes = {"trial_end", "trial_end_utc"}},
                   {.name = "cancel_at"},
                   {.name = "id"},
                   {.name = "created_at"},
                   {.name = "updated_at"},
                   {.name = "billing_anchor", .lookalikes = {"billing_cycle_anchor"}}},
        .anchors = {"slug"}};
    return schema;
}

CellType typeOfColumn(std::string_view column) {
    if (column.ends_with("_at") || column.starts_with("contract_") || column == "billing_anchor") {
        return CellType::time;
    }
    return column.ends_with("_id") ? CellType::reference : CellType::text;
}

template <class T> Patch<T> setIfGiven(std::optional<T> value) {
    return value ? Patch<T>(value) : std::nullopt;
}

DesiredTenant readTenantRow(const Json& row, Cells cells) {
    std::vector<Doubt> doubts;
    cells.collectDoubts(doubts);
    DesiredTenant tenant{.source = &row,
                         .slug = cells.word("slug"),
                         .id = cells.id<TenantId>("id"),
                         .kind = cells.choice<TenantKind>("kind"),
                         .status = cells.choice<TenantStatus>("status"),
                         .createdAt = cells.instant("created_at"),
                         .details = {.name = cells.text("name"),
                                     .plan = cells.text("plan"),
                                     .salesOwner = cells.text("sales_owner"),
                                     .erpCustomerId = cells.text("erp_customer_id", CellType::reference),
                                     .stripeCustomerId = cells.text("stripe_cust_id", CellType::reference),
                                     .contractStart = setIfGiven(cells.date("contract_start")),
                                     .contractEnd = setIfGiven(cells.date("contract_end")),
                                     .trialEndsAt = setIfGiven(cells.instant("trial_ends_at")),
                                     .billingAnchor = setIfGiven(cells.instant("billing_anchor"))},
                         .cancelAt = cells.instant("cancel_at")};
    tenant.cancelAtPeriodEnd = tenant.cancelAt ? std::optional(true) : std::nullopt;
    tenant.doubts = std::move(doubts);
    return tenant;
}

/// Returns what settles a slug that will not do, or empty text if the row has a slug of its own.
std::string makeMissingSlug(DesiredTenant& tenant, Cells& cells, const ColumnNames& names,
                            const std::string& sourceKey) {
    if (!tenant.slug.empty() || sourceKey.empty()) {
        return {};
    }
    const std::string source = cells.word(sourceKey);
    const std::string* chosen = names.mappedValue("slug", source);
    tenant.slug = chosen != nullptr ? *chosen : slugFromName(source);
    tenant.slugIsMade = chosen == nullptr;
    const std::string remedy = "choose one with " + spellOption("map-value", "slug:" + source + "=SLUG");
    if (tenant.slugIsMade && !isSlug(tenant.slug)) {
        cells.fail("slug", source.empty() ? "cannot be made from an empty cell"
                                          : fmt::format("cannot be made from {}: {}", quote(source), remedy));
    }
    return fmt::format(", and {} gives the same: {}, or make them from a column that differs", quote(source), remedy);
}

} // namespace

const std::vector<std::string>& tenantColumns() {
    static const std::vector<std::string> columns = [] {
        std::vector<std::string> names(tenantSchema().fields.size());
        std::ranges::transform(tenantSchema().fields, names.begin(), &ImportField::name);
        return names;
    }();
    return columns;
}

std::vector<std::string> tenantCells(const Tenant& tenant) {
    const Json shape = toJson(tenant);
    std::vector<std::string> cells;
    for (const std::string& column : tenantColumns()) {
        cells.push_back(markAsMeant(shape[column].text(), typeOfColumn(column)));
    }
    return cells;
}

DesiredState readTenantCsv(const std::string& fileName, std::string_view bytes, const ImportOptions& options) {
    ColumnNames names(tenantSchema(), options);
    const auto sheet = std::make_shared<const Sheet>(namingFile(fileName, [&] { return readSheet(bytes, names); }));
    const std::string slugSource = options.slugFrom.empty() ? "" : names.keyOf(options.slugFrom);

    DesiredState state{
        .fileName = fileName, .document = sheet, .problems = sheet->problems, .warnings = sheet->warnings};
    state.tenants.reserve(sheet->rows.size());
    std::unordered_map<std::string, std::uint32_t> firstLines;
    for (const Json& row : sheet->rows) {
        Cells cells(row, names, state.problems);
        DesiredTenant tenant = readTenantRow(row, cells);
        const std::string remedy = makeMissingSlug(tenant, cells, names, slugSource);
        if (const auto [first, isNew] = firstLines.try_emplace(tenant.slug, row.line()); isNew || tenant.slug.empty()) {
            state.tenants.push_back(std::move(tenant));
        } else {
            cells.fail("slug", fmt::format("{} is already on {}{}", quote(tenant.slug),
                                           state.problems.placeOf(first->second), remedy));
        }
        options.progress("Reading rows", &row - sheet->rows.data() + 1, std::ssize(sheet->rows));
    }
    return state;
}

} // namespace tenantctl
