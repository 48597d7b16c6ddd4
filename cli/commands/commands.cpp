#include "cli/commands/commands.hpp"

#include "cli/commands/webhook.hpp"

namespace tenantctl::cli {

const Command& rootCommand() {
    static const Command root{
        .name = "tenantctl",
        .summary = "Keep tenants, API keys and their audit log in Postgres",
        .details = "Results go to stdout and everything else to stderr. A WHEN is a date (2027-03-31), a date-time "
                   "(2027-03-31T12:00:00Z) or a duration from now (90d, 2h, 30s). Times are UTC.",
        .examples = {"tenantctl db start", "tenantctl tenant create globex --name \"Globex GmbH\"",
                     "KEY=$(tenantctl key issue globex --name ci --scope read)", "tenantctl serve"},
        .subcommands = {tenantCommands(),      projectCommands(),   catalogCommands(), planCommands(),
                        entitlementCommands(), featureCommands(),   keyCommands(),     checkCommand(),
                        limitCommands(),       meterCommands(),     holdCommands(),    slotCommands(),
                        creditCommands(),      statementCommands(), stripeCommands(),  usageCommand(),
                        auditCommands(),       webhookCommands(),   tokenCommands(),   userTokenCommands(),
                        applyCommand(),        exportCommand(),     serveCommand(),    dbCommands(),
                        doctorCommand(),       completionCommand()}};
    return root;
}

} // namespace tenantctl::cli
