#include "cli/commands/audit_commands.hpp"
#include "cli/context/audit_filter.hpp"
#include "cli/context/listing.hpp"
#include "cli/context/note_files.hpp"
#include "core/audit/log.hpp"
#include "core/audit/tree/proof_shapes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

namespace tenantctl::cli {
namespace {

std::optional<SignedCheckpoint> checkpointIfGiven(const Context& context, std::string_view parameter) {
    const Arguments& given = context.arguments();
    return given.has(parameter) ? std::optional(readSignedCheckpoint(given.text(parameter))) : std::nullopt;
}

/// A file must hold a verifier key. Any other text is for core to match.
std::string chosenKey(const Context& context, std::string_view rival) {
    const Arguments& given = context.arguments();
    given.requireNotBoth("key", rival);
    if (!given.has("key")) {
        return {};
    }
    const std::string key = given.text("key");
    if (key.empty()) {
        throw invalidField("key", "must not be empty");
    }
    std::error_code ignored;
    const bool isVerifierKey = std::filesystem::is_regular_file(key, ignored) || std::ranges::count(key, '+') >= 2;
    return isVerifierKey ? readVerifierKey(key).text() : key;
}

ProvedTree treeOrLatest(Prover& prover, const View& view, const std::optional<SignedCheckpoint>& checkpoint) {
    return checkpoint ? prover.treeOf(view, *checkpoint) : prover.treeOf(view, std::nullopt);
}

void auditProve(Context& context) {
    const EventId id = eventArgument(context);
    printProof(context, [&](const View& view, Prover& prover, const ProvedTree& tree) {
        return prover.include(view, id, tree);
    });
}

void auditConsistency(Context& context) {
    const SignedCheckpoint older = readSignedCheckpoint(context.arguments().text("OLD"));
    const auto newer = checkpointIfGiven(context, "NEW");
    context.print(toJson(context.read([&](const View& view) {
        // Both ends have to verify under one key.
        const bool keyIsKnown =
            std::ranges::count(signedCheckpoints(view), older.keyName(), &SignedCheckpoint::keyName) > 0;
        Prover prover(view, keyIsKnown && !newer ? older.keyName() : "");
        return prover.connect(view, prover.treeOf(view, older), treeOrLatest(prover, view, newer));
    })));
}

void auditCheckpoints(Context& context) {
    Listing(context, {{"ORIGIN"}, {"KEY ID"}, {"FIRST EVENT"}, {"LAST EVENT"}}, "No checkpoint has been signed.",
            "origin signing_key_id tree_size root_hash first_id last_id checkpoint")
        .print(context.read(signedCheckpoints), [](const SignedCheckpoint& one) {
            return Row{one.origin(), one.keyId(), std::to_string(one.firstId()), std::to_string(one.lastId())};
        });
}

} // namespace

Parameter provingKeyOption() {
    return {.name = "key",
            .value = "KEY",
            .help = "Use the latest checkpoint of this key: its verifier key or a file of it, its id, or its origin",
            .kind = Kind::file};
}

void exportWithProofs(Context& context, EventFilter filter, const Progress& progress) {
    const auto checkpoint = checkpointIfGiven(context, "checkpoint");
    const std::string key = chosenKey(context, "checkpoint");
    Prover prover = context.read([&](const View& view) { return Prover(view, key); });
    const ProvedTree tree = context.read([&](const View& view) { return treeOrLatest(prover, view, checkpoint); });
    const EventId lastCovered = prover.eventsOf(tree).lastId;

    EventFilter later = filter;
    later.afterId = std::max(filter.afterId.value_or(0), lastCovered);
    filter.beforeId = lastCovered + 1;
    scanEvents(context.registry(), filter, progress, [&](const std::vector<AuditEvent>& page) {
        const auto prove = [&](const View& view) {
            std::string lines;
            for (const AuditEvent& event : page) {
                lines += toJson(prover.include(view, event, tree)).dump() + "\n";
            }
            return lines;
        };
        context.out().write(printableJson(context.read(prove, Pace::bulk)));
    });
    const auto leftOut = [&](const View& view) { return listEvents(view, later, Order::asc, {}, 1).items; };
    if (const auto first = context.read(leftOut, Pace::bulk); !first.empty()) {
        context.warn(fmt::format("matching events from {} on are newer than the checkpoint, and were left out. To "
                                 "include them, first run: tenantctl audit checkpoint --sign FILE",
                                 first.front().id));
    }
}

Command auditCheckpointsCommand() {
    return {.name = "checkpoints",
            .summary = "List the latest signed checkpoint of each key",
            .details =
                "Proofs are made against the first, which reaches furthest. With --json each has its signed note.",
            .examples = {"tenantctl audit checkpoints"},
            .run = auditCheckpoints};
}

Parameter provingCheckpointOption() {
    return {.name = "checkpoint",
            .value = "FILE",
            .help = "Prove it against this signed checkpoint, not the latest",
            .kind = Kind::file};
}

void printProof(Context& context, const std::function<InclusionProof(const View&, Prover&, const ProvedTree&)>& prove) {
    const auto checkpoint = checkpointIfGiven(context, "checkpoint");
    const std::string key = chosenKey(context, "checkpoint");
    const InclusionProof proof = context.read([&](const View& view) {
        Prover prover(view, key);
        return prove(view, prover, treeOrLatest(prover, view, checkpoint));
    });
    if (!proof.event) {
        context.warn(fmt::format("event {} was pruned or erased, so the proof is of its hash alone", proof.id));
    }
    context.print(toJson(proof));
}

Command auditProveCommand() {
    return {.name = "prove",
            .summary = "Print an event with the proof that a checkpoint holds it",
            .details =
                "The output has the signed checkpoint in it, so audit verify --proof needs only the verifier key.",
            .parameters = {{.name = "ID", .help = "The event's id"}, provingCheckpointOption(), provingKeyOption()},
            .examples = {"tenantctl audit prove 1200 > proof.json"},
            .run = auditProve};
}

Command auditConsistencyCommand() {
    return {.name = "consistency",
            .summary = "Print the proof that one checkpoint extends another",
            .details = "It shows that nothing in the older signed checkpoint was changed or removed in the newer one. "
                       "audit verify --proof checks it with the verifier key alone.",
            .parameters = {{.name = "OLD", .help = "The file of the older checkpoint", .kind = Kind::file},
                           {.name = "NEW",
                            .help = "That of the newer; by default the latest of the same key",
                            .kind = Kind::file,
                            .optional = true}},
            .examples = {"tenantctl audit consistency may.txt june.txt > proof.json"},
            .run = auditConsistency};
}

} // namespace tenantctl::cli
