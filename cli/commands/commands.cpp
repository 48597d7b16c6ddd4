#include "cli/commands/commands.hpp"

#include "cli/commands/webhook.hpp"
#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl::cli {

namespace {

bool hasParameter(const Command& command, std::string_view name) {
    return std::ranges::count(command.parameters, name, &Parameter::name) > 0;
}

/// Every list takes its tenant both ways, and can be printed as CSV.
Command withListOptions(Command command) {
    std::ranges::transform(command.subcommands, command.subcommands.begin(), withListOptions);
    if (!contains({"list", "entries", "requests", "overage", "checkpoints", "usage"}, command.name)) {
        return command;
    }
    std::vector<Parameter>& parameters = command.parameters;
    if (hasParameter(command, "TENANT")) {
        parameters.push_back({.name = "tenant",
                              .value = "TENANT",
                              .help = "The same as the argument",
                              .kind = Kind::tenant,
                              .standsFor = "TENANT"});
    } else if (hasParameter(command, "tenant")) {
        parameters.push_back({.name = "TENANT",
                              .help = "The same as --tenant",
                              .kind = Kind::tenant,
                              .optional = true,
                              .standsFor = "tenant"});
    }
    if (!hasParameter(command, "format")) {
        parameters.push_back({.name = "format", .value = "FORMAT", .help = "The output", .choices = {"table", "csv"}});
    }
    return command;
}

} // namespace

const Command& rootCommand() {
    static const Command root = withListOptions(
        {.name = "tenantctl",
         .summary = "Keep tenants, API keys and their audit log in Postgres",
         .details =
             "Results go to stdout and everything else to stderr. A WHEN is a date (2027-03-31), a date-time "
             "(2027-03-31T12:00:00Z), yesterday, today, tomorrow or a duration from now (90d, 2h, 30s). Times are UTC. "
             "A TENANT is a slug, an id, or another system's id: auth0=org_9ybs, stripe=cus_1 or erp=4711.",
         .examples = {"tenantctl db start", "tenantctl tenant create globex --name \"Globex GmbH\"",
                      "KEY=$(tenantctl key issue globex --name ci --scope read)", "tenantctl serve"},
         .subcommands = {tenantCommands(),      projectCommands(),   catalogCommands(), planCommands(),
                         entitlementCommands(), featureCommands(),   keyCommands(),     checkCommand(),
                         limitCommands(),       meterCommands(),     holdCommands(),    slotCommands(),
                         creditCommands(),      statementCommands(), stripeCommands(),  usageCommand(),
                         auditCommands(),       webhookCommands(),   tokenCommands(),   userTokenCommands(),
                         applyCommand(),        exportCommand(),     serveCommand(),    dbCommands(),
                         doctorCommand(),       completionCommand()}});
    return root;
}

} // namespace tenantctl::cli
