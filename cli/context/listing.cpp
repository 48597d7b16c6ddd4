#include "cli/context/listing.hpp"

#include "core/formats/csv.hpp"

#include <unordered_map>

namespace tenantctl::cli {
namespace {

std::unordered_map<std::string, std::string> slugsOfItems(Context& context, const Json& items) {
    std::vector<TenantId> ids;
    for (const Json& item : items.items()) {
        if (const auto id = TenantId::parse(item["tenant_id"].text())) {
            ids.push_back(*id);
        }
    }
    std::unordered_map<std::string, std::string> slugs;
    if (!ids.empty()) {
        for (Tenant& tenant :
             context.read([&](const View& view) { return view.rows.tenants().withIds(ids, Lock::none); })) {
            slugs.emplace(tenant.id.str(), std::move(tenant.slug));
        }
    }
    return slugs;
}

/// A list or an object stays JSON.
std::string csvCellOf(const Json& value) {
    return value.is(Json::Kind::array) || value.is(Json::Kind::object) ? value.dump() : value.text();
}

} // namespace

bool wantsCsv(const Context& context) {
    const bool asCsv = context.arguments().text("format") == "csv";
    if (asCsv && context.wantsJson()) {
        throw invalidField("format", "csv cannot be combined with --json");
    }
    return asCsv;
}

std::optional<std::int64_t> readLimit(Fields& fields) {
    const auto limit = fields.integer("limit");
    fields.checks().require(limit.value_or(1) >= 1, "limit", "must be at least 1");
    return limit;
}

/// A long list is read twice, once for the widths and once to print: that keeps it aligned in constant memory.
void Listing::printTable(const RowPages& pages) {
    constexpr std::size_t mostKept = 2000;
    Table table(context_.out(), columns_);
    std::vector<Row> kept;
    std::size_t count = 0;
    pages([&](std::vector<Row> rows) {
        for (Row& row : rows) {
            table.measure(row);
            if (++count <= mostKept) {
                kept.push_back(std::move(row));
            }
        }
    });
    if (count == 0) {
        context_.messages().note(ifEmpty_);
    } else if (count <= mostKept) {
        table.print(kept);
    } else {
        pages([&](const std::vector<Row>& rows) { table.print(rows); });
    }
    dropped_ = table.hasDropped();
}

void Listing::printJsonItems(const Json& items) {
    std::string text;
    for (const Json& item : items.items()) {
        text += (std::exchange(started_, true) ? "," : "[") + item.dump();
    }
    context_.out().write(printableJson(std::move(text)));
}

void Listing::printCsvItems(const Json& items) {
    std::string text;
    if (!std::exchange(started_, true)) {
        appendCsvRow(text, csvFields_);
    }
    auto slugs = slugsOfItems(context_, contains(csvFields_, "tenant") ? items : Json());
    std::vector<std::string> cells(csvFields_.size());
    for (const Json& item : items.items()) {
        const Json fields = item.is(Json::Kind::raw) ? Json::parse(item.text()) : item;
        std::ranges::transform(csvFields_, cells.begin(), [&](const std::string& name) {
            return name == "tenant" ? slugs[fields["tenant_id"].text()] : csvCellOf(fields[name]);
        });
        appendCsvRowOfNumbers(text, cells);
    }
    context_.out().write(context_.out().isTerminal() ? printableLines(text) : text);
}

void Listing::endJson() {
    context_.out().write(started_ ? "]\n" : "[]\n");
}

} // namespace tenantctl::cli
