#pragma once

#include "cli/arguments/command.hpp"
#include "core/audit/tree/proofs.hpp"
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
Parameter provingCheckpointOption();

/// Against the tree that those two options name.
void printProof(Context& context, const std::function<InclusionProof(const View&, Prover&, const ProvedTree&)>& prove);

/// `audit export --proofs`.
void exportWithProofs(Context& context, EventFilter filter, const Progress& progress);

} // namespace tenantctl::cli
