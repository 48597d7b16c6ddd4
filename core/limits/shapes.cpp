#include "core/limits/shapes.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::string_view unlimitedAmount = "unlimited";

int subjectsNamed(const LimitSubject& subject) {
    return (subject.plan.empty() ? 0 : 1) + (subject.tenantId ? 1 : 0) + (subject.keyId ? 1 : 0);
}

std::optional<std::int64_t> readAmount(Fields& fields) {
    const Json* given = fields.require({"amount"}).any("amount");
    if (given == nullptr || given->is(Json::Kind::null)) {
        return 0;
    }
    if (*given == Json(unlimitedAmount)) {
        return std::nullopt;
    }
    const auto amount = given->is(Json::Kind::number) ? parseInteger(given->text()) : std::nullopt;
    if (!amount) {
        fields.checks().fail("amount", "must be a whole number or \"unlimited\", not " +
                                           quote(given->is(Json::Kind::string) ? given->text() : given->dump()));
    }
    return amount.value_or(0);
}

} // namespace

std::string filledText(Fields& fields, std::string_view name) {
    auto given = fields.text(name);
    fields.checks().require(!given || !given->empty(), name, "must not be empty");
    return std::move(given).value_or("");
}

Json toJson(const LimitReport& report) {
    const Limit& limit = report.limit;
    const Json remaining =
        limit.amount && report.used ? Json(std::max<std::int64_t>(*limit.amount - *report.used, 0)) : Json();
    const auto ifCounted = [&](std::int64_t units) { return report.used ? Json(units) : Json(); };
    return Json::object({{"id", limit.id},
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
                         {"used", report.used},
                         {"spent", ifCounted(report.balance.spent)},
                         {"held", ifCounted(report.balance.held)},
                         {"uncertain", ifCounted(report.balance.uncertain)},
                         {"remaining", remaining},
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
    terms.amount = readAmount(fields);
    return terms;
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

} // namespace tenantctl
