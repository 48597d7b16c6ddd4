#pragma once

#include "cli/output/table.hpp"
#include "core/stripe/status.hpp"

namespace tenantctl::cli {

std::vector<Column> stripeOverageColumns();
Row stripeOverageRow(const StripeOverage& overage, const std::string& tenant);

/// `cus_42 (globex): no plan has ...`.
std::string spellProblem(const stripe::ProblemReport& report);

/// `slugs` has one for each of the differences.
void printStripeStatus(const Stream& out, const stripe::Status& status, const std::vector<std::string>& slugs);

constexpr std::string_view stripeWorkIsOverdue =
    "work has waited for over 15 minutes: no server with the settings for Stripe is running, or Stripe is away";

} // namespace tenantctl::cli
