#pragma once

#include "core/base/clock.hpp"
#include "core/base/json.hpp"
#include "core/store/store.hpp"

#include <string>
#include <vector>

namespace tenantctl {

/// Who makes a change, and from where.
struct Actor {
    std::string id;
    std::string name;
    std::string type;
    std::string caller; ///< What was authenticated, whatever `id` claims.
    std::string sourceIp;
    std::string userAgent;
    std::string requestId;

    /// The registry acting by itself.
    static Actor system() { return {.id = "tenantctl", .type = "system"}; }

    /// Adds what the registry saw for itself, which no client can set.
    void witness(AuditEvent& event) const;
};

/// A transaction that only reads, and the time at which it does.
struct View {
    Transaction& rows;
    Instant now;
};

/// A transaction that writes, together with the audit events that commit with it.
class Change {
public:
    Change(Transaction& rows, const Clock& clock, const Actor& actor) : rows_(rows), clock_(clock), actor_(actor) {}

    [[nodiscard]] Transaction& rows() const { return rows_; }
    [[nodiscard]] Instant now() const { return clock_.now(); }
    [[nodiscard]] View view() const { return {rows_, now()}; }
    [[nodiscard]] const Actor& actor() const { return actor_; }

    /// Records one of the registry's own events, by this change's actor unless the event names another.
    void record(AuditEvent event, const Json& metadata = {});

    /// Records an event as it is.
    void submit(AuditEvent event);

    /// Marks the change as one that can alter a verdict, so that it returns only once every server has seen it.
    void affectsVerdicts() { affectsVerdicts_ = true; }
    [[nodiscard]] bool mustOutwaitLease() const { return affectsVerdicts_; }

    [[nodiscard]] const std::vector<AuditEvent>& events() const { return events_; }

    /// Other writers wait from here until the commit, so nothing slow may follow.
    LockedHead& lockChain();

    /// Locks the chain, gives the events their ids and hashes, and stores them. `Registry::write` calls it unless
    /// the work already has.
    const std::vector<AuditEvent>& seal();

private:
    Transaction& rows_;
    const Clock& clock_;
    const Actor& actor_;
    std::vector<AuditEvent> events_;
    std::optional<LockedHead> head_;
    bool sealed_ = false;
    bool affectsVerdicts_ = false;
};

/// `{"field": {"old": ..., "new": ...}}` for each member that differs, apart from `updated_at`.
Json describeChanges(const Json& before, const Json& after);

} // namespace tenantctl
