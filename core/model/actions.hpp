#pragma once

#include <array>

/// The actions that the registry records.
namespace tenantctl::actions {

constexpr const char* tenantCreated = "tenant.created";
constexpr const char* tenantUpdated = "tenant.updated";
constexpr const char* tenantActivated = "tenant.activated";
constexpr const char* tenantCancelScheduled = "tenant.cancel_scheduled";
constexpr const char* tenantPlanScheduled = "tenant.plan_scheduled";
constexpr const char* tenantCanceled = "tenant.canceled";
constexpr const char* tenantArchived = "tenant.archived";
constexpr const char* tenantDeleted = "tenant.deleted";
constexpr const char* tenantTrialEnded = "tenant.trial_ended";

constexpr const char* projectCreated = "project.created";
constexpr const char* projectDeleted = "project.deleted";

constexpr const char* productAdded = "catalog.product_added";
constexpr const char* productUpdated = "catalog.product_updated";
constexpr const char* productRemoved = "catalog.product_removed";
constexpr const char* productRequested = "catalog.requested";
constexpr const char* trialStarted = "catalog.trial_started";

constexpr const char* entitlementGranted = "entitlement.granted";
constexpr const char* entitlementUpdated = "entitlement.updated";
constexpr const char* entitlementRevoked = "entitlement.revoked";
constexpr const char* entitlementExpired = "entitlement.expired";
constexpr const char* entitlementReset = "entitlement.reset";

constexpr const char* planCreated = "plan.created";
constexpr const char* planUpdated = "plan.updated";
constexpr const char* planRetired = "plan.retired";
constexpr const char* planRemoved = "plan.removed";

constexpr const char* featureSet = "feature.set";
constexpr const char* featureRemoved = "feature.removed";
constexpr const char* featureExpired = "feature.expired";

constexpr const char* keyCreated = "apikey.created";
constexpr const char* keyImported = "apikey.imported";
constexpr const char* keyRotated = "apikey.rotated";
constexpr const char* keyUpdated = "apikey.updated";
constexpr const char* keySuspended = "apikey.suspended";
constexpr const char* keyResumed = "apikey.resumed";
constexpr const char* keyRevoked = "apikey.revoked";
constexpr const char* keyExpired = "apikey.expired";
constexpr const char* keyRehashed = "apikey.rehashed";

constexpr const char* limitSet = "limit.set";
constexpr const char* limitToppedUp = "limit.topped_up";
constexpr const char* limitRemoved = "limit.removed";
constexpr const char* limitReached = "limit.reached";
constexpr const char* limitReleased = "limit.released";
constexpr const char* limitThresholdCrossed = "limit.threshold_crossed";

constexpr const char* creditGranted = "credit.granted";
constexpr const char* creditVoided = "credit.voided";
constexpr const char* creditExhausted = "credit.exhausted";
constexpr const char* creditExpired = "credit.expired";
constexpr const char* periodClosed = "usage.period_closed";
constexpr const char* stripeOverageResolved = "stripe.overage_resolved";

constexpr const char* meterSet = "meter.set";
constexpr const char* meterRemoved = "meter.removed";
constexpr const char* usageAdjusted = "usage.adjusted";

constexpr const char* tokenCreated = "token.created";
constexpr const char* tokenRotated = "token.rotated";
constexpr const char* tokenRevoked = "token.revoked";
constexpr const char* userTokenCreated = "user_token.created";
constexpr const char* userTokenRevoked = "user_token.revoked";

constexpr const char* webhookCreated = "webhook.created";
constexpr const char* webhookUpdated = "webhook.updated";
constexpr const char* webhookDeleted = "webhook.deleted";
constexpr const char* webhookTested = "webhook.tested";
constexpr const char* webhookPaused = "webhook.paused";
constexpr const char* webhookResumed = "webhook.resumed";
constexpr const char* webhookReplayed = "webhook.replayed";
constexpr const char* webhookSkipped = "webhook.skipped";
constexpr const char* webhookSecretRotated = "webhook.secret_rotated";

constexpr const char* detachStarted = "database.detach_started";
constexpr const char* copyDetached = "database.detached";
constexpr const char* stripeResumed = "stripe.resumed";

constexpr const char* auditPruned = "audit.pruned";
constexpr const char* auditErased = "audit.erased";

inline constexpr std::array all{tenantCreated,
                                tenantUpdated,
                                tenantActivated,
                                tenantCancelScheduled,
                                tenantCanceled,
                                tenantArchived,
                                tenantDeleted,
                                tenantTrialEnded,
                                projectCreated,
                                projectDeleted,
                                productAdded,
                                productUpdated,
                                productRemoved,
                                productRequested,
                                trialStarted,
                                entitlementGranted,
                                entitlementUpdated,
                                entitlementRevoked,
                                entitlementExpired,
                                keyCreated,
                                keyImported,
                                keyRotated,
                                keyUpdated,
                                keySuspended,
                                keyResumed,
                                keyRevoked,
                                keyExpired,
                                keyRehashed,
                                limitSet,
                                limitToppedUp,
                                limitRemoved,
                                limitReached,
                                limitReleased,
                                tokenCreated,
                                tokenRotated,
                                tokenRevoked,
                                userTokenCreated,
                                userTokenRevoked,
                                webhookCreated,
                                webhookUpdated,
                                webhookDeleted,
                                webhookTested,
                                webhookPaused,
                                webhookResumed,
                                webhookReplayed,
                                webhookSkipped,
                                webhookSecretRotated,
                                auditPruned,
                                auditErased,
                                tenantPlanScheduled,
                                entitlementReset,
                                planCreated,
                                planUpdated,
                                planRetired,
                                planRemoved,
                                featureSet,
                                featureRemoved,
                                featureExpired,
                                meterSet,
                                meterRemoved,
                                usageAdjusted,
                                limitThresholdCrossed,
                                creditGranted,
                                creditVoided,
                                creditExhausted,
                                creditExpired,
                                periodClosed,
                                stripeOverageResolved,
                                detachStarted,
                                copyDetached,
                                stripeResumed};

} // namespace tenantctl::actions

namespace tenantctl::targets {

constexpr const char* tenant = "tenant";
constexpr const char* project = "project";
constexpr const char* product = "product";
constexpr const char* plan = "plan";
constexpr const char* feature = "feature";
constexpr const char* key = "apikey";
constexpr const char* limit = "limit";
constexpr const char* meter = "meter";
constexpr const char* credit = "credit";
constexpr const char* statement = "statement";
constexpr const char* token = "token";
constexpr const char* user = "user";
constexpr const char* webhook = "webhook";
constexpr const char* database = "database";

} // namespace tenantctl::targets
