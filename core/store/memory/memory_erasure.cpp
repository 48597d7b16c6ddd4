#include "core/store/memory/memory_erasure.hpp"

#include "core/base/json.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"

#include <algorithm>
#include <set>

namespace tenantctl::memory {
namespace {

template <class Items, class Item> bool isAmong(const Items& items, const Item& item) {
    return std::ranges::find(items, item) != items.end();
}

bool isOfTenant(const ErasureScope& scope, const AuditEvent& event) {
    return !scope.tenantId || event.tenantId == scope.tenantId || contains(scope.tenantsTraces(), event.targetId) ||
           isAmong(scope.projectIds, event.projectId) || isAmong(scope.eventIds, event.id);
}

/// Empties the personal columns that name the actor. False if there are none.
template <class Record> bool removeActor(Record& record, const std::string& actorId) {
    bool named = false;
    Record::forEachColumn(record, [&]<class Field>(std::string_view /*name*/, Field& field, Trait traits) {
        if constexpr (std::is_same_v<Field, std::string>) {
            if (has(traits, Trait::personal) && field == actorId) {
                field.clear();
                named = true;
            }
        }
    });
    return named;
}

template <class Record> bool namesActor(Record record, const ErasureScope& scope) {
    return !scope.isWholeTenant() && (!scope.tenantId || scope.tenantId == record.tenantId) &&
           removeActor(record, scope.actorId);
}

/// For a whole tenant that is all of its rows.
auto isJournalRowOf(const ErasureScope& scope) {
    return [&scope]<class Record>(const Record& row) {
        if (scope.isWholeTenant() || (scope.tenantId && scope.tenantId != row.tenantId)) {
            return scope.tenantId == row.tenantId;
        }
        if constexpr (std::is_same_v<Record, UsageEntry>) {
            return row.metadata.find(Json(scope.actorId).dump()) != std::string::npos;
        } else {
            return row.item == scope.actorId;
        }
    };
}

auto isCopyOf(const ErasureScope& scope) {
    return [&scope](const Replay& replay) {
        const auto hasTrace = [&](const std::vector<std::string>& traces) {
            return std::ranges::any_of(
                traces, [&](const std::string& trace) { return replay.body.find(trace) != std::string::npos; });
        };
        return (!scope.tenantId || isAmong(replay.tenants, scope.tenantId) || hasTrace(scope.tenantsTraces())) &&
               (scope.isWholeTenant() || replay.caller == scope.actorId || contains(replay.people, scope.actorId) ||
                hasTrace(scope.actorsTraces()));
    };
}

auto isOfTenant(const ErasureScope& scope) {
    return [&](const auto& row) { return row.tenantId == scope.tenantId; };
}

} // namespace

bool MemoryErasure::isOfActor(const ErasureScope& scope, const AuditEvent& event) const {
    if (scope.isWholeTenant() || contains(peopleIn(event), scope.actorId) ||
        (scope.alsoAsTarget && event.targetId == scope.actorId)) {
        return true;
    }
    if (event.origin != Origin::registry || event.targetType != targets::key) {
        return false;
    }
    const auto isKey = [&](const StoredKey& stored) { return stored.key.id.str() == event.targetId; };
    const auto isCreation = [&](const AuditEvent& other) {
        return other.origin == Origin::registry && other.targetId == event.targetId &&
               Json::parse(other.metadata)["created_by"].text() == scope.actorId;
    };
    return std::ranges::any_of(keysCreatedIn(scope), isKey) || !events_.select(isCreation).empty();
}

std::vector<AuditEvent> MemoryErasure::find(const ErasureScope& scope, EventRange range, std::int64_t limit) {
    return events_.select(
        [&](const AuditEvent& event) {
            return event.id <= range.lastId && isOfTenant(scope, event) && isOfActor(scope, event);
        },
        range.firstId, limit);
}

std::vector<EventId> MemoryErasure::stillWhole(const std::vector<EventId>& ids) {
    std::vector<EventId> whole;
    std::ranges::copy_if(ids, std::back_inserter(whole), [&](EventId id) {
        const auto event = events_.find(id);
        return event && !event->erasedBy;
    });
    return whole;
}

void MemoryErasure::erase(const std::vector<EventId>& ids, EventId record) {
    for (const EventId id : ids) {
        AuditEvent remainder = remainderOf(events_.rows().at(id));
        remainder.erasedBy = record;
        events_.put(id, std::move(remainder));
    }
}

std::vector<Replay> MemoryErasure::findReplays(const ErasureScope& scope, const Replay& after, std::int64_t limit) {
    const auto isCopy = isCopyOf(scope);
    return copies_.replays.select(
        [&](const Replay& replay) {
            return (replay.caller != after.caller || replay.key != after.key) && isCopy(replay);
        },
        {after.caller, after.key}, limit);
}

std::vector<StoredKey> MemoryErasure::keysCreatedIn(const ErasureScope& scope) const {
    return copies_.keys.select([&](const StoredKey& stored) { return namesActor(stored.key, scope); });
}

std::vector<UserToken> MemoryErasure::userTokensIn(const ErasureScope& scope) const {
    return copies_.userTokens.select([&](const UserToken& token) { return namesActor(token, scope); });
}

ErasedCopies MemoryErasure::countCopies(const ErasureScope& scope) {
    ErasedCopies copies{.keys = std::ssize(keysCreatedIn(scope)),
                        .replays = std::ssize(copies_.replays.select(isCopyOf(scope))),
                        .userTokens = std::ssize(userTokensIn(scope))};
    const std::int64_t entries = std::ssize(copies_.entries.select(isJournalRowOf(scope)));
    const std::int64_t reservations = std::ssize(copies_.reservations.select(isJournalRowOf(scope)));
    if (scope.isWholeTenant() && scope.tenantId) {
        copies.counts = copies_.counters.rowsOfTenant(*scope.tenantId) + copies_.usage.rowsOfTenant(*scope.tenantId) +
                        entries + reservations + std::ssize(copies_.credits.select(isOfTenant(scope))) +
                        std::ssize(copies_.statements.select(isOfTenant(scope))) +
                        std::ssize(copies_.stripeOverage.select(isOfTenant(scope)));
    } else {
        copies.entries = entries;
        copies.slots = reservations;
    }
    return copies;
}

ErasedCopies MemoryErasure::removeCopies(const ErasureScope& scope) {
    ErasedCopies removed{.replays = copies_.replays.removeIf(isCopyOf(scope))};
    if (scope.isWholeTenant() && scope.tenantId) {
        removed.counts =
            copies_.counters.removeOfTenant(*scope.tenantId) + copies_.usage.removeOfTenant(*scope.tenantId) +
            copies_.entries.removeIf(isJournalRowOf(scope)) + copies_.reservations.removeIf(isJournalRowOf(scope)) +
            copies_.credits.removeIf(isOfTenant(scope)) + copies_.statements.removeIf(isOfTenant(scope)) +
            copies_.stripeOverage.removeIf(isOfTenant(scope));
        copies_.cursors.remove(*scope.tenantId);
        copies_.tokens.removeUsesOfGoneTokens();
    }
    for (UsageEntry& entry : copies_.entries.select(isJournalRowOf(scope))) {
        entry.metadata = erasedMetadata;
        copies_.entries.put({entry.tenantId, entry.id}, entry);
        ++removed.entries;
    }
    for (const Reservation& slot : copies_.reservations.select(isJournalRowOf(scope))) {
        copies_.counters.apply({.counter = {{slot.tenantId, {}, {}, slot.meter, Window::atOnce()}}, .reserved = -1},
                               {});
        copies_.reservations.put(slot.id, std::nullopt);
        ++removed.slots;
    }
    return removed;
}

ActorsCredentials MemoryErasure::findCredentials(const ErasureScope& scope, std::int64_t limit) {
    ActorsCredentials found{.actorId = scope.actorId};
    for (const StoredKey& stored : keysCreatedIn(scope)) {
        if (std::ssize(found.keys) < limit) {
            found.keys.push_back(stored.key.id);
            found.tenants.push_back(stored.key.tenantId);
        }
    }
    for (const UserToken& token : userTokensIn(scope)) {
        if (std::ssize(found.userTokens) < limit) {
            found.userTokens.push_back(token.id);
            found.tenants.push_back(token.tenantId);
        }
    }
    return found;
}

ErasedCopies MemoryErasure::removeActorFrom(const ActorsCredentials& credentials) {
    auto keys = copies_.keys.select([&](const StoredKey& stored) { return isAmong(credentials.keys, stored.key.id); });
    ErasedCopies removed{.userTokens = copies_.userTokens.removeIf(
                             [&](const UserToken& token) { return isAmong(credentials.userTokens, token.id); })};
    for (StoredKey& stored : keys) {
        if (removeActor(stored.key, credentials.actorId)) {
            copies_.keys.put(stored.key.sequence, stored);
            ++removed.keys;
        }
    }
    return removed;
}

std::vector<ProjectId> MemoryErasure::projectsNamedBy(TenantId tenant) {
    std::set<ProjectId> named;
    std::set<ProjectId> ofOthers;
    for (const auto& [id, event] : events_.rows()) {
        if (event.projectId && (event.tenantId == tenant || event.origin == Origin::registry)) {
            (event.tenantId == tenant ? named : ofOthers).insert(*event.projectId);
        }
    }
    for (const Project& project : copies_.projects.all()) {
        if (project.tenantId != tenant) {
            ofOthers.insert(project.id);
        }
    }
    std::vector<ProjectId> own;
    std::ranges::set_difference(named, ofOthers, std::back_inserter(own));
    return own;
}

std::vector<std::string> MemoryErasure::peopleSpeltAs(const std::vector<std::string>& spellings,
                                                      const ErasureScope& scope, EventRange range) {
    const auto isSpelt = [&](const std::string& person) {
        const std::string lower = lowerAscii(person);
        return std::ranges::any_of(spellings, [&](const std::string& spelling) {
            return lower == spelling || lower.ends_with(" (sudo by " + spelling + ")");
        });
    };
    std::set<std::string> found;
    for (const auto& [id, event] : events_.rows()) {
        if (range.firstId <= id && id <= range.lastId && isOfTenant(scope, event) && !isOfActor(scope, event)) {
            std::ranges::copy_if(peopleIn(event), std::inserter(found, found.end()), isSpelt);
        }
    }
    return {found.begin(), found.end()};
}

} // namespace tenantctl::memory
