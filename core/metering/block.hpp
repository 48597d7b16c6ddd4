#pragma once

#include "core/limits/allowance.hpp"
#include "core/model/ledger.hpp"

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

namespace tenantctl {

/// A limit that is used up, or too far gone for a call.
struct Reached {
    Allowance allowance;
    Period period;
    std::int64_t used = 0;
    std::int64_t remaining = 0;
    std::int64_t beyondAmount = 0; ///< The credits and overage that it had. More of those can be reached anew.

    [[nodiscard]] std::int64_t capacity() const { return allowance.amount + beyondAmount; }
};

/// That for a counter that may have an account.
std::int64_t unitsBeyondAmount(const std::optional<Account>& account, const SpendingTerms& terms);

/// What one server holds of one counter in one period, and what it last saw of the rest. It has no lock and no thread.
///
/// Units get here only by a durable debit, and each is reported once, as spent or as returned.
class Block {
public:
    enum class Cover : std::uint8_t {
        unknown, ///< The store has not been asked under these terms.
        held,
        mustAsk,
        exceeded,
    };

    /// A server holds at most one part in this many of an amount, beyond what waiting calls need.
    static constexpr std::int64_t heldShare = 400;

    Block(CounterName name, Period period, Moment now)
        : name_(std::move(name)), period_(period), usedAt_(now), spentAt_(now), busySince_(now), weighedAt_(now),
          confirmedAt_(now) {}

    [[nodiscard]] const CounterName& name() const { return name_; }
    [[nodiscard]] const Period& period() const { return period_; }
    [[nodiscard]] bool spans(Instant time) const;

    /// Starts from the demand that the period before had.
    void follow(const Block& earlier);

    /// For a short window whose period has passed: it takes no more calls, and what it has not reported no longer
    /// matters.
    void abandon() { abandoned_ = true; }
    [[nodiscard]] bool isAbandoned() const { return abandoned_; }

    /// Notes a call.
    void visit(Instant time, Moment now);
    void moveEnd(std::optional<Instant> end) { period_.end = end; }

    /// A shortage is believed if it was seen after `askedAt`, or not long ago and holds do not explain it.
    [[nodiscard]] Cover cover(const Charge& charge, Moment askedAt, Moment now) const;
    [[nodiscard]] bool wasSeenSince(Moment moment) const { return seenAt_ >= moment; }
    [[nodiscard]] std::int64_t remaining() const;
    [[nodiscard]] std::optional<UnitsLeft> left() const {
        return account_ ? std::optional(account_->left(terms_)) : std::nullopt;
    }
    [[nodiscard]] std::int64_t inHolds() const { return inHolds_ + std::min<std::int64_t>(left_, 0); }
    void spend(std::int64_t units);

    [[nodiscard]] bool runsLow() const { return held_ < lowMark_; }
    [[nodiscard]] bool holdsTooMuch() const { return owed_ > 0 || held_ > mostToHold(); }
    [[nodiscard]] bool isIdle(Moment now) const;

    /// Whether there is something to report or hand back.
    [[nodiscard]] bool hasUnits() const { return held_ + owed_ + spent_ > 0; }
    [[nodiscard]] bool hasShortage() const { return shortage_ != nullptr; }

    /// It has nothing to tell the store, and nothing to learn from it.
    [[nodiscard]] bool isSettled() const { return !hasUnits() && !hasShortage(); }

    /// How long debits have found its counter locked.
    [[nodiscard]] Duration lockedFor(Moment now) const;
    [[nodiscard]] bool awaitsRetry(Moment now) const { return now < retryAt_; }

    /// Notes that this many units are not to be had. That may only be because other servers hold them.
    void noteShortage(const Allowance& allowance, std::int64_t units);

    /// Once for each terms, when the shortage would remain even if live servers gave back all that they hold.
    std::optional<Reached> confirmShortage();

    // A debit calls these in order: any of the first three, then `beginPosting`, then one of the last two.

    /// If the terms are new, what was taken under the old ones can only be handed back.
    void adopt(const Allowance& allowance, Moment now);
    [[nodiscard]] bool canPlan(const Charge& charge) const;

    /// Sets the units aside and returns false, or returns true if the store has to grant them.
    bool plan(std::int64_t units);
    Posting beginPosting(Moment now, bool stopping);
    void finishPosting(const Posted& posted, Moment now);

    /// The store is known to have done nothing.
    void cancelPosting();

private:
    /// What the posting under way reports.
    struct Flight {
        Moment startedAt;
        std::int64_t spent = 0;
        std::int64_t fromHeld = 0;
        std::int64_t fromOwed = 0;
    };

    struct Shortage {
        Allowance allowance;
        std::int64_t units = 0;
    };

    [[nodiscard]] bool hasAmountsOf(const Allowance& allowance) const;
    [[nodiscard]] std::int64_t ceiling() const { return ceilingOf(account_, terms_); }
    [[nodiscard]] bool hasTerms(const Allowance& allowance) const;
    [[nodiscard]] double unitsInSecond(Moment now) const;
    [[nodiscard]] std::int64_t mostToHold() const;
    [[nodiscard]] std::int64_t spareToAim(Moment now) const;
    [[nodiscard]] std::int64_t unspent() const;
    void weighDemand(Moment now);
    void dropIfUnconfirmed(Moment now);
    void noteCounter(const Posted& posted, Moment askedAt);

    CounterName name_;
    Period period_;
    SpendingTerms terms_;
    SpendingTerms spentUnder_; ///< Of the units that are not reported yet.
    std::optional<Account> account_;
    std::optional<Moment> adoptedAt_;
    Moment termsReadAt_;

    std::int64_t held_ = 0;
    std::int64_t reserved_ = 0; ///< Kept from new calls, for those that wait.
    std::int64_t owed_ = 0;     ///< It can only go back.
    std::int64_t spent_ = 0;    ///< Not reported yet.
    std::int64_t left_ = 0;     ///< In the store.
    std::int64_t heldByOthers_ = 0;
    std::int64_t inHolds_ = 0; ///< These can come back at any moment.
    std::optional<Moment> seenAt_;
    Duration believedFor_{};

    Moment usedAt_; ///< By any call, a refused one too.
    Moment spentAt_;
    Moment busySince_;
    Moment weighedAt_;
    Moment confirmedAt_;
    double demand_ = 0; ///< Units spent lately: each counts less as it ages.
    std::int64_t lowMark_ = 0;

    std::int64_t claimed_ = 0;
    std::int64_t smallestClaim_ = 0;
    Flight flight_;
    std::optional<Moment> lockedSince_;
    Moment retryAt_;

    std::unique_ptr<Shortage> shortage_;
    bool reached_ = false;
    bool abandoned_ = false;
};

} // namespace tenantctl
