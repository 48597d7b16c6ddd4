// One libFuzzer program for the parsers that we wrote. FUZZ_TARGET chooses among them, by the names under seeds/.

#include "core/access/claims.hpp"
#include "core/access/user_tokens.hpp"
#include "core/audit/shapes.hpp"
#include "core/audit/tree/proof_shapes.hpp"
#include "core/base/numbers.hpp"
#include "core/billing/credits.hpp"
#include "core/billing/statements.hpp"
#include "core/catalog/search.hpp"
#include "core/formats/typed_dates.hpp"
#include "core/keys/leak_scan.hpp"
#include "core/keys/shapes.hpp"
#include "core/limits/shapes.hpp"
#include "core/limits/usage_report.hpp"
#include "core/store/postgres/url.hpp"
#include "core/stripe/events.hpp"
#include "core/stripe/overage.hpp"
#include "core/stripe/reading.hpp"
#include "core/tenants/shapes.hpp"
#include "core/verify/plain_body.hpp"
#include "core/verify/verdict.hpp"
#include "core/webhooks/shapes.hpp"
#include "serve/auth/jwt.hpp"
#include "serve/auth/network.hpp"
#include "serve/cors.hpp"
#include "serve/handlers/gateway_request.hpp"
#include "serve/http/request_reader.hpp"
#include "serve/http/url.hpp"
#include "serve/routes.hpp"
#include "tests/fuzz/findings.hpp"
#include "tests/fuzz/stored_targets.hpp"

namespace tenantctl {
namespace {

/// The body of the first request, if the bytes hold a whole one when they arrive in pieces of this size.
std::optional<std::string> readInPieces(std::string_view bytes, std::size_t piece, http::Request& request) {
    http::RequestReader reader(request, [](const http::Request& /*head*/) { return 100'000; });
    bool done = false;
    accepted([&] {
        for (std::string buffer; !done && !bytes.empty(); bytes.remove_prefix(std::min(piece, bytes.size()))) {
            buffer += bytes.substr(0, piece);
            std::string_view input = buffer;
            done = reader.read(input) == http::RequestReader::Step::done;
            buffer = std::string(input);
        }
    });
    return done ? std::optional(request.body) : std::nullopt;
}

void fuzzRequests(std::string_view bytes) {
    http::Request request;
    http::Request trickled;
    const auto whole = readInPieces(bytes, bytes.size(), request);
    const auto inPieces = readInPieces(bytes, 1 + (bytes.size() % 7), trickled);
    require(!whole || !inPieces || whole == inPieces, "framing must not depend on how the bytes arrive");
    if (!whole) {
        return;
    }
    findRoute(request.method, request.path());
    request.peerAddress = "10.0.0.1";
    require(isCleanText(TrustedProxies({"10.0.0.0/8"}).clientAddress(request)), "an address must be storable");
    accepted([&] { requireLocalRequest(request); });
    accepted([&] { http::parseQuery(request.query()); });
    for (const auto read : {readForwardAuthRequest, readExtAuthzRequest}) {
        accepted([&] { require(!contains(read(request).scopes, ""), "a required scope must have a name"); });
    }
    Json body;
    if (accepted([&] { body = Json::parse(request.body); })) {
        require(Json::parse(printableJson(body.dump())) == body, "JSON must survive being written");
        accepted([&] { decode(body, readTenantUpdate); });
        accepted([&] { decode(body, readKeyCreate); });
        accepted([&] { decode(body, readVerifyRequest); });
        accepted([&] { decode(body, readSubmittedEvent); });
        accepted([&] { decode(body, readEventFilter); });
        accepted([&] { decode(body, readEntitlementFilter); });
        accepted([&] { decode(body, readUserTokenCreate); });
    }
}

bool askTheSame(const VerifyRequest& one, const VerifyRequest& other) {
    const auto partsOf = [](const VerifyRequest& request) {
        return std::tuple(request.key, request.product, request.feature, request.scopes, request.ip,
                          spellUse(request.use), request.isCheck);
    };
    return partsOf(one) == partsOf(other);
}

void fuzzVerifyBodies(std::string_view text) {
    static PlainBodyReader reader; // So that each body meets what the one before has left.
    if (const VerifyRequest* plain = reader.readVerify(text)) {
        require(askTheSame(*plain, decode(Json::parse(text), readVerifyRequest)),
                "both readers must agree on a verify");
    }
    if (const CheckRequest* plain = reader.readCheck(text)) {
        const CheckRequest general = decode(Json::parse(text), readCheckRequest);
        require(askTheSame(plain->demands, general.demands) && plain->subject.tenant == general.subject.tenant &&
                    plain->subject.keyId == general.subject.keyId,
                "both readers must agree on a check");
    }
}

void fuzzTimes(std::string_view text) {
    const Instant now = Date(std::chrono::year(2026) / 1 / 1);
    std::optional<Instant> typed;
    accepted([&] {
        typed = readTypedInstant("field", text, text.size() % 2 == 0 ? std::optional(DateOrder::mdy) : std::nullopt);
    });
    for (const auto instant : {typed, parseWhen(text, now, Direction::past), parseWhen(text, now, Direction::future)}) {
        require(!instant || parseInstant(formatInstant(*instant)) == instant, "a time must survive being written");
    }
}

void fuzzHashes(std::string_view text) {
    accepted([&] {
        const StoredHash hash = StoredHash::parse(text);
        require(!hash.cost.objection() && StoredHash::parse(hash.str()).str() == hash.str(),
                "a hash must survive being written");
        require(hash.cost.work() > 256 || !hash.matches("not the secret"), "a made-up hash must match nothing");
    });
}

void fuzzDatabaseUrls(std::string_view text) {
    accepted([&] { postgres::describeUrl(std::string(text)); });
    accepted([&] { const CorsOrigins origins({repairUtf8(text)}); });
}

void fuzzLimits(std::string_view text) {
    if (const auto window = Window::parse(text)) {
        require(Window::parse(window->str()) == window, "a window must survive being written");
    }
    if (const auto group = parseUsageCursor(text)) {
        require(parseUsageCursor(usageCursor(*group)) == group, "a cursor must survive being written");
    }
    accepted([&] { parseCreditCursor(text); });
    accepted([&] { parseStatementCursor(text); });
    accepted([&] { stripe::parseOverageCursor(text); });
    accepted([&] { parsePeriodChoice(text); });
    for (const auto amount : {parseAmount(text), parseWholeNumber(text)}) {
        require(!amount || parseAmount(withGroupedDigits(std::to_string(*amount))) == amount,
                "an amount must survive being shown");
    }
    Json rate = Json::object({{"meter", "requests"}});
    addTypedRateFields(rate, repairUtf8(text));
    accepted([&] { decode(rate, [](Fields& fields) { return readLimitTerms(fields); }); });
}

void fuzzLeaks(std::string_view bytes) {
    const std::string planted = "bp_AAAAAAAAAAAAAAAAAAAAAA";
    LeakScanner scanner;
    scanner.feed(bytes);
    scanner.feed("\n\n " + planted + "\n");
    require(scanner.keys().contains(planted), "no text may hide a key on a later line");
}

void fuzzProofs(std::string_view bytes) {
    static const VerifierKey known = SigningKey::generate("log").verifier();
    accepted([&] {
        const VerifierKey key = VerifierKey::parse(bytes);
        require(VerifierKey::parse(key.text()).publicKey == key.publicKey, "a key must survive being written");
    });
    accepted([&] { SigningKey::parse(bytes); });
    accepted([&] {
        const SignedCheckpoint checkpoint = SignedCheckpoint::parse(bytes);
        require(!checkpoint.isSignedBy(known), "no guess is a signature");
        require(SignedCheckpoint::parse(toJson(checkpoint).dump()).tree() == checkpoint.tree(),
                "a checkpoint must survive being written");
    });
    accepted([&] {
        const Proof read = readProof(Json::parse(bytes));
        if (const auto* proof = std::get_if<InclusionProof>(&read)) {
            require(!merkle::provesInclusion(proof->hashes, proof->index, proof->hash, {proof->tree.head.size, {}}),
                    "no hash is all zeros");
        } else if (const auto& link = std::get<ConsistencyProof>(read);
                   link.older.head.size < link.newer.head.size && link.older.head.size > 0) {
            require(!merkle::provesConsistency(link.hashes, link.older.head, {link.newer.head.size, {}}),
                    "no hash is all zeros");
        }
    });
}

/// All of these judge text alone: nothing is looked up or sent.
void fuzzWebhooks(std::string_view bytes) {
    const std::string text(bytes);
    if (const AddressGuard guard; isCleanText(text) && !guard.objectionToUrl(text)) {
        const std::string site = siteOf(text);
        require(lowerAscii(site).starts_with("https://"), "by default a URL must be https");
        require(site.find_first_of("/?#@", 8) == std::string::npos && !guard.objectionToUrl(site),
                "a site must be the host and port alone");
    }
    const Duration wait = parseRetryAfter(text, Date(std::chrono::year(2026) / 1 / 1)).value_or(Duration::zero());
    require(wait >= Duration::zero() && wait <= std::chrono::days(1), "a receiver can ask for a day at most");
    accepted([&] {
        Checks checks;
        const SecretHeader header = parseSecretHeader(checks, text);
        checks.finish();
        require((header.name + header.value).find_first_of("\r\n") == std::string::npos, "a header must be one line");
    });
    accepted([&] { decode(Json::parse(text), readWebhookCreate); });
    accepted([&] { decode(Json::parse(text), readSecretRotation); });
    static const SealingKey key("a key");
    require(text.empty() || key.troubleWith({.secrets = {.current = text}}), "no guess is a sealed secret");
}

void fuzzClaims(std::string_view text) {
    const ClaimRules rules{.issuer = "i", .audience = "a", .rolesClaim = "resource_access.my.app.roles"};
    // A made-up modulus, and the curve's base point.
    static const SigningKeys known(Json::parse(R"({"keys":[{"kty":"RSA","e":"AQAB","n":")" + std::string(341, 'w') +
                                               R"(Q"},{"kty":"EC","crv":"P-256",
        "x":"axfR8uEsQkf4vOblY6RA8ncDfYEt6zOg9KE5RdiYwpY","y":"T-NC4v4af5uO5-tKfA-eFivOM1drMV7Oy7ZAaDe_UfU"}]})"));
    accepted([&] { require(!known.verifies(UnverifiedJwt::parse(std::string(text))), "no guess is a signature"); });
    accepted([&] {
        const Json parts = Json::parse(text);
        const Caller caller =
            callerFromClaims(parts["header"], parts["claims"], rules, Instant(std::chrono::seconds(1000)));
        require(parts["claims"]["iss"] == Json("i") && caller.expiresAt && isCleanText(caller.name),
                "a caller must be ours, and expire");
        require(isCleanText(rolesClaimWarning(parts["claims"], rules).value_or("")), "a warning must be fit to log");
    });
    accepted([&] {
        const Json parts = Json::parse(text);
        ClaimRules binding = rules;
        binding.tenantClaim = "organization";
        const Caller caller =
            callerFromClaims(parts["header"], parts["claims"], binding, Instant(std::chrono::seconds(1000)));
        require(caller.boundTo && !caller.may(Role::admin), "with no unbound role, every caller must be bound");
    });
    accepted([&] { const SigningKeys keys(Json::parse(text)); });
}

void fuzzStripe(std::string_view text) {
    const Instant now = Date(std::chrono::year(2026) / 1 / 10);
    bool isSigned = false;
    accepted([&] {
        stripe::checkSignature(text, "{}", {"whsec_a"}, now);
        isSigned = true;
    });
    require(!isSigned, "no guess is a signature");
    accepted([&] {
        const stripe::Options options;
        const stripe::Account account{{stripe::readSubscription(stripe::parseStripeJson(std::string(text)))}};
        const stripe::Reading reading =
            readAccount(account, {}, {options, {{.key = "pro", .stripePrices = {"price_pro"}}}}, now);
        require(!reading.end, "what was never seen live cannot end");
        const std::string spelt = spellMemory(reading.memory);
        require(spellMemory(stripe::parseMemory(spelt)) == spelt, "what is remembered must be read back");
    });
}

} // namespace
} // namespace tenantctl

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer looks for this name
extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
    using namespace tenantctl;
    static const char* const name = std::getenv("FUZZ_TARGET");
    static const auto target =
        std::map<std::string, void (*)(std::string_view)>{
            {"requests", fuzzRequests},  {"times", fuzzTimes},           {"hashes", fuzzHashes},
            {"urls", fuzzDatabaseUrls},  {"imports", fuzzImports},       {"claims", fuzzClaims},
            {"proofs", fuzzProofs},      {"webhooks", fuzzWebhooks},     {"limits", fuzzLimits},
            {"leaks", fuzzLeaks},        {"stripe", fuzzStripe},         {"bodies", fuzzVerifyBodies},
            {"entries", fuzzEntryFiles}, {"columns", fuzzColumnOptions}, {"terms", fuzzTerms}}
            .at(name != nullptr ? name : "requests");
    target({data, size});
    return 0;
}
