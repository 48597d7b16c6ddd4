#include "serve/routes.hpp"

#include "serve/handlers/audit.hpp"
#include "serve/handlers/billing.hpp"
#include "serve/handlers/handlers.hpp"
#include "serve/handlers/limits.hpp"
#include "serve/handlers/meters.hpp"
#include "serve/handlers/plans.hpp"
#include "serve/handlers/stripe.hpp"
#include "serve/handlers/webhooks.hpp"
#include "serve/http/url.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

namespace on = handlers;
using enum Lane;
using enum Role;

template <Response (*Handle)(const Call&)> void answer(const SharedCall& call) {
    call->respond(Handle(*call));
}

/// A read that comes from memory if it can, and otherwise goes with the other reads.
template <std::optional<Response> (*Handle)(const Call&, ReadFrom)> constexpr Route cached(std::string_view path) {
    const auto fromStore = [](const SharedCall& call) { call->respond(Handle(*call, ReadFrom::store).value()); };
    const auto fromMemory = [](Call& call) {
        auto response = Handle(call, ReadFrom::memory);
        if (response) {
            call.respond(std::move(*response));
        }
        return response.has_value();
    };
    return {
        .method = "GET", .path = path, .role = read, .lane = worker, .handler = fromStore, .fromMemory = fromMemory};
}

constexpr std::optional<Role> open;

/// Opens a route to customers. It is closed to them otherwise.
constexpr Route shared(Route route) {
    route.forCustomers = true;
    return route;
}

constexpr Route alsoFor(Role role, Route route) {
    route.otherRole = role;
    return route;
}

constexpr Route orMeter(Route route) {
    return alsoFor(meter, route);
}

constexpr Route orSupport(Route route) {
    return alsoFor(support, route);
}

constexpr Route orProvision(Route route) {
    return alsoFor(provision, route);
}

constexpr Route personal(Route route) {
    route.hasPersonalPath = true;
    return route;
}

// Rows with one path stand together, and a fixed path stands before a template that also matches it.
// clang-format off
constexpr auto routes = std::to_array<Route>({
    shared({"POST",   "/v1/internal/api-keys/verify",            verify,     network,  on::verifyKey, Gate::verify}),
    shared({"GET",    "/v1/internal/forward-auth",               verify,     network,  on::forwardAuth, Gate::gateway}),
    shared({.method = "GET", .path = "/v1/internal/ext-authz", .role = verify, .lane = network, .handler = on::extAuthz,
            .gate = Gate::gateway, .reach = Reach::subtree}),
    shared(orMeter({"POST", "/v1/check",                         read,       network,  on::check, Gate::verify})),
    shared(orMeter({"POST", "/ofrep/v1/evaluate/flags",          read,       worker,   on::evaluateFlags, Gate::flags})),
    shared(orMeter({"POST", "/ofrep/v1/evaluate/flags/{key}",    read,       network,  on::evaluateFlag, Gate::flags})),

    shared({"POST",   "/v1/audit",                               auditWrite, network,  on::appendEvent}),
    shared({"GET",    "/v1/audit",                               read,       events,   answer<on::listEvents>}),
    shared({"POST",   "/v1/audit/batch",                         auditWrite, worker,   answer<on::appendBatch>,
            Gate::bearer, http::limits::batchBodyBytes}),
    shared({"GET",    "/v1/audit/stream",                        read,       worker,   on::streamEvents}),
    shared({"GET",    "/v1/audit/stats",                         read,       report,   answer<on::countEvents>}),
           {"GET",    "/v1/audit/checkpoint",                    read,       worker,   answer<on::checkpoint>},
           {"GET",    "/v1/audit/verify",                        read,       report,   answer<on::verifyChain>},
           {"GET",    "/v1/audit/signed-checkpoint",             read,       worker,   answer<on::signedCheckpoint>},
           {"GET",    "/v1/audit/signed-checkpoints",            read,       worker,   answer<on::listSignedCheckpoints>},
           {"GET",    "/v1/audit/consistency",                   read,       worker,   answer<on::proveConsistency>},
           {"GET",    "/v1/audit/{id}/proof",                    read,       worker,   answer<on::proveEvent>},
    shared({"GET",    "/v1/audit/{id}",                          read,       worker,   answer<on::getEvent>}),

    shared({"GET",    "/v1/whoami",                              read,       network,  answer<on::whoAmI>,
            Gate::anyRole}),
    orProvision({"POST", "/v1/user-tokens", admin, worker, answer<on::issueUserToken>}),
    orProvision({"POST", "/v1/user-tokens/revoke", admin, ending, answer<on::revokeUserTokens>}),

           {"GET",    "/healthz",                                open,       network,  answer<on::health>},
           {"GET",    "/readyz",                                 open,       network,  on::readiness},
           {"GET",    "/openapi.yaml",                           open,       network,  answer<on::openApi>},
           {"GET",    "/metrics",                                read,       network,  answer<on::metrics>,
            Gate::monitor},

    orProvision({"POST", "/v1/tenants", admin, worker, answer<on::createTenant>}),
    orProvision({"GET", "/v1/tenants", read, worker, answer<on::listTenants>}),
    shared(orProvision(cached<on::getTenantBySlug>("/v1/tenants/by-slug/{slug}"))),
    shared(orProvision(cached<on::getTenant>("/v1/tenants/{id}"))),
    orProvision({"PATCH", "/v1/tenants/{id}", admin, worker, answer<on::updateTenant>}),
           {"DELETE", "/v1/tenants/{id}",                        admin,      worker,   answer<on::deleteTenant>},
           {"GET",    "/v1/tenants/{id}/export",                 admin,      report,   answer<on::exportTenant>},
    orProvision({"POST", "/v1/tenants/{id}/activate", admin, worker, answer<on::activateTenant>}),
    orProvision({"POST", "/v1/tenants/{id}/cancel", admin, ending, answer<on::cancelTenant>}),
    orProvision({"POST", "/v1/tenants/{id}/archive", admin, ending, answer<on::archiveTenant>}),

    shared({"POST",   "/v1/projects",                            admin,      worker,   answer<on::createProject>}),
    shared({"GET",    "/v1/projects",                            read,       worker,   answer<on::listProjects>}),
    shared({"DELETE", "/v1/projects/{id}",                       admin,      worker,   answer<on::deleteProject>}),

    shared(orProvision(cached<on::listProducts>("/v1/catalog"))),
           {"PUT",    "/v1/catalog/products/{key}",              admin,      worker,   answer<on::setProduct>},
           {"DELETE", "/v1/catalog/products/{key}",              admin,      worker,   answer<on::removeProduct>},
    shared({"POST",   "/v1/catalog/request",                     admin,      worker,   answer<on::requestProduct>}),
    shared({"GET",    "/v1/catalog/requests",                    read,       worker,   answer<on::listProductRequests>}),
    shared({"POST",   "/v1/catalog/trial-request",               admin,      worker,   answer<on::startTrial>}),

    shared(cached<on::listEntitlements>("/v1/entitlements")),
           {"GET",    "/v1/entitlements/search",                 read,       worker,   answer<on::searchEntitlements>},
           {"PATCH",  "/v1/entitlements/{tenant_id}/{product}",  admin,      worker,   answer<on::updateEntitlement>},
           {"PUT",    "/v1/entitlements/{tenant_id}/{product}",  admin,      worker,   answer<on::grantEntitlement>},
           {"DELETE", "/v1/entitlements/{tenant_id}/{product}",  admin,      ending,   answer<on::revokeEntitlement>},
           {"POST",   "/v1/entitlements/{tenant_id}/{product}/reset", admin, ending,   answer<on::resetEntitlement>},

    shared(orProvision({"GET", "/v1/plans", read, costly, answer<on::listPlans>})),
    shared(orProvision({"GET", "/v1/plans/{key}", read, costly, answer<on::getPlan>})),
           {"PUT",    "/v1/plans/{key}",                         admin,      worker,   answer<on::setPlan>},
           {"DELETE", "/v1/plans/{key}",                         admin,      worker,   answer<on::removePlan>},
           {"POST",   "/v1/plans/{key}/retire",                  admin,      worker,   answer<on::retirePlan>},
           {"POST",   "/v1/plans/{key}/migrate",                 admin,      report,   answer<on::migratePlan>},

    shared({"GET",    "/v1/features",                            read,       worker,   answer<on::listFeatures>}),
           {"PUT",    "/v1/features/{tenant_id}/{feature}",      admin,      worker,   answer<on::setFeature>},
           {"DELETE", "/v1/features/{tenant_id}/{feature}",      admin,      worker,   answer<on::removeFeature>},

    shared(orProvision({"POST", "/v1/api-keys", admin, minting, answer<on::issueKey>})),
    shared({"GET",    "/v1/api-keys",                            read,       worker,   on::listKeys}),
    shared({"GET",    "/v1/api-keys/search",                     read,       worker,   answer<on::searchKeys>}),
    shared(orSupport({"POST", "/v1/api-keys/revoke-all", admin, ending, on::revokeAllKeys})),
    shared(orSupport({"POST", "/v1/api-keys/revoke-leaked", admin, ending, answer<on::revokeLeakedKey>})),
    orSupport({"POST", "/v1/api-keys/revoke-leaked/text", admin, ending, answer<on::revokeKeysInText>}),
    shared({"GET",    "/v1/api-keys/{id}",                       read,       worker,   answer<on::getKey>}),
    shared({"PATCH",  "/v1/api-keys/{id}",                       admin,      worker,   answer<on::updateKey>}),
    shared(orSupport({"DELETE", "/v1/api-keys/{id}", admin, ending, answer<on::revokeKey>})),
           {"GET",    "/v1/api-keys/{id}/explain",               read,       worker,   answer<on::explainKey>},
    shared({"POST",   "/v1/api-keys/{id}/rotate",                admin,      rotating, answer<on::rotateKey>}),
    shared(orSupport({"POST", "/v1/api-keys/{id}/suspend", admin, ending, answer<on::suspendKey>})),
    shared(orSupport({"POST", "/v1/api-keys/{id}/resume", admin, worker, answer<on::resumeKey>})),

    shared({"PUT",    "/v1/limits",                              admin,      worker,   answer<on::setLimit>}),
    shared({"GET",    "/v1/limits",                              read,       worker,   answer<on::listLimits>}),
           {"POST",   "/v1/limits/add",                          admin,      worker,   answer<on::topUpLimit>},
           {"POST",   "/v1/limits/release",                      admin,      worker,   answer<on::releaseLimits>},
           {"GET",    "/v1/limits/over",                         read,       report,   answer<on::listFullestLimits>},
    shared({"DELETE", "/v1/limits/{id}",                         admin,      worker,   answer<on::removeLimit>}),
    shared({"GET",    "/v1/usage",                               read,       report,   answer<on::sumUsage>}),
           {"POST",   "/v1/usage",                               meter,      network,  on::recordEntry},
           {"POST",   "/v1/usage/batch",                         meter,      batch,    answer<on::recordEntries>,
            Gate::bearer, http::limits::batchBodyBytes},
   orMeter({"GET",    "/v1/usage/entries",                       read,       report,   answer<on::listEntries>}),
           {"POST",   "/v1/usage/adjust",                        admin,      worker,   answer<on::adjustUsage>},

    orProvision({"POST", "/v1/credits", admin, worker, answer<on::grantCredit>}),
    shared({"GET",    "/v1/credits",                             read,       worker,   answer<on::listCredits>}),
           {"POST",   "/v1/credits/{tenant_id}/{id}/void",       admin,      worker,   answer<on::voidCredit>},
    shared({"GET",    "/v1/statements",                          read,       worker,   answer<on::listStatements>}),
    shared({"GET",    "/v1/statements/{tenant_id}/{period}",     read,       worker,   answer<on::getStatement>}),
           {"GET",    "/v1/statements/{tenant_id}/{period}/proof", read,     worker,   answer<on::proveStatement>},

           {"POST",   "/v1/stripe/webhook",                      open,   stripeEvents, answer<on::receiveStripeEvent>},
           {"POST",   "/v1/stripe/sync",                         admin,  stripeSyncs,  answer<on::syncWithStripe>},
           {"GET",    "/v1/stripe/status",                       read,       report,   answer<on::getStripeStatus>},
           {"GET",    "/v1/stripe/overage",                      read,       worker,   answer<on::listStripeOverage>},
           {"POST",   "/v1/stripe/overage/resolve",              admin,      worker,   answer<on::resolveStripeOverage>},

   orMeter({"GET",    "/v1/meters",                              read,       worker,   answer<on::listMeters>}),
           {"PUT",    "/v1/meters/{name}",                       admin,      worker,   answer<on::setMeter>},
           {"DELETE", "/v1/meters/{name}",                       admin,      worker,   answer<on::removeMeter>},

   orMeter({"GET",    "/v1/holds",                               read,       worker,   answer<on::listHolds>}),
           {"DELETE", "/v1/holds/{id}",                          meter,      network,  on::releaseHold},

   orMeter({"GET",    "/v1/slots/over",                          read,       report,   answer<on::listLimitsOverSlots>}),
   orMeter({"GET",    "/v1/slots/{tenant_id}",                   read,       worker,   answer<on::listSlots>}),
   orMeter({"GET",    "/v1/slots/{tenant_id}/{meter}",           read,       worker,   answer<on::listSlotsOfMeter>}),
  personal({"PUT",    "/v1/slots/{tenant_id}/{meter}/{item}",    meter,      network,  on::takeSlot}),
  personal({"DELETE", "/v1/slots/{tenant_id}/{meter}/{item}",    meter,      network,  on::freeSlot}),
  personal(orMeter({"GET", "/v1/slots/{tenant_id}/{meter}/{item}", read,     worker,   answer<on::getSlot>})),

           {"POST",   "/v1/webhooks",                            admin,      worker,   answer<on::createWebhook>},
           {"GET",    "/v1/webhooks",                            read,       costly,   answer<on::listWebhooks>},
           {"GET",    "/v1/webhooks/{name}",                     read,       worker,   answer<on::getWebhook>},
           {"PATCH",  "/v1/webhooks/{name}",                     admin,      worker,   answer<on::updateWebhook>},
           {"DELETE", "/v1/webhooks/{name}",                     admin,      worker,   answer<on::deleteWebhook>},
           {"POST",   "/v1/webhooks/{name}/test",                admin,      outbound, answer<on::testWebhook>},
           {"POST",   "/v1/webhooks/{name}/pause",               admin,      worker,   answer<on::pauseWebhook>},
           {"POST",   "/v1/webhooks/{name}/resume",              admin,      worker,   answer<on::resumeWebhook>},
           {"POST",   "/v1/webhooks/{name}/replay",              admin,      worker,   answer<on::replayWebhook>},
           {"POST",   "/v1/webhooks/{name}/skip",                admin,      worker,   answer<on::skipWebhookEvent>},
           {"POST",   "/v1/webhooks/{name}/rotate-secret",       admin,      worker,   answer<on::rotateWebhookSecret>},
});
// clang-format on

/// Each path up to its first `{}` part. One comparison with this rules out most routes.
constexpr auto fixedStarts = [] {
    std::array<std::string_view, routes.size()> starts;
    for (std::size_t index = 0; index < routes.size(); ++index) {
        starts.at(index) = routes.at(index).path.substr(0, routes.at(index).path.find('{'));
    }
    return starts;
}();

/// The values of the template's `{}` parts, if the path fits it.
std::optional<std::vector<std::string>> fit(std::string_view pattern, std::string_view path) {
    std::vector<std::string> parameters;
    for (auto brace = pattern.find('{'); brace != std::string_view::npos; brace = pattern.find('{')) {
        if (!path.starts_with(pattern.substr(0, brace))) {
            return std::nullopt;
        }
        const std::string_view segment = path.substr(brace, path.find('/', brace) - brace);
        const auto value = http::percentDecode(segment);
        if (!value || value->empty()) {
            return std::nullopt;
        }
        parameters.push_back(*value);
        path.remove_prefix(brace + segment.size());
        pattern.remove_prefix(pattern.find('}') + 1);
    }
    return pattern == path ? std::optional(std::move(parameters)) : std::nullopt;
}

} // namespace

std::span<const Route> routeTable() {
    return routes;
}

RouteMatch findRoute(std::string_view method, std::string_view path) {
    for (const auto* first = routes.begin(); first != routes.end(); ++first) {
        if (!path.starts_with(fixedStarts.at(static_cast<std::size_t>(first - routes.begin())))) {
            continue;
        }
        if (first->reach == Reach::subtree) {
            if (const std::string_view rest = path.substr(first->path.size()); rest.empty() || rest.starts_with('/')) {
                return {.route = first, .parameters = {std::string(rest)}};
            }
        }
        auto parameters = fit(first->path, path);
        if (!parameters) {
            continue;
        }
        RouteMatch match{.parameters = std::move(*parameters)};
        for (const auto* route = first; route != routes.end() && route->path == first->path; ++route) {
            if (route->method == method || (route->method == "GET" && method == "HEAD")) {
                match.route = route;
                break;
            }
            match.allow.append(match.allow.empty() ? "" : ", ")
                .append(route->method == "GET" ? "GET, HEAD" : route->method);
        }
        return match;
    }
    return {};
}

} // namespace tenantctl
