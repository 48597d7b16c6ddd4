#include "core/provision/limit_file.hpp"

#include "core/formats/toml.hpp"
#include "core/limits/reports.hpp"
#include "core/limits/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

namespace tenantctl {
namespace {

constexpr std::string_view beforeProduct = " for ";

/// `100/1m`, `none/1d` or `1000/month for analytics`, or a table that has such a text as its `limit`.
DesiredLimit readLimitEntry(const Json& entry, const std::string& meter, SubjectKind kind) {
    const Json& spelt = entry.is(Json::Kind::object) ? entry["limit"] : entry;
    if (!spelt.is(Json::Kind::string)) {
        throw invalidField(
            meter,
            R"(must be a text such as "100/1m", a table such as { limit = "100/period", overage = 50 }, or a list of those)");
    }
    const std::string_view text = spelt.text();
    const auto split = text.find(beforeProduct);
    const std::string_view rate = trim(text.substr(0, split));
    const bool removed = rate.starts_with("none/");
    Json given = Json::object({{"meter", meter}});
    addTypedRateFields(given, removed ? "0" + std::string(rate.substr(rate.find('/'))) : std::string(rate));
    if (split != std::string_view::npos) {
        given.add("product", text.substr(split + beforeProduct.size()));
    }
    for (const Json& option : entry.items()) {
        if (option.name() == "overage" && option.is(Json::Kind::string)) {
            given.add(option.name(), typedAmount(option.text()));
        } else if (option.name() == "overage" || option.name() == "notify_at") {
            given.add(option.name(), option);
        } else if (option.name() != "limit") {
            throw invalidField(meter, "can have limit, overage and notify_at, but not " + quote(option.name()));
        }
    }
    const LimitTerms terms = decode(given, [&](Fields& fields) {
        LimitTerms read = readLimitWithOptions(fields);
        checkLimitTerms(fields.checks(), kind, read);
        return read;
    });
    return {.source = &entry, .terms = terms, .removed = removed, .warning = minutesWarning(rate)};
}

void addLimitEntry(DesiredLimits& desired, DesiredLimit entry) {
    const Limit measure = draftLimit({}, entry.terms);
    if (std::ranges::any_of(desired.limits, [&](const DesiredLimit& earlier) {
            return draftLimit({}, earlier.terms).measuresSameAs(measure);
        })) {
        throw invalidField(measure.meter, "has the window " + measure.window.str() + " twice");
    }
    desired.limits.push_back(std::move(entry));
}

/// As TOML.
std::string spellLimitEntry(const Limit& limit) {
    const Json text = fmt::format("{}/{}{}{}", limit.amount ? std::to_string(*limit.amount - limit.added) : "unlimited",
                                  limit.window.str(), limit.product.empty() ? "" : beforeProduct, limit.product);
    const Json options = describeOptions(limit);
    return tomlValue(
        options.items().empty()
            ? text
            : Json::object({{"limit", text}, {"overage", options["overage"]}, {"notify_at", options["notify_at"]}}));
}

/// The name of each one's table. A key goes by its prefix, unless another key shares that.
std::vector<std::string> limitTableNames(const View& view, const std::vector<LimitReport>& reports) {
    std::vector<TenantId> tenantIds;
    std::vector<std::string> prefixes;
    for (const LimitReport& report : reports) {
        if (report.keyId) {
            prefixes.push_back(report.keyPrefix);
        } else if (report.limit.tenantId) {
            tenantIds.push_back(*report.limit.tenantId);
        }
    }
    std::map<TenantId, std::string> slugs;
    for (const Tenant& tenant : view.rows.tenants().withIds(tenantIds, Lock::none)) {
        slugs.emplace(tenant.id, tenant.slug);
    }
    std::multiset<std::string> stored;
    for (const StoredKey& key : view.rows.keys().withPrefixes(prefixes)) {
        stored.insert(key.key.prefix);
    }
    std::vector<std::string> names;
    for (const LimitReport& report : reports) {
        if (report.keyId) {
            names.push_back("keys." +
                            tomlKey(stored.count(report.keyPrefix) == 1 ? report.keyPrefix : report.keyId->str()));
        } else if (report.limit.tenantId) {
            names.push_back("tenants." + slugs.at(*report.limit.tenantId));
        } else {
            names.push_back("plans." + tomlKey(report.limit.plan));
        }
    }
    return names;
}

} // namespace

DesiredLimits readDesiredLimits(Fields& fields, SubjectKind kind, const std::string& subject, FileProblems& problems) {
    DesiredLimits desired{.source = fields.object("limits"), .kind = kind, .subject = subject};
    if (desired.source == nullptr) {
        return desired;
    }
    for (const Json& meter : desired.source->items()) {
        for (const Json& entry : meter.is(Json::Kind::array) ? std::span(meter.items()) : std::span(&meter, 1)) {
            problems.attempt(entry, [&] { addLimitEntry(desired, readLimitEntry(entry, meter.name(), kind)); });
        }
    }
    return desired;
}

std::string describeLimits(const View& view, const ManifestParts& parts) {
    std::map<std::string, std::map<std::string, std::set<std::string>>> entriesByTableAndMeter;
    std::optional<LimitId> cursor;
    do {
        const auto page = listLimits(view, {}, cursor, limits::page);
        const auto tables = limitTableNames(view, page.items);
        for (std::size_t index = 0; index < tables.size(); ++index) {
            const Limit& limit = page.items[index].limit;
            if (!limit.setByTenant && parts.contains(limit.tenantId ? ManifestPart::tenants : ManifestPart::plans)) {
                entriesByTableAndMeter[tables[index]][limit.meter].insert(spellLimitEntry(limit));
            }
        }
        cursor = page.next;
    } while (cursor);

    std::string text;
    for (const auto& [table, meters] : entriesByTableAndMeter) {
        text += fmt::format("\n[{}.limits]\n", table);
        for (const auto& [meter, entries] : meters) {
            const std::string values = join(std::vector(entries.begin(), entries.end()), ", ");
            text += fmt::format("{} = {}\n", tomlKey(meter), entries.size() == 1 ? values : "[" + values + "]");
        }
    }
    return text;
}

} // namespace tenantctl
