#include "core/store/postgres/sent_ahead.hpp"

#include <fmt/core.h>

#include <utility>

namespace tenantctl::postgres {
namespace {

// No JSON text holds the control character that ends each.
constexpr std::string_view allSentAhead = "string_to_array(current_setting('tenantctl.ahead'), chr(1), '')";

} // namespace

void SentAhead::send(Connection& db, std::vector<std::string> texts) {
    texts_ = std::move(texts);
    // They are stored under the lock, where sorting them on disk and compressing them with pglz would take most of it.
    db.runScript("SET LOCAL work_mem = '64MB'; SELECT set_config(name, 'lz4', true) FROM pg_settings "
                 "WHERE name = 'default_toast_compression' AND 'lz4' = ANY(enumvals)");
    db.writeRows(
        "SELECT set_config('tenantctl.ahead', concat(current_setting('tenantctl.ahead', true), "
        "string_agg(concat(text, chr(1)), '' ORDER BY place::int)), true) IS NULL FROM (",
        texts_, [&](const std::string& text) { return std::vector<Value>{&text - texts_.data(), text}; },
        ") AS ahead (place, text)");
}

std::optional<std::string> SentAhead::takeNext(std::size_t count) {
    if (taken_ + count > texts_.size()) {
        return std::nullopt;
    }
    taken_ += count;
    return fmt::format("({})[{}:{}]", allSentAhead, taken_ - count + 1, taken_);
}

std::optional<std::string> SentAhead::abridge(const Connection& db, std::string_view text) const {
    if (texts_.empty()) {
        return std::nullopt;
    }
    std::vector<std::string> between;
    for (const std::string& sent : texts_) {
        const std::size_t start = text.find(sent);
        if (start == std::string_view::npos) {
            return std::nullopt;
        }
        between.emplace_back(text.substr(0, start));
        text.remove_prefix(start + sent.size());
    }
    between.emplace_back(text);
    return fmt::format("(SELECT string_agg(concat(before, sent), '' ORDER BY place) "
                       "FROM unnest({}::text[], {}) WITH ORDINALITY AS parts (before, sent, place))",
                       db.literal(between), allSentAhead);
}

} // namespace tenantctl::postgres
