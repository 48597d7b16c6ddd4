#pragma once

#include "serve/service.hpp"
#include "tests/support/harness.hpp"

#include <fmt/core.h>

#include <string>

namespace tenantctl::test {

/// One more server on the same records, with one network thread and one connection to it.
class SecondServer {
public:
    SecondServer(Records& records, ApiOptions options, const std::string& token = {})
        : service_(records.registry, records.hasher, log_, {.listen = {"127.0.0.1", 0}}, std::move(options)),
          credential_("Authorization: Bearer " + token + "\r\n") {}

    static std::string request(std::string_view start, std::string_view headers = {}, std::string_view body = {}) {
        return fmt::format("{} HTTP/1.1\r\nHost: localhost\r\n{}Content-Length: {}\r\n\r\n{}", start, headers,
                           body.size(), body);
    }

    Reply answerTo(std::string_view bytes) {
        client_.send(bytes);
        return client_.receive(!bytes.starts_with("HEAD"));
    }

    std::int64_t metric(const std::string& name) {
        const std::string all = answerTo(request("GET /metrics", credential_)).body;
        const std::string start = "\ntenantctl_" + name + " ";
        return std::stoll(all.substr(all.find(start) + start.size()));
    }

    /// A change ends the lease, and until the next one every call takes the general path.
    void awaitLease() {
        REQUIRE(eventually([&] { return metric("cache_trusted") == 1; }));
    }

private:
    Log log_{{.write = [](std::string_view /*lines*/) {}}};
    Service service_;
    Client client_{service_.address().port};
    std::string credential_;
};

} // namespace tenantctl::test
