#include "core/limits/limits.hpp"

#include "core/base/lists.hpp"
#include "core/base/text.hpp"
#include "core/limits/allowance.hpp"
#include "core/model/actions.hpp"
#include "core/tenants/tenants.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tenantctl {
namespace {

/// A subject as limits are stored under it, with what it has.
struct LimitHolder {
    LimitSubject subject;
    std::optional<Tenant> tenant;
    std::optional<ApiKey> key;
    std::vector<Limit> limits;
};

SubjectKind kindOf(const LimitSubject& subject) {
    return draftLimit(subject, {}).subjectKind();
}

LimitHolder loadHolder(const View& view, const LimitSubject& subject) {
    ScopedLimitRows& stored = view.rows.scoped().limits();
    if (const auto id = subject.keyId) {
        const ApiKey key = limitedKey(view.rows, *id);
        return {.subject = {.tenantId = key.tenantId, .keyId = stored.firstKeys({*id})[*id]},
                .tenant = getTenant(view, key.tenantId),
                .key = key,
                .limits = stored.ofKeys({*id})[*id]};
    }
    if (const auto id = subject.tenantId) {
        return {.subject = subject, .tenant = getTenant(view, *id), .limits = stored.ofSubjects({*id}, {})};
    }
    return {.subject = subject, .limits = stored.ofSubjects({}, {subject.plan})};
}

LimitHolder lockHolder(Change& change, const LimitSubject& subject) {
    if (change.actor().isCustomer() && !subject.keyId) {
        if (subject.tenantId) {
            getTenant(change.view(), *subject.tenantId); // Another's is as unknown here as anywhere.
        }
        throw Error(ErrorCode::forbidden, "only an operator can change a tenant's or a plan's limits; name a key_id");
    }
    if (subject.keyId) {
        lockTenant(change, limitedKey(change.rows(), *subject.keyId).tenantId);
    } else if (subject.tenantId) {
        lockTenant(change, *subject.tenantId);
    } else {
        lockPlanLimits(change);
    }
    return loadHolder(change.view(), subject);
}

LimitHolder lockHolderToEdit(Change& change, const LimitSubject& subject, const LimitTerms& terms) {
    Checks checks;
    if (kindOf(subject) == SubjectKind::plan) {
        checks.requiredText("plan", subject.plan);
    }
    checkLimitTerms(checks, kindOf(subject), terms);
    checks.finish();

    LimitHolder holder = lockHolder(change, subject);
    if (holder.tenant) {
        requireNotArchived(*holder.tenant);
    }
    if (holder.key) {
        requireProductOfKey(*holder.key, terms.product);
    }
    return holder;
}

void requireOwnLimit(const Actor& actor, const Limit& limit) {
    if (actor.isCustomer() && !limit.setByTenant) {
        throw Error(ErrorCode::forbidden,
                    fmt::format("an operator set the limit {}, and only an operator can change it; one with another "
                                "window would apply beside it",
                                spellLimit(limit)));
    }
}

/// What a customer may set beside the key's present limits.
void requireOpenToCustomer(Change& change, const SelfService& terms, const std::vector<Limit>& ofKey,
                           const Limit& wanted) {
    if (contains(terms.hiddenMeters, wanted.meter)) {
        throw Error(ErrorCode::forbidden, "only an operator can limit the meter " + wanted.meter);
    }
    // An older server would leave the mark on a limit that an operator has taken over.
    requireFinishedUpgrade(change.view(), "a customer's own limit");
    if (const Limit* present = findSameMeasure(ofKey, wanted)) {
        requireOwnLimit(change.actor(), *present);
    } else if (std::cmp_greater_equal(std::ranges::count_if(ofKey, &Limit::setByTenant), mostCustomersLimits)) {
        throw Error(ErrorCode::conflict, fmt::format("a customer can put at most {} limits on a key; remove one first",
                                                     mostCustomersLimits));
    }
}

Error noSuchLimit(const LimitHolder& holder, const LimitTerms& terms, std::string_view advice) {
    std::vector<std::string> present(holder.limits.size());
    std::ranges::transform(holder.limits, present.begin(), spellLimit);
    return {ErrorCode::notFound,
            fmt::format("the {} has no limit of its own on {} with the window {}{}", nameOf(kindOf(holder.subject)),
                        terms.meter, terms.window.str(), terms.product.empty() ? "" : " for " + quote(terms.product)),
            (present.empty() ? "" : "It has: " + join(present, ", ") + "\n") + std::string(advice)};
}

Json amountOrUnlimited(const Limit& limit) {
    return limit.amount ? Json(*limit.amount) : Json("unlimited");
}

void recordLimit(Change& change, const char* action, const Limit& limit, std::initializer_list<Json::Member> more) {
    Json metadata = Json::object({{"subject", limit.subjectKind()},
                                  {"plan", limit.plan},
                                  {"first_key_id", limit.keyId},
                                  {"meter", limit.meter},
                                  {"window", limit.window.str()}});
    const Json details = Json::object(more);
    for (const Json& detail : details.items()) {
        metadata.add(detail.name(), detail);
    }
    change.record(limitEvent(action, limit.id, limit.tenantId, counterOf(limit, {})), metadata);
}

Json amountChange(const Limit& before, const Limit& after) {
    return describeChanges(Json::object({{"amount", amountOrUnlimited(before)}}),
                           Json::object({{"amount", amountOrUnlimited(after)}}));
}

Json termsChange(const Limit& before, const Limit& after) {
    const auto terms = [](const Limit& one) {
        const Json options = describeOptions(one);
        return Json::object({{"amount", amountOrUnlimited(one)},
                             {"added", one.added},
                             {"overage", options["overage"]},
                             {"notify_at", options["notify_at"]},
                             {"set_by", one.setByTenant ? customerActor : ""}});
    };
    return describeChanges(terms(before), terms(after));
}

/// Puts the limit in place of the one that measures the same, or beside the others.
LimitEdit placeLimit(std::vector<Limit>& ofSubject, Limit wanted, Instant now) {
    wanted.updatedAt = now;
    for (Limit& present : ofSubject) {
        if (present.measuresSameAs(wanted)) {
            wanted.id = present.id;
            wanted.createdAt = present.createdAt;
            return {std::exchange(present, wanted), wanted};
        }
    }
    if (std::cmp_greater_equal(std::ranges::count(ofSubject, wanted.setByTenant, &Limit::setByTenant),
                               mostLimitsOfSubject)) {
        throw Error(ErrorCode::conflict,
                    fmt::format("a {} can have at most {} limits", nameOf(wanted.subjectKind()), mostLimitsOfSubject),
                    "Remove one first: tenantctl limit remove");
    }
    wanted.id = LimitId::random();
    wanted.createdAt = now;
    return {std::nullopt, ofSubject.emplace_back(std::move(wanted))};
}

void checkLimitOptions(Checks& checks, SubjectKind subject, const LimitTerms& terms) {
    if (const std::optional<std::int64_t> cap = terms.overage.value_or(0); cap != 0) {
        checks.require(terms.window == Window::period() && subject != SubjectKind::key && terms.product.empty(),
                       "overage", "is only for a tenant's or a plan's limit with the window period and no product");
        checks.require(terms.amount.has_value(), "overage", "needs an amount that is not unlimited");
        checks.require(!cap || (*cap > 0 && *cap <= largestAmount), "overage",
                       fmt::format("must be from 0 to {}, or unlimited", largestAmount));
    }
    if (const auto percents = terms.notifyAt.value_or(std::vector<std::int64_t>{}); !percents.empty()) {
        checks.require(terms.window.lastsADayOrMore() && terms.window != Window::atOnce(), "notify_at",
                       "is only for the windows 1d, month, period and total");
        checks.require(terms.amount > 0, "notify_at", "needs an amount above 0 that is not unlimited");
        checks.require(percents.size() <= mostThresholds, "notify_at",
                       fmt::format("must have at most {} percentages", mostThresholds));
        checks.require(std::ranges::min(percents) >= 1 && std::ranges::max(percents) <= highestPercent, "notify_at",
                       fmt::format("must have percentages from 1 to {}", highestPercent));
    }
}

} // namespace

ApiKey limitedKey(Transaction& rows, KeyId id) {
    auto found = rows.scoped().keys().withIds({id});
    if (found.empty()) {
        throw Error(ErrorCode::notFound, "no key " + quote(id.str()), "See a tenant's keys: tenantctl key list TENANT");
    }
    return std::move(found.front().key);
}

void checkLimitTerms(Checks& checks, SubjectKind subject, const LimitTerms& terms) {
    checks.identifier("meter", terms.meter);
    checks.text("product", terms.product);
    checks.require(terms.amount || subject == SubjectKind::tenant ||
                       (subject == SubjectKind::plan && terms.window == Window::period()),
                   "amount",
                   "can be unlimited only for a tenant, in place of its plan's limit, or for a plan's period; remove "
                   "this limit instead");
    checks.require(!terms.amount || (*terms.amount >= 0 && *terms.amount <= largestAmount), "amount",
                   fmt::format("must be from 0 to {}", largestAmount));
    checks.require(
        terms.window != Window::atOnce() || (subject != SubjectKind::key && terms.product.empty()), "window",
        "can be at-once only for a plan or a tenant, and without a product, since slots have neither a key nor one");
    checkLimitOptions(checks, subject, terms);
}

Limit draftLimit(const LimitSubject& subject, const LimitTerms& terms) {
    return {.plan = subject.plan,
            .tenantId = subject.tenantId,
            .keyId = subject.keyId,
            .product = terms.product,
            .meter = terms.meter,
            .window = terms.window,
            .amount = terms.amount};
}

Limit draftLimit(const LimitSubject& subject, const LimitTerms& terms, const std::vector<Limit>& ofSubject) {
    Limit draft = draftLimit(subject, terms);
    const Limit* found = findSameMeasure(ofSubject, draft);
    const Limit& present = found != nullptr && draft.amount ? *found : draft;
    draft.overage = terms.overage.value_or(present.overage);
    draft.notifyAt = terms.notifyAt.value_or(draft.amount > 0 ? present.notifyAt : draft.notifyAt);
    removeRepeats(draft.notifyAt);
    return draft;
}

const Limit* findSameMeasure(const std::vector<Limit>& limits, const Limit& wanted) {
    const auto found = std::ranges::find_if(limits, [&](const Limit& one) { return one.measuresSameAs(wanted); });
    return found == limits.end() ? nullptr : &*found;
}

LimitEdit reviseLimit(Change& change, std::vector<Limit>& ofSubject, Limit wanted) {
    if (const auto& terms = change.actor().selfService) {
        requireOpenToCustomer(change, *terms, ofSubject, wanted);
        wanted.setByTenant = true;
    }
    if (const Limit* present = findSameMeasure(ofSubject, wanted); present != nullptr && present->hasTermsOf(wanted)) {
        return {*present, *present};
    }
    if (wanted.window == Window::atOnce() || wanted.window == Window::period()) {
        requireFinishedUpgrade(change.view(), "a limit with the window " + wanted.window.str());
    } else if (!wanted.notifyAt.empty()) {
        requireFinishedUpgrade(change.view(), "notify_at");
    }
    const Json options = describeOptions(wanted);
    LimitEdit edit = placeLimit(ofSubject, std::move(wanted), change.now());
    recordLimit(change, actions::limitSet, edit.after,
                {{"amount", amountOrUnlimited(edit.after)},
                 {"overage", options["overage"]},
                 {"notify_at", options["notify_at"]},
                 {"changes", edit.before ? termsChange(*edit.before, edit.after) : Json()}});
    return edit;
}

Limit dropLimit(Change& change, std::vector<Limit>& ofSubject, LimitId id) {
    const auto found = std::ranges::find(ofSubject, id, &Limit::id);
    if (found == ofSubject.end()) {
        throw Error(ErrorCode::notFound, "no limit " + quote(id.str()), "See them all: tenantctl limit list");
    }
    requireOwnLimit(change.actor(), *found);
    Limit limit = std::move(*found);
    ofSubject.erase(found);
    recordLimit(change, actions::limitRemoved, limit, {{"amount", amountOrUnlimited(limit)}});
    return limit;
}

void requireProductOfKey(const ApiKey& key, const std::string& product) {
    if (!product.empty() && !key.product.empty() && key.product != product) {
        throw invalidField("product",
                           fmt::format("would never apply: key {} is bound to {}", key.prefix, quote(key.product)));
    }
}

void lockPlanLimits(Change& change) {
    change.rows().lockName("plan limits", Lock::exclusive);
}

LimitEdit setLimit(Change& change, const LimitSubject& subject, const LimitTerms& terms) {
    LimitHolder holder = lockHolderToEdit(change, subject, terms);
    LimitEdit edit = reviseLimit(change, holder.limits, draftLimit(holder.subject, terms, holder.limits));
    if (edit.before != edit.after) {
        change.rows().scoped().limits().put({edit.after});
    }
    return edit;
}

std::vector<Limit> limitNewKey(Change& change, const ApiKey& key, const std::vector<LimitTerms>& terms) {
    std::vector<Limit> made;
    for (const LimitTerms& one : terms) {
        Checks checks;
        checkLimitTerms(checks, SubjectKind::key, one);
        checks.finish();
        requireProductOfKey(key, one.product);
        const Limit wanted = draftLimit({.tenantId = key.tenantId, .keyId = key.id}, one, {});
        if (findSameMeasure(made, wanted) != nullptr) {
            throw invalidField("limits", fmt::format("has {} with the window {} twice", one.meter, one.window.str()));
        }
        reviseLimit(change, made, wanted);
    }
    if (!made.empty()) {
        change.rows().scoped().limits().put(made);
    }
    return made;
}

LimitEdit topUpLimit(Change& change, const LimitSubject& subject, const LimitTerms& terms) {
    Checks checks;
    checks.require(kindOf(subject) != SubjectKind::plan, "plan", "cannot be topped up: name a tenant or a key");
    checks.require(terms.window == Window::total(), "window", "must be total: any other starts afresh by itself");
    checks.require(terms.amount > 0, "amount", "must be a number above 0");
    checks.finish();

    LimitHolder holder = lockHolderToEdit(change, subject, terms);
    Limit wanted = draftLimit(holder.subject, terms);
    std::vector<Limit> inForce = holder.limits;
    if (holder.tenant && !holder.key) {
        inForce = loadLimitsInForce(change.view(), {*holder.tenant})[holder.tenant->id];
    }
    // Making one here would turn a subject that had no limit into a limited one, by a call that means to give more.
    const Limit* base = findSameMeasure(inForce, wanted);
    if (base == nullptr) {
        throw noSuchLimit(holder, terms, fmt::format("Start one: tenantctl limit set {} AMOUNT/total", terms.meter));
    }
    if (!base->amount) {
        throw Error(ErrorCode::conflict, fmt::format("{} is unlimited, so there is nothing to add to", terms.meter));
    }
    const std::int64_t more = terms.amount.value_or(0);
    if (*base->amount + more > largestAmount) {
        throw invalidField("amount", fmt::format("would raise the limit past {}", largestAmount));
    }
    wanted.amount = *base->amount + more;
    wanted.added = base->added + more;
    wanted.notifyAt = base->notifyAt;
    const Limit after = placeLimit(holder.limits, std::move(wanted), change.now()).after;
    recordLimit(change, actions::limitToppedUp, after, {{"added", more}, {"changes", amountChange(*base, after)}});
    change.rows().limits().put({after});
    return {*base, after};
}

Limit removeLimit(Change& change, LimitId id) {
    std::vector<Limit> ofSubject;
    if (const auto seen = change.rows().scoped().limits().find(id)) {
        ofSubject = lockHolder(change, {seen->plan, seen->tenantId, seen->keyId}).limits;
    }
    Limit limit = dropLimit(change, ofSubject, id);
    change.rows().scoped().limits().remove(id);
    return limit;
}

Limit resolveLimit(const View& view, const LimitSubject& subject, const LimitTerms& terms) {
    Checks checks;
    checks.text("plan", subject.plan);
    checks.identifier("meter", terms.meter);
    checks.finish();

    const LimitHolder holder = loadHolder(view, subject);
    if (const Limit* found = findSameMeasure(holder.limits, draftLimit(holder.subject, terms))) {
        return *found;
    }
    throw noSuchLimit(holder, terms,
                      kindOf(subject) == SubjectKind::tenant
                          ? fmt::format("To lift its plan's limit: tenantctl limit set {} unlimited/{}", terms.meter,
                                        terms.window.str())
                          : "See them all: tenantctl limit list");
}

std::string spellLimit(const Limit& limit) {
    return fmt::format("{} {}/{}{}", limit.meter, amountOrUnlimited(limit).text(), limit.window.str(),
                       limit.product.empty() ? "" : " for " + limit.product);
}

Json describeOptions(const Limit& limit) {
    const Json cap = limit.overage ? Json(*limit.overage) : Json("unlimited");
    return Json::object({{"overage", limit.overage != 0 ? cap : Json()},
                         {"notify_at", limit.notifyAt.empty() ? Json() : Json(limit.notifyAt)}});
}

AuditEvent limitEvent(const char* action, LimitId id, std::optional<TenantId> tenantId, const CounterName& measure) {
    return {.action = action,
            .tenantId = tenantId,
            .targetId = id.str(),
            .targetType = targets::limit,
            .targetName = measure.meter + "/" + measure.window.str(),
            .product = measure.product};
}

} // namespace tenantctl
