#include "cli/commands/commands.hpp"
#include "cli/context/changes.hpp"
#include "cli/context/key_input.hpp"
#include "cli/context/likely_mistakes.hpp"
#include "cli/context/listing.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/views.hpp"
#include "core/catalog/catalog.hpp"
#include "core/keys/shapes.hpp"
#include "core/limits/shapes.hpp"
#include "core/tenants/projects.hpp"
#include "core/tenants/shapes.hpp"
#include "core/verify/explain.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

std::vector<LimitTerms> givenLimits(const Arguments& given) {
    Json list = Json::array();
    for (const std::string_view text : given.all("limit")) {
        const std::size_t equals = text.find('=');
        if (equals == std::string_view::npos) {
            throw invalidField("limits", "must be METER=RATE, such as requests=100/minute, not " + quote(text));
        }
        Json fields = Json::object().add("meter", text.substr(0, equals));
        addTypedRateFields(fields, text.substr(equals + 1));
        list.push(std::move(fields));
    }
    return decode(Json::object().add("limits", std::move(list)), readLimitsOfNewKey);
}

void warnOfMissingLimits(Context& context, KeyId id, const std::vector<LimitTerms>& wanted) {
    const auto held = context.read([&](const View& view) { return view.rows.limits().ofKeys({id})[id]; });
    for (const LimitTerms& terms : wanted) {
        const Limit limit = draftLimit({}, terms);
        if (const Limit* present = findSameMeasure(held, limit);
            present == nullptr || present->amount != limit.amount) {
            context.warn("the existing key lacks the limit " + spellLimit(limit) + ", and was left as it is");
        }
    }
}

void keyIssue(Context& context) {
    const std::vector<LimitTerms> terms = givenLimits(context.arguments());
    KeyCreate request = context.decode(readKeyCreate);
    const IfExists ifExists = context.decode(readIfExists);
    request.createdBy = context.actor().id;
    const MintedKey minted = context.hasher().mint();
    const IssuedKey issued = context.write([&](Change& change) {
        request.tenantId = context.tenant(change.view()).id;
        if (context.arguments().has("project")) {
            request.projectId = resolveProject(change.view(), request.tenantId, context.arguments().text("project")).id;
        }
        IssuedKey result = issueKey(change, request, minted, ifExists);
        if (result.isNew()) {
            Json answer = toJson(result);
            if (!terms.empty()) {
                answer.add("limits", toJson(reportLimits(change.view(), limitNewKey(change, result.key, terms))));
            }
            context.reveal(result.plaintext, answer);
        }
        return result;
    });
    if (!issued.isNew()) {
        context.report(toJson(issued), fmt::format("Key {} already has the name {}; none was issued", issued.key.prefix,
                                                   quote(request.name)));
        warnOfDifferences(context, "key", toJson(issued.key),
                          Json::object()
                              .add("product", request.product)
                              .add("project_id", request.projectId)
                              .add("scopes", request.scopes)
                              .add("allowed_ips", request.allowedIps)
                              .add("expires_at", request.expiresAt)
                              .add("suspended_at", {}));
        warnOfMissingLimits(context, issued.key.id, terms);
    } else if (!context.wantsJson()) {
        context.messages().done(fmt::format("Issued key {}{}. Store it now: it cannot be shown again.",
                                            issued.key.prefix, expiryClause(issued.key.expiresAt)));
    }
    for (const LimitTerms& one : terms) {
        warnOfUndeclared(context, one.meter);
    }
}

void keyRotate(Context& context) {
    KeyRotate request = context.decode(readKeyRotate);
    request.neverExpires = context.arguments().has("expires") && !request.expiresAt;
    const MintedKey minted = context.hasher().mint();
    const auto rotate = [&](Change& change) {
        const KeyId id = namedKey(context, change.view());
        const IssuedKey issued = rotateKey(change, id, request, minted);
        context.reveal(minted.plaintext, toJson(issued));
        return std::pair(getKey(change.view(), id), issued.key);
    };
    const auto [old, next] = context.write(rotate, Pace::ending);
    if (!context.wantsJson()) {
        context.messages().done(
            fmt::format("Rotated key {}, which {}. Store the new one now.", old.prefix,
                        old.revokedAt ? "no longer works" : "works until " + zonedTime(old.expiresAt)));
        context.messages().note(fmt::format("The new key is {}{}.", next.prefix, expiryClause(next.expiresAt)));
    }
    warnOfInheritedExpiry(context, next.expiresAt, fmt::format("tenantctl key update {} --expires WHEN", next.prefix));
    if (next.suspendedAt) {
        context.warn("the new key is suspended, as the old one was. To use it: tenantctl key resume " + next.prefix);
    }
}

void keyList(Context& context) {
    KeySearch search = context.decode(readKeySearch);
    const auto limit = context.decode(readLimit);
    const bool oneTenant = context.arguments().has("TENANT");
    if (oneTenant) {
        search.tenantId = context.read([&](const View& view) { return context.tenant(view).id; });
    }
    const auto pages = [&](const auto& visit) {
        forEachPage<std::int64_t>(
            limit,
            [&](const auto& cursor, std::int64_t size) {
                search.cursor = cursor.value_or(0);
                return context.read([&](const View& view) { return searchKeys(view, search, size); }, Pace::bulk);
            },
            visit);
    };
    std::vector<Column> columns = keyColumns();
    if (!oneTenant) {
        columns.insert(columns.begin(), {"TENANT"});
    }
    Listing(context, columns, "No keys match.",
            "tenant tenant_id id prefix name project_id product scopes allowed_ips created_by last_used_at expires_at "
            "suspended_at revoked_at replaced_by created_at")
        .printPages(pages, [&](const std::vector<ApiKey>& keys) {
            TenantNames names(context);
            names.load(oneTenant ? std::vector<ApiKey>{} : keys);
            return Listing::rowsOf(keys, [&](const ApiKey& key) {
                Row row = keyRow(key, context.now());
                if (!oneTenant) {
                    row.insert(row.begin(), names[key.tenantId]);
                }
                return row;
            });
        });
}

/// Why a key is refused although nothing may be wrong with the key itself. Empty if its tenant is in order.
std::string tenantTrouble(const Explanation& explanation, Instant now) {
    if (!explanation.tenant.inService(now)) {
        return fmt::format("its tenant is {}", nameOf(explanation.tenant.status));
    }
    const bool unentitled = std::ranges::any_of(explanation.checks, [](const ExplainedCheck& check) {
        return check.name == "entitlement" && check.result == CheckResult::failed;
    });
    return unentitled ? "its tenant is not entitled to " + explanation.key.product : "";
}

void keyShow(Context& context) {
    const auto [explanation, project] = context.read([&](const View& view) {
        const ApiKey found = resolveKey(view, context.arguments().text("KEY"));
        // A key that is bound to a product is of use for that one alone, if the catalog has it.
        const std::vector<Product> catalog = listProducts(view);
        const bool isSold = std::ranges::find(catalog, found.product, &Product::key) != catalog.end();
        return std::pair(explainKey(view, found, {.product = isSold ? found.product : ""}),
                         found.projectId ? resolveProject(view, found.tenantId, found.projectId->str()).slug : "");
    });
    const ApiKey& key = explanation.key;
    const std::string trouble = key.liveAt(context.now()) ? tenantTrouble(explanation, context.now()) : "";
    if (context.wantsJson()) {
        context.print(toJson(key));
        if (!trouble.empty()) {
            context.warn("the key is refused: " + trouble);
        }
        return;
    }
    const Cell status = statusCell(key, context.now());
    printDetails(context.out(),
                 {{"Key", {key.prefix, Style::bold}},
                  {"Name", key.name},
                  {"Id", key.id.str()},
                  {"Status", trouble.empty() ? status : Cell(status.text + ", but refused: " + trouble, Style::red)},
                  {"Tenant", explanation.tenant.slug},
                  {"Project", project},
                  {"Product", key.product},
                  {"Scopes", join(key.scopes, ", ")},
                  {"Allowed from", join(key.allowedIps, ", ")},
                  {"Created", zonedTime(key.createdAt)},
                  {"Created by", key.createdBy},
                  {"Last used", key.lastUsedAt ? zonedTime(key.lastUsedAt) : "never"},
                  {"Expires", zonedTime(key.expiresAt)},
                  {"Suspended", zonedTime(key.suspendedAt)},
                  {"Revoked", zonedTime(key.revokedAt)},
                  {"Replaced by", key.replacedBy ? key.replacedBy->str() : ""}});
}

} // namespace

Command keyCommands() {
    const Parameter key = keyArgument();
    return {
        .name = "key",
        .summary = "Issue, check, change and revoke tenants' API keys",
        .details =
            "A key's plaintext is printed once, alone on stdout, and never passed as an argument. When a revoke or a "
            "rotation has returned, every server already knows.",
        .examples = {"KEY=$(tenantctl key issue globex --name ci --scope read)", "echo \"$KEY\" | tenantctl key verify",
                     "tenantctl key revoke \"${KEY:0:11}\""},
        .subcommands = {
            {.name = "issue",
             .summary = "Issue a key and print it",
             .details = "If it cannot be printed, it is not issued.",
             .parameters =
                 {tenantArgument(),
                  {.name = "name", .value = "NAME", .help = "What it is for", .required = true},
                  {.name = "product", .value = "PRODUCT", .help = "Bind it to this product", .kind = Kind::product},
                  {.name = "project", .value = "PROJECT", .help = "Put it in this project", .kind = Kind::project},
                  {.name = "scope",
                   .value = "SCOPE",
                   .help = "Something that it may do",
                   .field = "scopes",
                   .repeats = true},
                  {.name = "expires",
                   .value = "WHEN",
                   .help = "When it stops working",
                   .kind = Kind::futureTime,
                   .field = "expires_at"},
                  {.name = "allow-ip",
                   .value = "CIDR",
                   .help = "Accept it only from this address or block",
                   .field = "allowed_ips",
                   .repeats = true},
                  {.name = "limit",
                   .value = "METER=RATE",
                   .help = "A limit of its own, such as tokens=5M/month",
                   .field = "limits",
                   .repeats = true},
                  {.name = "if-not-exists", .help = "Succeed, printing no secret, if a live key has this name"}},
             .examples = {"KEY=$(tenantctl key issue globex --name ci --scope read --expires 90d)"},
             .run = keyIssue},
            {.name = "list",
             .summary = "List keys, of one tenant or of all",
             .parameters =
                 {{.name = "TENANT", .help = "The tenant's slug or id", .kind = Kind::tenant, .optional = true},
                  {.name = "status", .value = "STATUS", .help = "Only this status", .choices = allNames<KeyStatus>()},
                  {.name = "unused-for", .value = "DURATION", .help = "Only live keys not used for this long"},
                  {.name = "expiring-within", .value = "DURATION", .help = "Only live keys that expire this soon"},
                  {.name = "limit", .value = "N", .help = "At most this many"}},
             .examples = {"tenantctl key list globex", "tenantctl key list --unused-for 90d"},
             .run = keyList},
            {.name = "show",
             .summary = "Show a key",
             .parameters = {key},
             .examples = {"tenantctl key show bp_Ab12Cd34"},
             .run = keyShow},
            keyVerifyCommand(),
            keyExplainCommand(),
            keyUpdateCommand(),
            keySuspendCommand(),
            keyResumeCommand(),
            {.name = "rotate",
             .summary = "Replace a key and print the new one",
             .details =
                 "The new key has the old one's name, scopes, product, project, expiry, address list and suspension.",
             .parameters = {key,
                            {.name = "grace",
                             .value = "DURATION",
                             .help = "How long the old key goes on working; not at all by default"},
                            {.name = "expires",
                             .value = "WHEN",
                             .help = "When the new key stops working, or never",
                             .kind = Kind::futureTime,
                             .field = "expires_at"}},
             .examples = {"KEY=$(tenantctl key rotate bp_Ab12Cd34 --grace 1h)"},
             .run = keyRotate},
            keyRevokeCommand(),
            keyRevokeLeakedCommand(),
            keyRevokeAllCommand(),
            keyImportCommand()}};
}

} // namespace tenantctl::cli
