#include "serve/http/server.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/client.hpp"

#include <future>

namespace tenantctl::test {
namespace {

/// It keeps `/wait` until the next request, and then answers both in one round. `/fail` throws.
class FailingHandler final : public http::Handler {
public:
    std::promise<void> hasKept;

    void handle(std::shared_ptr<http::Exchange> exchange) override {
        if (exchange->request().path() == "/fail") {
            throw std::runtime_error("a fault in a handler");
        }
        if (exchange->request().path() == "/wait") {
            kept_ = std::move(exchange);
            hasKept.set_value();
            return;
        }
        if (kept_) {
            std::exchange(kept_, nullptr)->respond({.status = 200, .body = "{}"});
        }
        exchange->respond({.status = 200, .body = "{}"});
    }

    void refuse(std::shared_ptr<http::Exchange> exchange, const Error& /*error*/) override {
        exchange->respond({.status = 400, .body = "{}"});
    }

    [[nodiscard]] std::size_t bodyLimit(const http::Request& /*head*/) const override { return 0; }

private:
    std::shared_ptr<http::Exchange> kept_;
};

std::string requestFor(const std::string& path) {
    return "GET " + path + " HTTP/1.1\r\nHost: localhost\r\n\r\n";
}

} // namespace

TEST_CASE("a handler that throws holds up no other connection of its round", "[transport][concurrent]") {
    FailingHandler handler;
    const http::Server server({.listen = {"127.0.0.1", 0}, .threads = 1}, handler, Runtime::apart());
    Client failing(server.address().port);
    Client other(server.address().port);
    failing.send(requestFor("/wait") + requestFor("/fail"));
    handler.hasKept.get_future().wait();

    other.send(requestFor("/") + requestFor("/"));
    CHECK(other.receive().status == 200);
    CHECK(other.receive().status == 200);
    CHECK(failing.receive().status == 200);
    CHECK(failing.receive().status == 0);
}

} // namespace tenantctl::test
