#pragma once

#include "core/base/time.hpp"

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

namespace tenantctl::stripe {

/// What the answers are read by, whatever the account's own version is.
constexpr std::string_view apiVersion = "2026-08-26.dahlia";

/// The settings under `stripe.`.
struct Options {
    std::string apiKeyFile;
    std::string webhookSecretFile;
    std::string apiBase;
    Duration grace = std::chrono::days(7);
    std::string fallbackPlan;
    std::vector<std::string> otherPrices;
    std::int64_t mostEndings = 10;
    Duration syncEvery = std::chrono::days(1);
    Duration sendEvery = std::chrono::hours(1);
    Duration invoiceGrace = std::chrono::hours(1);

    [[nodiscard]] bool isSet() const { return !apiKeyFile.empty(); }

    /// Throws a conflict unless it is.
    void requireSet() const;
};

struct ApiKey {
    std::string secret;
    bool isLive = false;
};

// The files are read for each use, so a rotation needs no restart. No error quotes them.
ApiKey readApiKey(const Options& options);
std::vector<std::string> readWebhookSecrets(const Options& options);

constexpr std::string_view modeName(bool isLive) {
    return isLive ? "live" : "test";
}

} // namespace tenantctl::stripe
