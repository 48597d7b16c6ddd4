#include "serve/http/request_reader.hpp"

#include "core/base/text.hpp"

#include <boost/beast/http/basic_parser.hpp>
#include <fmt/core.h>

namespace tenantctl::http {
namespace {

namespace beast = boost::beast;
using beast::error_code;
using Text = beast::string_view;

constexpr std::size_t mostRepeatedBytes = 2048;

Error badRequest(const std::string& why) {
    return {ErrorCode::invalidInput, "the HTTP request is malformed: " + why};
}

Error headersTooLarge() {
    return {ErrorCode::headersTooLarge, fmt::format("the headers are larger than {} bytes", limits::headerBytes)};
}

} // namespace

/// Fills a `Request` directly, which spares the allocation for each header that Beast's own message makes.
class RequestReader::Parser final : public beast::http::basic_parser<true> {
public:
    Parser(Request& request, const BodyLimit& bodyLimit) : request_(request), limitFor_(bodyLimit) {
        header_limit(limits::headerBytes);
        body_limit(boost::none); // It depends on the route, which is known only once the head is read.
    }

    Step read(std::string_view& input) {
        while (!input.empty() && !is_done()) {
            if (!got_some() && (input.starts_with("\r\n") || input.starts_with('\n'))) {
                input.remove_prefix(input.find('\n') + 1); // Some clients end a body with a line break.
                continue;
            }
            if (!got_some() && input == "\r") {
                break;
            }
            const bool inHead = !is_header_done();
            error_code failure;
            const std::size_t used = put(boost::asio::buffer(input.data(), input.size()), failure);
            input.remove_prefix(used);
            const bool needMore = failure == beast::http::error::need_more;
            checkSize(inHead, used, needMore ? input.size() : 0);
            if (needMore) {
                break;
            }
            if (failure) {
                throw failure == beast::http::error::header_limit ? headersTooLarge() : badRequest(failure.message());
            }
            if (inHead && is_header_done() && acceptHead() && input.empty() && !is_done()) {
                return Step::sendContinue;
            }
        }
        return is_done() ? Step::done : Step::needMore;
    }

    /// The length of a head that is small, and that a small body of a known length follows unasked. Otherwise zero.
    [[nodiscard]] std::size_t repeatableHeadBytes() const {
        const bool isRepeatable = is_header_done() && headBytes_ <= mostRepeatedBytes && !chunked() &&
                                  content_length().value_or(0) <= mostRepeatedBytes && !request_.header("Expect");
        return isRepeatable ? headBytes_ : 0;
    }

private:
    /// Beast limits neither a head that comes in pieces, nor chunk headers, nor trailers.
    void checkSize(bool inHead, std::size_t used, std::size_t waiting) {
        (inHead ? headBytes_ : bodyBytesOnWire_) += used;
        if ((inHead ? headBytes_ : 0) + waiting > limits::headerBytes || trailerBytes_ > limits::headerBytes) {
            throw headersTooLarge();
        }
        if (!inHead) {
            requireBodyFits(std::max(request_.body.size() + chunkLeft_, bodyBytesOnWire_ / 8));
        }
    }

    void requireBodyFits(std::uint64_t size) const {
        if (size > bodyLimit_) {
            throw Error(ErrorCode::bodyTooLarge, fmt::format("the body is larger than {} bytes", bodyLimit_));
        }
    }

    /// Refuses whatever a proxy in front of us might frame differently. Returns whether the client awaits a 100.
    bool acceptHead() {
        if (encodings_ > 0 && (encodings_ > 1 || lengths_ > 0 || request_.isHttp10 ||
                               !equalsIgnoringCase(request_.header("Transfer-Encoding").value_or(""), "chunked"))) {
            throw badRequest("Transfer-Encoding must be chunked alone, in HTTP/1.1, without Content-Length");
        }
        if (lengths_ > 1 || hosts_ > 1 || authorizations_ > 1) {
            throw badRequest("Content-Length, Host and Authorization may each appear once");
        }
        if (hosts_ == 0 && !request_.isHttp10) {
            throw badRequest("Host is missing");
        }
        if (chunked() || content_length().value_or(0) > bodyLimit_) {
            bodyLimit_ = limitFor_(request_);
        }
        requireBodyFits(content_length().value_or(0));
        return !request_.isHttp10 && equalsIgnoringCase(request_.header("Expect").value_or(""), "100-continue");
    }

    void on_request_impl(beast::http::verb /*verb*/, Text method, Text target, int version,
                         error_code& /*failure*/) override {
        request_.method.assign(method.data(), method.size());
        request_.target.assign(target.data(), target.size());
        request_.isHttp10 = version == 10;
    }

    void on_field_impl(beast::http::field known, Text name, Text value, error_code& failure) override {
        using beast::http::field;
        if (is_header_done()) { // A trailer must not pass for a header.
            trailerBytes_ += name.size() + value.size();
            return;
        }
        hosts_ += known == field::host ? 1 : 0;
        authorizations_ += known == field::authorization ? 1 : 0;
        encodings_ += known == field::transfer_encoding ? 1 : 0;
        lengths_ += known == field::content_length ? 1 : 0;
        if (known == field::content_length && value.find(',') != Text::npos) {
            failure = beast::http::error::multiple_content_length;
        }
        request_.addHeader({name.data(), name.size()}, {value.data(), value.size()});
    }

    std::size_t on_body_impl(Text body, error_code& /*failure*/) override {
        request_.body.append(body.data(), body.size());
        return body.size();
    }

    void on_chunk_header_impl(std::uint64_t size, Text /*extensions*/, error_code& /*failure*/) override {
        chunkLeft_ = std::min<std::uint64_t>(size, bodyLimit_ + 1);
    }

    std::size_t on_chunk_body_impl(std::uint64_t left, Text body, error_code& failure) override {
        chunkLeft_ = left - body.size();
        return on_body_impl(body, failure);
    }

    void on_response_impl(int /*status*/, Text /*reason*/, int /*version*/, error_code& /*failure*/) override {}
    void on_header_impl(error_code& /*failure*/) override {}
    void on_body_init_impl(const boost::optional<std::uint64_t>& /*length*/, error_code& /*failure*/) override {}
    void on_finish_impl(error_code& /*failure*/) override {}

    Request& request_;
    const BodyLimit& limitFor_;
    std::size_t bodyLimit_ = limits::bodyBytes;
    std::size_t headBytes_ = 0;
    std::size_t bodyBytesOnWire_ = 0;
    std::size_t trailerBytes_ = 0;
    std::uint64_t chunkLeft_ = 0;
    int hosts_ = 0;
    int authorizations_ = 0;
    int encodings_ = 0;
    int lengths_ = 0;
};

/// A Beast parser serves one message, so each request builds a new one in the same place. A repeat needs none.
struct RequestReader::Slot : std::optional<Parser> {};

RequestReader::RequestReader(Request& request, BodyLimit bodyLimit)
    : request_(request), bodyLimit_(std::move(bodyLimit)), slot_(std::make_unique<Slot>()) {}

RequestReader::~RequestReader() = default;

RequestReader::Step RequestReader::read(std::string_view& input) {
    if (slot_->has_value()) {
        return slot_->value().read(input);
    }
    if (input.empty()) {
        return Step::needMore;
    }
    return !lastHead_.bytes.empty() && input.starts_with(lastHead_.bytes) ? readRepeat(input) : begin(input);
}

RequestReader::Step RequestReader::readRepeat(std::string_view& input) {
    const std::size_t size = lastHead_.bytes.size() + lastHead_.bodyLength;
    if (input.size() < size) {
        return Step::needMore;
    }
    request_.body.append(input.substr(lastHead_.bytes.size(), lastHead_.bodyLength));
    input.remove_prefix(size);
    return Step::done;
}

RequestReader::Step RequestReader::begin(std::string_view& input) {
    lastHead_.bytes.clear();
    request_.clear();
    const std::string_view whole = input;
    Parser& parser = slot_->emplace(request_, bodyLimit_);
    const Step step = parser.read(input);
    const bool startsWithHead = !whole.starts_with('\r') && !whole.starts_with('\n');
    if (const std::size_t size = startsWithHead ? parser.repeatableHeadBytes() : 0; size > 0) {
        lastHead_.bytes = whole.substr(0, size);
        lastHead_.bodyLength = parser.content_length().value_or(0);
        lastHead_.keepAlive = parser.keep_alive();
    }
    return step;
}

bool RequestReader::keepAlive() const {
    return slot_->has_value() ? slot_->value().keep_alive() : lastHead_.keepAlive;
}

void RequestReader::reset() {
    lastHead_.bytes.empty() ? request_.clear() : request_.body.clear();
    slot_->reset();
}

} // namespace tenantctl::http
