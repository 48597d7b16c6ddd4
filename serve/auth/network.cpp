#include "serve/auth/network.hpp"

#include "core/base/text.hpp"

#include <arpa/inet.h>

#include <algorithm>

namespace tenantctl {
namespace {

using Address = std::array<std::uint8_t, 16>;

/// An IPv4 address comes in its IPv6-mapped form.
std::optional<Address> parseAddress(const std::string& text) {
    Address address{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
    const bool valid = ::inet_pton(AF_INET, text.c_str(), &address[12]) == 1 ||
                       ::inet_pton(AF_INET6, text.c_str(), address.data()) == 1;
    return valid ? std::optional(address) : std::nullopt;
}

bool startAlike(const Address& left, const Address& right, std::size_t bits) {
    for (std::size_t bit = 0; bit < bits; ++bit) {
        if (((left.at(bit / 8) ^ right.at(bit / 8)) & (0x80U >> (bit % 8))) != 0) {
            return false;
        }
    }
    return true;
}

std::string hostOf(std::string_view authority) {
    if (authority.starts_with('[')) {
        return std::string(authority.substr(1, authority.find(']') - 1));
    }
    const bool hasPort = std::ranges::count(authority, ':') == 1;
    return std::string(hasPort ? authority.substr(0, authority.find(':')) : authority);
}

} // namespace

TrustedProxies::TrustedProxies(const std::vector<std::string>& blocks) {
    for (const std::string& block : blocks) {
        const auto slash = block.find('/');
        const auto address = parseAddress(block.substr(0, slash));
        const std::int64_t width = block.find(':') == std::string::npos ? 32 : 128;
        const std::int64_t bits =
            slash == std::string::npos ? width : parseInteger(block.substr(slash + 1)).value_or(-1);
        if (!address || bits < 0 || bits > width) {
            throw invalidField("serve.trusted_proxies",
                               "must list addresses or blocks such as 10.0.0.0/8, not " + quote(block));
        }
        blocks_.push_back({*address, static_cast<std::size_t>(128 - width + bits)});
    }
}

bool TrustedProxies::includes(const std::string& address) const {
    const auto parsed = blocks_.empty() ? std::nullopt : parseAddress(address);
    if (!parsed) {
        return false;
    }
    return std::ranges::any_of(blocks_,
                               [&](const Block& block) { return startAlike(block.address, *parsed, block.bits); });
}

std::string TrustedProxies::clientAddress(const http::Request& request) const {
    std::vector<std::string> hops;
    for (const std::string_view header : request.headers("X-Forwarded-For")) {
        std::ranges::move(split(header, ", \t"), std::back_inserter(hops));
    }
    std::string client = request.peerAddress;
    for (; !hops.empty() && includes(client) && parseAddress(hostOf(hops.back())); hops.pop_back()) {
        client = hostOf(hops.back());
    }
    return client;
}

bool isLoopbackHost(const std::string& host) {
    if (host == "127.0.0.1" || equalsIgnoringCase(host, "localhost")) {
        return true;
    }
    const auto address = parseAddress(host);
    return address && (address == parseAddress("::1") || host.starts_with("127."));
}

void requireLocalRequest(const http::Request& request) {
    const auto refuse = [](std::string_view header) {
        throw Error(ErrorCode::forbidden,
                    "this server has no authentication and serves only programs on its own machine, but the " +
                        std::string(header) + " header says otherwise; start it with --auth required");
    };
    const std::string_view host = request.header("Host").value_or("localhost");
    if (!isLoopbackHost(hostOf(host))) {
        refuse("Host");
    }
    // A page from another port of this machine is as foreign as any other.
    if (const auto origin = request.header("Origin");
        origin && *origin != "http://" + std::string(host) && *origin != "https://" + std::string(host)) {
        refuse("Origin");
    }
    if (const auto site = request.header("Sec-Fetch-Site"); site && *site != "none" && *site != "same-origin") {
        refuse("Sec-Fetch-Site");
    }
    using namespace std::string_view_literals;
    for (const std::string_view header :
         {"Forwarded"sv, "X-Forwarded-For"sv, "X-Forwarded-Host"sv, "X-Forwarded-Proto"sv, "X-Real-IP"sv, "Via"sv}) {
        if (request.header(header)) {
            refuse(header);
        }
    }
}

} // namespace tenantctl
