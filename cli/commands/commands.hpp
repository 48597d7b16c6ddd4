#pragma once

#include "cli/arguments/command.hpp"

namespace tenantctl::cli {

const Command& rootCommand();

Command tenantCommands();
Command projectCommands();
Command catalogCommands();
Command planCommands();
Command entitlementCommands();
Command featureCommands();
Command keyCommands();
Command checkCommand();
Command limitCommands();
Command meterCommands();
Command holdCommands();
Command slotCommands();
Command creditCommands();
Command statementCommands();
Command stripeCommands();
Command usageCommand();
Command auditCommands();
Command tokenCommands();
Command userTokenCommands();
Command applyCommand();
Command exportCommand();
Command serveCommand();
Command dbCommands();
Command dbDetachCopyCommand();
Command dbResumeStripeCommand();
Command doctorCommand();
Command completionCommand();

// Subcommands that live apart from their group.
Command tenantListCommand();
Command tenantImportCommand();
Command tenantExportCommand();
Command keyImportCommand();
Command keyVerifyCommand();
Command keyExplainCommand();
Command keyUpdateCommand();
Command keySuspendCommand();
Command keyResumeCommand();
Command keyRevokeCommand();
Command keyRevokeLeakedCommand();
Command keyRevokeAllCommand();
std::vector<Command> auditProofCommands();
Command auditStatsCommand();
Command auditTailCommand();

} // namespace tenantctl::cli
