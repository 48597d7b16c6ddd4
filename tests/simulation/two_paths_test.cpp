// Two servers on one store, of which only one has the short path, get the same random requests while things change.

#include "core/access/tokens.hpp"
#include "tests/support/limits.hpp"
#include "tests/support/plans.hpp"
#include "tests/support/second_server.hpp"

#include <cstdlib>
#include <random>
#include <regex>

namespace tenantctl::test {
namespace {

using Texts = std::vector<std::string>;

/// Without the date, an id that the server made up, and what is left of a limit, of which each spends its own blocks.
std::string comparable(const Reply& reply) {
    static const std::regex varying(
        R"((Date: )[^\r]+|(X-Request-Id: )[0-9a-f]{24}|("remaining":|"allowance":|;r=)9\d{8})");
    return std::regex_replace(reply.head + reply.body, varying, "$1$2$3");
}

class TwoPaths : public Priced {
public:
    TwoPaths(StoreKind kind, AuthMode auth, std::uint32_t seed)
        : Priced(kind), random_(seed), admin_(issueToken("admin", {Role::admin})),
          withShortPath_(*this, optionsFor(auth, 16), admin_), without_(*this, optionsFor(auth, 0), admin_) {
        tenants_ = {globex, createTenant("initech", R"("plan":"basic")")};
        for (const Role role : {Role::verify, Role::read, Role::meter, Role::support}) {
            tokens_.push_back(issueToken(std::string(nameOf(role)), {role}, clock.now() + 5h));
        }
        const MintedToken bound = mintToken();
        write([&](Change& change) {
            return tenantctl::issueToken(change, {.name = "bound", .roles = {Role::verify}, .tenantId = acme}, bound);
        });
        tokens_.insert(tokens_.end(), {bound.plaintext, mintToken().plaintext, ""});
        for (int made = 0; made < 8; ++made) {
            addKey();
        }
    }

    void step() {
        if (oneIn(25)) {
            change();
            withShortPath_.awaitLease();
        }
        const std::string request = oneIn(3) ? forwardAuth() : verifyOrCheck();
        INFO(request);
        // The first time may only fill a cache.
        for (int time = 0; time < 2; ++time) {
            REQUIRE(comparable(withShortPath_.answerTo(request)) == comparable(without_.answerTo(request)));
        }
    }

    std::pair<std::int64_t, std::int64_t> shortAnswers() {
        return {withShortPath_.metric("cache_hot_hits_total"), without_.metric("cache_hot_hits_total")};
    }

private:
    static ApiOptions optionsFor(AuthMode auth, std::size_t hotKeys) {
        return {.auth = auth,
                .proxies = TrustedProxies({"127.0.0.1"}),
                .verify = {.hotKeys = hotKeys},
                .cors = CorsOrigins({"https://portal.example"}),
                .selfService = {.hiddenMeters = {"images"}}};
    }

    bool oneIn(std::uint32_t chances) { return random_() % chances == 0; }
    template <class Item> Item anyOf(const std::vector<Item>& items) { return items.at(random_() % items.size()); }
    std::string any(const Texts& texts) { return anyOf(texts); }
    std::string soon() { return timeIn(std::chrono::minutes(10 + random_() % 50)); }

    void addKey() {
        const std::string tenant = any(tenants_);
        post("/v1/tenants/" + tenant + "/activate"); // A frozen one gets no key.
        keys_.push_back(issueKey(tenant, any({"", R"("scopes":["read","a b,\"c\""])", R"("scopes":["read"])",
                                              R"("allowed_ips":["192.0.2.0/24"])", R"("expires_at":)" + soon()})));
    }

    /// Some are refused, which changes nothing.
    void change() {
        const std::string key = "/v1/api-keys/" + anyOf(keys_).id;
        const std::string tenant = any(tenants_);
        const std::string plan = any({"pro", "basic"});
        const std::string flag = any({"true", "false"});
        const std::vector<std::function<void()>> changes{
            [&] { clock.advance(20min); },
            [&] { clock.advance(oneIn(4) ? -30min : 30min); },
            [&] { (remove(key), addKey()); },
            [&] { post(key + any({"/suspend", "/resume", "/resume"})); },
            [&] { call("PATCH", key, any({R"({"scopes":["write"]})", R"({"allowed_ips":[]})"})); },
            [&] { call("PATCH", "/v1/tenants/" + tenant, R"({"plan":")" + plan + R"("})"); },
            [&] {
                call("PATCH", "/v1/tenants/" + tenant,
                     R"({"next_plan":")" + plan + R"(","next_plan_at":)" + soon() + "}");
            },
            [&] { post("/v1/tenants/" + tenant + any({"/cancel", "/activate", "/activate"})); },
            [&] { put("/v1/plans/" + plan, R"({"features":{"sso":)" + flag + "}}"); },
            [&] {
                call("PUT", "/v1/features/" + tenant + "/sso",
                     R"({"value":)" + flag + R"(,"expires_at":)" + soon() + "}");
            },
            [&] {
                call("PUT", "/v1/entitlements/" + tenant + "/analytics",
                     R"({"config":{"a":1},"expires_at":)" + soon() + "}");
            },
            [&] { oneIn(2) ? put("/v1/meters/tokens") : remove("/v1/meters/tokens"); },
            [&] {
                putLimit(*this, any({onTenant(tenant), onPlan(plan), onKey(anyOf(keys_))}),
                         any({"requests", "tokens", "images"}),
                         any({"999999999/1h", "999999999/month", "999999999/period", "unlimited/period"}));
            },
            [&] { putLimit(*this, any({onTenant(tenant), onKey(anyOf(keys_))}), "images", "0/1d"); }};
        anyOf(changes)();
    }

    std::string secret() {
        const std::string right = anyOf(keys_).plaintext;
        return oneIn(12) ? any({right.substr(0, 24) + "+", right + "A", "", "globex"}) : right;
    }

    std::string headers(std::string_view credentialHeader) {
        std::string lines = fmt::format("{}: Bearer {}\r\n", credentialHeader, oneIn(4) ? any(tokens_) : admin_);
        while (oneIn(5)) {
            lines +=
                any({"X-Request-Id: given-7", "X-Request-Id: not harmless", "X-Request-Id: " + keys_.front().plaintext,
                     "Origin: https://portal.example", "Origin: http://localhost", "X-Forwarded-For: 192.0.2.7",
                     "X-Forwarded-For: 198.51.100.1", "Via: 1.1 proxy", "X-Tenantctl-Product: sso",
                     "X_Tenant_Id: forged", "Idempotency-Key: a", "Sec-Fetch-Site: cross-site"}) +
                "\r\n";
        }
        return lines;
    }

    std::string usualField() {
        return any({R"("product":"analytics")", R"("product":"sso")", R"("feature":"sso")", R"("scopes":["read"])",
                    R"("scopes":[])", R"("ip":"192.0.2.9")", R"("ip":"2001:db8::1")", R"("use":{"tokens":7})",
                    R"("use":{"images":1,"requests":2})", R"("use":{"tokns":1e1})", R"("use":{})",
                    R"("use":{"requests":0})"});
    }

    std::string oddField() {
        return any({R"("product":"")",
                    R"("product":null)",
                    R"("product":"\u0061nalytics")",
                    R"("feature":"é")",
                    R"("feature":"a\u0000")",
                    R"("scopes":"read")",
                    R"("scopes":[""])",
                    R"("scopes":[["read"]])",
                    R"("scopes":[1])",
                    R"("scopes":{})",
                    R"("ip":"")",
                    R"("ip":"nowhere")",
                    R"("use":[])",
                    R"("use":7)",
                    R"("use":{"tokens":-1})",
                    R"("use":{"tokens":1.5})",
                    R"("use":{"tokens":"1"})",
                    R"("use":{"A":1})",
                    R"("use":{"tokens":1,"tokens":1})",
                    R"("use":{"tokens":null})",
                    R"("use":{"tokens":{}})",
                    R"("id":"")",
                    R"("hold_for":"0s")",
                    R"("unknown":1)",
                    R"("tenant":"globex")",
                    R"("key_id":"none")",
                    R"("key":"a")",
                    R"("scopes":[)" + repeated(R"("read",)", 100) + R"("read"])"});
    }

    std::string verifyOrCheck() {
        const bool isCheck = oneIn(2);
        Texts fields{isCheck ? any({onKey(anyOf(keys_)), R"("tenant":")" + any(tenants_) + '"',
                                    R"("tenant":")" + any({"globex", "initech", "acme", "nobody"}) + '"'})
                             : R"("key":")" + secret() + '"'};
        while (oneIn(2)) {
            fields.push_back(oneIn(4) ? oddField() : usualField());
        }
        std::ranges::shuffle(fields, random_);
        std::string body = "{" + join(fields, any({",", " ,\n "})) + "}";
        if (oneIn(15)) {
            body = any({"\xef\xbb\xbf" + body, " " + body + "\r\n", body + "x", body + '\0', "[" + body + "]",
                        body.substr(0, body.size() - 1), ""});
        }
        const std::string path = isCheck ? "/v1/check" : "/v1/internal/api-keys/verify";
        const std::string start =
            oneIn(15) ? any({"GET " + path, "POST " + path + "?", "POST " + path + "?a=1"}) : "POST " + path;
        return SecondServer::request(start, headers("Authorization"), body);
    }

    std::string forwardAuth() {
        const std::string start = std::string(oneIn(15) ? "HEAD" : "GET") + " /v1/internal/forward-auth" +
                                  any({"", "", "?", "?product=analytics", "?scope=read&bad_token=503", "?feature=sso",
                                       "?use=tokens=5", "?use=images=1", "?product=", "?other=1"});
        return SecondServer::request(start, headers("X-Tenantctl-Token") +
                                                any({"X-API-Key: ", "Authorization: Bearer "}) + secret() + "\r\n");
    }

    std::mt19937 random_;
    std::string admin_;
    SecondServer withShortPath_;
    SecondServer without_;
    Texts tenants_;
    Texts tokens_;
    std::vector<Key> keys_;
};

} // namespace

TEST_CASE("the short path and the general one give the same bytes for any request", "[simulation][short]") {
    constexpr int steps = 1500;
    const char* first = std::getenv("SIMULATION_SEED"); // NOLINT(concurrency-mt-unsafe): nothing sets it
    const AuthMode auth = GENERATE(AuthMode::localOnly, AuthMode::required);
    const auto seed =
        static_cast<std::uint32_t>(first != nullptr ? std::stoul(first) : 0) + static_cast<std::uint32_t>(auth);
    INFO("seed " << seed);
    TwoPaths world(EACH_STORE, auth, seed);
    for (int made = 0; made < steps; ++made) {
        world.step();
    }
    const auto [onShortPath, whereItIsOff] = world.shortAnswers();
    CHECK(onShortPath > steps / 5);
    CHECK(whereItIsOff == 0);
}

} // namespace tenantctl::test
