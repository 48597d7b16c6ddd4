#include "core/base/ids.hpp"

#include "core/base/crypto.hpp"

namespace tenantctl {
namespace {

struct Group {
    std::size_t firstByte;
    std::size_t byteCount;
    std::size_t firstCharacter;
};

constexpr std::array<Group, 5> groups{{{0, 4, 0}, {4, 2, 9}, {6, 2, 14}, {8, 2, 19}, {10, 6, 24}}};

} // namespace

UuidBytes randomUuid() {
    UuidBytes bytes{};
    fillRandom(bytes);
    bytes[6] = (bytes[6] & 0x0fU) | 0x40U; // version 4
    bytes[8] = (bytes[8] & 0x3fU) | 0x80U; // RFC 9562 variant
    return bytes;
}

std::optional<UuidBytes> parseUuid(std::string_view text) {
    if (text.size() != 36) {
        return std::nullopt;
    }
    UuidBytes bytes{};
    for (const Group& group : groups) {
        const bool separated = group.firstCharacter == 0 || text[group.firstCharacter - 1] == '-';
        if (!separated || !fromHex(text.substr(group.firstCharacter, 2 * group.byteCount),
                                   std::span(bytes).subspan(group.firstByte, group.byteCount))) {
            return std::nullopt;
        }
    }
    return bytes;
}

std::array<char, 36> formatUuid(const UuidBytes& bytes) {
    std::array<char, 36> text{};
    text.fill('-');
    for (const Group& group : groups) {
        writeHex(std::span(bytes).subspan(group.firstByte, group.byteCount), &text.at(group.firstCharacter));
    }
    return text;
}

} // namespace tenantctl
