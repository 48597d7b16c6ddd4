#include "core/audit/proof.hpp"
#include "core/audit/shapes.hpp"
#include "core/model/actions.hpp"
#include "core/model/event_hash.hpp"
#include "core/privacy/erase.hpp"
#include "tests/support/audit.hpp"

#include <algorithm>
#include <fstream>
#include <random>

namespace tenantctl::test {
namespace {

/// An export in the hands of somebody who can compute hashes, and cannot sign.
struct Forgery {
    std::vector<AuditEvent> events;

    AuditEvent& at(EventId id) { return events.at(static_cast<std::size_t>(id - 1)); }
    [[nodiscard]] EventId lastId() const { return events.back().id; }

    void rehashFrom(EventId first) {
        for (EventId id = first; id <= lastId(); ++id) {
            at(id).previousHash = id > 1 ? at(id - 1).hash : at(id).previousHash;
            at(id).hash = at(id).erasedBy ? at(id).hash : hashEvent(at(id));
        }
    }

    void blank(EventId id, EventId record, const std::string& action) {
        at(id) = remainderOf(at(id));
        at(id).action = action;
        at(id).metadata.clear();
        at(id).erasedBy = record;
    }

    /// Makes an event the record of all that say it is.
    void makeRecord(EventId record) {
        Json remainders = Json::object();
        for (const AuditEvent& event : events) {
            if (event.erasedBy == record) {
                remainders.add(std::to_string(event.id), toHex(hashEvent(event)));
            }
        }
        at(record).origin = Origin::registry;
        at(record).action = actions::auditErased;
        at(record).metadata = Json::object({{"remainders", remainders}}).dump();
    }

    void appendRecord() {
        events.push_back({.id = lastId() + 1, .createdAt = events.back().createdAt});
        makeRecord(lastId());
        rehashFrom(lastId());
    }

    /// Blanks `first`, and each later one of the ids as the record of the one before, and the last by a new event.
    void eraseInTurn(EventId first, const std::vector<EventId>& records) {
        blank(first, records.empty() ? lastId() + 1 : records.front(), "forged");
        for (std::size_t turn = 0; turn < records.size(); ++turn) {
            blank(records[turn], turn + 1 < records.size() ? records[turn + 1] : lastId() + 1, "forged");
            makeRecord(records[turn]);
        }
        appendRecord();
    }

    [[nodiscard]] ChainReport check(const Checkpoint& checkpoint) const {
        const TemporaryDirectory directory;
        std::ofstream(directory.path / "export") << toJsonLines(events);
        File file = File::openToRead(directory.path / "export");
        return checkExport(file, {.checkpoint = checkpoint, .strict = true}, noProgress);
    }
};

SignedCheckpoint signedOver(const std::vector<AuditEvent>& events) {
    merkle::Frontier tree;
    for (const AuditEvent& event : events) {
        tree.append(event.hash);
    }
    return SignedCheckpoint::sign(SigningKey::generate("log"), tree.head(), 1);
}

std::vector<EventId> vouchedIds(const ChainReport& report) {
    std::vector<EventId> ids;
    const Vouching vouching = report.broken ? Vouching{.range = {1, 0}} : report.vouching.value_or(Vouching{});
    for (EventId id = vouching.range.firstId; id <= vouching.range.lastId; ++id) {
        const auto holdsId = [&](EventRange range) { return range.firstId <= id && id <= range.lastId; };
        if (std::ranges::none_of(vouching.firstErased, holdsId) && !holdsId(vouching.beforeErasure)) {
            ids.push_back(id);
        }
    }
    return ids;
}

void tamperAtRandom(Forgery& forgery, std::mt19937& random) {
    const auto from = [&](EventId first) {
        return std::uniform_int_distribution<EventId>(first, forgery.lastId())(random);
    };
    const EventId id = from(1);
    switch (random() % 8) {
    case 0:
        forgery.at(id).actorId = "mallory";
        forgery.rehashFrom(random() % 2 == 0 ? id : forgery.lastId() + 1);
        break;
    case 1:
        forgery.at(id).erasedBy = random() % 2 == 0 ? std::optional(from(id)) : std::nullopt;
        break;
    case 2: {
        const EventId record = from(id);
        forgery.blank(id, record, "forged");
        forgery.makeRecord(record);
        forgery.rehashFrom(record);
        break;
    }
    default:
        std::vector<EventId> records;
        for (EventId last = id; last < forgery.lastId() && random() % 3 != 0;) {
            last = records.emplace_back(from(last + 1));
        }
        forgery.eraseInTurn(id, records);
    }
}

} // namespace

TEST_CASE("a checkpoint vouches for no event whose record of erasure was erased after it", "[core][proofs]") {
    const Records records(StoreKind::memory);
    appendMany(records, 5);
    Forgery forgery{allEvents(records)};
    const SignedCheckpoint checkpoint = signedOver(forgery.events);
    REQUIRE(checkpoint.lastId() == 8);
    for (EventId id = 3; id <= 8; ++id) {
        forgery.blank(id, id < 8 ? 8 : 9, "forged");
    }
    forgery.makeRecord(8);
    forgery.appendRecord();
    CHECK(toJson(forgery.check(checkpoint))["checkpoint"].dump() ==
          R"({"id":8,"vouched_events":2,"vouched":{"first_id":1,"last_id":8},"erased_since":6,)"
          R"("erased_ids":[{"first_id":3,"last_id":8}]})");
}

TEST_CASE("a checkpoint vouches for erasures of erasures that all came before it", "[core][proofs]") {
    const Records records(StoreKind::memory);
    appendMany(records, 2, {.action = "a", .actorId = "ann"});
    erase(records.registry, {.id = "bob"}, actorScope("ann", false), noProgress);
    erase(records.registry, {.id = "eve"}, actorScope("bob", false), noProgress);
    const Forgery honest{allEvents(records)};
    const ChainReport report = honest.check(signedOver(honest.events));
    CHECK(vouchedIds(report) == std::vector<EventId>{1, 2, 3, 4, 5, 6, 7});
    CHECK(report.vouching.value_or(Vouching{}).events == 7);
}

TEST_CASE("whatever is done to an export without the key, no changed event is vouched for", "[core][proofs]") {
    const Records records(StoreKind::memory);
    appendMany(records, 3, {.action = "a", .actorId = "ann"});
    erase(records.registry, {.id = "bob"}, actorScope("ann", false), noProgress);
    appendMany(records, 5);
    const std::vector<AuditEvent> genuine = allEvents(records);
    const Checkpoint checkpoint =
        GENERATE(true, false) ? Checkpoint(signedOver(genuine)) : ChainHead{genuine.back().id, genuine.back().hash};

    int passed = 0;
    for (unsigned seed = 0; seed < 400; ++seed) {
        INFO("seed " << seed);
        std::mt19937 random(seed);
        Forgery forgery{genuine};
        for (auto turns = 1 + (random() % 3); turns > 0; --turns) {
            tamperAtRandom(forgery, random);
        }
        const std::vector<EventId> vouched = vouchedIds(forgery.check(checkpoint));
        passed += vouched.empty() ? 0 : 1;
        for (const EventId id : vouched) {
            REQUIRE(toJsonLines({forgery.at(id)}) == toJsonLines({genuine.at(static_cast<std::size_t>(id - 1))}));
        }
    }
    CHECK(passed > 20); // Forgeries that all broke the chain would show nothing.
}

} // namespace tenantctl::test
