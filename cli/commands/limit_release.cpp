#include "cli/commands/limit.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/limit_views.hpp"
#include "core/limits/release.hpp"
#include "core/limits/shapes.hpp"

#include <fmt/core.h>

namespace tenantctl::cli {
namespace {

ReleaseRequest releaseRequestOf(const Arguments& given) {
    given.requireNotBoth("key", "tenant");
    given.requireNotBoth("key", "all");
    given.requireNotBoth("tenant", "all");
    if (!given.has("key") && !given.has("tenant") && !given.has("all")) {
        throw Error(ErrorCode::invalidInput, "say whose limits to release, with --key, --tenant or --all");
    }
    Json fields = Json::object();
    if (given.has("METER")) {
        fields.add("meter", given.text("METER"));
    }
    if (given.has("WINDOW")) {
        fields.add("window", windowOf(given));
    }
    if (given.has("product")) {
        fields.add("product", given.text("product"));
    }
    return decode(fields, readReleaseMeasure);
}

} // namespace

void limitRelease(Context& context) {
    const Arguments& given = context.arguments();
    ReleaseRequest request = releaseRequestOf(given);
    if (given.has("all")) {
        context.confirm(
            "This releases the uncertain units of every tenant. Each limit can then admit that many too many.", "yes");
    }
    Json all = Json::array();
    TenantNames names(context);
    do {
        const auto page = context.write(
            [&](Change& change) {
                const LimitSubject subject = subjectOf(change.view(), given).subject;
                request.tenantId = subject.tenantId;
                request.keyId = subject.keyId;
                return releaseUncertain(change, request);
            },
            Pace::bulk);
        std::vector<LimitReport> reports(page.items.size());
        std::ranges::transform(page.items, reports.begin(), &ReleasedLimit::report);
        names.load(reports);
        for (const ReleasedLimit& one : page.items) {
            all.push(toJson(one));
            if (const LimitReport& report = one.report; !context.wantsJson()) {
                context.messages().note(fmt::format(
                    "Released {} of {} for {}{}", one.released, spellLimit(report.limit),
                    report.keyId ? "key " + report.keyPrefix : "tenant " + names[report.tenantId], spendingOf(report)));
            }
        }
        request.cursor = page.next;
    } while (request.cursor);
    const std::int64_t count = std::ssize(all.items());
    if (count > 0) {
        context.warn(releaseWarning);
    }
    context.report(Json::object({{"warning", count > 0 ? releaseWarning : ""}}).add("items", std::move(all)),
                   count > 0 ? "Released the uncertain units of " + plural(count, "limit")
                             : "Unchanged: no limit in force there has uncertain units");
}

} // namespace tenantctl::cli
