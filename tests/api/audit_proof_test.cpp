#include "core/audit/tree/proof_shapes.hpp"
#include "core/audit/tree/signer.hpp"
#include "tests/support/audit.hpp"

namespace tenantctl::test {
namespace {

struct TestSigner {
    SignedCheckpoint sign(const Records& records) {
        return signCheckpoint(records.registry, key, state, noProgress,
                              [](std::string_view warning) { FAIL(warning); });
    }

    TemporaryDirectory directory;
    SigningKey key = SigningKey::generate("log");
    SignerState state{directory.path / "state"};
};

bool servesInclusion(const Harness& api, const AuditEvent& event, const SignedCheckpoint& checkpoint) {
    const std::string target =
        "/v1/audit/" + std::to_string(event.id) + "/proof?tree_size=" + std::to_string(checkpoint.tree().size);
    const auto proof = std::get<InclusionProof>(readProof(api.get(target).json));
    return merkle::provesInclusion(proof.hashes, event.id - checkpoint.firstId(), event.hash, checkpoint.tree());
}

bool servesConsistency(const Harness& api, const SignedCheckpoint& older, const SignedCheckpoint& newer) {
    const Reply reply = api.get("/v1/audit/consistency?old_tree_size=" + std::to_string(older.tree().size) +
                                "&tree_size=" + std::to_string(newer.tree().size));
    return merkle::provesConsistency(std::get<ConsistencyProof>(readProof(reply.json)).hashes, older.tree(),
                                     newer.tree());
}

} // namespace

TEST_CASE("each key's latest checkpoint is kept, and can be asked for", "[api][proofs]") {
    const Harness api(EACH_STORE);
    TestSigner first;
    TestSigner second{.key = SigningKey::generate("log")};
    const SignedCheckpoint older = first.sign(api);
    appendMany(api, 2);
    const SignedCheckpoint newer =
        signCheckpoint(api.registry, second.key, second.state, noProgress, [](std::string_view) {});

    const Reply all = api.get("/v1/audit/signed-checkpoints");
    REQUIRE(all.items().size() == 2);
    CHECK(all.items().front()["checkpoint"] == Json(newer.text()));
    const std::string id = all.items().back()["signing_key_id"].text();
    for (const std::string& name : {id, "log%2B" + id, first.key.verifier().text()}) {
        CHECK(api.get("/v1/audit/signed-checkpoint?key=" + name)["checkpoint"] == Json(older.text()));
    }
    CHECK(api.get("/v1/audit/1/proof?key=" + id)["proof"]["checkpoint"] == Json(older.text()));
    CHECK(api.get("/v1/audit/consistency?old_tree_size=1&key=" + id)["checkpoint"] == Json(older.text()));
    CHECK(api.get("/v1/audit/signed-checkpoint?key=log").outcome() == Having{"409 conflict: several keys"});
    CHECK(api.get("/v1/audit/signed-checkpoint?key=other").status == 404);
}

TEST_CASE("a signer that was overtaken does not move the published checkpoint back", "[api][proofs]") {
    const Harness api(EACH_STORE);
    TestSigner slow;
    TestSigner quick{.key = GENERATE(true, false) ? slow.key : SigningKey::generate("other")};
    const Warn quiet = [](std::string_view) {};
    const Progress overtake = [&](std::string_view, std::int64_t, std::int64_t) {
        appendMany(api, 2);
        quick.sign(api);
    };
    CHECK(signCheckpoint(api.registry, slow.key, slow.state, overtake, quiet).lastId() == 3);
    CHECK(api.get("/v1/audit/signed-checkpoint")["last_id"] == 5);
    CHECK(api.get("/v1/audit/signed-checkpoint?key=" + quick.key.verifier().name)["last_id"] == 5);
}

TEST_CASE("proofs are served for every checkpoint, before and after a prune", "[api][proofs]") {
    const Harness api(EACH_STORE);
    pruneThrough(api, 2);
    TestSigner signer;
    std::vector<SignedCheckpoint> checkpoints;
    for (const std::size_t count : {1UL, 253UL, 44UL, 500UL}) {
        appendMany(api, count);
        checkpoints.push_back(signer.sign(api));
    }
    const std::vector<AuditEvent> events = allEvents(api);
    for (const bool pruned : {false, true}) {
        if (pruned) {
            pruneThrough(api, 400);
            pruneThrough(api, 600);
            checkpoints.push_back(signer.sign(api));
        }
        for (const SignedCheckpoint& checkpoint : checkpoints) {
            for (const std::int64_t index : {2L, 255L, 256L, 299L, 598L, 799L}) {
                CHECK((index >= checkpoint.tree().size ||
                       servesInclusion(api, events.at(static_cast<std::size_t>(index)), checkpoint)));
            }
            CHECK(servesConsistency(api, checkpoints.front(), checkpoint));
            CHECK(servesConsistency(api, checkpoint, checkpoints.back()));
        }
        CHECK((api.get("/v1/audit/5/proof").json.find("action") == nullptr) == pruned);
    }
}

TEST_CASE("events that were pruned between two signings are in the tree all the same", "[api][proofs]") {
    const Harness api(EACH_STORE);
    TestSigner signer;
    const SignedCheckpoint first = signer.sign(api);
    appendMany(api, 300);
    const std::vector<AuditEvent> events = allEvents(api);
    pruneThrough(api, 303);
    const SignedCheckpoint second = signer.sign(api);
    CHECK(servesConsistency(api, first, second));
    CHECK(servesInclusion(api, events.back(), second));
}

TEST_CASE("a proof that cannot be made says why", "[api][proofs]") {
    const Harness api(EACH_STORE);
    for (const std::string path : {"signed-checkpoint", "1/proof", "consistency?old_tree_size=1"}) {
        CHECK(api.get("/v1/audit/" + path).outcome() == "404 not_found: no checkpoint has been signed yet");
    }
    pruneThrough(api, 1);
    const SignedCheckpoint checkpoint = TestSigner().sign(api);
    appendMany(api, 1);
    CHECK(api.get("/v1/audit/signed-checkpoint")["checkpoint"] == checkpoint.text());
    const std::map<std::string, std::string> cases{
        {"1/proof", "404 not_found: event 1 was pruned before the first signing"},
        {"5/proof", "409 conflict: event 5 is newer than the checkpoint"},
        {"6/proof", "404 not_found: no event 6"},
        {"2/proof?tree_size=4", "400 invalid_input: tree_size must be from 0 to 3"},
        {"consistency", "400 invalid_input: old_tree_size is required"},
        {"consistency?old_tree_size=-1", "400 invalid_input: old_tree_size must be from 0 to 3"},
        {"consistency?old_tree_size=3&tree_size=2", "400 invalid_input: the older tree must come first"}};
    for (const auto& [path, outcome] : cases) {
        CHECK(api.get("/v1/audit/" + path).outcome() == Having{outcome});
    }
}

} // namespace tenantctl::test
