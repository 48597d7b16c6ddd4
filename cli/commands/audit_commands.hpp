#pragma once

#include "cli/arguments/command.hpp"
#include "core/base/progress.hpp"
#include "core/model/event.hpp"

// The subcommands of `audit` that have files of their own.

namespace tenantctl::cli {

Command auditShowCommand();
Command auditKeygenCommand();
Command auditCheckpointCommand();
Command auditCheckpointsCommand();
Command auditProveCommand();
Command auditConsistencyCommand();
Command auditVerifyCommand();
Command auditEraseCommand();

Parameter provingKeyOption();

/// `audit export --proofs`.
void exportWithProofs(Context& context, EventFilter filter, const Progress& progress);

} // namespace tenantctl::cli
