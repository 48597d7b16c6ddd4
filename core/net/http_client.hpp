#pragma once

#include "core/base/time.hpp"

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace tenantctl {

using HttpHeaders = std::vector<std::pair<std::string, std::string>>;

struct HttpRequest {
    enum class LongAnswer : std::uint8_t { refuse, cut };

    std::string url; ///< http or https.
    HttpHeaders headers;
    std::optional<std::string> body; ///< With one the method is POST, and otherwise GET.

    /// For everything from looking up the name to the answer's last byte.
    Duration timeout = std::chrono::seconds(5);

    /// Of the body, after it has been decompressed.
    std::size_t largestAnswer = 1024UL * 1024;
    LongAnswer longAnswer = LongAnswer::refuse;

    /// With this, a final status is an answer whatever becomes of its body, which gets that much longer to arrive. Only
    /// a 2xx to a request that has not gone out whole is none.
    std::optional<Duration> bodyPatience;

    /// Without any, a 3xx is an answer like another. None leads from https to http.
    int mostRedirects = 0;

    /// The only authorities to trust, roots or intermediates. Empty for the system's.
    std::string caFile;

    /// Whether `HTTPS_PROXY`, `NO_PROXY` and their like count. They never do with `judgeAddress`, since the proxy
    /// would choose the address.
    bool mayUseProxy = true;

    /// The URL of a proxy that the request must go through, whatever the environment says. `judgeAddress` then gets the
    /// proxy's.
    std::string proxy;

    /// Gets each numeric address before a packet goes to it, and that of a kept connection before it is used again.
    /// It refuses one by throwing. If the host has no other address that works, `send` throws the same.
    std::function<void(const std::string& address)> judgeAddress;
};

struct HttpAnswer {
    int status = 0;
    HttpHeaders headers; ///< Of the final answer alone, not of a 1xx or a redirect before it.
    std::string body;

    /// The first of that name, in any case, or empty text.
    [[nodiscard]] std::string_view header(std::string_view name) const;
};

class HttpTransfers;

/// Sends one request at a time, and keeps connections open for the next.
class HttpClient {
public:
    /// Throws `unavailable` if libcurl is not installed.
    HttpClient();
    ~HttpClient();
    HttpClient(const HttpClient&) = delete;
    HttpClient& operator=(const HttpClient&) = delete;

    /// Any status is an answer. Throws `unavailable` if none comes, with the cause and without the URL's path or
    /// query, which can be secret.
    HttpAnswer send(const HttpRequest& request);

    /// From any thread: makes the running `send`, and every later one, throw at once.
    void cancel();

private:
    std::unique_ptr<HttpTransfers> transfers_;
    std::atomic<bool> cancelled_ = false;
};

} // namespace tenantctl
