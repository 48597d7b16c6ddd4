#pragma once

#include "core/base/text.hpp"
#include "core/net/curl_library.hpp"
#include "core/net/http_client.hpp"
#include "core/runtime/clock.hpp"

#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <exception>

namespace tenantctl {

/// One request and its answer. libcurl is C, so the callbacks keep what they would throw for `finish`.
class CurlTransfer {
public:
    explicit CurlTransfer(HttpRequest request) : request_(std::move(request)) {
        describeRequest();
        chooseRoute();
        chooseTrust();
        set(CURLOPT_ERRORBUFFER, cause_.data());
        set(CURLOPT_HEADERFUNCTION, onHeaderLine);
        set(CURLOPT_HEADERDATA, this);
        set(CURLOPT_WRITEFUNCTION, onBody);
        set(CURLOPT_WRITEDATA, this);
    }

    [[nodiscard]] CURL* handle() const { return handle_.get(); }

    [[nodiscard]] bool hasWaitedOutBody(Duration uptime) const {
        return bodyDueBy_ && uptime > *bodyDueBy_ && statusSuffices();
    }

    HttpAnswer finish(CURLcode outcome) {
        if (outcome != CURLE_OK && !cut_ && !statusSuffices()) {
            if (failure_) {
                std::rethrow_exception(failure_);
            }
            if (refusal_ && !addressAllowed_) {
                std::rethrow_exception(refusal_);
            }
            throw Error(ErrorCode::unavailable, cause_[0] != '\0' ? cause_.data() : curl().describe(outcome));
        }
        return std::move(answer_);
    }

private:
    static constexpr std::size_t mostAnswerHeaderBytes = 256UL * 1024;

    [[nodiscard]] bool statusSuffices() const {
        curl_off_t sent = 0;
        curl().getInfo(handle(), CURLINFO_SIZE_UPLOAD_T, &sent);
        const bool isSentWhole = !request_.body || sent >= std::ssize(*request_.body);
        return bodyDueBy_ && (answer_.status / 100 != 2 || isSentWhole);
    }

    /// Such as `HTTP/2 413`.
    void noteStatusLine(std::string_view line) {
        const std::vector<std::string> words = split(line, " \r\n");
        answer_.status = words.size() < 2 ? 0 : static_cast<int>(parseInteger(words[1]).value_or(0));
        answer_.headers.clear();
        if (request_.bodyPatience && answer_.status >= 200) {
            bodyDueBy_ = Clock().uptime() + *request_.bodyPatience;
        }
    }

    template <class Value> void set(CURLoption option, Value value) {
        if (const CURLcode code = curl().setOption(handle(), option, value); code != CURLE_OK) {
            throw Error(ErrorCode::unavailable,
                        fmt::format("libcurl refuses option {}: {}", static_cast<int>(option), curl().describe(code)));
        }
    }

    void addHeaderLine(const std::string& line) {
        curl_slist* list = allocatedByCurl(curl().append(headers_.get(), line.c_str()));
        if (!headers_) {
            headers_.reset(list);
        }
    }

    void describeRequest() {
        const auto breaksLine = [](std::string_view text) {
            return text.find_first_of(std::string_view("\r\n\0", 3)) != std::string_view::npos;
        };
        if (breaksLine(request_.url)) {
            throw invalidField("the URL", "must not hold a line break or NUL");
        }
        for (const auto& [name, value] : request_.headers) {
            if (name.empty() || name.find_first_of(":; ") != std::string::npos || breaksLine(name) ||
                breaksLine(value)) {
                throw invalidField("the header " + quote(name), "must be a name and one line of text");
            }
            // To libcurl, "Name:" means leaving a header out and "Name;" an empty one.
            addHeaderLine(trim(value).empty() ? name + ";" : fmt::format("{}: {}", name, value));
        }
        addHeaderLine("Expect:");
        set(CURLOPT_URL, request_.url.c_str());
        set(CURLOPT_HTTPHEADER, headers_.get());
        set(CURLOPT_USERAGENT, "tenantctl");
        set(CURLOPT_ACCEPT_ENCODING, "");
        if (request_.body) {
            set(CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(request_.body->size()));
            set(CURLOPT_POSTFIELDS, request_.body->data());
        }
    }

    void chooseRoute() {
        const long milliseconds = std::chrono::ceil<std::chrono::milliseconds>(request_.timeout).count();
        set(CURLOPT_TIMEOUT_MS, std::max(milliseconds, 1L)); // 0 would mean no limit.
        set(CURLOPT_NOSIGNAL, 1L);
        set(CURLOPT_QUICK_EXIT, 1L); // Or a resolver that hangs is waited for past the deadline.
        set(CURLOPT_PROTOCOLS_STR, "http,https");
        set(CURLOPT_REDIR_PROTOCOLS_STR, lowerAscii(request_.url).starts_with("http:") ? "http,https" : "https");
        set(CURLOPT_FOLLOWLOCATION, request_.mostRedirects > 0 ? 1L : 0L);
        set(CURLOPT_MAXREDIRS, static_cast<long>(request_.mostRedirects));
        set(CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
        if (!request_.mayUseProxy || request_.judgeAddress || !request_.proxy.empty()) {
            set(CURLOPT_PROXY, request_.proxy.c_str());
            set(CURLOPT_NOPROXY, "");
        }
        if (request_.judgeAddress) {
            set(CURLOPT_OPENSOCKETFUNCTION, onOpenSocket);
            set(CURLOPT_OPENSOCKETDATA, this);
            set(CURLOPT_PREREQFUNCTION, onConnected);
            set(CURLOPT_PREREQDATA, this);
        }
    }

    void chooseTrust() {
        set(CURLOPT_SSLVERSION, static_cast<long>(CURL_SSLVERSION_TLSv1_2));
        set(CURLOPT_CA_CACHE_TIMEOUT, 60L);
        if (!request_.caFile.empty()) {
            set(CURLOPT_CAINFO, request_.caFile.c_str());
            set(CURLOPT_PROXY_CAINFO, request_.caFile.c_str());
            set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
            return;
        }
        // Without a directory of authorities libcurl keeps the bundle, which takes tens of milliseconds to read, for
        // later connections.
        if (const char* bundle = nullptr; curl().getInfo(handle(), CURLINFO_CAINFO, &bundle) == CURLE_OK &&
                                          bundle != nullptr && ::access(bundle, R_OK) == 0) {
            set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
        }
        // OpenSSL's own way to move the system's authorities, which libcurl overrides with its built-in paths.
        for (const auto& [variable, option] :
             {std::pair("SSL_CERT_FILE", CURLOPT_CAINFO), std::pair("SSL_CERT_DIR", CURLOPT_CAPATH),
              std::pair("SSL_CERT_FILE", CURLOPT_PROXY_CAINFO), std::pair("SSL_CERT_DIR", CURLOPT_PROXY_CAPATH)}) {
            if (const char* path = std::getenv(variable); path != nullptr && *path != '\0') {
                set(option, path);
            }
        }
    }

    bool allows(const char* address) {
        try {
            request_.judgeAddress(address);
            addressAllowed_ = true;
            return true;
        } catch (const std::exception&) {
            refusal_ = std::current_exception();
            return false;
        }
    }

    std::size_t refuseAnswer(const std::string& why) {
        failure_ = std::make_exception_ptr(Error(ErrorCode::unavailable, why));
        return CURL_WRITEFUNC_ERROR;
    }

    static curl_socket_t onOpenSocket(void* transfer, curlsocktype /*purpose*/, curl_sockaddr* peer) {
        std::array<char, NI_MAXHOST> address{};
        if (getnameinfo(&peer->addr, peer->addrlen, address.data(), address.size(), nullptr, 0, NI_NUMERICHOST) != 0 ||
            !static_cast<CurlTransfer*>(transfer)->allows(address.data())) {
            return CURL_SOCKET_BAD;
        }
        const int opened = socket(peer->family, peer->socktype | SOCK_CLOEXEC, peer->protocol);
        if (opened < 0 && (errno == EMFILE || errno == ENFILE)) {
            static_cast<CurlTransfer*>(transfer)->refuseAnswer("this server has run out of file descriptors");
        }
        return opened;
    }

    static int onConnected(void* transfer, char* address, char* /*ours*/, int /*port*/, int /*ourPort*/) {
        auto& self = *static_cast<CurlTransfer*>(transfer);
        if (self.allows(address)) {
            return CURL_PREREQFUNC_OK;
        }
        self.failure_ = self.refusal_;
        return CURL_PREREQFUNC_ABORT;
    }

    static std::size_t onHeaderLine(const char* bytes, std::size_t /*one*/, std::size_t size, void* transfer) {
        auto& self = *static_cast<CurlTransfer*>(transfer);
        self.headerBytes_ += size;
        if (self.headerBytes_ > mostAnswerHeaderBytes) {
            return self.refuseAnswer(fmt::format("the answer's headers are over {} bytes", mostAnswerHeaderBytes));
        }
        const std::string_view line(bytes, size);
        if (line.starts_with("HTTP/")) {
            self.noteStatusLine(line);
        } else if (const std::size_t colon = line.find(':'); colon != std::string_view::npos) {
            self.answer_.headers.emplace_back(line.substr(0, colon), trim(line.substr(colon + 1)));
        }
        return size;
    }

    static std::size_t onBody(const char* bytes, std::size_t /*one*/, std::size_t size, void* transfer) {
        auto& self = *static_cast<CurlTransfer*>(transfer);
        const std::size_t room = self.request_.largestAnswer - self.answer_.body.size();
        self.answer_.body.append(bytes, std::min(size, room));
        if (size <= room) {
            return size;
        }
        self.cut_ = self.request_.longAnswer == HttpRequest::LongAnswer::cut;
        return self.refuseAnswer(fmt::format("the answer is over {} bytes", self.request_.largestAnswer));
    }

    const HttpRequest request_;
    HttpAnswer answer_;
    std::size_t headerBytes_ = 0;
    std::optional<Duration> bodyDueBy_;
    bool cut_ = false;
    bool addressAllowed_ = false;
    std::exception_ptr refusal_;
    std::exception_ptr failure_;
    std::array<char, CURL_ERROR_SIZE> cause_{};
    std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers_{nullptr, curl().freeList};
    std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> handle_{allocatedByCurl(curl().newTransfer()),
                                                                curl().freeTransfer};
};

} // namespace tenantctl
