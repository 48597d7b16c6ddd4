#include "serve/handlers/journal_calls.hpp"

namespace tenantctl {
namespace {

void orFail(Call& call, const auto& step) {
    try {
        step();
    } catch (const std::exception&) {
        call.fail(currentError());
    }
}

} // namespace

void withHold(const SharedCall& call, ReservationId id, std::function<void(std::optional<Reservation>)> then) {
    Journal& journal = call->parts().journal;
    if (auto remembered = journal.recall(id)) {
        then(std::move(remembered));
        return;
    }
    journal.submit(callFor({.act = Act::find, .reservation = {.id = id}}),
                   [call, then = std::move(then)](JournalCall& found) {
                       orFail(*call, [&] {
                           requireDecided(found);
                           then(std::move(found.known.reservation));
                       });
                   });
}

void withPayer(const SharedCall& call, const SubjectName& name, std::function<void(CheckSubject)> then) {
    withSubject(call, name, [call, then = std::move(then)](std::optional<CheckSubject> payer) {
        orFail(*call, [&] {
            if (!payer) {
                throw Error(ErrorCode::unavailable, "the database cannot be read, so this has not happened");
            }
            then(std::move(*payer));
        });
    });
}

void bookAndAnswer(const SharedCall& call, OwnedCall booking, std::function<Response(JournalCall&)> answer) {
    call->parts().journal.submit(std::move(booking), [call, answer = std::move(answer)](JournalCall& booked) {
        orFail(*call, [&] {
            Response response = answer(booked);
            if (booked.recalledBlocks) {
                call->outwaitLease();
            }
            if (booked.recalledBlocks || call->parts().log.wantsSuccessfulVerifies()) {
                call->respond(std::move(response));
            } else {
                call->respondUnlogged(std::move(response));
            }
        });
    });
}

} // namespace tenantctl
