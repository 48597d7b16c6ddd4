#include "core/net/http_client.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/scripted_peer.hpp"

#include <chrono>
#include <future>
#include <string>
#include <thread>
#include <vector>

namespace tenantctl::test {
namespace {

std::string scriptedAnswer(const std::string& head, const std::string& body = {}) {
    return "HTTP/1.1 " + head + "\r\nContent-Length: " + std::to_string(body.size()) + "\r\n\r\n" + body;
}

HttpRequest directRequest(const ScriptedPeer& peer) {
    return {.url = peer.url("/path?secret"), .timeout = std::chrono::minutes(1), .mayUseProxy = false};
}

void refuseAddress(const std::string& address) {
    throw Error(ErrorCode::forbidden, address + " is refused");
}

} // namespace

TEST_CASE("the HTTP client posts its bytes and headers as given", "[http-client]") {
    const ScriptedPeer peer({scriptedAnswer("202 Accepted")});
    HttpRequest request = directRequest(peer);
    request.headers = {{"Content-Type", "application/json"}, {"X-Empty", ""}};
    request.body = std::string(2'000'000, 'x') + std::string("\0end", 4);

    CHECK(HttpClient().send(request).status == 202);
    const std::string sent = peer.requests().at(0);
    const std::string head = sent.substr(0, sent.find("\r\n\r\n") + 2);
    CHECK(head == Having{"POST /path?secret HTTP/1.1\r\n"});
    CHECK(head == Having{"Content-Type: application/json\r\nX-Empty:\r\n"});
    CHECK(head.find("Expect") == std::string::npos);
    CHECK((sent.substr(head.size() + 2) == request.body));
}

TEST_CASE("the HTTP client gives the final answer's status, headers and body", "[http-client]") {
    const ScriptedPeer peer({"HTTP/1.1 103 Early Hints\r\nLink: </early>\r\n\r\n" +
                             scriptedAnswer("429 Later\r\nretry-after: 7\r\nX-Long: " + std::string(9000, 'x'), "no")});
    const HttpAnswer answer = HttpClient().send(directRequest(peer));
    CHECK(answer.status == 429);
    CHECK(answer.header("Retry-After") == "7");
    CHECK(answer.header("Link").empty());
    CHECK(answer.body == "no");
}

TEST_CASE("the HTTP client sends no header that would make two", "[http-client]") {
    const ScriptedPeer peer({scriptedAnswer("200 OK")});
    HttpRequest request = directRequest(peer);
    request.headers = {{"X-One", "1\r\nX-Two: 2"}};
    CHECK(errorOf([&] { HttpClient().send(request); }) == Having{"one line of text"});
    CHECK(peer.connections() == 0);
}

TEST_CASE("the HTTP client follows a redirect only when asked", "[http-client]") {
    const std::string redirect = scriptedAnswer("302 Found\r\nLocation: /next", "moved");
    const ScriptedPeer peer({redirect, redirect, scriptedAnswer("200 OK", "there")});
    HttpRequest request = directRequest(peer);
    CHECK(HttpClient().send(request).status == 302);
    request.mostRedirects = 1;
    CHECK(HttpClient().send(request).body == "there");
}

TEST_CASE("the HTTP client refuses or cuts an answer past its limit", "[http-client]") {
    const ScriptedPeer peer(std::vector(3, scriptedAnswer("200 OK", "12345")));
    HttpRequest request = directRequest(peer);
    request.largestAnswer = 5;
    CHECK(HttpClient().send(request).body == "12345");
    request.largestAnswer = 4;
    CHECK(errorOf([&] { HttpClient().send(request); }) == "the answer is over 4 bytes");
    request.longAnswer = HttpRequest::LongAnswer::cut;
    const HttpAnswer cut = HttpClient().send(request);
    CHECK(cut.status == 200);
    CHECK(cut.body == "1234");
}

TEST_CASE("the HTTP client gives up on a silent peer, without naming the path", "[http-client]") {
    const ScriptedPeer peer({});
    HttpRequest request = directRequest(peer);
    request.timeout = std::chrono::milliseconds(50);
    const std::string error = errorOf([&] { HttpClient().send(request); });
    CHECK(error == Having{"time"});
    CHECK(error.find("secret") == std::string::npos);
}

TEST_CASE("the HTTP client can be cancelled from another thread", "[http-client][concurrent]") {
    const ScriptedPeer peer({});
    HttpClient client;
    auto error = std::async(std::launch::async, [&] { return errorOf([&] { client.send(directRequest(peer)); }); });
    while (peer.requests().empty() && error.wait_for(std::chrono::milliseconds(2)) != std::future_status::ready) {
        std::this_thread::yield();
    }
    client.cancel();
    CHECK(error.get() == "the request was cancelled");
}

TEST_CASE("the HTTP client keeps its connection", "[http-client]") {
    const ScriptedPeer peer({scriptedAnswer("200 OK", "first"), scriptedAnswer("200 OK", "second")});
    HttpClient client;
    CHECK(client.send(directRequest(peer)).body == "first");
    CHECK(client.send(directRequest(peer)).body == "second");
    CHECK(peer.connections() == 1);
}

TEST_CASE("the HTTP client never connects to an address that is refused", "[http-client]") {
    const ScriptedPeer peer({scriptedAnswer("200 OK")});
    HttpRequest request = directRequest(peer);
    request.judgeAddress = refuseAddress;
    CHECK(errorOf([&] { HttpClient().send(request); }) == "127.0.0.1 is refused");

    // The peer takes connections in order, so one from before would be counted by now.
    request.judgeAddress = [](const std::string&) {};
    CHECK(HttpClient().send(request).status == 200);
    CHECK(peer.connections() == 1);
}

TEST_CASE("the HTTP client judges a kept connection again", "[http-client]") {
    const ScriptedPeer peer(std::vector(2, scriptedAnswer("200 OK")));
    HttpClient client;
    HttpRequest request = directRequest(peer);
    client.send(request);
    request.judgeAddress = refuseAddress;
    CHECK(errorOf([&] { client.send(request); }) == "127.0.0.1 is refused");
    CHECK(peer.requests().size() == 1);
}

TEST_CASE("the HTTP client speaks nothing but HTTP", "[http-client]") {
    const ScriptedPeer peer({});
    HttpRequest request = directRequest(peer);
    request.url.replace(0, 4, "ftp");
    CHECK(errorOf([&] { HttpClient().send(request); }) == Having{"ftp"});
    CHECK(peer.connections() == 0);
}

} // namespace tenantctl::test
