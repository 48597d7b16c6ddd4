#pragma once

#include "serve/call.hpp"

#include <utility>

namespace tenantctl {

/// Calls `then` with whom a check or a flag is about, or with nothing if the store cannot be read. On a warm cache that
/// is at once. To a customer, any other tenant does not exist.
template <class Then> void withSubject(const SharedCall& call, const SubjectName& name, Then&& then) {
    const auto confined = [](const Call& asking, CheckSubject subject) {
        if (asking.boundary() && subject.standing && !asking.boundary()->holds(subject.standing->tenant.id)) {
            subject = {.book = std::move(subject.book)};
        }
        return std::optional(std::move(subject));
    };
    Verifier& verifier = call->parts().verifier;
    if (auto subject = verifier.tryFind(name)) {
        then(confined(*call, std::move(*subject)));
        return;
    }
    verifier.find(name, call->boundary() ? call->boundary()->ids().front() : TenantId{},
                  [call, confined, then = std::forward<Then>(then)](const CheckSubject* found) {
                      then(found != nullptr ? confined(*call, *found) : std::nullopt);
                  });
}

} // namespace tenantctl
