#pragma once

#include "core/base/progress.hpp"
#include "core/registry.hpp"
#include "core/stripe/following.hpp"

// What a sync would do. It reads the account in pages of a hundred, where a look at each customer would take a call.

namespace tenantctl::stripe {

struct Forecast {
    Outcome outcome;
    bool needsLook = false; ///< The tenant would change, or what is stored of it or of its customer would.
    bool isNews = false;    ///< Its trouble is not the stored one.
};

struct Survey {
    std::int64_t customers = 0;
    std::vector<Forecast> forecasts; ///< Without those that have nothing to do or to tell.
};

Survey surveyAll(const Registry& registry, Client& client, const Progress& progress);
Survey surveyOne(const Registry& registry, Client& client, const std::string& customer);

} // namespace tenantctl::stripe
