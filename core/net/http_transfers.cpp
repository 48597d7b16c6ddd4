#include "core/net/http_transfers.hpp"

#include "core/net/curl_transfer.hpp"

#include <map>

namespace tenantctl {

class HttpTransfers::Session {
public:
    explicit Session(std::size_t mostConnections) {
        const auto most = static_cast<long>(mostConnections);
        require(curl().setSessionOption(handle_.get(), CURLMOPT_MAX_TOTAL_CONNECTIONS, most));
        require(curl().setSessionOption(handle_.get(), CURLMOPT_MAXCONNECTS, most));
        // Requests that shared an HTTP/2 connection would share its stalls.
        require(curl().setSessionOption(handle_.get(), CURLMOPT_PIPELINING, long{CURLPIPE_NOTHING}));
    }

    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

    ~Session() {
        while (!running_.empty()) {
            cancel(running_.begin()->first);
        }
    }

    TransferId start(HttpRequest request) {
        auto transfer = std::make_unique<CurlTransfer>(std::move(request));
        require(curl().add(handle_.get(), transfer->handle()));
        const TransferId id = transfer->handle();
        running_.emplace(id, std::move(transfer));
        return id;
    }

    void cancel(TransferId id) {
        curl().remove(handle_.get(), running_.at(id)->handle());
        running_.erase(id);
    }

    std::vector<Outcome> run(Duration longestWait) {
        std::vector<Outcome> outcomes = step();
        if (outcomes.empty()) {
            // libcurl shortens the wait to its own next deadline.
            require(curl().poll(handle_.get(), nullptr, 0, static_cast<int>(longestWait / std::chrono::milliseconds(1)),
                                nullptr));
            outcomes = step();
        }
        return outcomes;
    }

    void wake() { curl().wake(handle_.get()); }

private:
    static void require(CURLMcode code) {
        if (code != CURLM_OK) {
            throw Error(ErrorCode::unavailable, fmt::format("libcurl failed with code {}", static_cast<int>(code)));
        }
    }

    std::vector<Outcome> step() {
        int count = 0;
        require(curl().perform(handle_.get(), &count));
        std::vector<Outcome> outcomes;
        while (const CURLMsg* message = curl().readOutcome(handle_.get(), &count)) {
            outcomes.push_back(end(message->easy_handle, message->data.result));
        }
        const Duration now = Clock().uptime();
        for (auto next = running_.begin(); next != running_.end();) {
            if (const auto one = next++; one->second->hasWaitedOutBody(now)) {
                outcomes.push_back(end(one->first, CURLE_OPERATION_TIMEDOUT));
            }
        }
        return outcomes;
    }

    Outcome end(TransferId id, CURLcode code) {
        Outcome outcome{.id = id};
        try {
            outcome.answer = running_.at(id)->finish(code);
        } catch (const std::exception&) {
            outcome.failure = std::current_exception();
        }
        cancel(id);
        return outcome;
    }

    std::unique_ptr<CURLM, decltype(&curl_multi_cleanup)> handle_{allocatedByCurl(curl().newSession()),
                                                                  curl().freeSession};
    std::map<TransferId, std::unique_ptr<CurlTransfer>> running_;
};

HttpTransfers::HttpTransfers(std::size_t mostConnections) : session_(std::make_unique<Session>(mostConnections)) {}

HttpTransfers::~HttpTransfers() = default;

TransferId HttpTransfers::start(HttpRequest request) {
    return session_->start(std::move(request));
}

void HttpTransfers::cancel(TransferId id) {
    session_->cancel(id);
}

std::vector<HttpTransfers::Outcome> HttpTransfers::run(Duration longestWait) {
    return session_->run(longestWait);
}

void HttpTransfers::wake() {
    session_->wake();
}

} // namespace tenantctl
