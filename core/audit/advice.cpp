#include "core/audit/advice.hpp"

#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::vector<std::string> commonChangedFields() {
    std::vector<std::string> fields = columnsWith<Tenant>(Trait::listed | Trait::changeable);
    std::erase(fields, "updated_at");
    fields.insert(fields.end(),
                  {"config", "expires_at", "scopes", "description", "plans_required", "demo_url", "supports_trial"});
    return fields;
}

/// Each action, and before it the pattern for its group.
std::vector<std::string> actionPatterns(const std::vector<std::string>& known) {
    std::vector<std::string> patterns;
    for (const std::string& action : known) {
        if (const auto dot = action.find('.'); dot != std::string::npos) {
            patterns.push_back(action.substr(0, dot) + ".*");
        }
        patterns.push_back(action);
    }
    return patterns;
}

std::optional<std::string> meantAction(std::string typed, const std::vector<std::string>& patterns) {
    if (constexpr std::string_view mark = "client:"; typed.starts_with(mark)) {
        return typed.substr(mark.size()); // As tables show it.
    }
    typed = lowerAscii(typed);
    for (const std::string& ending : {typed + ".*", typed.substr(typed.starts_with('*') ? 1 : 0)}) {
        const auto found =
            std::ranges::find_if(patterns, [&](const std::string& one) { return one.ends_with(ending); });
        if (found != patterns.end()) {
            return *found;
        }
    }
    return closestMatch(typed, patterns);
}

std::optional<FilterAdvice> adviseOnAction(const View& view, const EventFilter& filter) {
    constexpr std::size_t mostActions = 500;
    const auto prefix = filter.actionPrefix();
    const auto fits = [&](const std::string& action) {
        return prefix ? action.starts_with(*prefix) : action == filter.action;
    };
    std::vector<std::string> known(actions::all.begin(), actions::all.end());
    if (std::ranges::any_of(known, fits) ||
        std::ranges::any_of(view.rows.events().actionsStartingWith(prefix.value_or(filter.action), 1), fits)) {
        return std::nullopt;
    }
    for (const std::string& action : view.rows.events().actionsStartingWith("", mostActions)) {
        known.push_back(action);
    }
    const auto meant = meantAction(filter.action, actionPatterns(known));
    if (!meant) {
        return std::nullopt;
    }
    const bool starInside = filter.action.find('*') < filter.action.size() - 1;
    return FilterAdvice{
        "action", "no action matches " + quote(filter.action) + (starInside ? ", as only a final * is special" : ""),
        *meant};
}

std::optional<FilterAdvice> adviseOnChanged(const View& view, const EventFilter& filter) {
    const std::vector<std::string> known = commonChangedFields();
    const auto meant = contains(known, filter.changed) ? std::nullopt : closestMatch(filter.changed, known);
    if (!meant ||
        !view.rows.events().list({.origin = filter.origin, .changed = filter.changed}, Order::desc, 1).empty()) {
        return std::nullopt;
    }
    return FilterAdvice{"changed", "no event changes " + quote(filter.changed), *meant};
}

} // namespace

std::vector<FilterAdvice> adviseOnFilter(const View& view, const EventFilter& filter) {
    std::vector<FilterAdvice> advice;
    if (const auto found = filter.action.empty() ? std::nullopt : adviseOnAction(view, filter)) {
        advice.push_back(*found);
    }
    if (const auto found = filter.changed.empty() ? std::nullopt : adviseOnChanged(view, filter)) {
        advice.push_back(*found);
    }
    if (filter.since && filter.until && *filter.until <= *filter.since) {
        advice.push_back({"since", "no time lies both from " + formatInstant(*filter.since) + " on and before " +
                                       formatInstant(*filter.until)});
    }
    return advice;
}

} // namespace tenantctl
