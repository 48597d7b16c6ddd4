#pragma once

#include "serve/call.hpp"

namespace tenantctl::handlers {

Response listPlans(const Call& call);
Response getPlan(const Call& call);
Response setPlan(const Call& call);
Response retirePlan(const Call& call);
Response removePlan(const Call& call);
Response migratePlan(const Call& call);

Response listFeatures(const Call& call);
Response setFeature(const Call& call);
Response removeFeature(const Call& call);

} // namespace tenantctl::handlers
