#include "core/store/postgres/posting.hpp"

#include "core/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl::postgres {
namespace {

Posted readPosted(const std::string& line) {
    std::vector<std::string> words = split(line, " ");
    words.resize(8);
    const std::vector<std::string_view> cells(words.begin(), words.end());
    Row row(cells);
    Posted posted{.state = row.choice(PostingState::locked),
                  .granted = row.integer(),
                  .taken = row.integer(),
                  .held = row.integer(),
                  .heldByOthers = row.integer(),
                  .reserved = row.integer(),
                  .account = parseAccount(row.view())};
    posted.storeTime = Instant(Duration(row.integer()));
    return posted;
}

} // namespace

std::vector<Value> counterValues(const Counter& counter) {
    const CounterName& name = counter.name;
    return {name.tenantId, name.keyId, name.product, name.meter, name.window, counter.start};
}

Value counterKey(const Counter& counter) {
    constexpr std::size_t placeOfProduct = 2;
    return Value::record(counterValues(counter), placeOfProduct);
}

Value postingsValue(const std::vector<Posting>& postings) {
    std::map<CounterName, std::ptrdiff_t> pools;
    return arrayOf(postings, [&](const Posting& one) {
        const CounterName& name = one.counter.name;
        const auto ifBilled = [&](std::int64_t number) {
            return name.isBilled() ? std::optional(number) : std::nullopt;
        };
        const std::ptrdiff_t pool =
            name.isBilled() ? pools.try_emplace(name, &one - postings.data() + 1).first->second : 0;
        return Value::record({one.counter.start, !name.window.lastsADayOrMore(), one.keptUntil, one.amount, one.spent,
                              one.returned, one.least, one.spare, one.isStarved, ifBilled(one.overageCap),
                              ifBilled(one.spentUnder.amount), ifBilled(one.spentUnder.overageCap), ifBilled(pool)});
    });
}

Value watchesValue(const std::vector<Posting>& postings) {
    std::vector<Value> watches;
    for (std::size_t place = 0; place < postings.size(); ++place) {
        if (const auto& thresholds = postings[place].spentUnder.thresholds; thresholds && postings[place].spent > 0) {
            for (const std::int64_t percent : thresholds->percents) {
                watches.push_back(Value::record({place + 1, percent, thresholds->unitsAt(percent), thresholds->amount,
                                                 thresholds->limitId, thresholds->subject}));
            }
        }
    }
    return watches;
}

std::optional<Account> parseAccount(std::string_view text) {
    constexpr std::size_t fieldsBeforeExpiry = 9;
    const std::vector<std::string> fields = split(text, ",");
    if (fields.size() < fieldsBeforeExpiry) {
        return std::nullopt;
    }
    const std::vector<std::string_view> cells(fields.begin(), fields.end());
    Row row(cells);
    Account account{row.integer(), row.integer(), row.integer(), row.integer(), row.integer(),
                    row.integer(), row.integer(), row.integer(), row.integer()};
    if (fields.size() > fieldsBeforeExpiry) {
        account.nextExpiry = Instant(Duration(row.integer()));
    }
    return account;
}

Receipt postDebit(Connection& db, const NamedDebit& debit, bool isRepeat, std::string_view settings) {
    std::vector<std::size_t> claimEnds;
    std::vector<Claim::Part> parts;
    for (const Claim& claim : debit.claims) {
        parts.insert(parts.end(), claim.parts.begin(), claim.parts.end());
        claimEnds.push_back(parts.size());
    }
    Receipt receipt;
    db.runScript(
        fmt::format("{}SELECT tenantctl.post_debit({}, {}, {}, {}, {}, {}, {}, {}, {}, {}, {})", settings,
                    db.literal(debit.server), debit.number, isRepeat,
                    db.literal(arrayOf(debit.postings, [](const Posting& one) { return counterKey(one.counter); })),
                    db.literal(postingsValue(debit.postings)), db.literal(claimEnds),
                    db.literal(arrayOf(parts, [](const Claim::Part& part) { return part.posting + 1; })),
                    db.literal(arrayOf(parts, &Claim::Part::units)), Debit::spareShare,
                    db.literal(watchesValue(debit.postings)), db.literal(debit.sentAt)),
        [&](Row& row) { std::ranges::transform(split(row.view(), "\n"), std::back_inserter(receipt), readPosted); });
    return receipt;
}

bool isDebitRunning(Connection& db, ServerId server) {
    return db.selectInteger({fmt::format(
               "SELECT pg_try_advisory_xact_lock_shared(hashtextextended('tenantctl debits of {}', 0))::int",
               server.str())}) == 0;
}

} // namespace tenantctl::postgres
