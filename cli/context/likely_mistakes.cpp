#include "cli/context/likely_mistakes.hpp"

#include "cli/context/context.hpp"
#include "core/base/text.hpp"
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

/// Whether the option usually spans months. A grace period or a look at the recent log is often a few minutes.
bool isLongTerm(const Parameter& parameter) {
    return parameter.kind == Kind::futureTime || parameter.name.ends_with("-within") ||
           parameter.name == "unused-for" || parameter.name == "before";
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

void warnOfLikelyMistakes(Context& context) {
    for (const Parameter& parameter : context.arguments().command().parameters) {
        for (const std::string& value : context.arguments().all(parameter.name)) {
            if (parameter.repeats && parameter.kind != Kind::file && parameter.value != "PERCENT") {
                warnOfList(context, parameter, value);
            } else if (isLongTerm(parameter)) {
                warnOfMinutes(context, parameter, value);
            }
        }
    }
}

} // namespace tenantctl::cli
