#include "serve/http/fetch.hpp"

#include "core/base/error.hpp"

#include <boost/asio/connect.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read.hpp>
#include <boost/asio/ssl/host_name_verification.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <fmt/core.h>

namespace tenantctl::http {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast;
using asio::ip::tcp;
using boost::system::error_code;

constexpr std::size_t largestDocument = 1024UL * 1024;

/// Runs asynchronous steps one after another under one deadline, which blocking calls cannot have.
class Download {
public:
    Download(const Url& url, const std::string& caFile) : url_(url), stream_(context_, trusting(tls_, caFile)) {}

    std::string run() {
        const auto addresses = tcp::resolver(context_).resolve(url_.host, url_.port);
        step([&](auto done) { asio::async_connect(stream_.next_layer(), addresses, done); });
        if (url_.secure) {
            SSL_ctrl(stream_.native_handle(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name,
                     url_.host.data());
            stream_.set_verify_mode(asio::ssl::verify_peer);
            stream_.set_verify_callback(asio::ssl::host_name_verification(url_.host));
            step([&](auto done) { stream_.async_handshake(asio::ssl::stream_base::client, done); });
        }
        const std::string request = fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\nAccept: application/json\r\n"
                                                "User-Agent: tenantctl\r\nConnection: close\r\n\r\n",
                                                url_.target, url_.authority);
        step([&](auto done) {
            url_.secure ? asio::async_write(stream_, asio::buffer(request), done)
                        : asio::async_write(stream_.next_layer(), asio::buffer(request), done);
        });
        return readResponse();
    }

private:
    struct Completion {
        Download* self;
        void operator()(error_code failure) const { self->outcome_ = failure; }
        void operator()(error_code failure, const tcp::endpoint& /*peer*/) const { self->outcome_ = failure; }
        void operator()(error_code failure, std::size_t count) const {
            self->outcome_ = failure;
            self->transferred_ = count;
        }
    };

    static asio::ssl::context& trusting(asio::ssl::context& tls, const std::string& caFile) {
        SSL_CTX_set_min_proto_version(tls.native_handle(), TLS1_2_VERSION);
        caFile.empty() ? tls.set_default_verify_paths() : tls.load_verify_file(caFile);
        return tls;
    }

    /// False if the peer closed the connection and `mayEnd` allows that.
    template <class Start> bool step(Start start, bool mayEnd = false) {
        outcome_ = asio::error::timed_out;
        start(Completion{this});
        context_.restart();
        context_.run_until(deadline_);
        if (outcome_ && !(mayEnd && (outcome_ == asio::error::eof || outcome_ == asio::ssl::error::stream_truncated))) {
            throw std::runtime_error(outcome_.message());
        }
        return !outcome_;
    }

    std::string readResponse() {
        beast::http::response_parser<beast::http::string_body> parser;
        parser.body_limit(largestDocument);
        parser.eager(true);
        std::string input;
        while (!parser.is_done()) {
            const auto room = asio::buffer(piece_);
            const bool open = step(
                [&](auto done) {
                    url_.secure ? stream_.async_read_some(room, done)
                                : stream_.next_layer().async_read_some(room, done);
                },
                parser.got_some());
            input.append(piece_.data(), transferred_);
            error_code failure;
            if (open) {
                input.erase(0, parser.put(asio::buffer(input), failure));
            } else {
                parser.put_eof(failure);
            }
            if ((failure && failure != beast::http::error::need_more) || input.size() > largestDocument ||
                (parser.is_header_done() && parser.get().body().size() > largestDocument)) {
                throw std::runtime_error(failure ? failure.message() : "the answer is too large");
            }
        }
        if (parser.get().result_int() != 200) {
            throw std::runtime_error(fmt::format("the answer is {}", parser.get().result_int()));
        }
        return parser.release().body();
    }

    Url url_;
    std::chrono::steady_clock::time_point deadline_ = std::chrono::steady_clock::now() + std::chrono::seconds(5);
    std::array<char, 8192> piece_{};
    error_code outcome_;
    std::size_t transferred_ = 0;
    asio::io_context context_;
    asio::ssl::context tls_{asio::ssl::context::tls_client};
    asio::ssl::stream<tcp::socket> stream_;
};

} // namespace

std::string fetch(const Url& url, const std::string& caFile) {
    try {
        return Download(url, caFile).run();
    } catch (const std::exception& error) {
        throw Error(ErrorCode::unavailable,
                    fmt::format("cannot fetch {}{}: {}", url.authority, url.target, error.what()));
    }
}

} // namespace tenantctl::http
