#include "serve/http/request_reader.hpp"
#include "tests/support/harness.hpp"

namespace tenantctl::test {
namespace {

const std::string health = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n";
const std::string append = "POST /v1/audit HTTP/1.1\r\nHost: localhost\r\n";
const std::string chunked = append + "Transfer-Encoding: chunked\r\n\r\n";
const std::string chunks = "5;ext=1\r\n{\"act\r\n9\r\nion\":\"a\"}\r\n0\r\nUser-Agent: a trailer\r\n\r\n";

} // namespace

TEST_CASE("pipelined requests are answered in order on one connection", "[transport][concurrent]") {
    const Harness api(StoreKind::memory);
    Client client(api.port());
    client.send(repeated("GET /v1/tenants/by-slug/acme HTTP/1.1\r\nHost: localhost\r\n\r\n"
                         "HEAD /v1/catalog HTTP/1.1\r\nHost: localhost\r\n\r\n" +
                             chunked + chunks + "\r\n" + health + "\r\n",
                         100));
    for (int round = 0; round < 100; ++round) {
        REQUIRE(client.receive()["slug"] == "acme");
        REQUIRE(client.receive(false).header("content-length") == std::to_string(api.get("/v1/catalog").body.size()));
        const Reply event = client.receive();
        REQUIRE(event["action"] == "a");
        REQUIRE(event.json.find("user_agent") == nullptr);
        REQUIRE(client.receive()["status"] == "ok");
    }
}

TEST_CASE("a request reads the same wherever it is split", "[transport]") {
    const std::string whole = "\r\n" + chunked + chunks;
    for (std::size_t cut = 1; cut < whole.size(); ++cut) {
        http::Request request;
        http::RequestReader reader(request, [](const http::Request&) { return 100; });
        std::string_view input = std::string_view(whole).substr(0, cut);
        REQUIRE(reader.read(input) == http::RequestReader::Step::needMore);
        input = std::string_view(whole).substr(cut - input.size());
        REQUIRE(reader.read(input) == http::RequestReader::Step::done);
        REQUIRE(request.body == R"({"action":"a"})");
    }
}

TEST_CASE("HTTP/1.0, Connection: close and Expect work", "[transport]") {
    const Harness api(StoreKind::memory);
    Client client(api.port());
    client.send("GET /healthz HTTP/1.0\r\nConnection: keep-alive\r\n\r\n");
    CHECK(client.receive().header("connection") == "keep-alive");
    client.send(append + "Expect: 100-continue\r\nContent-Length: 14\r\n\r\n");
    CHECK(client.receive().status == 100);
    client.send(R"({"action":"a"})");
    CHECK(client.receive().status == 201);
    client.send(GENERATE(std::string("GET http://localhost/v1/catalog HTTP/1.0\r\n\r\n"),
                         health + "Connection: close\r\n\r\n"));
    CHECK(client.receive().status == 200);
    CHECK(client.receive().status == 0);
}

TEST_CASE("what is ambiguous or too large is refused, and the connection closed", "[transport]") {
    const Harness api(StoreKind::memory);
    const EventId before = api.headId();
    const std::string smuggled = append + "Content-Length: 14\r\n\r\n" + R"({"action":"a"})";
    const std::vector<std::pair<std::string, int>> cases{
        {append + "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 400},
        {append + "Transfer-Encoding: chunked\r\nContent-Length: 5\r\n\r\n0\r\n\r\n", 400},
        {append + "Transfer-Encoding: gzip\r\n\r\n", 400},
        {append + "Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n", 400},
        {append + "Transfer-Encoding : chunked\r\n\r\n0\r\n\r\n", 400},
        {append + "Content-Length: 0\r\nContent-Length: 0\r\n\r\n", 400},
        {append + "Content-Length: 0, 0\r\n\r\n", 400},
        {append + "Content-Length: +0\r\n\r\n", 400},
        {"POST /v1/audit HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n", 400},
        {chunked + "z\r\n", 400},
        {health + "Host: other\r\n\r\n", 400},
        {"GET /healthz HTTP/1.1\r\n\r\n", 400},
        {"GET /healthz HTTP/1.1\nHost: localhost\n\n", 400},
        {"\x16\x03\x01 not HTTP\r\n\r\n", 400},
        {append + "Content-Length: 1048577\r\nExpect: 100-continue\r\n\r\n", 413},
        {append + "Content-Length: 2000000\r\n\r\n" + repeated("x", 2'000'000), 413},
        {"POST /v1/audit/batch HTTP/1.1\r\nHost: localhost\r\nContent-Length: 8388609\r\n\r\n", 413},
        {chunked + "100001\r\n", 413},
        {chunked + repeated("10000\r\n" + repeated("x", 65536) + "\r\n", 17), 413},
        {health + "Big: " + repeated("x", 33'000) + "\r\n\r\n", 431},
        {health + repeated("Many: headers\r\n", 3000) + "\r\n", 431},
        {"GET /" + repeated("x", 70'000), 431},
        {chunked + "1;" + repeated("x", 70'000), 431},
        {chunked + "0\r\n" + repeated("Many: trailers\r\n", 5000), 431}};
    for (const auto& [request, status] : cases) {
        INFO(request.substr(0, 120));
        Client client(api.port());
        client.send(request + smuggled);
        const Reply reply = client.receive();
        CHECK(reply.status == status);
        CHECK(reply.json.find("error") != nullptr);
        CHECK(client.receive().status == 0);
    }
    CHECK(api.headId() == before);
    CHECK(api.post("/v1/audit", R"({"action":"a"})" + repeated(" ", 1048576 - 14)).status == 201);
}

TEST_CASE("a connection past the limit gets a 503, and room comes back", "[transport][concurrent]") {
    const Harness api(StoreKind::memory, {.maxConnections = 1});
    const auto ask = [](Client& client) {
        client.send(health + "\r\n");
        return client.receive();
    };
    {
        Client first(api.port());
        CHECK(ask(first).status == 200);
        Client second(api.port());
        const Reply refused = ask(second);
        CHECK(refused.outcome() == "503 unavailable: the server has too many connections");
        CHECK(refused.header("retry-after") == "1");
    }
    CHECK(eventually([&] {
        Client later(api.port());
        return ask(later).status == 200;
    }));
}

TEST_CASE("a head that is repeated frames each body anew, however the bytes arrive", "[transport]") {
    const Harness api(StoreKind::memory);
    const std::string head = "POST /v1/audit HTTP/1.1\r\nHost: localhost\r\nContent-Length: 14\r\n\r\n";
    const std::string all = head + R"({"action":"a"})" + head + R"({"action":"b"})" + head + R"({"action":"c"})";
    const std::size_t cut =
        GENERATE_COPY(head.size() + 14, head.size() + 20, (2 * head.size()) + 14, (2 * head.size()) + 20);
    Client client(api.port());
    client.send(all.substr(0, cut));
    CHECK(client.receive()["action"] == "a");
    client.send(all.substr(cut) + "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n");
    CHECK(client.receive()["action"] == "b");
    CHECK(client.receive()["action"] == "c");
    CHECK(client.receive().status == 200);
}

TEST_CASE("a repeated head that expects 100 Continue gets it each time", "[transport]") {
    const Harness api(StoreKind::memory);
    Client client(api.port());
    for (int time = 0; time < 2; ++time) {
        client.send("POST /v1/audit HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: 14\r\n\r\n");
        REQUIRE(client.receive().status == 100);
        client.send(R"({"action":"a"})");
        CHECK(client.receive().status == 201);
    }
}

TEST_CASE("a client cannot forge a log line or a header", "[transport]") {
    Harness api(StoreKind::memory);
    const Reply reply = api.call("GET", "/a%0A2026%20info%20forged%1B%5B2J%C2%9B", "", {"X-Request-Id: not harmless"});
    CHECK(reply.header("x-request-id").size() == 24);
    CHECK(api.call("POST", "/v1/audit", R"({"action":"a"})", {"User-Agent: a\xffz"})["user_agent"] == "a\uFFFDz");
    const std::string log = api.stop();
    CHECK(log == Having{R"(path="/a\n2026 info forged\u001B[2J\u009B" status=404)"});
    CHECK(log == Having{"request_id=" + reply.header("x-request-id")});
}

} // namespace tenantctl::test
