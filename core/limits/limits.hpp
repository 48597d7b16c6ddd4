#pragma once

#include "core/base/fields.hpp"
#include "core/change.hpp"
#include "core/model/limit.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

constexpr std::size_t mostLimitsOfSubject = 16;
constexpr std::size_t mostCustomersLimits = 8; ///< On one key, beside an operator's.
constexpr std::size_t mostThresholds = 10;
constexpr std::int64_t highestPercent = 1000;

/// One of the three.
struct LimitSubject {
    std::string plan;
    std::optional<TenantId> tenantId;
    std::optional<KeyId> keyId;
};

struct LimitTerms {
    std::string meter;
    Window window;
    std::string product;
    std::optional<std::int64_t> amount; ///< None is unlimited.

    // A limit keeps these two unless they are given.
    Patch<std::int64_t> overage; ///< None within is unlimited.
    std::optional<std::vector<std::int64_t>> notifyAt;
};

struct LimitEdit {
    std::optional<Limit> before;
    Limit after;
};

/// Throws if there is no such key.
ApiKey limitedKey(Transaction& rows, KeyId id);

void checkLimitTerms(Checks& checks, SubjectKind subject, const LimitTerms& terms);

/// A limit with no id yet. A key's subject must have its tenant and the first key of its line.
Limit draftLimit(const LimitSubject& subject, const LimitTerms& terms);

/// The same, with what the terms leave out from the subject's present limit.
Limit draftLimit(const LimitSubject& subject, const LimitTerms& terms, const std::vector<Limit>& ofSubject);

const Limit* findSameMeasure(const std::vector<Limit>& limits, const Limit& wanted);

/// These two edit a subject's limits in hand, and record the event. Their caller locks, loads and stores.
LimitEdit reviseLimit(Change& change, std::vector<Limit>& ofSubject, Limit wanted);
Limit dropLimit(Change& change, std::vector<Limit>& ofSubject, LimitId id);

/// Throws if the key is bound to another product, so that the limit could never apply.
void requireProductOfKey(const ApiKey& key, const std::string& product);

/// Covers the limits of all plans.
void lockPlanLimits(Change& change);

/// The amount replaces the old one, top-ups included. What was spent stays spent. A customer can limit only its keys,
/// and a limit that an operator sets is no longer the customer's.
LimitEdit setLimit(Change& change, const LimitSubject& subject, const LimitTerms& terms);

/// For a key that this change has issued.
std::vector<Limit> limitNewKey(Change& change, const ApiKey& key, const std::vector<LimitTerms>& terms);

/// Raises a `total` by the amount. A tenant that has only its plan's limit gets its own, starting from the plan's.
LimitEdit topUpLimit(Change& change, const LimitSubject& subject, const LimitTerms& terms);

Limit removeLimit(Change& change, LimitId id);

/// The subject's own limit on the meter, window and product of `terms`.
Limit resolveLimit(const View& view, const LimitSubject& subject, const LimitTerms& terms);

/// `requests 100/1m`, and the product if there is one.
std::string spellLimit(const Limit& limit);

/// `overage` and `notify_at`, where it has them.
Json describeOptions(const Limit& limit);

AuditEvent limitEvent(const char* action, LimitId id, std::optional<TenantId> tenantId, const CounterName& measure);

} // namespace tenantctl
