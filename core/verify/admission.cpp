#include "core/verify/admission.hpp"

#include "core/base/checks.hpp"
#include "core/base/masking.hpp"
#include "core/base/text.hpp"
#include "core/verify/charges.hpp"
#include "core/verify/journaling.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// Such a verify is made to learn what is left, so it gets the store's own numbers. Most checks use nothing.
bool onlyLooks(const VerifyRequest& request) {
    return !request.isCheck && unitsOf(request.use, requestsMeter) == 0 &&
           std::ranges::all_of(request.use, [](const MeterUse& one) { return one.units == 0; });
}

} // namespace

bool Admission::tryAdmit(const VerifyRequest& request, Verdict& verdict, Instant now) {
    listCharges(request, verdict, now);
    if (verdict.valid() && needsJournal(request, verdict)) {
        return false;
    }
    std::optional outcome = Limiter::Outcome::admitted;
    if (!verdict.charges.empty()) {
        outcome = onlyLooks(request) ? std::nullopt : limiter_.tryTake(verdict.charges);
    }
    if (outcome) {
        finish(request, verdict, *outcome, now);
    }
    return outcome.has_value();
}

void Admission::admit(VerifyRequest request, Verdict verdict, Done done) {
    if (needsJournal(request, verdict)) {
        book(std::move(request), std::move(verdict), std::move(done));
        return;
    }
    std::vector<Charge> charges = std::move(verdict.charges);
    const bool lookAfresh = onlyLooks(request);
    limiter_.take(std::move(charges), lookAfresh,
                  [this, request = std::move(request), verdict = std::move(verdict),
                   done = std::move(done)](Limiter::Outcome outcome, std::vector<Charge> taken) mutable {
                      verdict.charges = std::move(taken);
                      finish(request, verdict, outcome, clock_.now());
                      done(verdict);
                  });
}

void Admission::book(VerifyRequest request, Verdict verdict, Done done) {
    OwnedCall call = callFor(intentOfVerify(request, verdict));
    journal_.submit(std::move(call), [this, request = std::move(request), verdict = std::move(verdict),
                                      done = std::move(done)](JournalCall& answer) mutable {
        using enum BookingResult;
        const Instant now = clock_.now();
        verdict.charges = std::move(answer.intent.charges);
        if (answer.result == booked || answer.result == repeated) {
            verdict.isRepeat = answer.result == repeated;
            if (request.holdFor) {
                const Reservation& hold = answer.known.reservation.value();
                verdict.hold = {hold.id, hold.expiresAt.value()};
            }
            finish(request, verdict, Limiter::Outcome::admitted, now,
                   answer.result == booked ? Counting::journal : Counting::repeat);
        } else if (answer.result == conflict) {
            verdict.charges.clear();
            verdict.refusal = Refusal::malformed;
            verdict.remark = "id was given before, with another key, product, use or hold";
            finish(request, verdict, Limiter::Outcome::refused, now);
        } else {
            finish(request, verdict,
                   answer.result == refused ? Limiter::Outcome::refused : Limiter::Outcome::unavailable, now);
        }
        done(verdict);
    });
}

void Admission::finish(const VerifyRequest& request, Verdict& verdict, Limiter::Outcome outcome, Instant now,
                       Counting counting) {
    if (outcome == Limiter::Outcome::refused) {
        refuseIfExceeded(verdict, now);
    } else if (outcome == Limiter::Outcome::unavailable) {
        verdict.refusal = Refusal::unavailable;
        verdict.charges.clear();
    }
    if (countsUsage_ && request.isCounted) {
        count(request, verdict, now, counting);
    }
}

void Admission::count(const VerifyRequest& request, const Verdict& verdict, Instant now, Counting counting) {
    Tally::Entry entry{.time = now,
                       .outcome = verdict.refusal ? nameOf(*verdict.refusal) : validOutcome,
                       .meter = requestsMeter,
                       .used =
                           verdict.valid() && counting != Counting::repeat ? unitsOf(request.use, requestsMeter) : 0};
    if (!verdict.key.rights) {
        usage_.count(entry); // No secret matched, so nothing that the call says is kept.
        return;
    }
    entry.tenantId = verdict.key.tenantId;
    entry.keyId = verdict.key.id;
    entry.product = productOf(request, verdict.key);
    std::string storable;
    if (!verdict.valid() && !entry.product.empty()) {
        // A product that was refused may be any bytes at all.
        storable = firstCharacters(maskSecrets(repairUtf8(entry.product)), limits::text);
        entry.product = storable;
    }
    if (counting != Counting::journal || !isRequestInEntry(request, verdict)) {
        usage_.count(entry);
    }
    for (const MeterUse& other : request.use) {
        if (counting == Counting::tally && other.meter != requestsMeter && other.units > 0) {
            entry.meter = other.meter;
            entry.used = verdict.valid() ? other.units : 0;
            usage_.count(entry);
        }
    }
}

} // namespace tenantctl
