#pragma once

#include <cstddef>
#include <cstdint>

/// Every server holds the price list whole, and every verify carries a tenant's features. docs/plans.md states these.
namespace tenantctl::planBounds {

constexpr std::size_t plans = 500;
constexpr std::size_t features = 1000;

// Of a plan's features, and of a tenant's overrides.
constexpr std::size_t featuresOfOne = 100;
constexpr std::size_t featureBytesOfOne = 16UL * 1024;
constexpr std::size_t valueDepth = 8;

/// Their events stay below `largeChangeBytes`, and a revoke for one of them waits only for its slice.
constexpr std::int64_t tenantsInSlice = 250;

constexpr std::size_t tenantsNamedInWarning = 200;
constexpr std::int64_t ownTermsWarnedOf = 50;

} // namespace tenantctl::planBounds
