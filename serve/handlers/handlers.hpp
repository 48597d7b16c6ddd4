#pragma once

#include "serve/call.hpp"

// A handler parses, calls core and renders. Most return their answer; those that take a `SharedCall` give it later.

namespace tenantctl::handlers {

// system.cpp
Response health(const Call& call);
void readiness(const SharedCall& call);
Response openApi(const Call& call);
Response metrics(const Call& call);

// credentials.cpp
Response whoAmI(const Call& call);
Response issueUserToken(const Call& call);
Response revokeUserTokens(const Call& call);

// tenants.cpp
Response createTenant(const Call& call);
Response listTenants(const Call& call);
std::optional<Response> getTenant(const Call& call, ReadFrom from);
std::optional<Response> getTenantBySlug(const Call& call, ReadFrom from);
Response updateTenant(const Call& call);
Response activateTenant(const Call& call);
Response cancelTenant(const Call& call);
Response archiveTenant(const Call& call);
Response deleteTenant(const Call& call);
Response createProject(const Call& call);
Response listProjects(const Call& call);
Response deleteProject(const Call& call);

// catalog.cpp
std::optional<Response> listProducts(const Call& call, ReadFrom from);
Response setProduct(const Call& call);
Response removeProduct(const Call& call);
Response requestProduct(const Call& call);
Response listProductRequests(const Call& call);
Response startTrial(const Call& call);
std::optional<Response> listEntitlements(const Call& call, ReadFrom from);
Response searchEntitlements(const Call& call);
Response grantEntitlement(const Call& call);
Response updateEntitlement(const Call& call);
Response revokeEntitlement(const Call& call);
Response resetEntitlement(const Call& call);

// keys.cpp
Response issueKey(const Call& call);
void listKeys(const SharedCall& call);
Response searchKeys(const Call& call);
Response getKey(const Call& call);
Response explainKey(const Call& call);
Response updateKey(const Call& call);
Response suspendKey(const Call& call);
Response resumeKey(const Call& call);
Response revokeKey(const Call& call);
Response rotateKey(const Call& call);
void revokeAllKeys(const SharedCall& call);
Response revokeLeakedKey(const Call& call);
Response revokeKeysInText(const Call& call);

// verify.cpp
void verifyKey(const SharedCall& call);
void forwardAuth(const SharedCall& call);
void extAuthz(const SharedCall& call);
void check(const SharedCall& call);
void answerVerify(Call& call, const Verdict& verdict);

// flags.cpp
void evaluateFlag(const SharedCall& call);
void evaluateFlags(const SharedCall& call);

// audit.cpp
void appendEvent(const SharedCall& call);
Response appendBatch(const Call& call);
Response listEvents(const Call& call);
void streamEvents(const SharedCall& call);
Response countEvents(const Call& call);
Response checkpoint(const Call& call);
Response verifyChain(const Call& call);

} // namespace tenantctl::handlers
