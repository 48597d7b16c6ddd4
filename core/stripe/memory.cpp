#include "core/stripe/memory.hpp"

#include "core/base/json.hpp"

#include <algorithm>

namespace tenantctl::stripe {

Sighting Memory::sightingOf(const std::string& subscription) const {
    const auto found = std::ranges::find(sightings, subscription, &Sighting::subscription);
    return found == sightings.end() ? Sighting{subscription} : *found;
}

std::vector<std::string> Memory::serving() const {
    std::vector<std::string> ids;
    for (const Sighting& one : sightings) {
        if (one.serves) {
            ids.push_back(one.subscription);
        }
    }
    return ids;
}

Memory parseMemory(const std::string& text) {
    const Json stored = text.empty() ? Json() : Json::parse(text);
    Memory memory{.hasPaid = stored["paid"] == Json(true),
                  .scheduledEnd = parseInstant(stored["ends_at"].text()),
                  .operatorsEnd = parseInstant(stored["operators_end"].text())};
    for (const Json& one : stored["subscriptions"].items()) {
        memory.sightings.push_back({one.name(), one["serves"] == Json(true), one["ended"] == Json(true),
                                    parseInstant(one["past_due_since"].text())});
    }
    return memory;
}

std::string spellMemory(const Memory& memory) {
    std::vector<Sighting> sightings = memory.sightings;
    std::ranges::sort(sightings, {}, &Sighting::subscription);
    Json subscriptions = Json::object();
    for (const auto& [id, serves, hasEnded, pastDueSince] : sightings) {
        if (subscriptions.find(id) == nullptr) {
            subscriptions.add(
                id, Json::object({{"serves", serves}, {"ended", hasEnded}, {"past_due_since", pastDueSince}}));
        }
    }
    return Json::object({{"paid", memory.hasPaid},
                         {"ends_at", memory.scheduledEnd},
                         {"operators_end", memory.operatorsEnd},
                         {"subscriptions", subscriptions}})
        .dump();
}

} // namespace tenantctl::stripe
