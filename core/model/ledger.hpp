#pragma once

#include "core/model/account.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

// What servers tell the store about counters, and what it knows of them.

namespace tenantctl {

/// One run of one server.
using ServerId = Id<struct ServerTag>;

/// How long after its last debit a server's holdings become uncertain. sql/020_ledger.sql has the same time.
constexpr Duration serverGivenUpAfter = std::chrono::seconds(20);

/// How long a server spends a block without the store confirming it. The margin covers a note that was skipped.
constexpr Duration blockTrustedFor = std::chrono::seconds(15);

/// All three count against the limit, and `spent <= admitted <= used()`.
struct Balance {
    std::int64_t spent = 0;
    std::int64_t held = 0;      ///< By live servers, which will report on it, and by holds and slots.
    std::int64_t uncertain = 0; ///< By servers that have gone silent, or by 1.1.0.
    std::optional<Account> account;

    /// The parts never exceed `taken`, even if somebody has lowered that by hand.
    static Balance of(std::int64_t taken, std::int64_t held, std::int64_t uncertain) {
        uncertain = std::min(uncertain, taken);
        held = std::min(held, taken - uncertain);
        return {taken - held - uncertain, held, uncertain};
    }

    [[nodiscard]] std::int64_t used() const { return spent + held + uncertain; }
    bool operator==(const Balance&) const = default;
};

/// What a server reports and asks of one counter. With nothing to report and no `least`, it only looks.
struct Posting {
    Counter counter;
    std::optional<Instant> keptUntil;
    std::int64_t amount = 0;   ///< No grant raises the counter above this, or above its account's ceiling.
    std::int64_t spent = 0;    ///< Of its holding, since its last report.
    std::int64_t returned = 0; ///< Of its holding, unspent.
    std::int64_t least = 0;    ///< With less than this left, there is nothing to grant.
    std::int64_t spare = 0;    ///< For calls that are expected. It is granted after all claims.
    bool isStarved = false;    ///< It has been found locked for a while, so it waits for another server's debit.
    std::int64_t overageCap = 0;
    SpendingTerms spentUnder; ///< When the calls of `spent` were admitted.

    [[nodiscard]] SpendingTerms terms() const { return {amount, overageCap}; }
};

/// What one call needs. It is granted whole or not at all.
struct Claim {
    struct Part {
        std::size_t posting = 0;
        std::int64_t units = 0;
    };

    std::vector<Part> parts;
};

/// A server sends these one at a time, with rising numbers. The store applies each once, however often it is sent.
struct NamedDebit {
    ServerId server;
    std::int64_t number = 0;
    bool isRepeat = false;
    Instant sentAt;                ///< Credits expire by this, and so does all else in a store that has no clock.
    std::vector<Posting> postings; ///< At most one for each counter, and for each name with a short window.
    std::vector<Claim> claims;     ///< They are tried in this order.
};

enum class PostingState : std::uint8_t {
    done,
    locked, ///< Another transaction has the counter, so nothing was reported or granted.
    over,   ///< The row of this short window has moved on to a later period.
};

constexpr auto enumNames(PostingState /*tag*/) {
    return std::array{"done", "locked", "over"};
}

/// A counter after a posting.
struct Posted {
    PostingState state = PostingState::done;
    std::int64_t granted = 0;
    std::int64_t taken = 0;
    std::int64_t held = 0;         ///< By this server, the grant included.
    std::int64_t heldByOthers = 0; ///< That are live.
    std::int64_t reserved = 0;     ///< By holds.
    Instant storeTime;             ///< If it is over: a time in the row's period or a later one.
    std::optional<Account> account;

    bool operator==(const Posted&) const = default;
};

/// In the order of the postings. It is empty for a debit that a later one has overtaken.
using Receipt = std::vector<Posted>;

/// That `limit.reached` is recorded for a counter and an amount.
struct ReachedMark {
    Counter counter;
    std::optional<Instant> keptUntil;
    std::int64_t amount = 0;
};

} // namespace tenantctl
