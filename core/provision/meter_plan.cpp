#include "core/provision/meter_plan.hpp"

#include "core/formats/toml.hpp"

#include <fmt/core.h>

#include <set>

namespace tenantctl {

Steps planMeters(ProvisionRun& run, const DesiredState& desired, FileProblems& problems, Lock lock) {
    if (desired.meters.empty() && desired.limits.empty()) {
        return {};
    }
    Change draft = run.draft();
    MeterList meters = lock == Lock::none ? MeterList(run.rows()) : lockMeters(draft);
    std::vector<Meter> changed;
    for (const DesiredMeter& wanted : desired.meters) {
        problems.attempt(*wanted.source, [&] {
            if (MeterEdit edit = meters.set(draft, wanted.update); edit.before != edit.after) {
                changed.push_back(std::move(edit.after));
            }
        });
    }
    if (lock != Lock::none) {
        run.rows().meters().put(changed);
    }
    std::set<std::string_view> seen;
    for (const DesiredLimits& ofSubject : desired.limits) {
        for (const DesiredLimit& limit : ofSubject.limits) {
            const bool isFirst = !limit.removed && seen.insert(limit.terms.meter).second;
            if (const std::string warning = isFirst ? meters.warningAbout({{limit.terms.meter}}) : "";
                !warning.empty()) {
                problems.warn(*limit.source, warning);
            }
        }
    }
    return Steps(draft);
}

std::string describeMeters(const View& view) {
    std::string text;
    for (const Meter& meter : view.rows.meters().all()) {
        text += fmt::format("\n[meters.{}]\ndurable = {}\n", tomlKey(meter.name), meter.durable);
        if (!meter.stripeEvent.empty()) {
            text += fmt::format("stripe_event = {}\n", tomlValue(meter.stripeEvent));
        }
    }
    return text;
}

} // namespace tenantctl
