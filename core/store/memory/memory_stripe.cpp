#include "core/store/memory/memory_stripe.hpp"

#include <algorithm>

namespace tenantctl::memory {
namespace {

template <class Key, class Record>
std::vector<Record> dueForStripe(const Table<Key, Record>& table, Instant now, std::int64_t most) {
    return table.selectFirst([&](const Record& one) { return one.turn.isDueAt(now); },
                             [](const Record& one) { return one.turn.dueAt; }, most);
}

} // namespace

void MemoryStripe::note(const std::vector<std::string>& ids, const std::string& eventId, Instant now) {
    for (const std::string& id : std::set(ids.begin(), ids.end())) {
        StripeCustomer customer = customers_.find(id).value_or(StripeCustomer{id});
        customer.eventId = eventId.empty() ? customer.eventId : eventId;
        customer.turn.dueAt = std::min(customer.turn.dueAt.value_or(now), now);
        ++customer.notes;
        customers_.put(id, customer);
    }
}

void MemoryStripe::addCustomers(const std::vector<std::string>& ids) {
    for (const std::string& id : ids) {
        customers_.put(id, customers_.find(id).value_or(StripeCustomer{id}));
    }
}

std::vector<std::string> MemoryStripe::unseenCustomers(Instant now, std::int64_t most) {
    const auto isUnseen = [&](const Tenant& tenant) {
        const StripeTurn turn = customers_.find(tenant.stripeCustomerId).value_or(StripeCustomer{}).turn;
        return tenant.followsStripe() && tenant.stripeMemory.empty() && turn.failures == 0 &&
               turn.dueAt.value_or(Instant::max()) > now;
    };
    std::vector<std::string> ids;
    for (Tenant& tenant : tenants_.selectFirst(isUnseen, &Tenant::stripeCustomerId, most)) {
        ids.push_back(std::move(tenant.stripeCustomerId));
    }
    return ids;
}

std::vector<StripeCustomer> MemoryStripe::customers(const std::vector<std::string>& ids, Lock /*lock*/) {
    return among(customers_, ids, &StripeCustomer::id);
}

std::vector<StripeCustomer> MemoryStripe::dueCustomers(Instant now, std::int64_t most, Lock /*lock*/) {
    return dueForStripe(customers_, now, most);
}

std::vector<StripeCustomer> MemoryStripe::problems(const std::string& afterId, std::int64_t most) {
    return customers_.select(
        [&](const StripeCustomer& one) { return one.problem != StripeProblem::none && one.id != afterId; }, afterId,
        most);
}

void MemoryStripe::putCustomers(const std::vector<StripeCustomer>& customers) {
    for (const StripeCustomer& customer : customers) {
        customers_.insertOrUpdate(customer.id, customer);
    }
}

void MemoryStripe::removeCustomers(const std::vector<std::string>& ids) {
    for (const std::string& id : ids) {
        customers_.put(id, std::nullopt);
    }
}

void MemoryStripe::removeCustomersOf(TenantId tenant) {
    customers_.removeIf([&](const StripeCustomer& one) { return one.tenantId == tenant; });
}

std::vector<StripeOverage> MemoryStripe::overage(const StripeOverageFilter& filter, std::int64_t most) {
    const auto placeOf = [](const StripeOverage& one) { return StripeOveragePlace(one.startsAt, one.id); };
    const auto matches = [&](const StripeOverage& one) {
        return (!filter.tenantId || filter.tenantId == one.tenantId) && !(filter.onlyUnsettled && one.isSettled()) &&
               placeOf(one) > filter.after;
    };
    return overage_.selectFirst(matches, placeOf, most);
}

std::vector<StripeOverage> MemoryStripe::dueOverage(Instant now, std::int64_t most, Lock /*lock*/) {
    return dueForStripe(overage_, now, most);
}

std::vector<StripeOverage> MemoryStripe::lockOverage(const std::vector<StripeOverageId>& ids) {
    return among(overage_, ids, &StripeOverage::id);
}

std::vector<StripeOverage> MemoryStripe::lockOpenOverage(const std::vector<TenantId>& tenants) {
    std::vector<StripeOverage> found = among(overage_, tenants, &StripeOverage::tenantId);
    std::erase_if(found, [](const StripeOverage& one) { return one.isClosed; });
    return found;
}

void MemoryStripe::putOverage(const std::vector<StripeOverage>& overage) {
    for (const StripeOverage& one : overage) {
        if (!fates_.isErased(one.tenantId)) {
            overage_.insertOrUpdate(one.id, one);
        }
    }
}

} // namespace tenantctl::memory
