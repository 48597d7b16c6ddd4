#include "cli/commands/commands.hpp"
#include "cli/context/import_options.hpp"
#include "cli/output/views.hpp"
#include "cli/settings/webhook_options.hpp"
#include "core/formats/toml.hpp"
#include "core/import/key_import.hpp"
#include "core/import/tenant_csv.hpp"
#include "core/provision/apply.hpp"
#include "core/provision/manifest.hpp"

#include <fmt/core.h>

// The commands that take or give a whole file: apply, export and the two imports.

namespace tenantctl::cli {
namespace {

RunMode runMode(const Arguments& given) {
    return given.has("dry-run") || given.has("check") ? RunMode::dryRun : RunMode::commit;
}

std::string planLine(const Stream& out, const PlanStep& step) {
    const auto endsWithAny = [&](std::initializer_list<std::string_view> endings) {
        return std::ranges::any_of(endings, [&](std::string_view ending) { return step.action.ends_with(ending); });
    };
    const std::string details = summarise(step.details);
    std::string mark = out.paint(Style::yellow, "~");
    if (endsWithAny({"revoked", "canceled", "archived", "removed"})) {
        mark = out.paint(Style::red, "-");
    } else if (step.details.find("\"changes\":") == std::string::npos) {
        mark = out.paint(Style::green, "+");
    }
    std::string subject =
        step.tenant.empty() || step.action.starts_with("tenant.") ? step.target : step.tenant + "/" + step.target;
    subject += step.product.empty() ? "" : " for " + step.product;
    return fmt::format("{} {} {}{}\n", mark, step.action, out.paint(Style::bold, printable(subject)),
                       details.empty() ? "" : "  " + printable(details));
}

void showPlan(Context& context, const Plan& plan) {
    const bool dryRun = runMode(context.arguments()) == RunMode::dryRun;
    context.setExitCode(context.arguments().has("check") && !plan.empty() ? ExitCode::checkSaidNo : ExitCode::done);
    // Written as it is made: as one piece it would take more memory than the run did.
    const bool asJson = context.wantsJson();
    std::string text = asJson ? fmt::format(R"({{"dry_run":{},"changes":[)", dryRun) : "";
    for (const PlanStep& step : plan) {
        text += asJson && &step != plan.data() ? "," : "";
        text += asJson ? printableJson(toJson(step).dump()) : planLine(context.out(), step);
        if (constexpr std::size_t chunk = 64UL * 1024; text.size() > chunk) {
            context.out().write(std::exchange(text, {}));
        }
    }
    context.out().write(asJson ? text + "]}\n" : text);
    if (asJson) {
        return;
    }
    const std::string count = plural(std::ssize(plan), "change");
    if (plan.empty()) {
        context.messages().done("Nothing to change");
    } else {
        dryRun ? context.messages().note(count + " pending; nothing was changed.")
               : context.messages().done("Made " + count);
    }
}

void warnOf(Context& context, const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) {
        context.warn(warning);
    }
}

void applyDesired(Context& context, const DesiredState& desired) {
    warnOf(context, desired.warnings);
    // A file without endpoints can be applied on a host that may not read their key.
    const WebhookOptions webhooks =
        desired.webhooks.empty() ? WebhookOptions{} : webhookOptions(context.settings(), context.database());
    showPlan(context, applyState(context.registry(), context.actor(), desired, runMode(context.arguments()),
                                 context.messages().progress(), std::bind_front(&Context::warn, &context), webhooks));
}

void apply(Context& context) {
    DesiredState desired = readManifests(readInputFiles(context.arguments().all("file")));
    if (context.arguments().has("prune")) {
        pruneNamedPlans(desired);
    }
    applyDesired(context, desired);
}

void importTenants(Context& context) {
    applyDesired(context,
                 readInputFile(context.arguments().text("FILE"), [&](const std::string& name, std::string_view bytes) {
                     return readTenantCsv(name, bytes, importOptions(context));
                 }));
}

void importKeyFile(Context& context) {
    const KeyFile file =
        readInputFile(context.arguments().text("FILE"), [&](const std::string& name, std::string_view bytes) {
            return readKeyFile(name, bytes, importOptions(context));
        });
    warnOf(context, file.sheet->warnings);
    showPlan(context, importKeys(context.registry(), context.actor(), file, runMode(context.arguments()),
                                 context.messages().progress(), std::bind_front(&Context::warn, &context)));
}

constexpr const char* priceListParts = "price-list";

std::vector<std::string> exportChoices() {
    std::vector<std::string> choices = allNames<ManifestPart>();
    choices.emplace(choices.begin(), priceListParts);
    return choices;
}

ManifestParts givenParts(const Arguments& given) {
    ManifestParts parts;
    for (const std::string& name : given.has("only") ? given.all("only") : allNames<ManifestPart>()) {
        if (const auto part = parseEnum<ManifestPart>(name)) {
            parts.insert(*part);
        } else {
            parts.insert({ManifestPart::products, ManifestPart::meters, ManifestPart::plans});
        }
    }
    return parts;
}

void exportState(Context& context) {
    const std::string manifest = context.read(
        [&](const View& view) { return writeManifestParts(view, givenParts(context.arguments())); }, Pace::bulk);
    if (manifest.size() > largestInputFile) {
        context.warn("the export is larger than the 64 MiB that apply takes in one file: split it between two tenants");
    }
    context.wantsJson() ? context.print(parseToml(manifest)) : context.out().write(manifest);
}

std::vector<Parameter> importParameters(std::initializer_list<Parameter> own) {
    std::vector<Parameter> parameters{
        {.name = "FILE", .help = "A CSV or JSON file, or - for stdin", .kind = Kind::file}};
    std::ranges::copy(sheetOptions(), std::back_inserter(parameters));
    parameters.insert(parameters.end(), own);
    return parameters;
}

} // namespace

Command applyCommand() {
    return {
        .name = "apply",
        .summary = "Bring the registry to what TOML files describe",
        .details =
            "It covers the catalog, plans, tenants, projects, entitlements, features, meters, limits and webhooks, "
            "in one transaction. What the file does not mention is left alone, and a second run changes "
            "nothing. tenantctl export writes such a file. The limit is 64 MiB.",
        .parameters =
            {{.name = "file",
              .value = "FILE",
              .help = "A file, a directory of .toml files, or - for stdin",
              .kind = Kind::file,
              .letter = 'f',
              .required = true,
              .repeats = true},
             {.name = "prune",
              .help =
                  "Also remove what the plans in the file have and the file does not; never a tenant's or a key's own"},
             dryRunOption(),
             {.name = "check", .help = "Like --dry-run, but exit 6 if anything would change"}},
        .examples = {"tenantctl apply -f registry.toml --dry-run", "tenantctl apply -f catalog.toml -f tenants/",
                     "tenantctl apply -f prices.toml --prune --check"},
        .run = apply};
}

Command exportCommand() {
    return {
        .name = "export",
        .summary = "Write the registry as a file for apply",
        .details = "It holds the catalog, plans, tenants, projects, live entitlements, features, meters, limits and "
                   "webhooks. It is no backup: secrets, keys, tokens, ids and the audit log are not in it. Applying an "
                   "old one sets tenants back to what they were then, so keep only the price list in git: the "
                   "products, the meters, and the plans with their limits.",
        .parameters =
            {{.name = "only", .value = "PART", .help = "Only this part", .choices = exportChoices(), .repeats = true}},
        .examples = {"tenantctl export > registry.toml", "tenantctl export --only price-list > prices.toml"},
        .run = exportState};
}

Command tenantImportCommand() {
    return {.name = "import",
            .summary = "Create and update tenants from a CSV or JSON file",
            .details =
                "Columns are named like a tenant's fields or the options that set them, and slug is required. An empty "
                "cell leaves its field alone. It is all or nothing, and safe to repeat.",
            .parameters = importParameters(
                {{.name = "slug-from", .value = "COLUMN", .help = "Make missing slugs from this column"}}),
            .examples = {"tenantctl tenant import sales.csv --dry-run",
                         "tenantctl tenant import sales.csv --date-order dmy",
                         "tenantctl tenant import crm.csv --map 'Company=name' --slug-from name",
                         "tenantctl tenant import billing.csv --map-value status:trialing=trial"},
            .run = importTenants};
}

Command keyImportCommand() {
    return {.name = "import",
            .summary = "Take over keys from another registry, without new secrets",
            .details =
                "Each row has a tenant and a hash or a plaintext, and may have a key's other fields. A column of flags "
                "is mapped to revoked if true ends a key, and to enabled if false does. It is all or nothing. A repeat "
                "applies whatever narrows a key, and never widens one.",
            .parameters = importParameters({{.name = "hash-type",
                                             .value = "TYPE",
                                             .help = "What the hashes are, if they do not say",
                                             .choices = {"sha256"}},
                                            {.name = "list-separator",
                                             .value = "MARK",
                                             .help = "What else parts the scopes or addresses in one cell, such as |"},
                                            {.name = "tenant-by",
                                             .value = "FIELD",
                                             .help = "Find each row's tenant by this field of it",
                                             .choices = {"erp_customer_id", "stripe_cust_id"}}}),
            .examples = {"tenantctl key import keys.jsonl", "tenantctl key import keys.csv --map disabled=revoked",
                         "tenantctl key import apikey.csv --map key=hash --hash-type sha256"},
            .run = importKeyFile};
}

} // namespace tenantctl::cli
