#include "core/privacy/erase.hpp"

#include "core/audit/erasure_ledger.hpp"
#include "core/audit/log.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"
#include "core/model/event_hash.hpp"
#include "core/runtime/threads.hpp"
#include "core/webhooks/backlog.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

namespace tenantctl {
namespace {

/// Keeps a record within the size of a client's metadata, and other writers' wait for the chain short.
constexpr std::int64_t eventsInRecord = 350;

/// No index has the caller, so each statement gets a stretch of ids that it can read in a moment.
constexpr EventId idsInStretch = 200'000;

using Remainders = std::map<EventId, Digest>;

/// Looks at the events after `after`, and gives the id of the last that it has looked at.
EventId forEachInScope(const Registry& registry, const ErasureScope& scope, EventId after,
                       const std::function<void(EventId, EventId)>& onProgress,
                       const std::function<void(const AuditEvent&)>& visit) {
    const EventId head = registry.read(chainHead).id;
    for (EventId next = after > 0 ? after + 1 : registry.read(oldestEventId); next <= head;) {
        const EventRange range{next, std::min(next + idsInStretch, head)};
        const auto found = registry.read(
            [&](const View& view) { return view.rows.events().erasure().find(scope, range, eventsInRecord); },
            Pace::bulk);
        for (const AuditEvent& event : found) {
            if (hashEvent(event) != event.hash) {
                throw Error(ErrorCode::checkFailed,
                            fmt::format("event {} was changed, and erasing it would hide that", event.id),
                            "Look into it first: tenantctl audit verify");
            }
            visit(event);
        }
        next = (std::ssize(found) == eventsInRecord ? found.back().id : range.lastId) + 1;
        onProgress(next - 1, head);
    }
    return head;
}

/// Picks the events by which a second run would find the scope's other events. They have to go last.
class Leads {
public:
    explicit Leads(const ErasureScope& scope) : scope_(scope) {}

    bool includes(const AuditEvent& event) {
        if (event.projectId && event.tenantId && event.tenantId == scope_.tenantId &&
            projects_.insert(*event.projectId).second) {
            return true;
        }
        if (event.origin != Origin::registry) {
            return false;
        }
        return scope_.isWholeTenant() ? event.action == actions::tenantDeleted || event.targetType == targets::webhook
                                      : event.action == actions::keyCreated || event.action == actions::keyImported;
    }

private:
    const ErasureScope& scope_;
    std::set<ProjectId> projects_;
};

/// A writer that has passed the check may not have committed yet. Waiting for it holds nobody up, as a lock would.
void stopLateCounts(const Registry& registry, TenantId id) {
    using namespace std::chrono_literals;
    registry.writeUnlogged([&](const View& view) { view.rows.events().erasure().refuseCounts(id); });
    const auto writersNow = [&] {
        return registry.read([](const View& view) { return view.rows.events().erasure().countWriters(); });
    };
    const Duration deadline = registry.clock().uptime() + 1min;
    for (std::vector<std::string> awaited = writersNow(); !awaited.empty();) {
        if (registry.clock().uptime() > deadline) {
            throw Error(ErrorCode::unavailable, "a transaction that writes usage has been open for a minute",
                        "Nothing was erased. Find it in pg_stat_activity, let it end, and run this again.");
        }
        waitForOthers(20ms);
        std::erase_if(awaited, [open = writersNow()](const std::string& writer) { return !contains(open, writer); });
    }
}

/// Between turns that removed nothing, as when another transaction holds a user token.
void pauseAfterTurnInVain(int turns) {
    constexpr int mostTurns = 600;
    if (turns > mostTurns) {
        throw Error(ErrorCode::unavailable, "another transaction has held a user token of this actor for a minute",
                    "Find it in pg_stat_activity, let it end, and run this again to finish the erasure.");
    }
    waitForOthers(std::chrono::milliseconds(100));
}

/// Operators may erase themselves, and the record must not bring the name back.
Actor withoutTraceOf(const ErasureScope& scope, Actor actor) {
    if (scope.isWholeTenant()) {
        return actor;
    }
    if (actor.id == scope.actorId) {
        actor.id.clear();
        actor.name.clear();
    }
    if (actor.caller == scope.actorId || contains(split(actor.caller, ":() "), scope.actorId) ||
        contains(split(actor.caller, " "), scope.actorId)) {
        actor.caller.clear();
    }
    return actor;
}

/// What one transaction takes.
struct ErasureBatch {
    Remainders events;
    bool withCopies = false;
    ActorsCredentials credentials;

    /// The credentials wait if the scope has an event after this one, since only a key's creator may lead to it.
    std::optional<EventId> lookedUpTo;
};

void addTo(ErasedCopies& total, const ErasedCopies& more) {
    total.keys += more.keys;
    total.replays += more.replays;
    total.counts += more.counts;
    total.userTokens += more.userTokens;
    total.entries += more.entries;
    total.slots += more.slots;
}

/// It locks in the order of any other writer: idempotency records, tenants, their rows, and the chain last.
Erasure eraseBatch(Change& change, const ErasureScope& scope, const ErasureBatch& batch) {
    const Change::MerelyAdding nothingCachedChanges(change);
    change.rows().lockName("prune", Lock::exclusive);
    ErasureRows& rows = change.rows().events().erasure();
    std::vector<EventId> ids;
    std::ranges::transform(batch.events, std::back_inserter(ids), [](const auto& entry) { return entry.first; });
    ids = rows.stillWhole(ids);
    std::ranges::sort(ids);
    Erasure done{std::ssize(ids), batch.withCopies ? rows.removeCopies(scope) : ErasedCopies{}};
    if (!batch.credentials.tenants.empty()) {
        change.rows().tenants().withIds(batch.credentials.tenants, Lock::exclusive);
        if (!batch.lookedUpTo || rows.find(scope, {*batch.lookedUpTo + 1, INT64_MAX}, 1).empty()) {
            addTo(done.copies, rows.removeActorFrom(batch.credentials));
        }
    }
    if (done.isEmpty()) {
        return done;
    }
    recallUnsentEventsUpTo(change, ids.empty() ? 0 : ids.back());
    Json remainders = Json::object();
    for (const EventId id : ids) {
        remainders.add(std::to_string(id), toHex(batch.events.at(id)));
    }
    change.record(
        {.action = actions::auditErased},
        toJson(done).add("scope", scope.isWholeTenant() ? "tenant" : "actor").add("remainders", std::move(remainders)));
    rows.erase(ids, change.seal().back().id);
    return done;
}

} // namespace

Json toJson(const Erasure& erasure) {
    return Json::object({{"events", erasure.events},
                         {"key_creators", erasure.copies.keys},
                         {"idempotency_records", erasure.copies.replays},
                         {"usage_rows", erasure.copies.counts},
                         {"user_tokens", erasure.copies.userTokens},
                         {"entry_metadata", erasure.copies.entries > 0 ? Json(erasure.copies.entries) : Json()},
                         {"slots", erasure.copies.slots > 0 ? Json(erasure.copies.slots) : Json()}});
}

void requireRightToErase(const View& view) {
    if (!view.rows.events().erasure().isPermitted()) {
        throw Error(ErrorCode::unavailable, "erasing needs the database role that owns the schema",
                    "Nothing was changed. Connect as the role that runs tenantctl db migrate.");
    }
}

Erasure planErasure(const Registry& registry, const ErasureScope& scope, const Progress& progress) {
    Erasure planned{.copies = registry.read(
                        [&](const View& view) { return view.rows.events().erasure().countCopies(scope); }, Pace::bulk)};
    forEachInScope(
        registry, scope, 0, [&](EventId done, EventId total) { progress("Finding events", done, total); },
        [&](const AuditEvent& /*event*/) { ++planned.events; });
    return planned;
}

std::vector<std::string> similarActors(const Registry& registry, const ErasureScope& scope, const Progress& progress) {
    const std::vector<std::string> kinds = split("user: oidc: token: os:", " ");
    std::string bare = lowerAscii(trim(scope.actorId));
    for (const std::string& kind : kinds) {
        bare.erase(0, bare.starts_with(kind) && bare != kind ? kind.size() : 0);
    }
    std::vector<std::string> spellings{bare};
    for (const std::string& kind : kinds) {
        spellings.push_back(kind + bare);
    }
    std::set<std::string> found;
    const EventId head = registry.read(chainHead).id;
    for (EventId next = registry.read(oldestEventId); next <= head; next += idsInStretch) {
        const auto search = [&](const View& view) {
            return view.rows.events().erasure().peopleSpeltAs(spellings, scope, {next, next + idsInStretch - 1});
        };
        std::ranges::move(registry.read(search, Pace::bulk), std::inserter(found, found.end()));
        progress("Looking for similar ids", std::min(next + idsInStretch, head), head);
    }
    return {found.begin(), found.end()};
}

Erasure erase(const Registry& registry, const Actor& actor, const ErasureScope& scope, const Progress& progress) {
    constexpr std::int64_t credentialsInBatch = 1000; // A revoke in any of their tenants waits for the batch.
    constexpr int mostTurnsInVain = 10;               // Somebody who is still at work must not keep it going for ever.
    registry.read(requireRightToErase);
    if (scope.isWholeTenant()) {
        stopLateCounts(registry, scope.tenantId.value());
    }
    const Actor eraser = withoutTraceOf(scope, actor);
    Erasure total;
    ErasureBatch batch{.withCopies = true};
    const auto flush = [&] {
        const Erasure done =
            registry.write(eraser, [&](Change& change) { return eraseBatch(change, scope, batch); }, Pace::bulk);
        total.events += done.events;
        addTo(total.copies, done.copies);
        batch = {};
    };
    const auto take = [&](EventId id, const Digest& remainder) {
        batch.events.emplace(id, remainder);
        if (std::ssize(batch.events) == eventsInRecord) {
            flush();
        }
    };
    Leads leads(scope);
    Remainders keptForLast;
    EventId lookedUpTo = forEachInScope(
        registry, scope, 0, [&](EventId done, EventId all) { progress("Erasing events", done, all); },
        [&](const AuditEvent& event) {
            if (leads.includes(event)) {
                keptForLast.emplace(event.id, remainderDigest(event));
            } else {
                take(event.id, remainderDigest(event));
            }
        });
    for (const auto& [id, remainder] : keptForLast) {
        take(id, remainder);
    }
    // A person's keys are often revoked at this very time, so each turn first takes the events that have come since.
    const auto nextCredentials = [&] {
        const auto find = [&](const View& view) {
            return view.rows.events().erasure().findCredentials(scope, credentialsInBatch);
        };
        return scope.isWholeTenant() ? ActorsCredentials{} : registry.read(find, Pace::bulk);
    };
    int turnsInVain = 0;
    for (auto credentials = nextCredentials(); !credentials.tenants.empty(); credentials = nextCredentials()) {
        lookedUpTo = forEachInScope(
            registry, scope, lookedUpTo, [](EventId, EventId) {},
            [&](const AuditEvent& event) { take(event.id, remainderDigest(event)); });
        batch.credentials = credentials;
        batch.lookedUpTo = turnsInVain < mostTurnsInVain ? std::optional(lookedUpTo) : std::nullopt;
        const auto before = total.copies.keys + total.copies.userTokens;
        flush();
        turnsInVain = total.copies.keys + total.copies.userTokens == before ? turnsInVain + 1 : 0;
        if (turnsInVain > mostTurnsInVain) {
            pauseAfterTurnInVain(turnsInVain);
        }
    }
    if (batch.withCopies || !batch.events.empty()) {
        flush();
    }
    return total;
}

} // namespace tenantctl
