#pragma once

#include "core/base/text.hpp"
#include "core/keys/hasher.hpp"
#include "core/model/token.hpp"
#include "core/registry.hpp"
#include "core/stripe/options.hpp"
#include "core/webhooks/options.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/client.hpp"
#include "tests/support/stores.hpp"

namespace tenantctl {
class Log;
class Service;
} // namespace tenantctl

namespace tenantctl::test {

using namespace std::chrono_literals;
using Headers = std::vector<std::string>;

constexpr Argon2Cost cheapCost{.time = 1, .memoryKib = 64, .lanes = 4};
inline const std::string unusedId = "00000000-0000-4000-8000-000000000000";

/// A store with the sample data, and what core needs to work on it.
class Records {
public:
    explicit Records(std::unique_ptr<Store> given);
    explicit Records(StoreKind kind) : Records(freshStore(kind)) {}

    template <class Work> auto write(const Work& work) const { return registry.write(Actor{.id = "test"}, work); }

    /// Imports a key for `acme` with a plaintext of the test's choosing.
    void plantKey(const std::string& plaintext, const std::string& hash = {}) const;

    [[nodiscard]] EventId headId() const;

    TestClock clock;
    std::unique_ptr<Store> store;
    Registry registry;
    KeyHasher hasher;
    TenantId acme;
};

struct HarnessOptions {
    bool authRequired = false;
    std::vector<std::string> trustedProxies;
    std::size_t maxConnections = 500;
    WebhookOptions webhooks;
    std::vector<std::string> corsOrigins;
    SelfService selfService;
    stripe::Options stripe;
    bool logsEveryVerify = false;
};

/// The real service on a real socket. Every answer is checked against `openapi.yaml`.
class Harness : public Records {
public:
    explicit Harness(StoreKind kind, const HarnessOptions& options = {});
    Harness(const Harness&) = delete;
    Harness& operator=(const Harness&) = delete;
    ~Harness();

    /// Safe on any thread. It throws if the answer breaks the document.
    Reply call(const std::string& method, const std::string& target, const std::string& body = {},
               const Headers& headers = {}) const;
    Reply get(const std::string& target) const { return call("GET", target); }
    Reply post(const std::string& target, const std::string& body = {}) const { return call("POST", target, body); }
    Reply remove(const std::string& target) const { return call("DELETE", target); }

    /// Returns its id.
    std::string createTenant(const std::string& slug, const std::string& moreFields = {}) const;

    struct Key {
        std::string id;
        std::string plaintext;
    };
    Key issueKey(const std::string& tenantId, const std::string& moreFields = {}) const;
    std::string issueToken(const std::string& name, const std::vector<Role>& roles,
                           std::optional<Instant> expiresAt = {}) const;

    Reply verify(const std::string& plaintext, const std::string& moreFields = {}) const;

    /// `valid`, or the reason.
    std::string verdict(const std::string& plaintext, const std::string& moreFields = {}) const;

    Json lastEvent() const;

    /// One field of each item of a list, with spaces between.
    std::string column(const std::string& target, std::string_view field) const;

    /// Makes `count` calls at the same time.
    std::vector<Reply> together(std::size_t count, const std::function<Reply(std::size_t)>& one) const;

    /// Stops the service, and returns all that it logged.
    std::string stop();

    [[nodiscard]] std::uint16_t port() const { return port_; }

private:
    std::string logged_;
    std::unique_ptr<Log> log_;
    std::unique_ptr<Service> service_;
    std::uint16_t port_ = 0;
};

/// `{"tenant_id": ID, more}`.
std::string forTenant(const std::string& tenantId, const std::string& moreFields = {});
/// Puts the value in place of every `{...}` of a route's path.
std::string fillTemplate(std::string_view path, const std::string& value);
std::size_t countWithStatus(const std::vector<Reply>& replies, int status);
std::string repeated(std::string_view text, std::size_t times);

} // namespace tenantctl::test
