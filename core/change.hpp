#pragma once

#include "core/base/json.hpp"
#include "core/model/self_service.hpp"
#include "core/runtime/clock.hpp"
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
    std::optional<SelfService> selfService; ///< Only a customer has it.

    [[nodiscard]] bool isCustomer() const { return selfService.has_value(); }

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

/// The earlier of the host's and the database's clocks. What cannot be undone goes by this, so that one host with a
/// fast clock does no lasting harm.
Instant surelyReached(const View& view);

/// Call it before storing what an older binary would misread. `what` is the subject of the message.
void requireFinishedUpgrade(const View& view, std::string_view what);

/// A change with more event data than this first waits for the others of its kind, and only then for the chain.
constexpr std::size_t largeChangeBytes = 256UL * 1024;

/// A transaction that writes, together with the audit events that commit with it.
///
/// A change that takes its rows in hand returns only once no server can miss it. That goes for a repeat that changes
/// nothing, too: the first one may have committed a moment ago and still be waiting.
class Change {
public:
    /// While one of these lives, using the rows does not by itself make the change wait. It still does if the store
    /// sees it alter anything that servers cache.
    class MerelyAdding {
    public:
        explicit MerelyAdding(Change& change) : change_(change) { ++change_.addingScopes_; }
        MerelyAdding(const MerelyAdding&) = delete;
        MerelyAdding& operator=(const MerelyAdding&) = delete;
        ~MerelyAdding() { --change_.addingScopes_; }

    private:
        Change& change_;
    };

    Change(Transaction& rows, const Clock& clock, const Actor& actor) : rows_(rows), clock_(clock), actor_(actor) {}

    [[nodiscard]] Transaction& rows();
    [[nodiscard]] View view();
    [[nodiscard]] Instant now() const { return clock_.now(); }
    [[nodiscard]] const Actor& actor() const { return actor_; }

    /// Records one of the registry's own events, by this change's actor unless the event names another.
    void record(AuditEvent event, const Json& metadata = {});

    /// Records an event as it is.
    void submit(AuditEvent event);

    /// Makes the change wait although it has merely added or read.
    void affectsVerdicts() { affectsVerdicts_ = true; }

    /// To be asked before the commit.
    [[nodiscard]] bool mustOutwaitLease() const;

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
    bool reachedRows_ = false;
    int addingScopes_ = 0;
};

/// `{"field": {"old": ..., "new": ...}}` for each member that differs, apart from `updated_at`.
Json describeChanges(const Json& before, const Json& after);

} // namespace tenantctl
