#include "cli/context/likely_mistakes.hpp"

#include "cli/context/context.hpp"
#include "core/base/text.hpp"
#include "core/limits/meters.hpp"
#include "core/limits/shapes.hpp"
#include "core/tenants/known_names.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl::cli {
namespace {

void warnOfList(Context& context, const Parameter& parameter, const std::string& value) {
    // A plan or a column may have a space in its name, and the value of one NAME=VALUE pair may hold anything.
    const auto items = split(value, parameter.value == "SCOPE" || parameter.value == "CIDR" ? ",; " : ",;");
    if (items.size() < 2 || std::ranges::count(value, '=') == 1) {
        return;
    }
    context.warn(fmt::format("{0} {1} is one value, not a list. For several, repeat the option: {0} {2} {0} {3}{4}",
                             parameter.spelling(), quote(value), quote(trim(items[0])), quote(trim(items[1])),
                             items.size() > 2 ? " ..." : ""));
}

/// Whether the option usually spans months. A grace period or a look at the recent log is often a few minutes, so
/// there only a quarter, half a year and whole years are warned of.
bool mayMeanMonths(const Parameter& parameter, std::string_view value) {
    if (parameter.kind == Kind::futureTime || parameter.spansMonths || parameter.name.ends_with("-within") ||
        parameter.name == "unused-for" || parameter.name == "before") {
        return true;
    }
    return (parameter.kind == Kind::pastTime || parameter.name == "grace" || parameter.name == "period") &&
           contains({"3m", "6m", "12m", "24m", "36m"}, value);
}

void warnOfMinutes(Context& context, const Parameter& parameter, std::string_view value) {
    constexpr std::int64_t daysInMonth = 30;
    const std::int64_t count = value.ends_with('m') ? parseInteger(value.substr(0, value.size() - 1)).value_or(0) : 0;
    if ((count >= 1 && count <= 24) || count == 36) {
        context.warn(fmt::format("{} {} is {}. For {}, write {}d.", parameter.spelling(), value,
                                 plural(count, "minute"), plural(count, "month"), count * daysInMonth));
    }
}

std::optional<std::string> nearMissOf(const KnownNames& known, const Parameter& parameter, const std::string& typed) {
    if (parameter.kind == Kind::feature) {
        return known.nearMissOfFeature(typed.substr(0, typed.find('=')));
    }
    if (parameter.name == "product") {
        return known.nearMissOfProduct(typed);
    }
    const bool isRefusedIfUnknown = parameter.kind == Kind::openPlan && known.declaresPlans();
    return isRefusedIfUnknown ? std::nullopt : known.nearMissOfPlan(typed);
}

} // namespace

void warnOfNearMisses(Context& context) {
    const Arguments& given = context.arguments();
    std::optional<KnownNames> known;
    for (const Parameter& parameter : given.command().parameters) {
        if (parameter.name != "plan" && parameter.name != "product" && parameter.kind != Kind::feature) {
            continue;
        }
        for (const std::string& typed : given.all(parameter.name)) {
            if (!known) {
                known = context.read([](const View& view) { return KnownNames(view); });
            }
            if (const auto warning = nearMissOf(*known, parameter, typed)) {
                context.warn(*warning);
            }
        }
    }
}

void warnOfUndeclared(Context& context, const std::string& meter) {
    const std::string warning =
        context.read([&](const View& view) { return MeterList(view.rows).warningAbout({{meter}}); });
    if (!meter.empty() && !warning.empty()) {
        context.warn(warning);
    }
}

void warnOfLikelyMistakes(Context& context) {
    for (const Parameter& parameter : context.arguments().command().parameters) {
        for (const std::string& value : context.arguments().all(parameter.name)) {
            if (parameter.repeats && parameter.kind != Kind::file && parameter.value != "PERCENT") {
                warnOfList(context, parameter, value);
            } else if (mayMeanMonths(parameter, value)) {
                warnOfMinutes(context, parameter, value);
            }
            if (parameter.name == "RATE" || parameter.value == "METER=RATE") {
                if (const std::string warning = minutesWarning(value.substr(value.find('=') + 1)); !warning.empty()) {
                    context.warn(warning);
                }
            }
        }
    }
}

} // namespace tenantctl::cli
