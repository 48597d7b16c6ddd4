#include "core/model/other_id.hpp"

#include "core/base/json.hpp"
#include "core/base/text.hpp"

namespace tenantctl {

OtherId OtherId::external(std::string system, std::string_view id) {
    return {std::move(system), parseUuid(id) ? lowerAscii(id) : std::string(id)};
}

std::optional<OtherId> OtherId::parse(std::string_view text) {
    const std::size_t equals = text.find('=');
    if (equals == std::string_view::npos || equals == 0 || equals + 1 == text.size()) {
        return std::nullopt;
    }
    OtherId given{std::string(text.substr(0, equals)), std::string(text.substr(equals + 1))};
    return given.isExternal() ? external(given.system, given.id) : given;
}

std::vector<OtherId> listOtherIds(const std::string& externalIds, const std::string& stripeId,
                                  const std::string& erpId) {
    std::vector<OtherId> ids{{stripeSystem, stripeId}, {erpSystem, erpId}};
    std::erase_if(ids, [](const OtherId& one) { return one.id.empty(); });
    const Json external = externalIds.empty() ? Json() : Json::parse(externalIds);
    for (const Json& member : external.items()) {
        ids.push_back({member.name(), member.text()});
    }
    return ids;
}

} // namespace tenantctl
