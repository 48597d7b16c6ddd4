// The parts of webhooks that are pure functions. Addresses and URLs here are only judged as text, never contacted.

#include "core/base/masking.hpp"
#include "core/webhooks/address_guard.hpp"
#include "core/webhooks/backlog.hpp"
#include "core/webhooks/message.hpp"
#include "core/webhooks/retry.hpp"
#include "core/webhooks/sealing.hpp"
#include "core/webhooks/secret_header.hpp"
#include "tests/support/harness.hpp"

#include <set>

namespace tenantctl::test {
namespace {

std::string verdictOnUrl(std::string_view url, const std::vector<std::string>& allowed = {}) {
    return AddressGuard(allowed).objectionToUrl(url).value_or("allowed");
}

std::string headerProblem(std::string_view line) {
    return errorOf([&] {
        Checks checks;
        parseSecretHeader(checks, line);
        checks.finish();
    });
}

} // namespace

TEST_CASE("webhook guard: addresses that are not public are refused, in every spelling", "[webhooks]") {
    for (const std::string& address :
         split("0.0.0.0 0.1.2.3 10.0.0.1 10.255.255.255 100.64.0.0 100.100.100.200 100.127.255.255 127.0.0.1 "
               "127.255.0.1 168.63.129.16 169.254.169.254 172.16.0.0 172.31.255.255 192.0.0.192 192.0.2.1 "
               "192.88.99.1 192.168.1.1 198.18.0.0 198.19.255.255 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 "
               "255.255.255.255 :: ::1 ::ffff:127.0.0.1 ::ffff:a9fe:a9fe ::127.0.0.1 ::ffff:0:10.0.0.1 "
               "64:ff9b::10.0.0.1 64:ff9b:1::1 100::1 2001::1 2001:db8::1 2002:7f00:1::1 3fff::1 fc00::1 "
               "fd00:ec2::254 fe80::1 fe80::1%eth0 fec0::1 ff02::1 nonsense",
               " ")) {
        INFO(address);
        CHECK(AddressGuard().objectionToAddress(address, true).value_or("") == Having{"not a public address"});
    }
}

TEST_CASE("webhook guard: the neighbours of those blocks are public, by https alone", "[webhooks]") {
    for (const std::string& address :
         split("1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 169.253.255.255 "
               "169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0 198.17.255.255 198.20.0.0 "
               "223.255.255.255 ::ffff:11.0.0.0 64:ff9b::11.0.0.0 2001:200::1 2a00::1",
               " ")) {
        INFO(address);
        CHECK(!AddressGuard().objectionToAddress(address, true));
        CHECK(AddressGuard({"10.0.0.0/8"}).objectionToAddress(address, false).value_or("") == Having{"only by https"});
    }
}

TEST_CASE("webhook guard: allow_networks admits its blocks, also by http, and no others", "[webhooks]") {
    const AddressGuard guard({"10.1.0.0/16", "fd00::/8"});
    CHECK(!guard.objectionToAddress("10.1.255.255", false));
    CHECK(!guard.objectionToAddress("::ffff:10.1.0.1", true));
    CHECK(!guard.objectionToAddress("fd12::1", false));
    CHECK(guard.objectionToAddress("10.2.0.0", true));
    CHECK(errorOf([] { AddressGuard({"10.0.0.0/33"}); }) == Having{"webhooks.allow_networks"});
}

TEST_CASE("webhook guard: a URL is refused early where its text is enough", "[webhooks]") {
    CHECK(verdictOnUrl("https://billing.example:8443/hooks?a=b") == "allowed");
    CHECK(verdictOnUrl("HTTPS://Billing.Example") == "allowed");
    CHECK(verdictOnUrl("http://billing.example/") == Having{"must be https"});
    CHECK(verdictOnUrl("http://collector.internal/", {"10.0.0.0/8"}) == "allowed");
    CHECK(verdictOnUrl("http://[::1]:9000/", {"::1"}) == "allowed");
    for (const char* url : {"https://127.0.0.1/", "https://127.0.0.1./", "https://[::1]/", "https://LocalHost./",
                            "https://a.localhost/", "https://[::ffff:169.254.169.254]/"}) {
        CHECK(verdictOnUrl(url) == Having{"not a public address"});
    }
    for (const char* url : {"https://2130706433/", "https://0x7f.1/", "https://0177.0.0.1/", "https://127.1/"}) {
        CHECK(verdictOnUrl(url) == Having{"four decimal numbers"});
    }
    for (const char* url : {"", "billing.example", "ftp://a.example/", "file:///etc/passwd", "https:a.example",
                            "https://a.example/ x", "https://a.example/\r\nX: y", "https://a.example\\@127.0.0.1/"}) {
        CHECK(verdictOnUrl(url) == Having{"must look like"});
    }
    CHECK(verdictOnUrl("https://%31%32%37.0.0.1/") == Having{"its host"});
    CHECK(verdictOnUrl("https:///path") == Having{"its host"});
    CHECK(verdictOnUrl("https://a.example@127.0.0.1/") == Having{"user or password"});
    CHECK(verdictOnUrl("https://a.example/#part") == Having{"fragment"});
    CHECK(verdictOnUrl("https://a.example:65536/") == Having{"port"});
}

TEST_CASE("webhook retries double from a second to an hour, and are spread", "[webhooks]") {
    const std::vector<std::pair<std::int64_t, Duration>> longest{{1, 1s}, {2, 2s}, {12, 2048s}, {13, 1h}, {9999, 1h}};
    for (const auto& [failures, full] : longest) {
        std::set<Duration> waits;
        for (int draw = 0; draw < 100; ++draw) {
            waits.insert(backoffAfter(failures));
        }
        CHECK(waits.size() > 20);
        CHECK(*waits.begin() >= full * 3 / 4);
        CHECK(*waits.rbegin() <= full);
    }
}

TEST_CASE("webhook Retry-After is seconds or a date, and at most a day", "[webhooks]") {
    const Instant now = at("2027-03-31T12:00:00Z");
    CHECK(parseRetryAfter("120", now) == 2min);
    for (const char* date :
         {"Wed, 31 Mar 2027 12:05:00 GMT", "Wednesday, 31-Mar-27 12:05:00 GMT", "Wed Mar 31 12:05:00 2027"}) {
        CHECK(parseRetryAfter(date, now) == 5min);
    }
    CHECK(parseRetryAfter("Wed, 31 Mar 2027 11:00:00 GMT", now) == 0s);
    CHECK(parseRetryAfter("99999999999999999999999", now) == 24h);
    for (const char* nonsense : {"", "-5", "1.5", "soon"}) {
        CHECK(!parseRetryAfter(nonsense, now));
    }
}

TEST_CASE("webhook secrets open only under their key, for their endpoint and purpose", "[webhooks]") {
    const SealingKey key("one key");
    Webhook webhook{.id = WebhookId::random(), .name = "billing"};
    webhook.secrets = {.keyId = key.id(), .current = key.seal("s3cret", webhook.id, SealingKey::Purpose::signing)};
    CHECK(key.open(webhook).current == "s3cret");
    CHECK(errorOf([&] { return SealingKey("another").open(webhook); }) == Having{"another webhooks.key"});
    SECTION("moved to the header, which would send it") {
        webhook.secrets.headerValue = webhook.secrets.current;
    }
    SECTION("moved to another endpoint") {
        webhook.id = WebhookId::random();
    }
    SECTION("cut short") {
        webhook.secrets.current.resize(20);
    }
    CHECK(errorOf([&] { return key.open(webhook); }) == Having{"altered"});
}

TEST_CASE("webhook secrets are masked in messages", "[webhooks]") {
    CHECK(maskSecrets("no webhook " + mintSigningSecret()) == "no webhook whsec_***=");
}

TEST_CASE("webhook headers are one line, and a refusal does not quote them", "[webhooks]") {
    for (const char* line : {"s3cret", "Bearer s3cret", "X: s3cret\r\nHost: a", ": s3cret", "s3cret:", "X Y: s3cret",
                             "Host: s3cret", "Webhook-Signature: s3cret"}) {
        CHECK(headerProblem(line) == Having{"header must"});
        CHECK(headerProblem(line).find("s3cret") == std::string::npos);
    }
    CHECK(headerProblem("X: " + repeated("a", 4097)) == Having{"at most 4096"});
}

TEST_CASE("webhook filters share a read that is wide enough for each", "[webhooks]") {
    const auto covering = [](std::vector<std::string> one, std::vector<std::string> other) {
        const Subscription first{.actions = std::move(one)};
        const Subscription second{.actions = std::move(other)};
        return filterCovering({&first, &second}).action;
    };
    CHECK(covering({"tenant.created"}, {"tenant.created"}) == "tenant.created");
    CHECK(covering({"tenant.created"}, {"tenant.canceled", "tenant.*"}) == "tenant.*");
    CHECK(covering({"tenant.created"}, {"tenant*"}).empty());
    CHECK(covering({"tenant.*"}, {"token.*"}).empty());
    CHECK(covering({"tenant.*"}, {}).empty());
}

} // namespace tenantctl::test
