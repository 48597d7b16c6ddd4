#include "core/meters/entries.hpp"

#include "core/journal/in_transaction.hpp"
#include "core/journal/proposal.hpp"
#include "core/limits/shapes.hpp"
#include "core/metering/reached.hpp"
#include "core/meters/holds.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"
#include "core/verify/charges.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl {
namespace {

EntryRequest readEntryFields(Fields& fields, std::int64_t leastUnits) {
    EntryRequest request{.id = filledText(fields, "id"),
                         .subject = {filledText(fields, "tenant"), fields.id<KeyId>("key_id")},
                         .use = readUse(fields.require({"use"}), leastUnits),
                         .product = filledText(fields, "product")};
    Checks& checks = fields.checks();
    checks.text("id", request.id);
    checks.text("tenant", request.subject.tenant);
    checks.text("product", request.product);
    const Json* use = fields.any("use");
    const auto isNull = [](const Json& units) { return units.is(Json::Kind::null); };
    checks.require(use == nullptr || !use->is(Json::Kind::object) || !std::ranges::all_of(use->items(), isNull), "use",
                   "must name a meter");
    return request;
}

std::string readEntryMetadata(Fields& fields) {
    const Json* given = fields.object("metadata");
    if (given == nullptr || given->items().empty()) {
        return {};
    }
    if (const std::size_t size = given->dump().size(); size > entryMetadataBytes) {
        fields.checks().fail("metadata", fmt::format("must be at most {} bytes, not {}", entryMetadataBytes, size));
        return {};
    }
    return fields.checks().object("metadata", *given);
}

void requirePayer(const EntryRequest& request, const CheckSubject& payer, const std::optional<Reservation>& hold) {
    const SubjectName& named = request.subject;
    if (!payer.standing) {
        if (hold) {
            throw Error(ErrorCode::notFound, "the hold's tenant has been deleted");
        }
        const SubjectName missing = payerOf(request, hold);
        throw missing.keyId ? Error(ErrorCode::notFound, "no key " + quote(missing.keyId->str()))
                            : noSuchTenant(missing.tenant);
    }
    const Tenant& tenant = payer.standing->tenant;
    Checks checks;
    checks.require(named.tenant.empty() || named.tenant == tenant.slug || TenantId::parse(named.tenant) == tenant.id,
                   "tenant", hold ? "is not the hold's" : "is not the key's");
    checks.require(!hold || !named.keyId || named.keyId == hold->keyId, "key_id", "is not the hold's");
    checks.require(!hold || request.product.empty() || request.product == hold->product, "product",
                   "is not the hold's");
    checks.finish();
}

/// The calls of some requests, with the meters that there are.
struct EntryCalls {
    std::vector<OwnedCall> calls;
    std::vector<std::size_t> places; ///< Of their requests.
    std::shared_ptr<const MeterList> meters;
};

void attemptEntry(const Blame& blame, std::size_t place, const std::function<void()>& step) {
    try {
        step();
    } catch (const Error& error) {
        blame(place, error);
    }
}

std::vector<CheckSubject> findPayers(const View& view, const std::vector<SubjectName>& names, const Clock& clock,
                                     const PayerCache& cache) {
    std::vector<CheckSubject> cached;
    for (const SubjectName& name : names) {
        if (auto payer = cache ? cache(name) : std::nullopt) {
            cached.push_back(std::move(*payer));
        }
    }
    return cached.size() == names.size() ? cached : loadSubjects(view.rows, names, clock);
}

EntryCalls callsOfEntries(const View& view, std::span<const EntryRequest> requests, const Clock& clock,
                          const Blame& blame, const PayerCache& cache = {}) {
    std::vector<ReservationId> holdIds;
    for (const EntryRequest& request : requests) {
        if (request.holdId) {
            holdIds.push_back(*request.holdId);
        }
    }
    std::map<std::optional<ReservationId>, std::optional<Reservation>> holds;
    for (Reservation& hold : view.rows.journal().findReservations(holdIds)) {
        holds.emplace(hold.id, std::move(hold));
    }
    EntryCalls made;
    std::vector<SubjectName> names;
    for (std::size_t place = 0; place < requests.size(); ++place) {
        attemptEntry(blame, place, [&] {
            names.push_back(payerOf(requests[place], holds[requests[place].holdId]));
            made.places.push_back(place);
        });
    }
    std::vector<CheckSubject> payers = findPayers(view, names, clock, cache);
    const std::vector<std::size_t> places = std::exchange(made.places, {});
    for (std::size_t index = 0; index < places.size(); ++index) {
        const EntryRequest& request = requests[places[index]];
        made.meters = payers[index].book->meters();
        attemptEntry(blame, places[index], [&] {
            made.calls.push_back(callOfEntry(request, std::move(payers[index]), holds[request.holdId], view.now));
            made.places.push_back(places[index]);
        });
    }
    return made;
}

std::vector<RecordedEntry> concludeEntries(EntryCalls& made, const Blame& blame) {
    std::vector<RecordedEntry> recorded;
    for (std::size_t index = 0; index < made.calls.size(); ++index) {
        attemptEntry(blame, made.places[index],
                     [&] { recorded.push_back(concludeEntry(*made.calls[index], *made.meters)); });
    }
    return recorded;
}

std::string warningOfFloors(const View& view, const std::vector<Charge>& charges) {
    std::vector<Counter> counters;
    counters.reserve(charges.size());
    for (const Charge& charge : charges) {
        counters.push_back({charge.allowance->counter, charge.periodAt(view.now).start});
    }
    const std::vector<Balance> balances = currentBalances(view, counters);
    std::vector<std::string> warnings;
    for (std::size_t index = 0; index < counters.size(); ++index) {
        const CounterName& name = counters[index].name;
        if (const std::int64_t spent = balances[index].spent;
            spent + charges[index].units < 0 && name.window.lastsADayOrMore()) {
            warnings.push_back(fmt::format("only {} of {}/{} were spent, so that limit gets back no more", spent,
                                           name.meter, name.window.str()));
        }
    }
    return join(warnings, "; ");
}

} // namespace

EntryRequest readEntryRequest(Fields& fields) {
    EntryRequest request = readEntryFields(fields, 0);
    request.holdId = fields.id<ReservationId>("hold_id");
    request.metadata = readEntryMetadata(fields);
    if (const Json* hold = fields.any("hold_id"); hold == nullptr || hold->is(Json::Kind::null)) {
        fields.require({"id"});
        fields.checks().require(!request.subject.empty(), "tenant", "or key_id is required");
    }
    return request;
}

std::vector<EntryRequest> readEntryBatch(Fields& fields) {
    const Json* list = fields.any("items");
    if (list == nullptr || !list->is(Json::Kind::array) || list->items().empty() ||
        list->items().size() > entriesInBatch) {
        throw invalidField("items", fmt::format("must be a list of 1 to {} entries", entriesInBatch));
    }
    std::vector<EntryRequest> requests;
    for (const Json& item : list->items()) {
        try {
            requests.push_back(decode(item, readEntryRequest));
        } catch (const Error& error) {
            throw Error(error.code(), fmt::format("items[{}]: {}", requests.size(), error.what()));
        }
    }
    return requests;
}

SubjectName payerOf(const EntryRequest& request, const std::optional<Reservation>& hold) {
    if (request.holdId && (!hold || hold->isSlot())) {
        throw noSuchHold(*request.holdId);
    }
    const auto key = hold ? hold->keyId : request.subject.keyId;
    if (key) {
        return {.keyId = key};
    }
    return {.tenant = hold ? hold->tenantId.str() : request.subject.tenant};
}

OwnedCall callOfEntry(const EntryRequest& request, CheckSubject payer, std::optional<Reservation> hold, Instant now) {
    requirePayer(request, payer, hold);
    const TenantId tenant = payer.standing->tenant.id;
    Intent intent{.act = hold ? Act::settle : Act::record,
                  .tenantId = tenant,
                  .entry = {.tenantId = tenant,
                            .id = request.id,
                            .kind = hold ? EntryKind::settlement : EntryKind::report,
                            .keyId = payer.key ? std::optional(payer.key->id) : std::nullopt,
                            .product = hold ? hold->product : request.product,
                            .use = spellUse(request.use),
                            .metadata = request.metadata,
                            .holdId = request.holdId},
                  .reservation = {.id = request.holdId ? *request.holdId : holdIdOf(tenant, request.id)}};
    if (payer.key && !hold && request.product.empty()) {
        intent.entry.product = payer.key->rights->product;
    }
    const std::vector<MeterUse> use = withoutImpliedRequest(request.use);
    if (payer.key && payer.key->rights->allowances) {
        addCharges(intent.charges, *payer.key->rights->allowances, intent.entry.product, use);
    }
    addCharges(intent.charges, payer.standing->allowances, intent.entry.product, use);
    setBillingPeriod(intent.charges, payer.standing->cycle, now);
    std::erase_if(intent.charges, [](const Charge& charge) { return charge.units == 0; });
    intent.terms = std::make_shared<const CheckSubject>(std::move(payer));
    return callFor(std::move(intent), {.reservation = std::move(hold)});
}

RecordedEntry concludeEntry(JournalCall& call, const MeterList& meters) {
    requireDecided(call);
    const auto holdId = call.intent.entry.holdId;
    if (call.result == BookingResult::notFound) {
        throw holdId ? noSuchHold(*holdId) : noSuchTenant(call.intent.tenantId.str());
    }
    const auto& [entry, hold] = call.known;
    if (call.result == BookingResult::conflict && holdId && hold && hold->state == ReservationState::settled) {
        throw Error(ErrorCode::conflict,
                    fmt::format("the hold {} is settled already, with another body, as the entry {}", hold->id.str(),
                                quote(hold->entryId)));
    }
    if (call.result == BookingResult::conflict) {
        throw Error(ErrorCode::conflict,
                    fmt::format("the tenant has an entry {} already, with another body", quote(entry.value().id)),
                    "To correct what it counted: tenantctl meter adjust");
    }
    RecordedEntry recorded{std::move(call.known.entry.value()), call.result == BookingResult::booked};
    recorded.warning = meters.all().empty() ? "" : meters.warningAbout(parseUse(recorded.entry.use));
    return recorded;
}

std::vector<RecordedEntry> rehearseEntries(const Registry& registry, std::span<const EntryRequest> requests,
                                           const Blame& blame) {
    return registry.read([&](const View& view) {
        EntryCalls made = callsOfEntries(view, requests, registry.clock(), blame);
        const auto proposalOf = [&](const OwnedCall& call) {
            return propose(call->intent, call->known, {view.now, view.now}, 0);
        };
        std::vector<std::pair<TenantId, std::string>> keys;
        keys.reserve(made.calls.size());
        for (const OwnedCall& call : made.calls) {
            keys.emplace_back(call->intent.tenantId, proposalOf(call).booking.entry.value().row.id);
        }
        std::map<std::pair<TenantId, std::string>, std::optional<UsageEntry>> entries;
        for (UsageEntry& entry : view.rows.journal().findEntries(keys)) {
            entries.emplace(std::pair(entry.tenantId, entry.id), entry);
        }
        for (std::size_t index = 0; index < keys.size(); ++index) {
            JournalCall& call = *made.calls[index];
            std::optional<UsageEntry>& entry = entries[keys[index]];
            call.known.entry = entry;
            Proposal proposal = proposalOf(made.calls[index]);
            call.result = proposal.result;
            if (call.result == BookingResult::booked) {
                call.known.entry = entry = std::move(proposal.booking.entry.value().row);
            }
        }
        return concludeEntries(made, blame);
    });
}

std::vector<RecordedEntry> recordEntries(const Registry& registry, std::span<const EntryRequest> requests,
                                         const std::function<std::string(std::size_t)>& nameOf,
                                         const PayerCache& cache) {
    const Blame refuseAll = [&](std::size_t place, const Error& error) {
        throw nameOf ? Error(error.code(), nameOf(place) + ": " + error.what(), error.hint()) : error;
    };
    std::vector<Reached> reached;
    auto recorded = registry.write(Actor::system(), [&](Change& change) {
        const Change::MerelyAdding adding(change);
        EntryCalls made = callsOfEntries(change.view(), requests, registry.clock(), refuseAll, cache);
        reached = bookInTransaction(change, made.calls);
        return concludeEntries(made, refuseAll);
    });
    try {
        ReachedRecorder::recordNow(registry, reached);
    } catch (const Error&) { // NOLINT(bugprone-empty-catch): the entries are in, and the next refusal records it
    }
    return recorded;
}

Adjustment readAdjustment(Fields& fields) {
    Adjustment adjustment{readEntryFields(fields, -largestAmount), fields.require({"reason"}).textOrEmpty("reason")};
    Checks& checks = fields.checks();
    checks.require(!adjustment.entry.subject.empty(), "tenant", "or key_id is required");
    if (const Json* reason = fields.any("reason"); reason != nullptr && !reason->is(Json::Kind::null)) {
        checks.requiredText("reason", adjustment.reason);
    }
    checks.require(std::ranges::count(adjustment.entry.use, 0, &MeterUse::units) == 0, "use",
                   "must not give a meter 0");
    return adjustment;
}

RecordedEntry adjustUsage(Change& change, const Adjustment& adjustment, const Clock& clock) {
    EntryRequest request = adjustment.entry;
    request.id = request.id.empty() ? "adjustment-" + ReservationId::random().str() : request.id;
    request.metadata = Json::object({{"reason", adjustment.reason}}).dump();
    const CheckSubject payer = loadSubjects(change.rows(), {payerOf(request, {})}, clock).front();
    OwnedCall call = callOfEntry(request, payer, {}, change.now());
    call->intent.entry.kind = EntryKind::adjustment;
    call->intent.reservation = {};
    const std::string floors = warningOfFloors(change.view(), call->intent.charges);

    JournalCall booked = bookInTransaction(change, std::move(call));
    RecordedEntry recorded = concludeEntry(booked, *payer.standing->meters);
    if (!recorded.isNew) {
        return recorded;
    }
    recorded.warning += (recorded.warning.empty() || floors.empty() ? "" : "; ") + floors;
    std::vector<std::string> meters(request.use.size());
    std::ranges::transform(request.use, meters.begin(), &MeterUse::meter);
    AuditEvent event =
        meterEvent(actions::usageAdjusted, std::string(firstCharacters(join(meters, ","), limits::text)));
    event.tenantId = recorded.entry.tenantId;
    event.product = recorded.entry.product;
    change.record(std::move(event), Json::object({{"entry_id", recorded.entry.id},
                                                  {"key_id", recorded.entry.keyId},
                                                  {"use", Json::parse(recorded.entry.use)},
                                                  {"reason", adjustment.reason}}));
    return recorded;
}

} // namespace tenantctl
