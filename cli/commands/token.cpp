#include "cli/commands/commands.hpp"
#include "cli/context/changes.hpp"
#include "cli/context/key_input.hpp"
#include "cli/context/listing.hpp"
#include "cli/context/tenant_names.hpp"
#include "core/access/tokens.hpp"
#include "core/base/reason.hpp"
#include "core/portal/boundary.hpp"
#include "core/tenants/tenants.hpp"

#include <map>

namespace tenantctl::cli {
namespace {

void revealToken(Context& context, const OperatorToken& token, const MintedToken& minted) {
    context.reveal(minted.plaintext, Json::object({{"token", toJson(token)},
                                                   {"plaintext", minted.plaintext},
                                                   {"warning", "Store this token now. It cannot be shown again."}}));
}

void tokenIssue(Context& context) {
    TokenCreate request{.name = context.arguments().text("NAME"), .expiresAt = context.decode([](Fields& fields) {
                            return fields.nullable("expires_at", &Fields::instant);
                        })};
    for (const std::string& name : allNames<Role>()) {
        if (const auto role = parseEnum<Role>(name); role && contains(context.arguments().all("role"), name)) {
            request.roles.push_back(*role);
        }
    }
    const MintedToken minted = mintToken();
    const auto kept = context.write([&](Change& change) {
        if (context.arguments().has("tenant")) {
            request.tenantId = resolveTenant(change.view(), context.arguments().text("tenant")).id;
        }
        auto existing = context.arguments().has("if-not-exists") ? lockLiveToken(change, request.name) : std::nullopt;
        if (!existing) {
            revealToken(context, issueToken(change, request, minted), minted);
        }
        return existing;
    });
    if (kept) {
        context.report(Json::object({{"token", toJson(*kept)}}),
                       "A live token is already named " + request.name + "; none was issued");
        warnOfDifferences(context, "token", toJson(*kept),
                          Json::object()
                              .add("roles", request.roles)
                              .add("tenant_id", request.tenantId)
                              .add("expires_at", request.expiresAt));
    } else if (!context.wantsJson()) {
        context.messages().done("Issued token " + request.name + expiryClause(request.expiresAt) +
                                ". Store it now: it cannot be shown again.");
    }
}

void tokenRotate(Context& context) {
    TokenRotate request = context.decode([](Fields& fields) {
        return TokenRotate{.grace = fields.duration("grace").value_or(Duration::zero()),
                           .expiresAt = fields.nullable("expires_at", &Fields::instant)};
    });
    request.neverExpires = context.arguments().has("expires") && !request.expiresAt;
    const MintedToken minted = mintToken();
    const auto rotate = [&](Change& change) {
        RotatedToken rotated = rotateToken(change, context.arguments().text("NAME"), request, minted);
        revealToken(context, rotated.next, minted);
        return rotated;
    };
    const auto [old, next] = context.write(rotate, Pace::ending);
    if (!context.wantsJson()) {
        context.messages().done("Rotated token " + old.name + ". The old one " +
                                (old.revokedAt ? "no longer works" : "works until " + zonedTime(old.expiresAt)) +
                                ". Store the new one now" + expiryClause(next.expiresAt) + ".");
    }
    warnOfInheritedExpiry(context, next.expiresAt,
                          "tenantctl token rotate " + next.name + " --expires WHEN --grace 1h");
}

void tokenList(Context& context) {
    std::vector<OperatorToken> tokens = context.read(listTokensWithLastUse);
    if (const auto tenant = context.tenantIdIfGiven()) {
        std::erase_if(tokens, [&](const OperatorToken& token) { return token.tenantId != tenant; });
    }
    const Instant now = context.now();
    TenantNames tenants(context);
    tenants.load(tokens);
    std::map<std::string, TokenId> newestLive;
    for (const OperatorToken& token : tokens) {
        if (token.liveAt(now)) {
            newestLive[token.name] = token.id;
        }
    }
    const auto status = [&](const OperatorToken& token) {
        if (!token.liveAt(now)) {
            return Cell(token.revokedAt ? "revoked" : "expired", Style::red);
        }
        return newestLive.at(token.name) == token.id ? Cell("live", Style::green) : Cell("rotated", Style::yellow);
    };
    const bool anyBound = std::ranges::any_of(tokens, [](const auto& token) { return token.tenantId.has_value(); });
    std::vector<Column> columns{{"NAME"},     {"ROLES"}, {"STATUS"}, {"EXPIRES"}, {"CREATED", Fit::droppable},
                                {"LAST USED"}};
    if (anyBound) {
        columns.push_back({"TENANT"});
    }
    Listing(context, columns, "No tokens.",
            "name id roles tenant tenant_id last_used_at expires_at revoked_at created_at")
        .print(tokens, [&](const OperatorToken& token) {
            std::vector<std::string> roles(token.roles.size());
            std::ranges::transform(token.roles, roles.begin(), nameOf<Role>);
            Row row{token.name,
                    join(roles, ","),
                    status(token),
                    shortTime(token.expiresAt),
                    shortDate(token.createdAt),
                    token.lastUsedAt ? shortTime(token.lastUsedAt) : "never"};
            if (anyBound) {
                row.emplace_back(token.tenantId ? tenants[token.tenantId] : "all");
            }
            return row;
        });
}

void tokenRevoke(Context& context) {
    const std::string reason = context.decode(readReason);
    const OperatorToken token = context.write(
        [&](Change& change) { return revokeToken(change, context.arguments().text("NAME"), reason); }, Pace::ending);
    context.report(toJson(token), "Revoked token " + token.name + ". No server accepts it now.");
}

void tokenWhoAmI(Context& context) {
    const std::string plaintext = readKeyFromStdin(context, "token");
    const Json described = context.read([&](const View& view) {
        try {
            const Caller holder = holderOfToken(view, plaintext);
            const auto boundary = holder.boundTo ? std::make_unique<Boundary>(view, holder) : nullptr;
            return describeCaller(holder, boundary.get());
        } catch (const Error& error) {
            if (error.code() != ErrorCode::unauthorized) {
                throw;
            }
            throw Error(ErrorCode::checkFailed, error.what());
        }
    });
    if (context.wantsJson()) {
        context.print(described);
        return;
    }
    std::vector<std::string> roles;
    std::ranges::transform(described["roles"].items(), std::back_inserter(roles), &Json::text);
    std::string reach = "all";
    for (const Json& tenant : described["tenants"].items()) {
        reach = tenant["slug"].text() + (tenant["read_only"] == Json(true) ? " (frozen, so only for reading)" : "");
    }
    printDetails(context.out(), {{"Caller", described["caller"].text()},
                                 {"Roles", join(roles, ", ")},
                                 {"Tenants", reach},
                                 {"Expires", zonedTime(parseInstant(described["expires_at"].text()))}});
}

} // namespace

Command tokenCommands() {
    return {.name = "token",
            .summary = "Manage the credentials with which programs call the API",
            .details = "A token is sent as Authorization: Bearer. The role read allows reading, verify allows checking "
                       "keys, meter allows checks that spend, audit-write allows appending events, and admin allows "
                       "everything. A token that is bound to a tenant reaches only that one, cannot have meter, and "
                       "can have the role tenant-admin in place of admin.",
            .examples = {"TOKEN=$(tenantctl token issue shop --role verify --role audit-write)"},
            .subcommands = {
                {.name = "issue",
                 .summary = "Issue a token and print it",
                 .parameters = {{.name = "NAME", .help = "Who holds it; the audit log shows this name"},
                                {.name = "role",
                                 .value = "ROLE",
                                 .help = "What it may do",
                                 .choices = allNames<Role>(),
                                 .required = true,
                                 .repeats = true},
                                {.name = "tenant",
                                 .value = "TENANT",
                                 .help = "The only tenant that it reaches",
                                 .kind = Kind::tenant},
                                {.name = "expires",
                                 .value = "WHEN",
                                 .help = "When it stops working",
                                 .kind = Kind::futureTime,
                                 .field = "expires_at"},
                                {.name = "if-not-exists",
                                 .help = "Succeed, printing no secret, if a live token has this name"}},
                 .examples = {"TOKEN=$(tenantctl token issue portal --role admin --expires 90d)",
                              "tenantctl token issue globex-ci --role tenant-admin --tenant globex"},
                 .run = tokenIssue},
                {.name = "list",
                 .summary = "List the tokens",
                 .parameters = {{.name = "TENANT",
                                 .help = "Only those that are bound to this tenant",
                                 .kind = Kind::tenant,
                                 .optional = true}},
                 .examples = {"tenantctl token list"},
                 .run = tokenList},
                {.name = "rotate",
                 .summary = "Replace a token and print the new one",
                 .details = "The new token has the old one's name, roles, tenant and expiry. If it cannot be printed, "
                            "nothing changes.",
                 .parameters = {{.name = "NAME", .help = "The token's name", .kind = Kind::token},
                                {.name = "grace",
                                 .value = "DURATION",
                                 .help = "How long the old token goes on working; not at all by default"},
                                {.name = "expires",
                                 .value = "WHEN",
                                 .help = "When the new token stops working, or never",
                                 .kind = Kind::futureTime,
                                 .field = "expires_at"}},
                 .examples = {"TOKEN=$(tenantctl token rotate portal --grace 1h)"},
                 .run = tokenRotate},
                {.name = "revoke",
                 .summary = "Revoke a token",
                 .details = "It also ends an earlier token of the name that is still in its grace period.",
                 .parameters = {{.name = "NAME", .help = "The token's name", .kind = Kind::token}, reasonOption()},
                 .examples = {"tenantctl token revoke portal"},
                 .run = tokenRevoke},
                {.name = "whoami",
                 .summary = "Show whose a token on stdin is, with its roles and tenant",
                 .details = "It exits 6 if no server would accept the token.",
                 .examples = {"tenantctl token whoami < token.txt"},
                 .run = tokenWhoAmI}}};
}

} // namespace tenantctl::cli
