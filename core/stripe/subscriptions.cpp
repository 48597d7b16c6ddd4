#include "core/stripe/subscriptions.hpp"

#include "core/base/checks.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace tenantctl::stripe {
namespace {

using Send = std::function<Json(const Request&)>;

Failure unreadable(std::string_view what) {
    return {Fault::unknown, fmt::format("Stripe's answer cannot be read: {}", what)};
}

std::string nameIn(const Json& object, std::string_view field) {
    const std::string& name = idIn(object[field]);
    if (name.empty() || name.size() > limits::text) {
        throw unreadable(fmt::format("it has no usable {}", field));
    }
    return name;
}

std::optional<Instant> timeIn(const Json& object, std::string_view field) {
    constexpr std::int64_t startOfYear9999 = 253'370'764'800;
    if (object[field].is(Json::Kind::null)) {
        return std::nullopt;
    }
    const auto seconds = parseInteger(object[field].text());
    if (!seconds || *seconds < 0 || *seconds > startOfYear9999) {
        throw unreadable(fmt::format("its {} is no time", field));
    }
    return Instant(std::chrono::seconds(*seconds));
}

const std::vector<Json>& dataOf(const Json& list) {
    if (!list["data"].is(Json::Kind::array) || !list["has_more"].is(Json::Kind::boolean)) {
        throw unreadable("it is no list");
    }
    return list["data"].items();
}

/// A list that ends early could make a paying customer look like one who has left, so that is a failure.
void forEachListed(const Send& send, Request request, const std::function<void(const Json&)>& visit) {
    request.form.emplace_back("limit", "100");
    for (std::set<std::string> cursors;;) {
        const Json page = send(request);
        const bool hasMore = page["has_more"] == Json(true);
        if (dataOf(page).empty() && (hasMore || !cursors.empty())) {
            throw unreadable("a page is empty although more was promised");
        }
        std::ranges::for_each(dataOf(page), visit);
        if (!hasMore) {
            return;
        }
        if (cursors.empty()) {
            request.form.emplace_back("starting_after", "");
        }
        request.form.back().second = nameIn(dataOf(page).back(), "id");
        request.startBy = Instant::max();
        if (!cursors.insert(request.form.back().second).second) {
            throw unreadable("its pages go round in a circle");
        }
    }
}

void addItem(Subscription& subscription, const Json& object, const Json& item) {
    const Json& price = item["price"];
    subscription.prices.push_back({nameIn(price, "id"), price["lookup_key"].text(),
                                   price["recurring"]["usage_type"] == "metered", price["unit_amount"] == Json(0)});
    if (object["cancel_at_period_end"] == Json(true) && object["cancel_at"].is(Json::Kind::null)) {
        subscription.cancelAt = std::max(subscription.cancelAt, timeIn(item, "current_period_end"));
    }
}

/// A subscription comes with only the first of many items.
Subscription withAllItems(const Send& send, const Json& object) {
    Subscription subscription = readSubscription(object);
    if (object["items"]["has_more"] == Json(true)) {
        subscription.prices.clear();
        forEachListed(send, {"/v1/subscription_items", {{"subscription", subscription.id}}},
                      [&](const Json& item) { addItem(subscription, object, item); });
    }
    return subscription;
}

/// False if Stripe has no such thing.
bool exists(const std::function<void()>& ask) {
    try {
        ask();
        return true;
    } catch (const Failure& failure) {
        if (failure.fault() != Fault::missing) {
            throw;
        }
        return false;
    }
}

} // namespace

const std::string& idIn(const Json& field) {
    return (field.is(Json::Kind::object) ? field["id"] : field).text();
}

Subscription readSubscription(const Json& object) {
    const auto anchor = timeIn(object, "billing_cycle_anchor");
    if (!anchor) {
        throw unreadable("a subscription has no billing_cycle_anchor");
    }
    Subscription subscription{.id = nameIn(object, "id"),
                              .customer = nameIn(object, "customer"),
                              .status = nameIn(object, "status"),
                              .startedAt = timeIn(object, "start_date").value_or(*anchor),
                              .anchor = *anchor,
                              .trialEnd = timeIn(object, "trial_end"),
                              .cancelAt = timeIn(object, "cancel_at")};
    for (const Json& item : dataOf(object["items"])) {
        addItem(subscription, object, item);
    }
    return subscription;
}

Account fetchAccount(Client& client, const AccountQuery& query) {
    const Send send = [&](Request request) {
        request.isRetry = query.isRetry;
        return query.insists ? client.insist(request) : client.send(request);
    };
    Account account;
    const auto keep = [&](const Json& object) {
        if (account.subscriptions.emplace_back(withAllItems(send, object)).customer != query.customer) {
            throw unreadable("it has another customer's subscription");
        }
    };
    const Request list{.path = "/v1/subscriptions",
                       .form = {{"customer", query.customer}, {"status", "all"}},
                       .startBy = query.startBy};
    account.isMissing = !exists([&] { forEachListed(send, list, keep); });
    if (account.isMissing) {
        account.subscriptions.clear();
        for (const std::string& id : query.known) {
            exists([&] { keep(send({"/v1/subscriptions/" + percentEncoded(id)})); });
        }
    }
    return account;
}

void forEachSubscription(Client& client, const std::function<void(Subscription)>& visit) {
    const Send send = std::bind_front(&Client::insist, &client);
    forEachListed(send, {.path = "/v1/subscriptions", .form = {{"status", "all"}}, .timeout = bounds::accountPageTime},
                  [&](const Json& object) { visit(withAllItems(send, object)); });
}

} // namespace tenantctl::stripe
