#pragma once

#include "core/base/fields.hpp"
#include "core/limits/reports.hpp"

#include <string_view>

namespace tenantctl {

Json toJson(const LimitReport& report);

/// Optional text. An empty value is most likely an unset variable, and must not widen what is meant, so it is refused.
std::string filledText(Fields& fields, std::string_view name);

/// `plan`, `tenant_id` and `key_id`, of which at most one may be given.
LimitSubject readLimitFilter(Fields& fields);

/// The same, but one is required.
LimitSubject readLimitSubject(Fields& fields);

/// `meter`, `amount`, `window` and `product`. The window is required unless it has a fallback.
LimitTerms readLimitTerms(Fields& fields, std::optional<Window> fallback = {});

/// The same, with `overage` and `notify_at`.
LimitTerms readLimitWithOptions(Fields& fields);

/// The optional list `limits`, in the request that issues a key.
std::vector<LimitTerms> readLimitsOfNewKey(Fields& fields);

/// `80` or `80%`.
std::optional<std::int64_t> parsePercent(std::string_view text);

/// `meter`, `window` and `product`.
LimitTerms readLimitMeasure(Fields& fields, std::optional<Window> fallback = {});

/// Splits `100/1m` into the fields `amount` and `window`. Without a slash it is all amount. It is kept for programs
/// written against 1.1.0.
void addRateFields(Json& fields, std::string_view rate);

// What a person has typed, in a command or a file, as the API would get it: `5M`, `1,000/month`, `1k/min`.
Json typedAmount(std::string_view text);
void addTypedRateFields(Json& fields, std::string_view rate);

/// Empty unless the rate's `m` may have been meant as months.
std::string minutesWarning(std::string_view rate);

} // namespace tenantctl
