#include "core/registry.hpp"

namespace tenantctl {

void Registry::runRead(Pace pace, const std::function<void(const View&)>& work) const {
    store_.read(pace, [&](Transaction& rows) { work({rows, clock_.now()}); });
}

void Registry::runWrite(const Actor& actor, Pace pace, const std::function<void(Change&)>& work) const {
    std::optional<Change> change; // Freed after the commit, when nobody is waiting for the chain.
    bool mustWait = false;
    store_.write(pace, [&](Transaction& rows) {
        work(change.emplace(rows, clock_, actor));
        mustWait = change->mustOutwaitLease();
        change->seal();
    });
    if (mustWait && answerAt_ != nullptr) {
        *answerAt_ = clock_.uptime() + leaseWait;
    } else if (mustWait) {
        clock_.sleep(leaseWait);
    }
}

} // namespace tenantctl
