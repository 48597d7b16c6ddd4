#include "serve/handlers/limits.hpp"

#include "core/limits/fullest.hpp"
#include "core/limits/release.hpp"
#include "core/limits/shapes.hpp"
#include "core/limits/usage_report.hpp"
#include "core/verify/verdict.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

namespace tenantctl {
namespace {

using LimitOperation = LimitEdit (*)(Change&, const LimitSubject&, const LimitTerms&);

Response editLimit(const Call& call, LimitOperation operation, LimitTerms (*readTerms)(Fields&)) {
    const auto request =
        call.body([&](Fields& fields) { return std::pair{readLimitSubject(fields), readTerms(fields)}; });
    return call.write([&](Change& change) {
        const LimitEdit edit = operation(change, request.first, request.second);
        return json(200, toJson(reportLimits(change.view(), {edit.after}).front()));
    });
}

} // namespace

Response handlers::setLimit(const Call& call) {
    return editLimit(call, tenantctl::setLimit, readLimitWithOptions);
}

Response handlers::topUpLimit(const Call& call) {
    return editLimit(call, tenantctl::topUpLimit,
                     [](Fields& fields) { return readLimitTerms(fields, Window::total()); });
}

Response handlers::listLimits(const Call& call) {
    struct Query {
        LimitSubject subject;
        std::optional<LimitId> cursor;
        std::int64_t most = 0;
    };
    const Query query = call.query([](Fields& fields) {
        return Query{
            .subject = readLimitFilter(fields), .cursor = fields.id<LimitId>("cursor"), .most = pageLimit(fields)};
    });
    return page(call.read(
        [&](const View& view) { return tenantctl::listLimits(view, query.subject, query.cursor, query.most); }));
}

/// The cursor is how many to pass over, since the order changes with every call that is spent.
Response handlers::listFullestLimits(const Call& call) {
    std::int64_t first = 0;
    std::int64_t most = 0;
    const FullnessFilter filter = call.query([&](Fields& fields) {
        FullnessFilter read = readFullnessFilter(fields);
        read.tenantId = fields.id<TenantId>("tenant_id");
        first = fields.integer("cursor").value_or(0);
        fields.checks().require(first >= 0, "cursor", "must be the next_cursor of an earlier answer");
        fields.checks().pageSize(most = pageLimit(fields));
        return read;
    });
    const auto all =
        call.read([&](const View& view) { return tenantctl::listFullestLimits(view, filter); }, Pace::bulk);
    first = std::min(first, std::ssize(all));
    const std::int64_t last = std::min(first + most, std::ssize(all));
    return page(
        Page<LimitReport, std::string>{{all.begin() + first, all.begin() + last},
                                       last < std::ssize(all) ? std::optional(std::to_string(last)) : std::nullopt});
}

Response handlers::releaseLimits(const Call& call) {
    const ReleaseRequest request = call.body(readReleaseRequest);
    return call.write([&](Change& change) {
        const auto released = releaseUncertain(change, request);
        return page(released, Json::object({{"warning", released.items.empty() ? "" : releaseWarning}}));
    });
}

Response handlers::removeLimit(const Call& call) {
    return call.remove(tenantctl::removeLimit, call.pathId<LimitId>());
}

Response handlers::sumUsage(const Call& call) {
    constexpr std::int64_t defaultUsagePage = 1000;
    const Instant now = call.parts().registry.clock().now();
    const auto query = call.query([&](Fields& fields) {
        return std::pair{readUsageQuery(fields, now, allOutcomes()),
                         fields.integer("limit").value_or(defaultUsagePage)};
    });
    auto sums =
        call.read([&](const View& view) { return tenantctl::sumUsage(view, query.first, query.second); }, Pace::bulk);
    const UsageQuery shown = withRoundedRange(query.first);
    return page(
        Page<UsageCount, std::string>{std::move(sums.items),
                                      sums.next ? std::optional(usageCursor(*sums.next)) : std::nullopt},
        Json::object({{"since", shown.since}, {"until", shown.until}, {"warning", rangeWarning(query.first, now)}}));
}

} // namespace tenantctl
