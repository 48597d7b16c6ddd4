#include "core/provision/manifest.hpp"

#include "core/formats/toml.hpp"
#include "core/formats/typed_dates.hpp"
#include "core/keys/secret.hpp"
#include "core/plans/shapes.hpp"
#include "core/provision/limit_file.hpp"
#include "core/provision/webhook_plan.hpp"
#include "core/tenants/shapes.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

/// Reads each table under `parent` into an entry. An entry with a bad field is kept, so that the rules see the rest.
template <class Entry, class Read>
std::vector<Entry> readTables(const Json* parent, FileProblems& problems, Read read) {
    std::vector<Entry> entries;
    if (parent == nullptr) {
        return entries;
    }
    entries.reserve(parent->items().size());
    for (const Json& table : parent->items()) {
        if (!table.is(Json::Kind::object)) {
            problems.add(table.line(),
                         fmt::format("{} must be a table, as in [{}.{}]", table.name(), parent->name(), table.name()));
            continue;
        }
        problems.attempt(table, [&] {
            Fields fields(table);
            entries.push_back(read(fields, table.name()));
            entries.back().source = &table;
            fields.finish();
        });
    }
    return entries;
}

/// A table, or JSON in a string for what TOML cannot spell: null, and numbers past 64 bits.
std::string readObject(Fields& fields, std::string_view name) {
    const Json* given = fields.any(name);
    if (given == nullptr) {
        return {};
    }
    try {
        return fields.checks().object(name, given->is(Json::Kind::string) ? Json::parse(given->text()) : *given);
    } catch (const Error& error) {
        fields.checks().fail(name, std::string("holds ") + error.what());
        return {};
    }
}

/// In a file, a bare date means the start of that day.
Patch<Instant> readMoment(Fields& fields, std::string_view name) {
    const Json* value = fields.any(name);
    if (const auto date = value != nullptr ? parseDate(value->text()) : std::nullopt) {
        return Instant(*date);
    }
    const std::string_view text = value != nullptr ? std::string_view(value->text()) : "";
    if (const auto instant = text.empty() || parseInstant(text) ? std::nullopt : parseZonedTime(text)) {
        return instant;
    }
    return fields.patch(name, &Fields::instant);
}

DesiredEntitlement readEntitlement(Fields& fields, const std::string& product) {
    return {.product = product,
            .enabled = fields.boolean("enabled").value_or(true),
            .trial = fields.boolean("trial").value_or(false),
            .force = fields.boolean("force").value_or(false),
            .config = readObject(fields, "config"),
            .expiresAt = readMoment(fields, "expires_at"),
            .blocksPlan = fields.boolean("blocks_plan").value_or(false)};
}

/// A plain value, or a table with more to say.
DesiredOverride readOverride(const Json& entry) {
    if (!entry.is(Json::Kind::object)) {
        return {.source = &entry, .feature = entry.name(), .value = entry};
    }
    if ((entry.find("value") != nullptr) == (entry["remove"] == Json(true))) {
        throw invalidField(entry.name(), "must be a plain value, { value = ... } or { remove = true }");
    }
    return decode(entry, [&](Fields& fields) {
        fields.boolean("remove");
        fields.any("value");
        return DesiredOverride{&entry, entry.name(), entry["value"], readMoment(fields, "expires_at")};
    });
}

std::vector<DesiredOverride> readOverrides(const Json* table, FileProblems& problems) {
    std::vector<DesiredOverride> overrides;
    for (const Json& entry : table != nullptr ? std::span(table->items()) : std::span<const Json>()) {
        problems.attempt(entry, [&] { overrides.push_back(readOverride(entry)); });
    }
    return overrides;
}

DesiredTenant readTenant(Fields& fields, const std::string& slug, FileProblems& problems) {
    const auto readProject = [](Fields& from, const std::string& name) {
        return DesiredProject{.slug = name, .name = from.textOrEmpty("name")};
    };
    TenantUpdate details = readTenantDetails(fields, readMoment(fields, "trial_ends_at"));
    details.changesPlanAtPeriodEnd = isAtPeriodEnd(fields);
    details.nextPlanAt = details.changesPlanAtPeriodEnd ? std::nullopt : readMoment(fields, "next_plan_at");
    details.billingAnchor = readMoment(fields, "billing_anchor");
    if (details.metadata && details.metadata->is(Json::Kind::string)) {
        const std::string text = readObject(fields, "metadata");
        details.metadata = text.empty() ? std::nullopt : std::optional(Json::parse(text));
    }
    return {.slug = slug,
            .kind = fields.choice<TenantKind>("kind"),
            .status = fields.choice<TenantStatus>("status"),
            .cancelAtPeriodEnd = fields.boolean("cancel_at_period_end"),
            .details = std::move(details),
            .projects = readTables<DesiredProject>(fields.object("projects"), problems, readProject),
            .entitlements = readTables<DesiredEntitlement>(fields.object("entitlements"), problems, readEntitlement),
            .overrides = readOverrides(fields.object("features"), problems),
            .hasLegacyPlan = fields.boolean("legacy_plan").value_or(false)};
}

void readLimitsOf(Fields& fields, SubjectKind kind, const std::string& subject, DesiredState& state) {
    if (kind == SubjectKind::key && isKeyPlaintext(subject)) {
        throw invalidField("the key", "must be named by its prefix or id, and not by its secret");
    }
    if (kind != SubjectKind::tenant) {
        fields.checks().requiredText(nameOf(kind), subject);
    }
    if (DesiredLimits desired = readDesiredLimits(fields, kind, subject, state.problems); !desired.limits.empty()) {
        state.limits.push_back(std::move(desired));
    }
}

/// A table that has only limits does not.
bool declaresPlan(const PlanUpdate& table) {
    return table.name || table.products || table.features || table.retired || table.stripePrices;
}

void readPlans(const Json* parent, DesiredState& state) {
    state.plans = readTables<DesiredPlan>(parent, state.problems, [&](Fields& fields, const std::string& key) {
        DesiredPlan plan{.update = readPlanTerms(fields, key)};
        plan.update.dropsOtherFeatures = true;
        readLimitsOf(fields, SubjectKind::plan, key, state);
        if ((*parent)[key].items().empty()) {
            fields.checks().fail("limits", "is required, unless the plan has a name, products or features");
        }
        return plan;
    });
    for (const DesiredPlan& plan : state.plans) {
        if (isCleanText(plan.update.key) &&
            std::ranges::find(state.limits, plan.update.key, &DesiredLimits::subject) == state.limits.end()) {
            state.limits.push_back({.source = plan.source, .subject = plan.update.key}); // For a prune to find.
        }
    }
    std::erase_if(state.plans, [](const DesiredPlan& plan) { return !declaresPlan(plan.update); });
}

/// The tables of keys, which hold only limits.
void readKeyLimits(const Json* parent, DesiredState& state) {
    struct Table {
        const Json* source = nullptr;
    };
    readTables<Table>(parent, state.problems, [&](Fields& fields, const std::string& name) {
        readLimitsOf(fields.require({"limits"}), SubjectKind::key, name, state);
        return Table{};
    });
}

DesiredState readDocument(DesiredState state, Json parsed) {
    const auto document = std::make_shared<const Json>(std::move(parsed));
    state.document = document;
    FileProblems& problems = state.problems;
    problems.attempt(*document, [&] {
        Fields top(*document);
        state.products =
            readTables<DesiredProduct>(top.object("products"), problems, [](Fields& fields, const std::string& key) {
                return DesiredProduct{.update = readProductUpdate(fields, key)};
            });
        state.meters =
            readTables<DesiredMeter>(top.object("meters"), problems, [](Fields& fields, const std::string& name) {
                return DesiredMeter{.update = readMeterUpdate(fields, name)};
            });
        readPlans(top.object("plans"), state);
        state.tenants =
            readTables<DesiredTenant>(top.object("tenants"), problems, [&](Fields& fields, const std::string& slug) {
                readLimitsOf(fields, SubjectKind::tenant, slug, state);
                return readTenant(fields, slug, problems);
            });
        readKeyLimits(top.object("keys"), state);
        state.webhooks = readTables<DesiredWebhook>(top.object("webhooks"), problems, readDesiredWebhook);
        top.finish();
    });
    return state;
}

} // namespace

DesiredState readManifest(const std::string& fileName, std::string_view bytes) {
    return readDocument({.fileName = fileName}, namingFile(fileName, [&] { return parseToml(bytes); }));
}

void pruneNamedPlans(DesiredState& state) {
    for (DesiredPlan& plan : state.plans) {
        PlanUpdate& update = plan.update;
        update.products = update.products.value_or(std::vector<std::string>{});
        update.features = update.features.value_or(Json::object());
        update.stripePrices = update.stripePrices.value_or(std::vector<std::string>{});
    }
    for (DesiredLimits& entry : state.limits) {
        if (entry.kind != SubjectKind::plan) {
            continue;
        }
        entry.dropsOthers = true;
        for (DesiredLimit& limit : entry.limits) {
            limit.terms.overage = limit.terms.overage.value_or(0);
            limit.terms.notifyAt = limit.terms.notifyAt.value_or(std::vector<std::int64_t>{});
        }
    }
}

DesiredState readManifests(const std::vector<InputFile>& files) {
    if (files.size() == 1) {
        return readManifest(files.front().name, files.front().bytes);
    }
    DesiredState state{.fileName = fmt::format("the set of {} files", files.size())};
    Json document = parseTogether(files, state.problems);
    return readDocument(std::move(state), std::move(document));
}

} // namespace tenantctl
