#include "core/tenants/other_ids.hpp"

#include "core/base/lists.hpp"
#include "core/base/text.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/latest_changes.hpp"

#include <fmt/core.h>

namespace tenantctl {

std::string withExternalIds(Checks& checks, const std::string& stored, const Json& changes) {
    if (changes.is(Json::Kind::null)) {
        return {};
    }
    if (!changes.is(Json::Kind::object) || changes.items().size() > limits::listItems) {
        checks.fail("external_ids", R"(must be a small object such as {"auth0": "org_9ybs"})");
        return stored;
    }
    std::map<std::string, std::string> ids;
    for (const OtherId& one : listOtherIds(stored, {}, {})) {
        ids[one.system] = one.id;
    }
    for (const Json& change : changes.items()) {
        const OtherId given = OtherId::external(change.name(), change.text());
        checks.identifier("a system in external_ids", given.system);
        checks.require(given.isExternal(), "external_ids",
                       "cannot have stripe or erp, whose ids are stripe_cust_id and erp_customer_id");
        checks.require(change.is(Json::Kind::string) || change.is(Json::Kind::null), "external_ids",
                       "must have its ids as strings");
        checks.text("external_ids", given.id);
        checks.require(trim(given.id) == given.id, "external_ids", "has an id that starts or ends with a space");
        ids[given.system] = given.id;
    }
    Json kept = Json::object();
    for (const auto& [system, id] : ids) {
        if (!id.empty()) {
            kept.add(system, id);
        }
    }
    checks.require(kept.items().size() <= mostExternalIds, "external_ids",
                   fmt::format("must have at most {} systems", mostExternalIds));
    return kept.items().empty() ? "" : kept.dump();
}

std::vector<OtherId> gainedIds(const Tenant& before, const Tenant& after) {
    std::vector<OtherId> gained = after.otherIds();
    for (const OtherId& had : before.otherIds()) {
        std::erase(gained, had);
    }
    return gained;
}

void IdHolders::note(const OtherId& id, const std::string& slug) {
    const auto first = slugs_.find(id);
    if (first == slugs_.end() || (slugs_.count(id) == 1 && first->second != slug)) {
        slugs_.emplace(id, slug);
    }
}

void IdHolders::load(Transaction& rows, std::vector<OtherId> ids) {
    removeRepeats(ids);
    for (const Tenant& tenant : rows.tenants().withOtherIds(ids)) {
        for (const OtherId& id : tenant.otherIds()) {
            if (std::ranges::binary_search(ids, id)) {
                note(id, tenant.slug);
            }
        }
    }
}

std::vector<std::string> IdHolders::claim(const std::string& slug, const std::vector<OtherId>& ids) {
    std::vector<std::string> warnings;
    for (const OtherId& id : ids) {
        const auto [first, last] = slugs_.equal_range(id);
        const auto other = std::find_if(first, last, [&](const auto& holder) { return holder.second != slug; });
        if (other != last && id.isExternal()) {
            throw Error(ErrorCode::conflict,
                        fmt::format("the external id {} belongs to tenant {}", quote(id.str()), other->second),
                        fmt::format("Take it away first: tenantctl tenant update {} --external-id {}=", other->second,
                                    id.system));
        }
        if (other != last) {
            warnings.push_back(fmt::format("tenant {} has the {} id {} too", other->second,
                                           id.system == stripeSystem ? "Stripe" : "ERP", quote(id.id)));
        }
        note(id, slug);
    }
    return warnings;
}

/// Of two changes that claim one id at once, the store refuses the second. That is then tried again, and ends here.
void requireFreeExternalIds(Transaction& rows, const Tenant& before, const Tenant& after) {
    std::vector<OtherId> ids = gainedIds(before, after);
    std::erase_if(ids, [](const OtherId& id) { return !id.isExternal(); });
    IdHolders holders;
    holders.load(rows, ids);
    holders.claim(after.slug, ids);
}

std::string missingIdWarning(const Tenant& existing, const Json& wantedIds) {
    for (const Json& wanted : wantedIds.items()) {
        if (const OtherId id = OtherId::external(wanted.name(), wanted.text());
            !id.id.empty() && !existing.hasOtherId(id)) {
            return fmt::format("tenant {} exists already without the external id {}, so it may be another customer's",
                               existing.slug, quote(id.str()));
        }
    }
    return {};
}

std::string sharedIdWarning(Change& change, const Tenant& tenant) {
    const Change::MerelyAdding adding(change);
    const bool isNew = !change.events().empty() && change.events().back().action == actions::tenantCreated;
    const Json changes = latestChanges(change);
    const auto ifGiven = [&](std::string_view field, const std::string& id) {
        return isNew || changes.find(field) != nullptr ? id : "";
    };
    const std::vector<OtherId> ids = listOtherIds({}, ifGiven("stripe_cust_id", tenant.stripeCustomerId),
                                                  ifGiven("erp_customer_id", tenant.erpCustomerId));
    IdHolders holders;
    holders.load(change.rows(), ids);
    return join(holders.claim(tenant.slug, ids), "; ");
}

} // namespace tenantctl
