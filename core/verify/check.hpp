#pragma once

#include "core/verify/change_counts.hpp"
#include "core/verify/verdict.hpp"

#include <optional>
#include <string>

// A verify without a secret, for a caller that already knows who is asking.

namespace tenantctl {

/// One of the two.
struct SubjectName {
    std::string tenant; ///< A slug or an id.
    std::optional<KeyId> keyId;
    bool needsBook = false; ///< For flags, which cover the features of other plans too.

    [[nodiscard]] bool empty() const { return tenant.empty() && !keyId; }
};

/// Whom a check is about.
struct CheckSubject {
    SharedStanding standing; ///< Null if there is no such tenant or key.
    std::optional<KeyFacts> key;
    SharedPlanBook book;       ///< Current only if it was asked for.
    ChangeCounts::Stamp stamp; ///< If it came from the cache.
};

struct CheckRequest {
    SubjectName subject;
    VerifyRequest demands;
};

/// A check uses no `requests` unless it says so.
VerifyRequest asCheck(VerifyRequest demands);
CheckRequest readCheckRequest(Fields& fields);

/// Its key, or for a tenant one without an id. There must be such a subject.
KeyFacts factsOf(const CheckSubject& subject);

/// Before its limits.
Verdict judgeCheck(const VerifyRequest& demands, CheckSubject subject, Instant now);

/// Those that the names stand for. A slug may look like an id, so that is tried first.
std::vector<Tenant> tenantsNamed(Transaction& rows, const std::vector<std::string>& names);

/// Straight from the store, one for each name.
std::vector<CheckSubject> loadSubjects(Transaction& rows, const std::vector<SubjectName>& names, const Clock& clock);

/// What a server would answer now, straight from the store. It spends nothing.
Verdict checkOnce(const View& view, const CheckRequest& request, const Clock& clock);

} // namespace tenantctl
