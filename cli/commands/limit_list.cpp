#include "cli/commands/limit.hpp"
#include "cli/context/listing.hpp"
#include "cli/context/tenant_names.hpp"
#include "cli/output/limit_views.hpp"
#include "core/limits/fullest.hpp"
#include "core/limits/shapes.hpp"

namespace tenantctl::cli {
namespace {

void listFullest(Context& context) {
    const Arguments& given = context.arguments();
    given.requireNotBoth("over", "key");
    FullnessFilter filter = context.decode(readFullnessFilter);
    const std::vector<LimitReport> reports = context.read(
        [&](const View& view) {
            filter.tenantId = subjectOf(view, given).subject.tenantId;
            return listFullestLimits(view, filter);
        },
        Pace::bulk);
    TenantNames names(context);
    if (!context.wantsJson()) {
        names.load(reports);
    }
    Listing(context, fullnessColumns(), "No limit is that full.", limitCsvFields)
        .print(reports, [&](const LimitReport& one) { return fullnessRow(one, names[one.tenantId]); });
}

} // namespace

void limitList(Context& context) {
    checkSubjectOptions(context.arguments(), false);
    if (context.arguments().has("over")) {
        listFullest(context);
        return;
    }
    if (context.arguments().has("meter")) {
        throw Error(ErrorCode::invalidInput, "--meter goes only with --over");
    }
    const LimitSubject subject =
        context.read([&](const View& view) { return subjectOf(view, context.arguments()).subject; });
    const auto fetch = [&](const std::optional<LimitId>& cursor, std::int64_t size) {
        return context.read([&](const View& view) { return listLimits(view, subject, cursor, size); });
    };
    TenantNames names(context);
    bool hasUncertain = false;
    Listing(context, limitColumns(), "No limits.", limitCsvFields)
        .printPages([&](const auto& visit) { forEachPage<LimitId>(std::nullopt, fetch, visit); },
                    [&](const std::vector<LimitReport>& page) {
                        names.load(page);
                        return Listing::rowsOf(page, [&](const LimitReport& one) {
                            hasUncertain = hasUncertain || one.balance.uncertain > 0;
                            return limitRow(one, names[one.tenantId]);
                        });
                    });
    if (hasUncertain && !context.wantsJson()) {
        context.messages().note("No server has reported on the uncertain units. They count against the limit, and are "
                                "not to be billed. See: tenantctl limit release --help");
    }
}

} // namespace tenantctl::cli
