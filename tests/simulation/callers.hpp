#pragma once

#include "core/journal/intent.hpp"
#include "core/store/store.hpp"
#include "tests/simulation/seeds.hpp"

#include <map>
#include <set>

namespace tenantctl::test::simulation {

/// The clients of one tenant: what they ask of the journal, what they have been told, and what follows from that.
class Callers {
public:
    explicit Callers(Seeded& world);

    /// Often it is a repeat of an earlier one, or is about the same hold or item.
    OwnedCall nextCall();

    /// These hold at every moment.
    void check(Transaction& rows) const;

    /// This holds once the servers have nothing left to do, if none was lost.
    void checkNothingUnavailableStays(Transaction& rows) const;

    [[nodiscard]] TenantId tenant() const { return tenant_; }

private:
    /// A hold or a slot.
    struct Promised {
        std::int64_t units = 0;
        bool isSlot = false;
        std::optional<Instant> until; ///< Without, it has never been granted, or may have been ended.
        int endsAsked = 0;
        int endsUnanswered = 0;
        bool wasEverGranted = false;
    };

    Intent entryIntent(Act act);
    Intent holdIntent();
    Intent slotIntent(Act act);
    Intent endOfHold(Act act);
    [[nodiscard]] std::vector<Charge> tokens(std::int64_t units) const;

    void hear(const Intent& asked, const JournalCall& answer, bool isUndisturbed);
    void hearOfEntry(const UsageEntry& entry, bool isNew);
    void checkAdmitted() const;

    Seeded& world_;
    TenantId tenant_;
    std::vector<Allowance> ofTokens_; ///< The first is a total.
    Allowance ofSeats_;
    int freshIds_ = 0;

    std::map<std::string, UsageEntry> acknowledged_;
    std::set<std::string> toldItIsNew_;
    std::set<std::string> inDoubt_; ///< The ids of entries, and of holds whose settlement is.
    std::map<ReservationId, Promised> promised_;
    std::vector<ReservationId> holds_;
};

} // namespace tenantctl::test::simulation
