#include "core/limits/meters.hpp"

#include "core/base/checks.hpp"
#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {

const Meter* MeterList::find(std::string_view name) const {
    const auto found = std::ranges::lower_bound(meters_, name, {}, &Meter::name);
    return found != meters_.end() && found->name == name ? &*found : nullptr;
}

bool MeterList::isDurable(std::string_view name) const {
    const Meter* meter = find(name);
    return meter != nullptr && meter->durable;
}

std::string MeterList::warningAbout(const std::vector<MeterUse>& use) const {
    std::vector<std::string> unknown;
    std::optional<std::string> meant;
    for (const MeterUse& one : use) {
        if (one.meter == requestsMeter || find(one.meter) != nullptr) {
            continue;
        }
        const auto nearly = nearMissOf(one.meter);
        if (nearly || !meters_.empty()) {
            unknown.push_back(quote(one.meter));
            meant = meant ? meant : nearly;
        }
    }
    if (unknown.empty()) {
        return {};
    }
    return fmt::format("the {} {} {} not declared{}", unknown.size() == 1 ? "meter" : "meters", join(unknown, ", "),
                       unknown.size() == 1 ? "is" : "are", meant ? "; did you mean " + *meant + "?" : "");
}

/// A verify asks this too, so only a few names are compared: those that start alike and are about as long.
std::optional<std::string> MeterList::nearMissOf(std::string_view name) const {
    constexpr std::size_t mostCompared = 8;
    const std::string_view start = name.substr(0, 2);
    std::vector<std::string> alike;
    const auto consider = [&](std::string_view known) {
        if (known.starts_with(start) && std::abs(std::ssize(known) - std::ssize(name)) <= 2) {
            alike.emplace_back(known);
        }
    };
    consider(requestsMeter);
    for (auto meter = std::ranges::lower_bound(meters_, start, {}, &Meter::name);
         meter != meters_.end() && meter->name.starts_with(start) && alike.size() < mostCompared; ++meter) {
        consider(meter->name);
    }
    return alike.empty() ? std::nullopt : closestMatch(name, alike);
}

MeterEdit MeterList::set(Change& change, const MeterUpdate& update) {
    Checks checks;
    checks.identifier("meter", update.name);
    constexpr std::size_t longestStripeEvent = 100;
    checks.text("stripe_event", update.stripeEvent.value_or(""), longestStripeEvent);
    checks.finish();

    const auto place = std::ranges::lower_bound(meters_, update.name, {}, &Meter::name);
    const auto before = find(update.name) != nullptr ? std::optional(*place) : std::nullopt;
    Meter after = before.value_or(Meter{.name = update.name, .createdAt = change.now()});
    after.durable = update.durable.value_or(after.durable);
    after.stripeEvent = update.stripeEvent.value_or(after.stripeEvent);
    if (before == after) {
        return {before, after};
    }
    if (after.durable) {
        requireFinishedUpgrade(change.view(), "a durable meter");
    }
    if (!before && meters_.size() >= mostMeters) {
        throw Error(ErrorCode::conflict, fmt::format("at most {} meters can be declared", mostMeters),
                    "Remove one first: tenantctl meter remove");
    }
    after.updatedAt = change.now();
    change.record(meterEvent(actions::meterSet, after.name),
                  Json::object({{"durable", after.durable},
                                {"stripe_event", after.stripeEvent},
                                {"changes", before ? describeChanges(toJson(*before), toJson(after)) : Json()}}));
    *(before ? place : meters_.emplace(place)) = after;
    return {before, after};
}

MeterUpdate readMeterUpdate(Fields& fields, std::string name) {
    const Patch<std::string> event = fields.patch("stripe_event", &Fields::text);
    return {std::move(name), fields.boolean("durable"), event ? std::optional(event->value_or("")) : std::nullopt};
}

MeterList lockMeters(Change& change) {
    change.rows().lockName("meters", Lock::exclusive);
    return MeterList(change.rows());
}

MeterEdit setMeter(Change& change, const MeterUpdate& update) {
    MeterEdit edit = lockMeters(change).set(change, update);
    if (edit.before != edit.after) {
        change.rows().meters().put({edit.after});
    }
    return edit;
}

Meter removeMeter(Change& change, const std::string& name) {
    const MeterList meters = lockMeters(change);
    const Meter* meter = meters.find(name);
    if (meter == nullptr) {
        std::vector<std::string> names(meters.all().size());
        std::ranges::transform(meters.all(), names.begin(), &Meter::name);
        const auto meant = closestMatch(name, names);
        throw Error(ErrorCode::notFound, "no meter " + quote(name) + " is declared",
                    meant ? "Did you mean " + *meant + "?" : "See them all: tenantctl meter list");
    }
    change.rows().meters().remove(name);
    change.record(meterEvent(actions::meterRemoved, name), Json::object({{"durable", meter->durable}}));
    return *meter;
}

AuditEvent meterEvent(const char* action, const std::string& name) {
    return {.action = action, .targetId = name, .targetType = targets::meter, .targetName = name};
}

Json toJson(const Meter& meter) {
    return listedJson(meter);
}

} // namespace tenantctl
