#include "core/audit/tree/proof_check.hpp"

#include "core/audit/tree/proof_shapes.hpp"
#include "core/base/text.hpp"
#include "core/formats/json_values.hpp"
#include "core/model/event_hash.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

namespace tenantctl {
namespace {

void requireOfProof(bool holds, const std::string& otherwise) {
    if (!holds) {
        throw Error(ErrorCode::checkFailed, otherwise);
    }
}

/// Throws at the first proof that does not hold.
class ProofJudge {
public:
    ProofJudge(const ProofCheck& check, ProofReport& report) : check_(check), report_(report) {}

    void operator()(const InclusionProof& proof) {
        const SignedCheckpoint checkpoint = checkpointOf(proof.tree, true);
        const std::string event = fmt::format("event {}", proof.id);
        requireOfProof(!proof.event || hashEvent(*proof.event) == proof.hash,
                       event + " was changed: its fields do not give its hash");
        requireOfProof(proof.event || !check_.strict, event + " comes without its content");
        requireOfProof(proof.id == checkpoint.firstId() + proof.index &&
                           merkle::provesInclusion(proof.hashes, proof.index, proof.hash, checkpoint.tree()),
                       event + " is not in the checkpoint: its proof leads to another root");
        count(proof);
    }

    void operator()(const ConsistencyProof& proof) {
        const SignedCheckpoint older = checkpointOf(proof.older, false);
        const SignedCheckpoint newer = checkpointOf(proof.newer, false);
        requireOfProof(older.firstId() == newer.firstId() &&
                           merkle::provesConsistency(proof.hashes, older.tree(), newer.tree()),
                       fmt::format("the checkpoint of size {} is not shown to extend that of size {}",
                                   newer.tree().size, older.tree().size));
        report_.consistentSizes.emplace_back(older.tree().size, newer.tree().size);
    }

    void start() const {
        for (const SignedCheckpoint& given : check_.checkpoints) {
            requireSigned(given);
        }
    }

    void finish() const {
        for (const SignedCheckpoint& given : check_.checkpoints) {
            requireOfProof(sizesSeen_.contains(given.tree().size),
                           fmt::format("no proof is about the checkpoint of size {}", given.tree().size));
        }
    }

private:
    struct Proved {
        Digest hash;
        bool hasContent;
    };

    void count(const InclusionProof& proof) {
        const auto [known, isNew] = proved_.try_emplace(proof.id, Proved{proof.hash, proof.event.has_value()});
        if (isNew) {
            ++(proof.event ? report_.events : report_.bareHashes);
            return;
        }
        requireOfProof(known->second.hash == proof.hash,
                       fmt::format("the key has signed two different events with the id {}", proof.id));
        ++report_.repeats;
        if (proof.event && !std::exchange(known->second.hasContent, true)) {
            --report_.bareHashes;
            ++report_.events;
        }
    }

    void requireSigned(const SignedCheckpoint& checkpoint) const {
        requireOfProof(checkpoint.isSignedBy(check_.key),
                       fmt::format("the checkpoint of size {} is not signed by that key, or was changed since",
                                   checkpoint.tree().size));
    }

    /// With checkpoints given, an event has to be in one of those: the file's own may be of another history.
    SignedCheckpoint checkpointOf(const ProvedTree& tree, bool onlyGiven) {
        const std::int64_t size = tree.head.size;
        const std::string otherRoot =
            fmt::format("the proof is about another tree of size {} than the checkpoint", size);
        sizesSeen_.insert(size);
        report_.treeSize = std::max(report_.treeSize, size);
        const SignedCheckpoint* match = nullptr;
        for (const SignedCheckpoint& given : check_.checkpoints) {
            if (given.tree().size == size) {
                requireOfProof(given.tree() == tree.head, otherRoot);
                match = &given;
            }
        }
        if (match != nullptr) {
            return *match;
        }
        requireOfProof(!tree.checkpoint.empty() && (!onlyGiven || check_.checkpoints.empty()),
                       fmt::format("the proof needs the checkpoint of size {}; give it with --checkpoint", size));
        if (!carried_ || carriedText_ != tree.checkpoint) { // An export carries the same one on every line.
            const SignedCheckpoint parsed = SignedCheckpoint::parse(tree.checkpoint);
            requireSigned(parsed);
            carried_ = parsed;
            carriedText_ = tree.checkpoint;
        }
        requireOfProof(carried_->tree() == tree.head, otherRoot);
        return *carried_;
    }

    const ProofCheck& check_;
    ProofReport& report_;
    std::set<std::int64_t> sizesSeen_;
    std::map<EventId, Proved> proved_;
    std::optional<SignedCheckpoint> carried_;
    std::string carriedText_;
};

} // namespace

Json toJson(const ProofReport& report) {
    Json consistent = Json::array();
    for (const auto& [older, newer] : report.consistentSizes) {
        consistent.push(Json::object({{"old_tree_size", older}, {"tree_size", newer}}));
    }
    return Json::object({{"intact", !report.problem},
                         {"events", report.events},
                         {"bare_hashes", report.bareHashes},
                         {"repeats", report.repeats > 0 ? Json(report.repeats) : Json()},
                         {"tree_size", report.treeSize},
                         {"consistent", consistent},
                         {"problem", report.problem ? Json::object({{"message", *report.problem}}) : Json()}});
}

ProofReport checkProofs(File& file, const ProofCheck& check, const Progress& progress) {
    JsonValueReader values(file, progress);
    const auto nextProof = [&] {
        const auto value = values.next();
        return value ? std::optional(readProof(*value)) : std::nullopt;
    };
    std::optional<Proof> proof;
    try {
        proof = nextProof();
    } catch (const Error& error) {
        throw Error(ErrorCode::invalidInput,
                    fmt::format("{}: line {} is not a proof: {}", file.name(), values.lineNumber(), error.what()),
                    "The file must come from audit prove, audit consistency or audit export --proofs.");
    }
    if (!proof) {
        throw Error(ErrorCode::invalidInput, file.name() + " holds no proofs");
    }
    ProofReport report;
    ProofJudge judge(check, report);
    try {
        judge.start();
        for (; proof; proof = nextProof()) {
            std::visit(judge, *proof);
        }
        judge.finish();
    } catch (const Error& error) {
        report.problem = error.code() == ErrorCode::checkFailed
                             ? error.what()
                             : fmt::format("line {} is not a proof: {}", values.lineNumber(), error.what());
    }
    return report;
}

} // namespace tenantctl
