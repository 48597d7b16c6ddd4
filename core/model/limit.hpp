#pragma once

#include "core/base/enum_names.hpp"
#include "core/base/ids.hpp"
#include "core/base/time.hpp"
#include "core/model/columns.hpp"
#include "core/model/window.hpp"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

using LimitId = Id<struct LimitTag>;

/// The meter that every valid verify uses 1 of, unless it says otherwise.
constexpr std::string_view requestsMeter = "requests";

/// Below 2^53, so that every JSON reader keeps an amount exact.
constexpr std::int64_t largestAmount = 1'000'000'000'000'000;

/// Stands for an unlimited amount where units are reckoned. Sums of a few of them do not overflow.
constexpr std::int64_t endless = 1'000'000'000'000'000'000;

enum class SubjectKind : std::uint8_t { plan, tenant, key };

constexpr auto enumNames(SubjectKind /*tag*/) {
    return std::array{"plan", "tenant", "key"};
}

/// Belongs to a plan, to a tenant, or to one of a tenant's keys.
struct Limit {
    LimitId id;
    std::string plan;
    std::optional<TenantId> tenantId;
    std::optional<KeyId> keyId; ///< The first of a line of rotations: the limit holds for the whole line.
    std::string product;
    std::string meter;
    Window window;
    std::optional<std::int64_t> amount; ///< None is unlimited.
    std::int64_t added = 0;             ///< The part of the amount that came from top-ups.
    Instant createdAt;
    Instant updatedAt;
    std::optional<std::int64_t> overage = 0; ///< What it admits beyond the amount and credits. None is unlimited.
    std::vector<std::int64_t> notifyAt;      ///< Percentages of the amount, in rising order.
    bool setByTenant = false;                ///< A customer put it on its key, and so may change it.

    bool operator==(const Limit&) const = default;

    [[nodiscard]] SubjectKind subjectKind() const {
        if (keyId) {
            return SubjectKind::key;
        }
        return tenantId ? SubjectKind::tenant : SubjectKind::plan;
    }

    /// Whether it has credits, overage and statements.
    [[nodiscard]] bool isBilled() const { return window == Window::period() && !keyId && product.empty(); }
    [[nodiscard]] bool hasCounter() const { return amount || window == Window::period(); }

    [[nodiscard]] bool hasTermsOf(const Limit& other) const {
        return amount == other.amount && added == other.added && overage == other.overage &&
               notifyAt == other.notifyAt && setByTenant == other.setByTenant;
    }

    [[nodiscard]] bool measuresSameAs(const Limit& other) const {
        return meter == other.meter && window == other.window && product == other.product;
    }

    static void forEachColumn(auto& limit, auto visit) {
        using enum Trait;
        visit("id", limit.id, none);
        visit("plan", limit.plan, none);
        visit("tenant_id", limit.tenantId, none);
        visit("key_id", limit.keyId, none);
        visit("product", limit.product, none);
        visit("meter", limit.meter, none);
        visit("time_window", limit.window, none);
        visit("amount", limit.amount, changeable);
        visit("added", limit.added, changeable);
        visit("created_at", limit.createdAt, none);
        visit("updated_at", limit.updatedAt, changeable);
        visit("overage", limit.overage, changeable);
        visit("notify_at", limit.notifyAt, changeable);
        visit("set_by_tenant", limit.setByTenant, changeable);
    }
};

/// A tenant's own limits, and those of its plan that they do not replace.
inline std::vector<Limit> limitsInForce(std::vector<Limit> own, const std::vector<Limit>& ofPlan) {
    for (const Limit& limit : ofPlan) {
        if (std::ranges::none_of(own, [&](const Limit& one) { return one.measuresSameAs(limit); })) {
            own.push_back(limit);
        }
    }
    return own;
}

struct LimitFilter {
    std::optional<TenantId> keysOfTenant;
    std::optional<LimitId> afterId;
    bool onlyOfPlans = false;
};

/// Whose use of what is counted. It names no limit, so that what was spent outlives a change of amount or plan.
struct CounterName {
    TenantId tenantId;
    KeyId keyId; ///< All zero for the counter that a tenant's keys share.
    std::string product;
    std::string meter;
    Window window;

    auto operator<=>(const CounterName&) const = default;

    /// Whether its counters have an `Account`.
    [[nodiscard]] bool isBilled() const { return window == Window::period() && keyId == KeyId{} && product.empty(); }
};

inline CounterName billedCounter(TenantId tenant, const std::string& meter) {
    return {.tenantId = tenant, .meter = meter, .window = Window::period()};
}

struct Counter {
    CounterName name;
    Instant start; ///< Of its period.

    auto operator<=>(const Counter&) const = default;
};

/// What a server of 1.1.0 asks of one counter. With nothing to give back and nothing needed, it only looks.
struct Debit {
    /// Of what is left after the need, at most one part in this many goes into a server's reserve.
    static constexpr std::int64_t spareShare = 16;

    Counter counter;
    std::optional<Instant> keptUntil;
    std::int64_t amount = 0;   ///< The counter is never raised above this.
    std::int64_t returned = 0; ///< Units that the server took earlier and has not spent.
    std::int64_t least = 0;    ///< With less than this left, nothing is granted.
    std::int64_t needed = 0;   ///< For calls that are waiting.
    std::int64_t spare = 0;    ///< For calls that are expected.
};

struct DebitResult {
    std::int64_t granted = 0;
    std::int64_t taken = 0; ///< By all servers, this grant included.
};

} // namespace tenantctl
