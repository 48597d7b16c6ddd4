#include "cli/commands/commands.hpp"
#include "cli/context/key_input.hpp"
#include "cli/output/limit_views.hpp"
#include "core/keys/keys.hpp"
#include "core/tenants/tenants.hpp"
#include "core/verify/check.hpp"
#include "core/verify/explain.hpp"
#include "core/verify/verifier.hpp"

#include <fmt/core.h>

// The commands that say whether a key or a tenant is accepted.

namespace tenantctl::cli {
namespace {

VerifyRequest readQuestion(Fields& fields) {
    VerifyRequest request = readVerifyRequest(fields);
    for (const std::string& use : fields.texts("uses").value_or(std::vector<std::string>{})) {
        addUse(fields.checks(), request.use, use);
    }
    return request;
}

void reportVerdict(Context& context, const Verdict& verdict) {
    context.setExitCode(verdict.valid() ? ExitCode::done : ExitCode::checkSaidNo);
    if (context.wantsJson()) {
        std::string text;
        appendJson(text, verdict);
        context.print(Json::raw(text));
    } else if (verdict.refusal) {
        printDetails(context.out(), {{"Verdict", {"refused", Style::red}}, {"Reason", nameOf(*verdict.refusal)}});
    } else {
        printDetails(context.out(), {{"Verdict", {"valid", Style::green}},
                                     {"Tenant", verdict.standing->tenant.slug},
                                     {"Plan", verdict.standing->showsSources ? verdict.standing->planKey() : ""},
                                     {"Key id", verdict.key.id == KeyId{} ? "" : verdict.key.id.str()},
                                     {"Product", verdict.key.rights->product},
                                     {"Scopes", join(verdict.key.rights->scopes, ", ")},
                                     {"Expires", zonedTime(verdict.key.expiresAt)},
                                     {"Config", verdict.entitlement != nullptr ? verdict.entitlement->config : ""},
                                     {"Features", verdict.standing->features->text}});
    }
    if (!context.wantsJson()) {
        printCharges(context.out(), verdict.charges);
        if (verdict.valid() && !verdict.remark.empty()) {
            context.warn(verdict.remark);
        }
    }
}

void keyVerify(Context& context) {
    VerifyRequest request = context.decode(readQuestion);
    const Registry& registry = context.registry();
    request.key = readKeyFromStdin(context);
    reportVerdict(context, verifyOnce(registry, context.hasher(), request));
}

void checkTenantOrKey(Context& context) {
    const Arguments& given = context.arguments();
    if (given.has("TENANT") == given.has("key")) {
        throw Error(ErrorCode::invalidInput, "give either TENANT or --key");
    }
    CheckRequest request{.subject = {given.text("TENANT")}, .demands = asCheck(context.decode(readQuestion))};
    reportVerdict(context, context.read([&](const View& view) {
        if (given.has("key")) {
            request.subject.keyId = resolveKey(view, given.text("key")).id;
        } else if (OtherId::parse(request.subject.tenant)) {
            request.subject.tenant = context.tenant(view).id.str();
        }
        return checkOnce(view, request, context.clock());
    }));
}

Cell resultCell(CheckResult result) {
    constexpr std::array styles{Style::green, Style::red, Style::dim};
    return {nameOf(result), styles.at(static_cast<std::size_t>(result))};
}

void printExplanation(const Stream& out, const Explanation& explanation) {
    const auto& refusal = explanation.refusal;
    printDetails(out, {{"Key", fmt::format("{} ({})", explanation.key.prefix, explanation.key.name)},
                       {"Tenant", explanation.tenant.slug},
                       {"Verdict", refusal ? Cell(fmt::format("refused: {}", nameOf(*refusal)), Style::red)
                                           : Cell("valid", Style::green)},
                       {"Warning", {explanation.warning, Style::yellow}}});
    std::vector<Row> rows;
    rows.reserve(explanation.checks.size());
    for (const ExplainedCheck& check : explanation.checks) {
        rows.push_back({check.name, resultCell(check.result), check.detail});
    }
    out.write("\n");
    Table(out, {{"CHECK"}, {"RESULT"}, {"DETAIL"}}).measureAndPrint(rows);
    if (const Remedy& remedy = explanation.remedy; !remedy.advice.empty()) {
        out.write("\n" + printable(remedy.advice) + "\n");
        out.write(remedy.command.empty() ? "" : "  " + out.paint(Style::bold, printable(remedy.command)) + "\n");
    }
}

void keyExplain(Context& context) {
    VerifyRequest request = context.decode(readQuestion);
    const std::string named = std::exchange(request.key, {});
    const Explanation explanation =
        context.read([&](const View& view) { return explainKey(view, resolveKey(view, named), request); });
    context.setExitCode(explanation.refusal ? ExitCode::checkSaidNo : ExitCode::done);
    context.wantsJson() ? context.print(toJson(explanation)) : printExplanation(context.out(), explanation);
}

/// What a product can ask of a tenant.
std::vector<Parameter> demandOptions() {
    return {{.name = "product",
             .value = "PRODUCT",
             .help = "Require a live entitlement to this product",
             .kind = Kind::product},
            {.name = "feature",
             .value = "NAME",
             .help = "Require this feature to be there, and not false",
             .kind = Kind::feature},
            {.name = "use",
             .value = "METER=N",
             .help = "Ask whether its limits would allow this much; nothing is spent",
             .field = "uses",
             .repeats = true}};
}

/// And of a key.
std::vector<Parameter> questionOptions() {
    std::vector<Parameter> options = demandOptions();
    options.insert(
        options.end(),
        {{.name = "scope", .value = "SCOPE", .help = "Require this scope", .field = "scopes", .repeats = true},
         {.name = "ip", .value = "ADDRESS", .help = "The client's address, for a key with an address list"}});
    return options;
}

} // namespace

Command keyVerifyCommand() {
    return {.name = "verify",
            .summary = "Check a key read from stdin",
            .details =
                "It exits 6 if the key is refused. A valid key counts as used, but spends nothing of its limits.",
            .parameters = questionOptions(),
            .examples = {"echo \"$KEY\" | tenantctl key verify --product analytics --scope read"},
            .run = keyVerify};
}

Command keyExplainCommand() {
    std::vector<Parameter> parameters = questionOptions();
    parameters.insert(parameters.begin(), keyArgument());
    return {.name = "explain",
            .summary = "Say why a key is accepted or refused",
            .details = "It shows each of verify's checks, and the command that would mend the first failure. It needs "
                       "no secret, does not count as a use, and exits 6 on a refusal.",
            .parameters = parameters,
            .examples = {"tenantctl key explain bp_Ab12Cd34 --product analytics --scope read"},
            .run = keyExplain};
}

Command checkCommand() {
    std::vector<Parameter> parameters = demandOptions();
    parameters.insert(parameters.begin(),
                      {{.name = "TENANT", .help = "The tenant's slug or id", .kind = Kind::tenant, .optional = true},
                       {.name = "key", .value = "KEY", .help = "Instead, a key's id or prefix", .kind = Kind::key}});
    return {.name = "check",
            .summary = "Say whether a tenant may use a product or a feature",
            .details = "It answers as POST /v1/check would, spends nothing, and exits 6 on a refusal.",
            .parameters = parameters,
            .examples = {"tenantctl check globex --product analytics --feature sso"},
            .run = checkTenantOrKey};
}

} // namespace tenantctl::cli
