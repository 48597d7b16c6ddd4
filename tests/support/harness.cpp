#include "tests/support/harness.hpp"

#include "core/access/tokens.hpp"
#include "core/audit/log.hpp"
#include "core/audit/shapes.hpp"
#include "core/import/key_import.hpp"
#include "core/sample.hpp"
#include "serve/service.hpp"
#include "tests/support/openapi.hpp"

#include <future>

namespace tenantctl::test {
namespace {

std::string objectOf(const std::string& fields, const std::string& moreFields) {
    return "{" + fields + (moreFields.empty() ? "" : "," + moreFields) + "}";
}

Reply expect(int status, Reply reply) {
    if (reply.status != status) {
        throw std::runtime_error("setting up failed: " + reply.outcome());
    }
    return reply;
}

} // namespace

Records::Records(std::unique_ptr<Store> given)
    : store(std::move(given)), registry(*store, clock),
      hasher({.cost = cheapCost, .verifySecret = "a verify secret for the tests"}) {
    addSampleData(registry);
    acme = registry.read([](const View& view) { return getTenantBySlug(view, "acme").id; });
}

void Records::plantKey(const std::string& plaintext, const std::string& hash) const {
    const Json row = Json::object(
        {{"tenant", "acme"},
         {"name", "planted"},
         {"prefix", plaintext.substr(0, 11)},
         {"hash", hash.empty() ? StoredHash::compute(plaintext, cheapCost, "sixteen byte salt").str() : hash}});
    importKeys(registry, Actor::system(), readKeyFile("keys", row.dump(), {}), RunMode::commit, noProgress);
}

EventId Records::headId() const {
    return registry.read(chainHead).id;
}

Harness::Harness(StoreKind kind, const HarnessOptions& options)
    : Records(kind),
      log_(std::make_unique<Log>(LogOptions{.successfulVerifies = options.logsEveryVerify,
                                            .write = [this](std::string_view lines) { logged_ += lines; }})) {
    UNSCOPED_INFO("on the store " << (kind == StoreKind::memory ? "memory" : "postgres"));
    service_ = std::make_unique<Service>(
        registry, hasher, *log_,
        http::TransportOptions{.listen = {"127.0.0.1", 0}, .threads = 2, .maxConnections = options.maxConnections},
        ApiOptions{.auth = options.authRequired ? AuthMode::required : AuthMode::localOnly,
                   .proxies = TrustedProxies(options.trustedProxies),
                   .webhooks = options.webhooks,
                   .cors = CorsOrigins(options.corsOrigins),
                   .selfService = options.selfService,
                   .stripe = options.stripe});
    port_ = service_->address().port;
}

Harness::~Harness() = default;

std::string Harness::stop() {
    service_.reset();
    log_.reset();
    return logged_;
}

Reply Harness::call(const std::string& method, const std::string& target, const std::string& body,
                    const Headers& headers) const {
    std::string request = method + " " + target +
                          " HTTP/1.1\r\nHost: localhost\r\nContent-Length: " + std::to_string(body.size()) + "\r\n";
    for (const std::string& header : headers) {
        request += header + "\r\n";
    }
    Client client(port_);
    client.send(request + "\r\n" + body);
    Reply reply = client.receive();
    if (const std::string violations = responseViolations(method, target, reply.status, reply.body);
        !violations.empty()) {
        throw std::runtime_error(method + " " + target + " broke openapi.yaml: " + violations + " in " + reply.body);
    }
    return reply;
}

std::string Harness::createTenant(const std::string& slug, const std::string& moreFields) const {
    return expect(201, post("/v1/tenants", objectOf(R"("name":"Name","slug":")" + slug + "\"", moreFields)))["id"]
        .text();
}

Harness::Key Harness::issueKey(const std::string& tenantId, const std::string& moreFields) const {
    const Reply reply =
        expect(201, post("/v1/api-keys", objectOf(R"("name":"ci","tenant_id":")" + tenantId + "\"", moreFields)));
    return {reply["api_key"]["id"].text(), reply["plaintext"].text()};
}

std::string Harness::issueToken(const std::string& name, const std::vector<Role>& roles,
                                std::optional<Instant> expiresAt) const {
    const MintedToken minted = mintToken();
    write([&](Change& change) { tenantctl::issueToken(change, {name, roles, expiresAt}, minted); });
    return minted.plaintext;
}

Reply Harness::verify(const std::string& plaintext, const std::string& moreFields) const {
    return expect(200, post("/v1/internal/api-keys/verify", objectOf("\"key\":" + Json(plaintext).dump(), moreFields)));
}

std::string Harness::verdict(const std::string& plaintext, const std::string& moreFields) const {
    const Reply reply = verify(plaintext, moreFields);
    if (reply["valid"] == Json(true)) {
        return "valid";
    }
    return reply.json.items().size() == 2 ? reply["reason"].text() : "a refusal that says too much: " + reply.body;
}

Json Harness::lastEvent() const {
    return Json::parse(registry.read(
        [](const View& view) { return toJson(view.rows.events().list({}, Order::desc, 1).front()).dump(); }));
}

std::string Harness::column(const std::string& target, std::string_view field) const {
    const Reply reply = expect(200, get(target));
    std::vector<std::string> values;
    for (const Json& item : reply.items()) {
        values.push_back(item[field].text());
    }
    return join(values, " ");
}

std::vector<Reply> Harness::together(std::size_t count, const std::function<Reply(std::size_t)>& one) const {
    std::promise<void> go;
    const std::shared_future<void> started = go.get_future();
    std::vector<std::future<Reply>> running(count);
    for (std::size_t index = 0; index < count; ++index) {
        running[index] = std::async(std::launch::async, [&one, started, index] {
            started.wait();
            return one(index);
        });
    }
    go.set_value();
    std::vector<Reply> replies(count);
    std::ranges::transform(running, replies.begin(), &std::future<Reply>::get);
    return replies;
}

std::string forTenant(const std::string& tenantId, const std::string& moreFields) {
    return objectOf(R"("tenant_id":")" + tenantId + "\"", moreFields);
}

std::string fillTemplate(std::string_view path, const std::string& value) {
    std::string filled(path);
    for (auto brace = filled.find('{'); brace != std::string::npos; brace = filled.find('{')) {
        filled.replace(brace, filled.find('}') - brace + 1, value);
    }
    return filled;
}

std::size_t countWithStatus(const std::vector<Reply>& replies, int status) {
    return static_cast<std::size_t>(std::ranges::count(replies, status, &Reply::status));
}

std::string repeated(std::string_view text, std::size_t times) {
    std::string all;
    for (; times > 0; --times) {
        all += text;
    }
    return all;
}

} // namespace tenantctl::test
