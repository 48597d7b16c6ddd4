#include "serve/envelope.hpp"

#include "core/base/crypto.hpp"
#include "core/base/masking.hpp"
#include "core/base/text.hpp"
#include "serve/auth/authenticator.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace tenantctl {

std::string_view credentialOf(const http::Request& request, const Route* route) {
    if (route == nullptr || route->gate != Gate::gateway) {
        return bearerValue(request.header("Authorization").value_or(""));
    }
    const std::string_view given = request.header("X-Tenantctl-Token").value_or("");
    return bearerValue(given).empty() ? given : bearerValue(given);
}

void assignRequestId(std::string& id, const http::Request& request) {
    const auto harmless = [](char character) {
        return isAlphanumeric(character) || character == '-' || character == '_' || character == '.';
    };
    if (const auto given = request.header("X-Request-Id");
        given && !given->empty() && given->size() <= 128 && std::ranges::all_of(*given, harmless)) {
        id = *given;
        id = maskSecrets(std::move(id));
        return;
    }
    thread_local std::array<std::uint8_t, 12> next = [] {
        decltype(next) start{};
        fillRandom(start);
        return start;
    }();
    for (auto byte = next.rbegin(); byte != next.rend() && ++*byte == 0; ++byte) {}
    id.resize(2 * next.size());
    writeHex(next, id.data());
}

void addCommonHeaders(http::Response& response, const http::Request& request, std::string_view requestId,
                      const CorsOrigins& cors) {
    appendAll(response.headers, "X-Request-Id: ", requestId, "\r\n");
    cors.share(request, response);
    if (request.method != "POST") {
        response.set("Cache-Control", "no-store"); // A cache in between would outlive a revocation.
    }
}

} // namespace tenantctl
