#include "core/audit/tree/proof_shapes.hpp"

#include "core/audit/shapes.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::vector<std::string> hexList(const std::vector<Digest>& hashes) {
    std::vector<std::string> list(hashes.size());
    std::ranges::transform(hashes, list.begin(), [](const Digest& hash) { return toHex(hash); });
    return list;
}

Digest requiredDigest(Fields& fields, std::string_view name) {
    return fields.require({name}).parsed(name, parseDigest, "64 hex digits").value_or(Digest{});
}

std::int64_t requiredCount(Fields& fields, std::string_view name) {
    const std::int64_t count = fields.require({name}).integer(name).value_or(0);
    fields.checks().require(count >= 0 && count <= merkle::largestTree, name, "is out of range");
    return count;
}

std::vector<Digest> readHashes(Fields& fields) {
    std::vector<Digest> hashes;
    for (const std::string& hex : fields.require({"hashes"}).texts("hashes").value_or(std::vector<std::string>{})) {
        if (const auto hash = parseDigest(hex)) {
            hashes.push_back(*hash);
        } else {
            fields.checks().fail("hashes", "must each be 64 hex digits");
            break;
        }
    }
    return hashes;
}

ProvedTree readProvedTree(Fields& fields) {
    return {{requiredCount(fields, "tree_size"), requiredDigest(fields, "root_hash")},
            fields.textOrEmpty("checkpoint")};
}

ConsistencyProof readConsistencyProof(Fields& fields) {
    return {.older = {{requiredCount(fields, "old_tree_size"), requiredDigest(fields, "old_root_hash")},
                      fields.textOrEmpty("old_checkpoint")},
            .newer = readProvedTree(fields),
            .hashes = readHashes(fields)};
}

InclusionProof readInclusionProof(Fields& fields) {
    InclusionProof proof;
    if (const Json* path = fields.require({"proof"}).object("proof")) {
        proof = decode(*path, [](Fields& inner) {
            return InclusionProof{
                .index = requiredCount(inner, "index"), .tree = readProvedTree(inner), .hashes = readHashes(inner)};
        });
    }
    proof.id = requiredCount(fields, "id");
    proof.hash = requiredDigest(fields, "hash");
    if (fields.any("action") != nullptr) {
        proof.event = readExportedEvent(fields);
        fields.checks().require(!proof.event->erasedBy, "erased_by", "is not covered by the hash, and no proof has it");
    }
    return proof;
}

} // namespace

Json toJson(const InclusionProof& proof) {
    const Json path = Json::object({{"index", proof.index},
                                    {"tree_size", proof.tree.head.size},
                                    {"root_hash", toHex(proof.tree.head.root)},
                                    {"hashes", hexList(proof.hashes)},
                                    {"checkpoint", proof.tree.checkpoint}});
    if (!proof.event) {
        return Json::object({{"id", proof.id}, {"hash", toHex(proof.hash)}, {"proof", path}});
    }
    std::string text;
    appendJson(text, *proof.event);
    text.insert(text.size() - 1, ",\"proof\":" + path.dump());
    return Json::raw(std::move(text));
}

Json toJson(const ConsistencyProof& proof) {
    return Json::object({{"old_tree_size", proof.older.head.size},
                         {"old_root_hash", toHex(proof.older.head.root)},
                         {"tree_size", proof.newer.head.size},
                         {"root_hash", toHex(proof.newer.head.root)},
                         {"hashes", hexList(proof.hashes)},
                         {"old_checkpoint", proof.older.checkpoint},
                         {"checkpoint", proof.newer.checkpoint}});
}

bool looksLikeProof(const Json& object) {
    return object.find("proof") != nullptr || object.find("old_tree_size") != nullptr;
}

Proof readProof(const Json& object) {
    if (object.find("old_tree_size") != nullptr) {
        return decode(object, readConsistencyProof);
    }
    return decode(object, readInclusionProof);
}

} // namespace tenantctl
