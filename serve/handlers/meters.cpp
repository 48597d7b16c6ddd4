#include "serve/handlers/meters.hpp"

#include "core/meters/entry_list.hpp"
#include "serve/handlers/journal_calls.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tenantctl {
namespace {

Response answerEntry(const RecordedEntry& recorded) {
    return json(recorded.isNew ? 201 : 200, toJson(recorded));
}

void bookEntry(const SharedCall& call, EntryRequest request, std::optional<Reservation> hold) {
    const SubjectName name = payerOf(request, hold);
    withPayer(call, name, [call, request = std::move(request), hold = std::move(hold)](CheckSubject payer) mutable {
        auto meters = payer.standing ? payer.standing->meters : nullptr;
        bookAndAnswer(
            call, callOfEntry(request, std::move(payer), std::move(hold), call->parts().registry.clock().now()),
            [meters = std::move(meters)](JournalCall& booked) { return answerEntry(concludeEntry(booked, *meters)); });
    });
}

} // namespace

Response handlers::listMeters(const Call& call) {
    call.requireNoQuery();
    return items(toJson(call.lookUp([](const View& view) { return view.rows.meters().all(); })));
}

Response handlers::setMeter(const Call& call) {
    const MeterUpdate update = call.body([&](Fields& fields) { return readMeterUpdate(fields, call.parameter(0)); });
    return call.write([&](Change& change) { return json(200, toJson(tenantctl::setMeter(change, update).after)); });
}

Response handlers::removeMeter(const Call& call) {
    return call.remove(tenantctl::removeMeter, call.parameter(0));
}

void handlers::recordEntry(const SharedCall& call) {
    call->requireNoQuery();
    EntryRequest request = call->body(readEntryRequest);
    if (const auto id = request.holdId) {
        withHold(call, *id, [call, request = std::move(request)](std::optional<Reservation> hold) mutable {
            bookEntry(call, std::move(request), std::move(hold));
        });
    } else {
        bookEntry(call, std::move(request), std::nullopt);
    }
}

Response handlers::recordEntries(const Call& call) {
    call.requireNoQuery();
    const std::vector<EntryRequest> requests = call.body(readEntryBatch);
    const auto cached = [&verifier = call.parts().verifier](const SubjectName& name) {
        auto found = verifier.tryFind(name);
        if (!found) {
            verifier.find(name, {}, [](const CheckSubject* /*forNextTime*/) {});
        }
        return found;
    };
    const std::vector<RecordedEntry> recorded = tenantctl::recordEntries(
        call.registry(), requests, [](std::size_t place) { return fmt::format("items[{}]", place); }, cached);
    return items(toJson(recorded), std::ranges::any_of(recorded, &RecordedEntry::isNew) ? 201 : 200);
}

Response handlers::listEntries(const Call& call) {
    std::int64_t most = 0;
    const EntryFilter filter = call.query([&](Fields& fields) {
        EntryFilter read = readEntryFilter(fields);
        read.tenantId = requiredTenantId(fields);
        most = pageLimit(fields);
        return read;
    });
    return page(call.read([&](const View& view) { return tenantctl::listEntries(view, filter, most); }, Pace::bulk));
}

Response handlers::adjustUsage(const Call& call) {
    const Adjustment adjustment = call.body(readAdjustment);
    return call.write([&](Change& change) {
        return answerEntry(tenantctl::adjustUsage(change, adjustment, call.parts().registry.clock()));
    });
}

} // namespace tenantctl
