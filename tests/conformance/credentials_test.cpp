#include "tests/conformance/subject.hpp"

namespace tenantctl::test::conformance {
namespace {

std::string prefixOfStored(const StoredKey& stored) {
    return stored.key.prefix;
}

TEST_CASE("a store finds keys by id and prefix, in the order of their issue", "[conformance]") {
    const Subject subject(EACH_STORE);
    const ApiKey first = subject.addKey(subject.bob.id, "bp_z");
    const ApiKey second = subject.addKey(subject.ann.id, "bp_a", {.revokedAt = noon});
    subject.run([&](Transaction& rows) {
        CHECK(each(rows.keys().withIds({second.id, first.id}), prefixOfStored) == "bp_z bp_a");
        CHECK(each(rows.keys().withPrefixes({"bp_a", "bp_"}), &StoredKey::hash) == "hash of bp_a");
        CHECK(rows.keys().prefixStartsInUse({"bp_a", "bp_b"}) == std::vector<std::string>{"bp_a"});
        CHECK(each(rows.keys().list({}, std::nullopt), &ApiKey::prefix) == "bp_z bp_a");
        CHECK(each(rows.keys().list({.afterSequence = first.sequence}, 9), &ApiKey::prefix) == "bp_a");
        CHECK(each(rows.keys().list({.liveAt = noon}, 9), &ApiKey::prefix) == "bp_z");
    });
}

TEST_CASE("a store counts the keys that a filter finds, up to a bound", "[conformance]") {
    const Subject subject(EACH_STORE);
    subject.addKey(subject.ann.id, "bp_a", {.revokedAt = noon});
    subject.addKey(subject.ann.id, "bp_b", {.issuedByTenant = true});
    subject.run([&](Transaction& rows) {
        CHECK(rows.keys().count({}, 9) == 2);
        CHECK(rows.keys().count({}, 1) == 1);
        CHECK(rows.keys().count({.onlyUnrevoked = true}, 9) == 1);
        CHECK(rows.keys().count({.issuedByTenantSince = noon - 1s}, 9) == 1);
        CHECK(rows.keys().count({.issuedByTenantSince = noon}, 9) == 0);
    });
}

TEST_CASE("a store writes every changeable column of a key, and can empty it again", "[conformance]") {
    const Subject subject(EACH_STORE);
    const ApiKey key = subject.addKey(subject.ann.id, "bp_a", {.createdBy = "me"});
    const ApiKey other = subject.addKey(subject.ann.id, "bp_b");
    ApiKey changed = altered(key);
    changed.replacedBy = other.id;
    subject.run([&](Transaction& rows) {
        for (const ApiKey& wanted : {changed, key}) {
            rows.keys().update({wanted});
            CHECK(differences(rows.keys().withIds({key.id}).at(0).key, wanted).empty());
            CHECK(differences(rows.keys().withIds({other.id}).at(0).key, other).empty());
        }
        rows.keys().setHash(key.id, "stronger");
        CHECK(rows.keys().withIds({key.id}).at(0).hash == "stronger");
    });
}

TEST_CASE("a store moves a key's last use only in whole steps, and keeps its fingerprint", "[conformance]") {
    const Subject subject(EACH_STORE);
    const ApiKey key = subject.addKey(subject.ann.id, "bp_a");
    subject.run([&](Transaction& rows) {
        const auto noted = [&](const KeyUsage& usage) {
            rows.keys().noteUsage({usage, {KeyId::random(), noon}});
            return rows.keys().withIds({key.id}).at(0);
        };
        CHECK(noted({key.id, noon, Fingerprint{.digest = {7}}}).key.lastUsedAt == noon);
        CHECK(noted({key.id, noon + usageResolution - 1s}).key.lastUsedAt == noon);
        const StoredKey last = noted({key.id, noon + usageResolution});
        CHECK(last.key.lastUsedAt == noon + usageResolution);
        CHECK(last.fingerprint.value().digest.front() == 7);
    });
}

TEST_CASE("a store keeps tokens in the order of issue, with their last uses", "[conformance]") {
    const Subject subject(EACH_STORE);
    const OperatorToken token{.id = TokenId::random(), .name = "z", .roles = {Role::admin}, .hash = sha256("z")};
    subject.run([&](Transaction& rows) {
        rows.tokens().put(token);
        rows.tokens().put({.id = TokenId::random(), .name = "a", .roles = {Role::read}, .hash = sha256("a")});
        rows.tokens().put(altered(token));
        CHECK(each(rows.tokens().all(), &OperatorToken::name) == "z a");
        CHECK(differences(rows.tokens().all().front(), altered(token)).empty());
        rows.tokens().noteUses({{token.id, noon}});
        rows.tokens().noteUses({{token.id, noon + usageResolution - 1s}});
        CHECK(rows.tokens().lastUses() == TokenUses{{token.id, noon}});
    });
}

TEST_CASE("a store revokes a user's token once, and removes it after its expiry", "[conformance]") {
    const Subject subject(EACH_STORE);
    const UserToken token{TokenId::random(), subject.ann.id, "user:u", "U", {Role::read}, sha256("u"), "me", noon};
    subject.run([&](Transaction& rows) {
        rows.userTokens().insert(token);
        CHECK(differences(rows.userTokens().find(token.id).value(), token).empty());
        CHECK(rows.userTokens().list({.tenantId = subject.bob.id}).empty());
        CHECK(rows.userTokens().list({.user = "user:u", .issuedBy = "me", .liveAt = noon - 1s}).size() == 1);
        CHECK(differences(rows.userTokens().revoke({.id = token.id}, noon - 1s).at(0), token) == "revoked_at");
        CHECK(rows.userTokens().revoke({.id = token.id}, noon).empty());
        CHECK(rows.userTokens().removeExpiredBefore(noon, 9) == 0);
        CHECK(rows.userTokens().removeExpiredBefore(noon + 1s, 9) == 1);
        CHECK(!rows.userTokens().find(token.id));
    });
}

TEST_CASE("a store keeps one answer for each caller and key, until it is old", "[conformance]") {
    const Subject subject(EACH_STORE);
    const Replay replay{"me", "k", sha256("r"), 201, "{}", noon, {subject.ann.id}, {"me"}};
    subject.run([&](Transaction& rows) {
        rows.replays().put(replay);
        rows.replays().put(altered(replay));
        CHECK(differences(rows.replays().find("me", "k").value(), altered(replay)).empty());
        CHECK(!rows.replays().find("you", "k"));
        CHECK(rows.replays().removeBefore(noon, 9) == 0);
        CHECK(rows.replays().removeBefore(noon + 1s, 9) == 1);
    });
}

} // namespace
} // namespace tenantctl::test::conformance
