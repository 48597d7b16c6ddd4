#include "core/import/cells.hpp"

#include "core/base/suggestions.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {

std::optional<std::string> Cells::read(const std::string& key, CellType type, bool isSecret) {
    const Json& cell = row_[key];
    if (cell.is(Json::Kind::array) || cell.is(Json::Kind::object)) {
        fail(key, "must be a string; a member of an object is read with --map 'OBJECT.MEMBER=field'");
        return std::nullopt;
    }
    std::optional<std::string> value;
    if (const std::string* mapped = names_.mappedValue(key, cell.text())) {
        value = *mapped;
    } else if (!cell.text().empty() && !contains(names_.options().nulls, trim(cell.text()))) {
        value = screen(key, cell.text(), type, isSecret);
    }
    if (value && !value->empty()) {
        return value;
    }
    const std::string* fallback = names_.defaultOf(key);
    return fallback != nullptr ? std::optional(*fallback) : std::nullopt;
}

std::optional<std::string> Cells::screen(const std::string& key, std::string cell, CellType type, bool isSecret) {
    if (isMarkedAsMeant(cell, type)) {
        return cell.substr(1);
    }
    const auto artefact = names_.isLiteral(key) ? std::nullopt : artefactIn(cell, type);
    if (!artefact) {
        return cell;
    }
    if (artefact->meaning == Artefact::Meaning::nothing) {
        return std::nullopt;
    }
    std::string message = fmt::format("{}looks like {}: ", isSecret ? "" : quote(cell) + " ", artefact->likelyCause);
    if (artefact->meaning == Artefact::Meaning::damage) {
        message += "export it again, with the column as text; or ";
    }
    if (!isSecret) {
        // A 0 that is no time must not take the zeros out of other columns.
        message += (type == CellType::time ? spellOption("map-value", fmt::format("{}:{}=", key, trim(cell)))
                                           : spellOption("null", trim(cell))) +
                   " reads it as empty, and ";
    }
    message += fmt::format("--literal {} takes it as written", fieldOfKey(key));
    if (doubts_ == nullptr) {
        fail(key, message);
        return std::nullopt;
    }
    doubts_->push_back({.field = key, .cell = cell, .message = std::move(message)});
    return cell;
}

std::optional<std::string> Cells::text(const std::string& key, CellType type) {
    return read(key, type, false);
}

std::string Cells::word(const std::string& key, CellType type) {
    return std::string(trim(text(key, type).value_or("")));
}

std::string Cells::secret(const std::string& key) {
    return read(key, CellType::text, true).value_or("");
}

void Cells::refuseChoice(const std::string& key, const std::string& given, const std::vector<std::string>& choices) {
    const std::string lower = lowerAscii(given);
    const auto longer = std::ranges::find_if(choices, [&](const std::string& one) { return lower.starts_with(one); });
    const std::string meant = longer != choices.end() ? *longer : closestMatch(lower, choices).value_or("OURS");
    fail(key, fmt::format("must be one of {}, not {}: say which with {}", join(choices, ", "), quote(given),
                          spellOption("map-value", fmt::format("{}:{}={}", key, given, meant))));
}

template <class T, class Read> std::optional<T> Cells::typedTime(const std::string& key, Read parse) {
    const std::size_t doubtsBefore = doubts_ != nullptr ? doubts_->size() : 0;
    const std::string given = word(key, CellType::time);
    try {
        return given.empty() ? std::nullopt : std::optional<T>(parse(key, given, names_.options().dateOrder));
    } catch (const Error& error) {
        // What it looks like says more than that it is no date.
        const bool isDoubted = doubts_ != nullptr && doubts_->size() > doubtsBefore;
        problems_.add(row_, isDoubted ? invalidField(key, doubts_->back().message) : error);
        return std::nullopt;
    }
}

std::optional<Date> Cells::date(const std::string& key) {
    return typedTime<Date>(key, readTypedDate);
}

std::optional<Instant> Cells::instant(const std::string& key) {
    return typedTime<Instant>(key, readTypedInstant);
}

} // namespace tenantctl
