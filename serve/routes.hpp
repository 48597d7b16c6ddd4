#pragma once

#include "core/model/token.hpp"
#include "serve/http/message.hpp"

#include <span>

namespace tenantctl {

class Call;

/// Where a route's handler runs. Each lane but the first has its own threads, so that none can starve another.
enum class Lane : std::uint8_t {
    network,
    worker, ///< Reads and writes have threads of their own here.
    events, ///< A page of events, which goes with the other reads unless it may be large.
    report,
    minting,      ///< It waits for argon2.
    ending,       ///< Whatever ends access. It has database connections of its own too.
    rotating,     ///< It ends access, and waits for argon2.
    outbound,     ///< It waits for somebody else's server.
    costly,       ///< A read that goes with the large pages.
    batch,        ///< Many entries in one transaction.
    stripeEvents, ///< Anybody can send these, and Stripe sends them in bursts.
    stripeSyncs,  ///< It waits for Stripe, for minutes if need be.
};

/// How a route treats its caller's credential.
enum class Gate : std::uint8_t {
    bearer,
    verify,  ///< Never 401, which a product could take for a verdict on the key.
    gateway, ///< `Authorization` holds the key under test, so the caller has a header of its own.
    monitor, ///< While the database is away, a token that was good when it was last seen will do.
    anyRole, ///< A credential is enough.
    flags,   ///< A POST that only reads, and is never 429: one would pause an OpenFeature client for every tenant.
};

/// Which requests a route takes.
enum class Reach : std::uint8_t {
    exact,
    subtree, ///< Any method, and any path below its own. That rest of the path, undecoded, is its one parameter.
};

struct Route {
    std::string_view method;
    std::string_view path;
    std::optional<Role> role; ///< None for a route that is always open.
    Lane lane;
    void (*handler)(const std::shared_ptr<Call>&);
    Gate gate = Gate::bearer;
    std::size_t bodyLimit = http::limits::bodyBytes;
    Reach reach = Reach::exact;

    /// Whether a bound caller may use it. `tenant-admin` then stands in for `admin`.
    bool forCustomers = false;

    /// Tried on the network thread first. False if it has not answered, because the store has to be asked.
    bool (*fromMemory)(Call&) = nullptr;

    /// Another role that will do for an operator.
    std::optional<Role> otherRole;

    /// The log then has its template instead.
    bool hasPersonalPath = false;

    [[nodiscard]] bool isOpenToOperator(const Caller& caller) const {
        return caller.may(role.value_or(Role::admin)) || (otherRole && caller.may(*otherRole));
    }
};

std::span<const Route> routeTable();

struct RouteMatch {
    const Route* route = nullptr;
    std::vector<std::string> parameters;
    std::string allow; ///< With no route: the methods that the path does have.
};

/// A fixed segment wins over a `{}` one. HEAD finds the route of GET.
RouteMatch findRoute(std::string_view method, std::string_view path);

} // namespace tenantctl
