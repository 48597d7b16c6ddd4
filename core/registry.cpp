#include "core/registry.hpp"

namespace tenantctl {

void Registry::runRead(Pace pace, const std::function<void(const View&)>& work) const {
    store_.read(pace, [&](Transaction& rows) { work({rows, clock_.now()}); });
}

void Registry::runWrite(const Actor& actor, Pace pace, const std::function<void(Change&)>& work) const {
    bool outwaitLease = false;
    store_.write(pace, [&](Transaction& rows) {
        Change change(rows, clock_, actor);
        work(change);
        change.seal();
        outwaitLease = change.mustOutwaitLease();
    });
    if (outwaitLease) {
        // The margin covers two machines whose clocks tick at different rates.
        clock_.sleep(cacheLease + cacheLease / 20);
    }
}

} // namespace tenantctl
