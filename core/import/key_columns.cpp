#include "core/import/key_columns.hpp"

#include "core/base/suggestions.hpp"
#include "core/base/text.hpp"
#include "core/formats/csv.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// It errs towards yes: a needless `--ignore` costs a minute, and a dead key that lives on may cost anything.
bool mayEndOrNarrowKey(std::string_view header) {
    // These count anywhere in the name, and the words only as a whole.
    static const auto stems = split(
        "revok revoc disab enabl activ delet destroy remov expir invalid validu validt validf suspen block cancel "
        "terminat archiv retire paus frozen freez compromis leak quarantin supersed discard withdraw status scope "
        "permission privileg restrict allow whitelist blacklist deny denied cidr readonly remaining limit budget quota "
        "notafter notbefore until deadline lifetime grant polic capabilit rotat",
        " ");
    static const auto words =
        split("valid validity state live alive dead ttl exp nbf end ends ended ending stop stopped "
              "void voided closed killed lock locked ban banned ip ips acl acls role roles rights "
              "perms access models routes origins referrers referers products projects uses",
              " ");
    const auto given = wordsOfHeader(header);
    const std::string letters = lettersOf(header);
    if (!given.empty() && given.front() == "last" && !namesAnEnd(header)) {
        return false; // last_active and last_ip tell of its use.
    }
    const bool isSlip = letters.size() >= 5 && closestMatch(letters, {"revokedat", "revoked", "expiresat", "expires",
                                                                      "scopes", "product", "projectid"});
    return isSlip || std::ranges::any_of(given, [](const std::string& word) { return contains(words, word); }) ||
           std::ranges::any_of(stems, [&](const std::string& stem) { return letters.find(stem) != std::string::npos; });
}

} // namespace

const ImportSchema& keySchema() {
    static const ImportSchema schema{
        .fields = {{.name = "hash", .lookalikes = {"key_hash", "hashed_key", "token_hash", "digest", "token", "key"}},
                   {.name = "plaintext", .lookalikes = {"secret", "api_key", "key", "token"}},
                   {.name = "tenant",
                    .lookalikes = {"organization", "organization_id", "org", "org_id", "customer", "customer_id",
                                   "account", "reference_id", "owner_id", "external_id", "team_id", "consumer_id",
                                   "consumer", "user_id"}},
                   {.name = "tenant_id"},
                   {.name = "name", .lookalikes = {"key_alias", "label", "key_name", "title"}},
                   {.name = "prefix", .lookalikes = {"start"}},
                   {.name = "id"},
                   {.name = "project", .optionNames = {"project_slug"}},
                   {.name = "project_id"},
                   {.name = "product"},
                   {.name = "scopes", .optionNames = {"scope"}, .lookalikes = {"permissions", "roles", "models"}},
                   {.name = "allowed_ips",
                    .optionNames = {"allow_ip"},
                    .lookalikes = {"ip_whitelist", "ip_allowlist", "ips"}},
                   {.name = "created_by"},
                   {.name = "created_at", .lookalikes = {"created_at_m", "created"}},
                   {.name = "last_used_at", .lookalikes = {"last_request", "last_active", "last_used"}},
                   {.name = "expires_at",
                    .optionNames = {"expires"},
                    .lookalikes = {"expiry", "expiration", "expiration_date", "valid_until", "not_after", "ttl"}},
                   {.name = "suspended_at"},
                   {.name = "revoked_at", .lookalikes = {"deleted_at", "deleted_at_m", "disabled_at"}},
                   {.name = "replaced_by"},
                   {.name = "revoked",
                    .lookalikes = {"revoked", "is_revoked", "disabled", "is_disabled", "deleted", "is_deleted",
                                   "blocked", "inactive", "expired", "suspended"},
                    .isFlag = true},
                   {.name = "enabled",
                    .lookalikes = {"enabled", "is_enabled", "active", "is_active", "valid", "is_valid", "status",
                                   "state"},
                    .isFlag = true}},
        .anchors = {"hash", "plaintext"},
        .isRisky = mayEndOrNarrowKey};
    return schema;
}

bool namesAnEnd(std::string_view header) {
    const auto words = wordsOfHeader(header);
    const auto isEnd = [](const std::string& word) {
        return contains({"revoked", "disabled", "deleted", "blocked", "expired", "inactive"}, word);
    };
    return std::ranges::any_of(words, isEnd) && !contains(words, "not") && !contains(words, "non");
}

} // namespace tenantctl
