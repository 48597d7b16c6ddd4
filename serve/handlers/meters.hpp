#pragma once

#include "serve/call.hpp"

namespace tenantctl::handlers {

Response listMeters(const Call& call);
Response setMeter(const Call& call);
Response removeMeter(const Call& call);

void recordEntry(const SharedCall& call);
Response recordEntries(const Call& call);
Response listEntries(const Call& call);
Response adjustUsage(const Call& call);

Response listHolds(const Call& call);
void releaseHold(const SharedCall& call);

void takeSlot(const SharedCall& call);
void freeSlot(const SharedCall& call);
Response getSlot(const Call& call);
Response listSlots(const Call& call);
Response listSlotsOfMeter(const Call& call);
Response listLimitsOverSlots(const Call& call);

} // namespace tenantctl::handlers
