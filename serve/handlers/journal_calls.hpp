#pragma once

#include "serve/call.hpp"
#include "serve/handlers/subjects.hpp"

#include <functional>
#include <optional>

// The steps of a request that goes through the journal. Each may continue on another thread, so each answers the call
// itself if what it is given throws.

namespace tenantctl {

/// With the hold, or nothing if there is none.
void withHold(const SharedCall& call, ReservationId id, std::function<void(std::optional<Reservation>)> then);

/// With a subject that has no standing if there is none.
void withPayer(const SharedCall& call, const SubjectName& name, std::function<void(CheckSubject)> then);

/// A success is logged as that of a verify is: only with `log.verifies`.
void bookAndAnswer(const SharedCall& call, OwnedCall booking, std::function<Response(JournalCall&)> answer);

} // namespace tenantctl
