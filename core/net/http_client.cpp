#include "core/net/http_client.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"
#include "core/net/http_transfers.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

constexpr std::size_t keptConnections = 4;

} // namespace

std::string_view HttpAnswer::header(std::string_view name) const {
    const auto found =
        std::ranges::find_if(headers, [&](const auto& header) { return equalsIgnoringCase(header.first, name); });
    return found == headers.end() ? std::string_view() : found->second;
}

HttpClient::HttpClient() : transfers_(std::make_unique<HttpTransfers>(keptConnections)) {}

HttpClient::~HttpClient() = default;

HttpAnswer HttpClient::send(const HttpRequest& request) {
    const TransferId id = transfers_->start(request);
    while (!cancelled_) {
        if (auto ended = transfers_->run(std::chrono::milliseconds(100)); !ended.empty()) {
            if (ended.front().failure) {
                std::rethrow_exception(ended.front().failure);
            }
            return std::move(ended.front().answer);
        }
    }
    transfers_->cancel(id);
    throw Error(ErrorCode::unavailable, "the request was cancelled");
}

void HttpClient::cancel() {
    cancelled_ = true;
    transfers_->wake();
}

} // namespace tenantctl
