#include "core/model/booking.hpp"

#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {

std::string spellMoves(const std::vector<Move>& moves) {
    Json list = Json::array();
    for (const Move& move : moves) {
        if (const CounterName& name = move.counter.name; move.spent != 0 || move.reserved != 0) {
            list.push(std::vector<Json>{name.keyId == KeyId{} ? "" : name.keyId.str(), name.product, name.meter,
                                        name.window.str(), move.counter.start.time_since_epoch().count(), move.spent,
                                        move.reserved});
        }
    }
    return list.items().empty() ? "" : list.dump();
}

std::vector<Move> parseMoves(TenantId tenant, std::string_view counted) {
    std::vector<Move> moves;
    const Json list = counted.empty() ? Json::array() : Json::parse(counted);
    for (const Json& move : list.items()) {
        const auto text = [&](std::size_t place) { return move.items().at(place).text(); };
        const auto number = [&](std::size_t place) { return parseInteger(text(place)).value_or(0); };
        const CounterName name{tenant, KeyId::parse(text(0)).value_or(KeyId{}), text(1), text(2),
                               Window::parse(text(3)).value_or(Window())};
        moves.push_back({{name, Instant(Duration(number(4)))}, number(5), number(6)});
    }
    return moves;
}

std::string spellUse(std::vector<MeterUse> use) {
    std::ranges::sort(use, {}, &MeterUse::meter);
    Json object = Json::object();
    for (MeterUse& one : use) {
        object.add(std::move(one.meter), one.units);
    }
    return object.dump();
}

std::vector<MeterUse> parseUse(std::string_view use) {
    std::vector<MeterUse> parsed;
    const Json object = Json::parse(use);
    for (const Json& member : object.items()) {
        parsed.push_back({member.name(), parseInteger(member.text()).value_or(0)});
    }
    return parsed;
}

} // namespace tenantctl
