#pragma once

#include <array>
#include <cstdint>
#include <string_view>

// Every table, once. Grants and erasure follow from this list, and `schema_test.cpp` holds the migrations and a
// tenant's export to it.

namespace tenantctl::postgres::schema {

enum class Since : std::uint8_t {
    first, ///< 1.0.0 has it, and a server cannot do without its grants.
    later, ///< `db migrate` grants it to the roles that could use those.
};

enum class Caching : std::uint8_t {
    uncached,
    cached, ///< It needs triggers that post notices, and the one that counts other programs' edits.
};

/// What becomes of a tenant's rows.
enum class OfTenant : std::uint8_t {
    none,
    deleted,     ///< A foreign key takes them with the tenant.
    counts,      ///< They may still have to be billed, so they stay until an erasure removes them by `tenant_id`.
    booked,      ///< The same, but whatever writes them refuses an erased tenant by itself.
    erasedApart, ///< Erasure has code of its own for them.
};

struct Table {
    std::string_view name;
    std::string_view serverNeeds; ///< docs/security.md has these as GRANT statements.
    Since since;
    Caching caching;
    OfTenant ofTenant;
    std::string_view exportedIn; ///< The part of a tenant's export that shows what it holds.
};

using enum Since;
using enum Caching;
using enum OfTenant;

// clang-format off
constexpr auto tables = std::to_array<Table>({
    {"tenants",              "SELECT INSERT UPDATE DELETE", first, cached,   deleted,     "tenant"},
    {"projects",             "SELECT INSERT DELETE",        first, uncached, deleted,     "projects"},
    {"products",             "SELECT INSERT UPDATE DELETE", first, cached,   none,        ""},
    {"entitlements",         "SELECT INSERT UPDATE",        first, cached,   deleted,     "entitlements"},
    {"api_keys",             "SELECT INSERT UPDATE",        first, cached,   deleted,     "api_keys"},
    {"api_key_usage",        "SELECT INSERT UPDATE DELETE", first, uncached, erasedApart, "api_keys"},
    {"operator_tokens",      "SELECT INSERT UPDATE",        first, cached,   deleted,     "tokens"},
    {"idempotency_keys",     "SELECT INSERT UPDATE DELETE", first, uncached, erasedApart, "idempotency_records"},
    {"audit_events",         "SELECT INSERT",               first, uncached, erasedApart, "events"},
    {"audit_head",           "SELECT UPDATE",               first, uncached, none,        ""},
    {"manual_edits",         "SELECT",                      first, uncached, none,        ""},
    {"migrations",           "SELECT",                      first, uncached, none,        ""},
    {"migration_history",    "SELECT",                      later, uncached, none,        ""},
    {"cache_notices",        "SELECT",                      later, uncached, erasedApart, ""},
    {"cache_version",        "SELECT",                      later, uncached, none,        ""},
    {"operator_token_usage", "SELECT INSERT UPDATE",        later, uncached, erasedApart, "tokens"},
    {"user_tokens",          "SELECT INSERT UPDATE DELETE", later, cached,   deleted,     "user_tokens"},
    {"audit_tree",           "SELECT INSERT UPDATE",        later, uncached, none,        ""},
    {"audit_tree_nodes",     "SELECT INSERT UPDATE",        later, uncached, none,        ""},
    {"audit_pruned_hashes",  "SELECT",                      later, uncached, none,        ""},
    {"webhooks",             "SELECT INSERT UPDATE DELETE", later, uncached, erasedApart, "webhooks"},
    {"webhook_leases",       "SELECT",                      later, uncached, none,        ""},
    {"expiry_watch",         "SELECT",                      later, uncached, none,        ""},
    {"limits",               "SELECT INSERT UPDATE DELETE", later, cached,   deleted,     "limits"},
    {"limit_counters",       "SELECT INSERT UPDATE DELETE", later, uncached, counts,      "limit_counters"},
    {"limit_debits",         "SELECT",                      later, uncached, none,        ""},
    {"limits_reached",       "SELECT INSERT UPDATE DELETE", later, uncached, counts,      "events"},
    {"usage_by_hour",        "SELECT INSERT UPDATE DELETE", later, uncached, counts,      "usage_by_hour"},
    {"usage_by_key",         "SELECT INSERT UPDATE DELETE", later, uncached, counts,      "usage_by_key"},
    {"usage_writers",        "SELECT INSERT UPDATE DELETE", later, uncached, none,        ""},
    {"erased_tenants",       "",                            later, uncached, none,        ""},
    {"deleted_names",        "SELECT",                      later, uncached, erasedApart, "events"},
    {"key_lines",            "SELECT",                      later, uncached, deleted,     "api_keys"},
    {"tenant_external_ids",  "SELECT",                      later, uncached, deleted,     "tenant"},
    {"plans",                "SELECT INSERT UPDATE DELETE", later, cached,   none,        ""},
    {"features",             "SELECT INSERT UPDATE DELETE", later, cached,   none,        ""},
    {"feature_overrides",    "SELECT INSERT UPDATE DELETE", later, cached,   deleted,     "feature_overrides"},
    {"meters",               "SELECT INSERT UPDATE DELETE", later, cached,   none,        ""},
    {"usage_entries",        "SELECT INSERT UPDATE DELETE", later, uncached, booked,      "usage_entries"},
    {"usage_unsummed",       "SELECT INSERT DELETE",        later, uncached, booked,      "usage_by_hour"},
    {"reservations",         "SELECT INSERT UPDATE DELETE", later, uncached, booked,      "slots"},
    {"credits",              "SELECT INSERT UPDATE",        later, uncached, booked,      "credits"},
    {"statements",           "SELECT INSERT UPDATE DELETE", later, uncached, booked,      "statements"},
    {"limit_crossings",      "SELECT INSERT UPDATE DELETE", later, uncached, booked,      "events"},
    {"period_cursors",       "SELECT INSERT UPDATE DELETE", later, uncached, erasedApart, "tenant"},
    {"period_looks",         "SELECT INSERT UPDATE DELETE", later, uncached, erasedApart, "tenant"},
    {"stripe_state",         "SELECT INSERT UPDATE",        later, uncached, none,        ""},
    {"stripe_customers",     "SELECT INSERT UPDATE DELETE", later, uncached, deleted,     "tenant"},
    {"stripe_overage",       "SELECT INSERT UPDATE",        later, uncached, counts,      "stripe_overage"},
});
// clang-format on

} // namespace tenantctl::postgres::schema
