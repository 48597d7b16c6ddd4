#pragma once

#include "core/base/checks.hpp"
#include "core/change.hpp"

#include <map>
#include <string>
#include <vector>

// A tenant's ids in other systems. An external id is one tenant's alone, while a Stripe or ERP id that two share is
// only warned of.

namespace tenantctl {

constexpr std::size_t mostExternalIds = 10;

/// The stored ids with those of `changes` set, or removed where they are null or empty. Null removes them all.
std::string withExternalIds(Checks& checks, const std::string& stored, const Json& changes);

/// Those that the tenant has, and did not have before.
std::vector<OtherId> gainedIds(const Tenant& before, const Tenant& after);

/// Who has some ids, and who is given them in the same change.
class IdHolders {
public:
    void load(Transaction& rows, std::vector<OtherId> ids);

    /// Throws a conflict for an external id that another tenant has. Returns the warnings.
    std::vector<std::string> claim(const std::string& slug, const std::vector<OtherId>& ids);

private:
    void note(const OtherId& id, const std::string& slug);

    std::multimap<OtherId, std::string> slugs_; ///< At most two for an id.
};

/// For one tenant, before it is stored.
void requireFreeExternalIds(Transaction& rows, const Tenant& before, const Tenant& after);

/// Empty unless a tenant that was there already lacks one of these, and so may be another customer's.
std::string missingIdWarning(const Tenant& existing, const Json& wantedIds);

/// Empty unless the change has given the tenant a Stripe or ERP id that another has too.
std::string sharedIdWarning(Change& change, const Tenant& tenant);

} // namespace tenantctl
