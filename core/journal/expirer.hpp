#pragma once

#include "core/journal/intent.hpp"
#include "core/registry.hpp"
#include "core/runtime/task.hpp"

#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <set>

namespace tenantctl {

/// Hands holds and slots to the journal as they expire. Every server does so, and the store lets one of them through.
class Expirer {
public:
    using Submit = std::function<void(OwnedCall)>;

    Expirer(const Registry& registry, const Runtime& runtime, Submit submit);

    void wake() { task_.wake(); }

private:
    /// The calls that have no answer yet. They may outlive the expirer.
    struct UnderWay {
        std::mutex mutex;
        std::map<TenantId, std::set<ReservationId>> ofTenants;

        bool tryAdd(TenantId tenant, ReservationId id);
        void remove(TenantId tenant, ReservationId id);
    };

    Turn expireSome();

    const Registry& registry_;
    Submit submit_;
    std::shared_ptr<UnderWay> underWay_ = std::make_shared<UnderWay>();
    std::optional<DuePlace> after_;
    Task task_;
};

} // namespace tenantctl
