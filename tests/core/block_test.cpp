// One server's block, step by step, with the test in the place of the store and the clock.

#include "core/metering/block.hpp"
#include "tests/support/harness.hpp"

namespace tenantctl::test {
namespace {

class BlockInHand {
public:
    explicit BlockInHand(std::int64_t amount) {
        allowance = {.counter = block.name(), .amount = amount, .readAt = now};
        now += 1s;
    }

    /// One call. Returns whether the store had to be asked.
    bool call() {
        const bool asks = cover() != Block::Cover::held;
        if (asks) {
            grant(begin());
        }
        block.spend(1);
        return asks;
    }

    Posting begin() {
        block.visit({}, now);
        block.adopt(allowance, now);
        block.plan(1);
        return block.beginPosting(now, false);
    }

    void grant(const Posting& posting, std::int64_t heldByOthers = 0) {
        const std::int64_t granted = (posting.least == 1 ? 1 : 0) + posting.spare;
        taken += granted - posting.returned;
        held += granted - posting.returned - posting.spent;
        block.finishPosting({.granted = granted, .taken = taken, .held = held, .heldByOthers = heldByOthers}, now);
    }

    /// Returns what it holds unspent afterwards.
    std::int64_t warmUp() {
        const std::int64_t calls = 300;
        for (std::int64_t made = 0; made < calls; ++made) {
            call();
        }
        return taken - calls;
    }

    Block::Cover cover() {
        block.visit({}, now);
        return block.cover({.allowance = &allowance, .units = 1}, now, now);
    }

    Moment now;
    Block block{{.meter = "requests", .window = Window::total()}, {}, now};
    Allowance allowance;
    std::int64_t taken = 0;
    std::int64_t held = 0;
};

} // namespace

TEST_CASE("a block grows with demand, so that few calls need the store", "[core][limits]") {
    BlockInHand hand(1'000'000'000);
    int debits = 0;
    for (int made = 0; made < 10'000; ++made) {
        debits += hand.call() ? 1 : 0;
    }
    CHECK(debits < 15);
}

TEST_CASE("a new block is sized for the rate of its calls from its second debit on", "[core][limits]") {
    BlockInHand hand(1'000'000'000);
    hand.block = {hand.block.name(), {}, hand.now};
    int debits = 0;
    for (int made = 0; made < 100; ++made, hand.now += 10ms) {
        debits += hand.call() ? 1 : 0;
    }
    CHECK(debits == 2);
    CHECK(hand.taken <= 200);
}

TEST_CASE("only in a short window does the first call take a block", "[core][limits]") {
    const bool isShort = GENERATE(true, false);
    BlockInHand hand(1'000'000);
    hand.allowance.counter.window = Window::parse(isShort ? "1m" : "1d").value();
    hand.block = {hand.allowance.counter, {}, hand.now};
    CHECK(hand.begin().spare == (isShort ? 100 : 0));
}

TEST_CASE("a shortage is believed at once, unless others hold what could mend it", "[core][limits]") {
    const std::int64_t heldByOthers = GENERATE(0, 5);
    BlockInHand hand(100);
    hand.call();
    hand.taken = 100;
    hand.grant(hand.block.beginPosting(hand.now, false), heldByOthers);
    hand.now += 100ms;
    CHECK(hand.cover() == (heldByOthers == 0 ? Block::Cover::exceeded : Block::Cover::mustAsk));
}

TEST_CASE("a block never holds more than its share of the amount", "[core][limits]") {
    BlockInHand hand(4000);
    std::int64_t most = 0;
    for (std::int64_t made = 1; made <= 1000; ++made) {
        hand.call();
        most = std::max(most, hand.taken - made);
    }
    CHECK(most == 10);
}

TEST_CASE("an idle block is handed back whole, with its last report", "[core][limits]") {
    BlockInHand hand(1'000'000);
    const std::int64_t unspent = hand.warmUp();
    REQUIRE(unspent > 0);
    const Posting last = hand.block.beginPosting(hand.now + 1s, false);
    CHECK(last.returned == unspent);
    CHECK(last.spent + last.returned == hand.held);
}

TEST_CASE("calls that spend nothing do not keep a block from going back", "[core][limits]") {
    BlockInHand hand(1'000'000);
    const std::int64_t unspent = hand.warmUp();
    hand.now += 1s;
    hand.block.visit({}, hand.now); // As a call does that is then refused.
    const Posting next = hand.block.beginPosting(hand.now, false);
    CHECK(next.returned == unspent);
    CHECK(next.spare == 0);
}

TEST_CASE("a block from before a limit was read again is handed back, even if the amount is the same",
          "[core][limits]") {
    BlockInHand hand(1'000'000);
    const std::int64_t unspent = hand.warmUp();
    hand.allowance.readAt = hand.now += 1ms;
    CHECK(hand.cover() == Block::Cover::unknown);
    const Posting posting = hand.begin();
    CHECK(posting.returned == unspent);
    CHECK(posting.spare == 0); // Other servers may not have heard of the change yet.
}

TEST_CASE("a report that the store has not taken is made again", "[core][limits]") {
    BlockInHand hand(1'000'000);
    hand.warmUp();
    const Posting first = hand.block.beginPosting(hand.now, true);
    if (GENERATE(true, false)) {
        hand.block.cancelPosting();
    } else {
        hand.block.finishPosting({.state = PostingState::locked, .taken = hand.taken, .held = hand.held}, hand.now);
    }
    CHECK(hand.cover() == Block::Cover::held);
    const Posting second = hand.block.beginPosting(hand.now, true);
    CHECK(std::pair(second.spent, second.returned) == std::pair(first.spent, first.returned));
}

TEST_CASE("a block that the store has not confirmed for long is not spent, and still reports", "[core][limits]") {
    BlockInHand hand(1'000'000);
    const std::int64_t unspent = hand.warmUp();
    hand.now += blockTrustedFor + 1ms;
    CHECK(hand.cover() == Block::Cover::mustAsk);
    const Posting late = hand.begin();
    CHECK(late.returned == unspent);
    CHECK(late.spent == hand.held - unspent);
}

TEST_CASE("a block that the store no longer has in the server's name is neither spent nor handed back",
          "[core][limits]") {
    BlockInHand hand(1'000'000);
    hand.warmUp();
    hand.block.beginPosting(hand.now, false);
    hand.block.finishPosting({.taken = 300, .held = 0}, hand.now);
    CHECK(hand.cover() == Block::Cover::mustAsk);
    CHECK(hand.block.isSettled());
}

TEST_CASE("a grant that took too long to arrive is not spent", "[core][limits]") {
    BlockInHand hand(1'000'000);
    const Posting slow = hand.begin();
    hand.now += blockTrustedFor + 1ms;
    hand.grant(slow);
    CHECK(hand.cover() == Block::Cover::mustAsk);
}

TEST_CASE("a limit is reached only once what other servers hold cannot mend the shortage", "[core][limits]") {
    BlockInHand hand(100);
    hand.call();
    hand.taken = 95;
    hand.grant(hand.block.beginPosting(hand.now, false), 20);
    hand.block.noteShortage(hand.allowance, 10);
    CHECK(!hand.block.confirmShortage());
    CHECK(!hand.block.isSettled());

    const bool wasSpent = GENERATE(true, false);
    hand.taken -= wasSpent ? 0 : 20;
    hand.grant(hand.block.beginPosting(hand.now, false));
    const auto reached = hand.block.confirmShortage();
    REQUIRE(reached.has_value() == wasSpent);
    CHECK((!reached || (reached->used == 95 && reached->remaining == 5)));
    CHECK(hand.block.isSettled());
}

TEST_CASE("a refusal is not put down to one limit while a tighter one is only due to be read again", "[limits]") {
    const Allowance total{.counter = {.window = Window::parse("total").value()}, .amount = 1000};
    const Allowance hourly{.counter = {.window = Window::parse("1h").value()}, .amount = 960};
    const Charge refused{.allowance = &total, .units = 950, .remaining = 900, .exceeded = true};
    CHECK(!usesUp(refused, {refused, {.allowance = &hourly, .units = 950, .remaining = 860}}, false));
    CHECK(usesUp(refused, {refused, {.allowance = &hourly, .units = 950, .remaining = 960}}, false));
    CHECK(usesUp(refused, {refused, {.allowance = &hourly, .units = 950}}, false));
}

} // namespace tenantctl::test
