#include "core/limits/allowance.hpp"

#include "core/base/json.hpp"
#include "core/base/numbers.hpp"
#include "core/base/text.hpp"
#include "core/model/booking.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl {
namespace {

constexpr std::size_t mostMetersInUse = 16;
constexpr std::int64_t secondsForHolds = 5;

} // namespace

CounterName counterOf(const Limit& limit, TenantId spender) {
    return {.tenantId = spender,
            .keyId = limit.keyId.value_or(KeyId{}),
            .product = limit.product,
            .meter = limit.meter,
            .window = limit.window};
}

bool Allowance::hasTermsOf(const Allowance& other) const {
    const auto percents = [](const Allowance& one) {
        return one.thresholds ? one.thresholds->percents : std::vector<std::int64_t>{};
    };
    return amount == other.amount && overageCap == other.overageCap && percents(*this) == percents(other);
}

std::unordered_map<TenantId, BillingCycle> loadCycles(const View& view, const std::vector<CounterName>& names) {
    std::vector<TenantId> ids;
    for (const CounterName& name : names) {
        if (name.window == Window::period()) {
            ids.push_back(name.tenantId);
        }
    }
    std::unordered_map<TenantId, BillingCycle> cycles;
    for (const Tenant& tenant : view.rows.scoped().tenants().withIds(ids, Lock::none)) {
        cycles.emplace(tenant.id, tenant.cycle());
    }
    return cycles;
}

std::unordered_map<TenantId, std::vector<Limit>> loadLimitsInForce(const View& view,
                                                                   const std::vector<Tenant>& tenants) {
    std::vector<TenantId> ids;
    std::vector<std::string> plans;
    std::unordered_map<std::string, std::vector<Limit>> ofPlans;
    for (const Tenant& tenant : tenants) {
        ids.push_back(tenant.id);
        if (ofPlans.try_emplace(tenant.planAt(view.now)).second) {
            plans.push_back(tenant.planAt(view.now));
        }
    }
    std::unordered_map<TenantId, std::vector<Limit>> inForce;
    for (const Limit& limit : view.rows.scoped().limits().ofSubjects(ids, plans)) {
        (limit.tenantId ? inForce[*limit.tenantId] : ofPlans[limit.plan]).push_back(limit);
    }
    for (const Tenant& tenant : tenants) {
        inForce[tenant.id] = limitsInForce(std::move(inForce[tenant.id]), ofPlans[tenant.planAt(view.now)]);
    }
    return inForce;
}

std::vector<Allowance> allowancesOf(const std::vector<Limit>& limits, TenantId spender, Moment readAt) {
    std::vector<Allowance> allowances;
    for (const Limit& limit : limits) {
        if (!limit.hasCounter()) {
            continue;
        }
        Allowance& allowance =
            allowances.emplace_back(counterOf(limit, spender), limit.amount.value_or(endless), limit.subjectKind(),
                                    limit.id, readAt, limit.overage.value_or(endless));
        if (limit.amount > 0 && !limit.notifyAt.empty()) {
            allowance.thresholds =
                std::make_shared<const Thresholds>(limit.id, allowance.subject, allowance.amount, limit.notifyAt);
        }
    }
    std::ranges::sort(allowances, {}, [](const Allowance& one) {
        return std::tie(one.counter.meter, one.counter.window, one.counter.product);
    });
    return allowances;
}

void addMeterUse(Checks& checks, std::vector<MeterUse>& use, std::string_view meter, std::optional<std::int64_t> units,
                 std::int64_t least) {
    checks.identifier("use", meter);
    if (!units || *units < least || *units > largestAmount) {
        checks.fail("use",
                    fmt::format("must give {} a whole number from {} to {}", quote(meter), least, largestAmount));
    } else if (std::ranges::find(use, meter, &MeterUse::meter) != use.end()) {
        checks.fail("use", fmt::format("names {} twice", quote(meter)));
    } else if (use.size() == mostMetersInUse) {
        checks.fail("use", fmt::format("must name at most {} meters", mostMetersInUse));
    } else {
        use.push_back({std::string(meter), *units});
    }
}

std::vector<MeterUse> readUse(Fields& fields, std::int64_t least) {
    std::vector<MeterUse> use;
    const Json* given = fields.object("use");
    if (given == nullptr) {
        return use;
    }
    const std::span members(given->items());
    for (const Json& member : members.first(std::min(members.size(), mostMetersInUse + 1))) {
        if (!member.is(Json::Kind::null)) {
            addMeterUse(fields.checks(), use, member.name(),
                        member.is(Json::Kind::number) ? parseWholeNumber(member.text()) : std::nullopt, least);
        }
    }
    fields.checks().require(members.size() <= mostMetersInUse + 1, "use", "names too many meters");
    return use;
}

void addUse(Checks& checks, std::vector<MeterUse>& use, std::string_view text, std::int64_t least) {
    const auto equals = text.find('=');
    addMeterUse(checks, use, text.substr(0, equals),
                equals == std::string_view::npos ? std::nullopt : parseAmount(text.substr(equals + 1)), least);
}

std::int64_t unitsOf(const std::vector<MeterUse>& use, std::string_view meter) {
    if (const auto given = std::ranges::find(use, meter, &MeterUse::meter); given != use.end()) {
        return given->units;
    }
    return meter == requestsMeter ? 1 : 0;
}

std::vector<MeterUse> withoutImpliedRequest(std::vector<MeterUse> use) {
    if (std::ranges::find(use, requestsMeter, &MeterUse::meter) == use.end()) {
        use.push_back({std::string(requestsMeter), 0});
    }
    return use;
}

void addCharges(std::vector<Charge>& charges, const std::vector<Allowance>& allowances, std::string_view product,
                const std::vector<MeterUse>& use) {
    for (const Allowance& allowance : allowances) {
        const CounterName& counter = allowance.counter;
        if ((counter.product.empty() || counter.product == product) && counter.window != Window::atOnce()) {
            charges.push_back({.allowance = &allowance, .units = unitsOf(use, counter.meter)});
        }
    }
}

void setBillingPeriod(std::vector<Charge>& charges, const BillingCycle& cycle, Instant now) {
    for (Charge& charge : charges) {
        if (charge.allowance->counter.window == Window::period()) {
            charge.billingPeriod = cycle.periodAt(now);
        }
    }
}

std::vector<Balance> currentBalances(const View& view, const std::vector<Counter>& counters) {
    std::vector<Balance> balances = view.rows.scoped().counters().balances(counters, view.now);
    std::vector<TenantId> holding;
    for (std::size_t index = 0; index < counters.size(); ++index) {
        if (balances[index].held > 0) {
            holding.push_back(counters[index].name.tenantId);
        }
    }
    if (holding.empty()) {
        return balances;
    }
    std::map<Counter, std::int64_t> expired;
    for (const Reservation& overdue : view.rows.scoped().counters().overdue(holding, view.now)) {
        for (const Move& move : parseMoves(overdue.tenantId, overdue.counted)) {
            expired[move.counter] += move.reserved;
        }
    }
    for (std::size_t index = 0; index < counters.size(); ++index) {
        balances[index].held -= std::min(balances[index].held, expired[counters[index]]);
    }
    return balances;
}

void previewCharges(const View& view, std::vector<Charge>& charges) {
    std::vector<Counter> counters;
    for (Charge& charge : charges) {
        charge.period = charge.periodAt(view.now);
        counters.push_back({charge.allowance->counter, charge.period.start});
    }
    const std::vector<Balance> balances = currentBalances(view, counters);
    for (std::size_t index = 0; index < charges.size(); ++index) {
        Charge& charge = charges[index];
        const std::optional<Account>& account = balances[index].account;
        charge.remaining =
            std::max<std::int64_t>(ceilingOf(account, charge.allowance->terms()) - balances[index].used(), 0);
        charge.left = account ? std::optional(account->left(charge.allowance->terms())) : std::nullopt;
        charge.exceeded = charge.units > charge.remaining;
    }
}

bool usesUp(const Charge& charge, const std::vector<Charge>& ofCall, bool admitted) {
    if (!charge.allowance->counter.window.lastsADayOrMore() || charge.units == 0) {
        return false;
    }
    if (admitted) {
        return charge.remaining == 0;
    }
    const auto covered = [](const Charge& one) {
        return static_cast<double>(one.remaining.value_or(0)) / static_cast<double>(one.units);
    };
    return charge.exceeded && std::ranges::none_of(ofCall, [&](const Charge& other) {
               return other.units > other.mostInPeriod() ||
                      (other.remaining && other.remaining < other.units && covered(other) < covered(charge));
           });
}

std::optional<std::int64_t> secondsToReset(const Charge& charge, Instant now) {
    if (!charge.period.end) {
        return std::nullopt;
    }
    return std::max<std::int64_t>(std::chrono::ceil<std::chrono::seconds>(*charge.period.end - now).count(), 1);
}

std::optional<std::int64_t> retryAfter(const std::vector<Charge>& charges, Instant now) {
    std::optional<std::int64_t> longest;
    for (const Charge& charge : charges) {
        const bool waitsForHolds = charge.inHolds > 0 && charge.units <= charge.remaining.value_or(0) + charge.inHolds;
        if (charge.units > charge.mostInPeriod() || (charge.exceeded && !charge.period.end && !waitsForHolds)) {
            return std::nullopt;
        }
        if (charge.exceeded) {
            const std::int64_t reset = secondsToReset(charge, now).value_or(secondsForHolds);
            longest = std::max(longest.value_or(0), waitsForHolds ? std::min(reset, secondsForHolds) : reset);
        }
    }
    return longest;
}

void appendLeft(std::string& out, const UnitsLeft& left, std::int64_t remaining, const SpendingTerms& terms) {
    ObjectWriter writer(out);
    const auto write = [&](std::string_view name, std::int64_t units, std::int64_t most) {
        most == endless ? writer.plain(name, "unlimited") : writer.number(name, units);
    };
    const UnitsLeft rest = left.downTo(remaining);
    write("allowance", rest.allowance, terms.amount);
    writer.number("credits", rest.credits);
    write("overage", rest.overage, terms.overageCap);
    writer.finish();
}

std::string describeLeft(const UnitsLeft& left, std::int64_t remaining, const SpendingTerms& terms) {
    std::string out;
    appendLeft(out, left, remaining, terms);
    return out;
}

bool anyLimits(const std::vector<Charge>& charges) {
    return !std::ranges::all_of(charges, &Allowance::isUnlimited, &Charge::allowance);
}

void appendCharges(std::string& out, const std::vector<Charge>& charges) {
    out += '[';
    for (const Charge& charge : charges) {
        const Allowance& allowance = *charge.allowance;
        if (allowance.isUnlimited()) {
            continue;
        }
        if (out.back() != '[') {
            out += ',';
        }
        ObjectWriter writer(out);
        writer.plain("subject", nameOf(allowance.subject))
            .text("meter", allowance.counter.meter)
            .plain("window", allowance.counter.window.str())
            .text("product", allowance.counter.product)
            .number("amount", allowance.amount)
            .number("remaining", charge.finiteRemaining());
        if (charge.left && charge.remaining) {
            appendLeft(writer.valueOf("remaining_from"), *charge.left, *charge.remaining,
                       {allowance.amount, allowance.overageCap});
        }
        writer.instant("resets_at", charge.period.end).raw("exceeded", charge.exceeded ? "true" : "").finish();
    }
    out += ']';
}

} // namespace tenantctl
