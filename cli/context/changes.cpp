#include "cli/context/changes.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace tenantctl::cli {
namespace {

std::string spokenValue(const Json& value) {
    constexpr std::size_t longest = 200;
    if (value.is(Json::Kind::null) || value == Json("") || value == Json::array()) {
        return "none";
    }
    if (const auto instant = parseInstant(value.text())) {
        return zonedTime(instant);
    }
    const std::string text = value.is(Json::Kind::string) ? value.text() : value.dump();
    return countCharacters(text) > longest ? std::string(firstCharacters(text, longest)) + "..." : text;
}

std::set<std::string> membersOf(const Json& list) {
    std::set<std::string> members;
    for (const Json& item : list.items()) {
        members.insert(item.text());
    }
    return members;
}

} // namespace

void printChanges(Context& context, const Json& changes) {
    if (context.wantsJson()) {
        return;
    }
    for (const Json& field : changes.items()) {
        context.messages().note(
            fmt::format("  {}: {} -> {}", field.name(), spokenValue(field["old"]), spokenValue(field["new"])));
    }
}

void printPlanChange(Context& context, const PlanChange& change) {
    if (context.wantsJson()) {
        return;
    }
    for (const auto& [verb, phrases] : {std::pair("gains", &change.gains), std::pair("loses", &change.losses),
                                        std::pair("changes", &change.others)}) {
        for (const std::string& phrase : *phrases) {
            context.messages().note(fmt::format("  {} {}", verb, phrase));
        }
    }
}

void warnUnlessInJson(Context& context, const std::vector<std::string>& warnings) {
    if (!context.wantsJson()) {
        std::ranges::for_each(warnings, [&](const std::string& warning) { context.warn(warning); });
    }
}

std::string expiryClause(std::optional<Instant> expiresAt) {
    return expiresAt ? ", which expires at " + zonedTime(expiresAt) : "";
}

void warnOfInheritedExpiry(Context& context, std::optional<Instant> expiresAt, const std::string& remedy) {
    constexpr Duration soon = std::chrono::days(30);
    if (expiresAt && *expiresAt <= context.now() + soon && !context.arguments().has("expires")) {
        context.warn(fmt::format("the new one has the old one's expiry, and stops working at {}. For longer: {}",
                                 zonedTime(expiresAt), remedy));
    }
}

void warnOfDifferences(Context& context, const std::string& subject, const Json& existing, const Json& wanted) {
    const bool expiryMoves = parseDuration(context.arguments().text("expires")).has_value();
    std::vector<std::string> differences;
    for (const Json& field : wanted.items()) {
        const Json& present = existing[field.name()];
        const bool same = present.text() == field.text() && membersOf(present) == membersOf(field);
        const bool onlyLater = field.name() == "expires_at" && expiryMoves && !present.is(Json::Kind::null);
        if (!same && !onlyLater) {
            differences.push_back(
                fmt::format("{} is {}, not {}", field.name(), spokenValue(present), spokenValue(field)));
        }
    }
    if (!differences.empty()) {
        context.warn(
            fmt::format("the existing {} differs, and was left as it is: {}", subject, join(differences, "; ")));
    }
}

} // namespace tenantctl::cli
