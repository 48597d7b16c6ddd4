#include "core/limits/shapes.hpp"

#include "core/base/numbers.hpp"
#include "core/limits/allowance.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::string_view unlimitedAmount = "unlimited";

int subjectsNamed(const LimitSubject& subject) {
    return (subject.plan.empty() ? 0 : 1) + (subject.tenantId ? 1 : 0) + (subject.keyId ? 1 : 0);
}

/// None is unlimited.
Patch<std::int64_t> readUnits(Fields& fields, std::string_view name) {
    const Json* given = fields.any(name);
    if (given == nullptr || given->is(Json::Kind::null)) {
        return std::nullopt;
    }
    if (*given == Json(unlimitedAmount)) {
        return Patch<std::int64_t>(std::in_place);
    }
    const auto amount = given->is(Json::Kind::number) ? parseWholeNumber(given->text()) : std::nullopt;
    if (!amount) {
        fields.checks().fail(name, "must be a whole number or \"unlimited\", not " +
                                       quote(given->is(Json::Kind::string) ? given->text() : given->dump()));
    }
    return amount.value_or(0);
}

std::optional<std::vector<std::int64_t>> readPercents(Fields& fields) {
    const Json* given = fields.any("notify_at");
    if (given == nullptr || given->is(Json::Kind::null)) {
        return std::nullopt;
    }
    std::vector<std::int64_t> percents;
    for (const Json& one : given->is(Json::Kind::array) ? std::span(given->items()) : std::span(given, 1)) {
        const auto percent = parsePercent(one.text());
        if (!percent) {
            fields.checks().fail("notify_at", "must be whole percentages such as 80, not " +
                                                  quote(one.is(Json::Kind::string) ? one.text() : one.dump()));
            return std::nullopt;
        }
        percents.push_back(*percent);
    }
    return percents;
}

Json describeSources(const Account& account) {
    return Json::object({{"allowance", account.fromAllowance},
                         {"credits", account.fromCredits},
                         {"overage", account.overage},
                         {"excess", account.excess}});
}

} // namespace

std::string filledText(Fields& fields, std::string_view name) {
    auto given = fields.text(name);
    fields.checks().require(!given || !given->empty(), name, "must not be empty");
    return std::move(given).value_or("");
}

Json toJson(const LimitReport& report) {
    const Limit& limit = report.limit;
    const Json options = describeOptions(limit);
    const std::optional<Account>& account = report.balance.account;
    const auto ifCounted = [&](std::int64_t units) { return report.used ? Json(units) : Json(); };
    return Json::object(
        {{"id", limit.id},
         {"subject", limit.subjectKind()},
         {"plan", limit.plan},
         {"tenant_id", report.tenantId},
         {"key_id", report.keyId},
         {"key_prefix", report.keyPrefix},
         {"product", limit.product},
         {"meter", limit.meter},
         {"window", limit.window.str()},
         {"amount", limit.amount ? Json(*limit.amount) : Json(unlimitedAmount)},
         {"added", limit.added > 0 ? Json(limit.added) : Json()},
         {"overage", options["overage"]},
         {"notify_at", options["notify_at"]},
         {"set_by", limit.setByTenant ? customerActor : ""},
         {"used", report.used},
         {"spent", ifCounted(report.balance.spent)},
         {"held", ifCounted(report.balance.held)},
         {"uncertain", ifCounted(report.balance.uncertain)},
         {"spent_from", account ? describeSources(*account) : Json()},
         {"remaining", report.remaining()},
         {"remaining_from", Json::raw(account ? describeLeft(account->left(report.terms()),
                                                             std::max<std::int64_t>(report.room(), 0), report.terms())
                                              : "")},
         {"over", report.over() > 0 ? Json(report.over()) : Json()},
         {"resets_at", report.resetsAt},
         {"created_at", limit.createdAt},
         {"updated_at", limit.updatedAt}});
}

LimitSubject readLimitFilter(Fields& fields) {
    LimitSubject subject{.plan = filledText(fields, "plan"),
                         .tenantId = fields.id<TenantId>("tenant_id"),
                         .keyId = fields.id<KeyId>("key_id")};
    fields.checks().require(subjectsNamed(subject) <= 1, "plan, tenant_id and key_id", "exclude each other");
    return subject;
}

LimitSubject readLimitSubject(Fields& fields) {
    LimitSubject subject = readLimitFilter(fields);
    fields.checks().require(subjectsNamed(subject) >= 1, "plan, tenant_id or key_id", "is required");
    return subject;
}

LimitTerms readLimitMeasure(Fields& fields, std::optional<Window> fallback) {
    fields.require({"meter"});
    if (!fallback) {
        fields.require({"window"});
    }
    return {.meter = fields.textOrEmpty("meter"),
            .window = fields.parsed("window", Window::parse, Window::spellings).value_or(fallback.value_or(Window())),
            .product = filledText(fields, "product")};
}

LimitTerms readLimitTerms(Fields& fields, std::optional<Window> fallback) {
    LimitTerms terms = readLimitMeasure(fields, fallback);
    terms.amount = readUnits(fields.require({"amount"}), "amount").value_or(0);
    return terms;
}

LimitTerms readLimitWithOptions(Fields& fields) {
    LimitTerms terms = readLimitTerms(fields);
    terms.overage = readUnits(fields, "overage");
    terms.notifyAt = readPercents(fields);
    return terms;
}

std::vector<LimitTerms> readLimitsOfNewKey(Fields& fields) {
    std::vector<LimitTerms> terms;
    const Json* given = fields.any("limits");
    if (given == nullptr || given->is(Json::Kind::null)) {
        return terms;
    }
    if (!given->is(Json::Kind::array) || given->items().size() > mostLimitsOfSubject) {
        fields.checks().fail("limits", fmt::format("must be a list of at most {} limits", mostLimitsOfSubject));
        return terms;
    }
    for (std::size_t index = 0; index < given->items().size(); ++index) {
        try {
            terms.push_back(decode(given->items()[index], [](Fields& item) {
                LimitTerms read = readLimitWithOptions(item);
                checkLimitTerms(item.checks(), SubjectKind::key, read);
                return read;
            }));
        } catch (const Error& error) {
            fields.checks().fail("limits", fmt::format("has a fault in item {}: {}", index + 1, error.what()));
        }
    }
    return terms;
}

std::optional<std::int64_t> parsePercent(std::string_view text) {
    return parseWholeNumber(text.ends_with('%') ? text.substr(0, text.size() - 1) : text);
}

void addRateFields(Json& fields, std::string_view rate) {
    const auto slash = rate.find('/');
    const std::string_view amount = rate.substr(0, slash);
    const auto number = parseInteger(amount);
    fields.add("amount", number ? Json(*number) : Json(amount));
    if (slash != std::string_view::npos) {
        fields.add("window", rate.substr(slash + 1));
    }
}

Json typedAmount(std::string_view text) {
    const auto number = parseAmount(text);
    return number ? Json(*number) : Json(trim(text));
}

void addTypedRateFields(Json& fields, std::string_view rate) {
    const auto slash = rate.find('/');
    fields.add("amount", typedAmount(rate.substr(0, slash)));
    if (slash != std::string_view::npos) {
        const std::string_view window = trim(rate.substr(slash + 1));
        fields.add("window", window == "m" ? "1m" : window);
    }
}

std::string minutesWarning(std::string_view rate) {
    constexpr std::int64_t manyForMinute = 10'000;
    const auto slash = std::min(rate.find('/'), rate.size());
    const std::string_view amount = trim(rate.substr(0, slash));
    const std::string_view window = trim(rate.substr(std::min(slash + 1, rate.size())));
    const bool isLarge = parseAmount(amount) >= manyForMinute;
    if (window == "m" || window == "3m" || window == "6m" || window == "12m" || (isLarge && window == "1m")) {
        return fmt::format(
            "{0}/{1} counts in minutes; write {0}/{1}in if you mean that. Months are counted one at a time, "
            "as in {0}/month.",
            amount, window);
    }
    return {};
}

} // namespace tenantctl
