#include "core/keys/foreign.hpp"

#include "core/base/text.hpp"
#include "core/keys/secret.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::string markedPrefix(std::string_view marker, Bytes digest) {
    constexpr std::size_t bytesShown = 6;
    return std::string(marker) + toBase64({reinterpret_cast<const char*>(digest.data()), bytesShown}, Base64::urlSafe);
}

} // namespace

bool couldBeForeignKey(std::string_view text) {
    const auto isControl = [](unsigned char byte) { return byte < ' ' || byte == 0x7f; };
    return !text.empty() && text.size() <= longestForeignKey && std::ranges::none_of(text, isControl) &&
           isCleanText(text);
}

std::string prefixForDigest(Bytes sha256OfKey) {
    return markedPrefix(digestMarker, sha256OfKey);
}

std::string prefixForStart(std::string_view start) {
    return markedPrefix(startMarker, sha256(start.substr(0, longestKeyStart)));
}

ForeignKinds foreignKindsIn(Transaction& rows) {
    const auto used = rows.scoped().keys().prefixStartsInUse({std::string(digestMarker), std::string(startMarker)});
    return {.byDigest = contains(used, digestMarker), .byStart = contains(used, startMarker)};
}

std::vector<std::string> prefixesToTry(std::string_view plaintext, ForeignKinds kinds) {
    std::vector<std::string> prefixes;
    if (plaintext.empty()) {
        return prefixes;
    }
    if (isKeyPlaintext(plaintext)) {
        prefixes.emplace_back(prefixOf(plaintext));
    }
    if (kinds.byDigest) {
        prefixes.push_back(prefixForDigest(sha256(plaintext)));
    }
    // Nothing says how much of its start a key was imported with.
    for (std::size_t length = std::min(plaintext.size(), longestKeyStart) + 1; kinds.byStart && length-- > 0;) {
        prefixes.push_back(prefixForStart(plaintext.substr(0, length)));
    }
    return prefixes;
}

} // namespace tenantctl
