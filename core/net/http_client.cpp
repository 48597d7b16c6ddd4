#include "core/net/http_client.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <curl/curl.h>
#include <dlfcn.h>
#include <fmt/core.h>
#include <netdb.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <exception>

namespace tenantctl {
namespace {

constexpr std::size_t mostAnswerHeaderBytes = 256UL * 1024;

/// The functions that we call, typed by libcurl's own header. The library is never unloaded.
class CurlLibrary {
    static void* open() {
        void* library = dlopen("libcurl.so.4", RTLD_NOW | RTLD_LOCAL);
        if (library == nullptr) {
            throw Error(ErrorCode::unavailable, std::string("libcurl cannot be loaded: ") + dlerror(),
                        "Install the package libcurl4.");
        }
        return library;
    }

    template <class Function> Function* find(const char* name) const {
        void* symbol = dlsym(library_, name);
        if (symbol == nullptr) {
            throw Error(ErrorCode::unavailable, fmt::format("the installed libcurl is too old: it lacks {}", name));
        }
        return reinterpret_cast<Function*>(symbol);
    }

    void* library_ = open();

public:
#define TENANTCTL_CURL_FUNCTION(name) find<decltype(name)>(#name)
    decltype(&curl_global_init) start = TENANTCTL_CURL_FUNCTION(curl_global_init);
    decltype(&curl_easy_init) newTransfer = TENANTCTL_CURL_FUNCTION(curl_easy_init);
    decltype(&curl_easy_cleanup) freeTransfer = TENANTCTL_CURL_FUNCTION(curl_easy_cleanup);
    decltype(&curl_easy_setopt) setOption = TENANTCTL_CURL_FUNCTION(curl_easy_setopt);
    decltype(&curl_easy_getinfo) getInfo = TENANTCTL_CURL_FUNCTION(curl_easy_getinfo);
    decltype(&curl_easy_strerror) describe = TENANTCTL_CURL_FUNCTION(curl_easy_strerror);
    decltype(&curl_slist_append) append = TENANTCTL_CURL_FUNCTION(curl_slist_append);
    decltype(&curl_slist_free_all) freeList = TENANTCTL_CURL_FUNCTION(curl_slist_free_all);
    decltype(&curl_multi_init) newSession = TENANTCTL_CURL_FUNCTION(curl_multi_init);
    decltype(&curl_multi_cleanup) freeSession = TENANTCTL_CURL_FUNCTION(curl_multi_cleanup);
    decltype(&curl_multi_add_handle) add = TENANTCTL_CURL_FUNCTION(curl_multi_add_handle);
    decltype(&curl_multi_remove_handle) remove = TENANTCTL_CURL_FUNCTION(curl_multi_remove_handle);
    decltype(&curl_multi_perform) perform = TENANTCTL_CURL_FUNCTION(curl_multi_perform);
    decltype(&curl_multi_poll) poll = TENANTCTL_CURL_FUNCTION(curl_multi_poll);
    decltype(&curl_multi_wakeup) wake = TENANTCTL_CURL_FUNCTION(curl_multi_wakeup);
    decltype(&curl_multi_info_read) readOutcome = TENANTCTL_CURL_FUNCTION(curl_multi_info_read);
#undef TENANTCTL_CURL_FUNCTION

    CurlLibrary() {
        if (const CURLcode code = start(CURL_GLOBAL_DEFAULT); code != CURLE_OK) {
            throw Error(ErrorCode::unavailable, std::string("libcurl cannot start: ") + describe(code));
        }
    }
};

const CurlLibrary& curl() {
    static const CurlLibrary library;
    return library;
}

template <class T> T* allocatedByCurl(T* pointer) {
    if (pointer == nullptr) {
        throw Error(ErrorCode::unavailable, "libcurl has run out of memory or descriptors");
    }
    return pointer;
}

/// One request and its answer. libcurl is C, so the callbacks keep what they would throw for `finish`.
class CurlTransfer {
public:
    explicit CurlTransfer(const HttpRequest& request) : request_(request) {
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

    HttpAnswer finish(CURLcode outcome) {
        if (outcome != CURLE_OK && !cut_) {
            if (failure_) {
                std::rethrow_exception(failure_);
            }
            if (refusal_ && !addressAllowed_) {
                std::rethrow_exception(refusal_);
            }
            throw Error(ErrorCode::unavailable, cause_[0] != '\0' ? cause_.data() : curl().describe(outcome));
        }
        long status = 0;
        curl().getInfo(handle(), CURLINFO_RESPONSE_CODE, &status);
        answer_.status = static_cast<int>(status);
        return std::move(answer_);
    }

private:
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
        if (!request_.mayUseProxy || request_.judgeAddress) {
            set(CURLOPT_PROXY, "");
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
        if (!request_.caFile.empty()) {
            set(CURLOPT_CAINFO, request_.caFile.c_str());
            set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
            return;
        }
        // OpenSSL's own way to move the system's authorities, which libcurl overrides with its built-in paths.
        for (const auto& [variable, option] :
             {std::pair("SSL_CERT_FILE", CURLOPT_CAINFO), std::pair("SSL_CERT_DIR", CURLOPT_CAPATH)}) {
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
        return socket(peer->family, peer->socktype | SOCK_CLOEXEC, peer->protocol);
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
            self.answer_.headers.clear();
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

    const HttpRequest& request_;
    HttpAnswer answer_;
    std::size_t headerBytes_ = 0;
    bool cut_ = false;
    bool addressAllowed_ = false;
    std::exception_ptr refusal_;
    std::exception_ptr failure_;
    std::array<char, CURL_ERROR_SIZE> cause_{};
    std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> headers_{nullptr, curl().freeList};
    std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> handle_{allocatedByCurl(curl().newTransfer()),
                                                                curl().freeTransfer};
};

} // namespace

/// libcurl's multi interface, because only that can be woken from another thread. It owns the kept connections.
class HttpClient::Session {
public:
    CURLcode run(CURL* transfer) {
        require(curl().add(handle_.get(), transfer));
        const auto remove = [this](CURL* added) { curl().remove(handle_.get(), added); };
        const std::unique_ptr<CURL, decltype(remove)> running(transfer, remove);
        while (!cancelled_) {
            int count = 0;
            require(curl().perform(handle_.get(), &count));
            if (const CURLMsg* outcome = curl().readOutcome(handle_.get(), &count)) {
                return outcome->data.result;
            }
            constexpr int longestNapMs = 1000; // libcurl shortens it to its own next deadline.
            require(curl().poll(handle_.get(), nullptr, 0, longestNapMs, nullptr));
        }
        throw Error(ErrorCode::unavailable, "the request was cancelled");
    }

    void cancel() {
        cancelled_ = true;
        curl().wake(handle_.get());
    }

private:
    static void require(CURLMcode code) {
        if (code != CURLM_OK) {
            throw Error(ErrorCode::unavailable, fmt::format("libcurl failed with code {}", static_cast<int>(code)));
        }
    }

    std::atomic<bool> cancelled_ = false;
    std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)> handle_{allocatedByCurl(curl().newSession()),
                                                                  curl().freeSession};
};

std::string_view HttpAnswer::header(std::string_view name) const {
    const auto found =
        std::ranges::find_if(headers, [&](const auto& header) { return equalsIgnoringCase(header.first, name); });
    return found == headers.end() ? std::string_view() : found->second;
}

HttpClient::HttpClient() : session_(std::make_unique<Session>()) {}

HttpClient::~HttpClient() = default;

HttpAnswer HttpClient::send(const HttpRequest& request) {
    CurlTransfer transfer(request);
    return transfer.finish(session_->run(transfer.handle()));
}

void HttpClient::cancel() {
    session_->cancel();
}

} // namespace tenantctl
