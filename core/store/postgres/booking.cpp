#include "core/store/postgres/booking.hpp"

#include "core/store/postgres/posting.hpp"
#include "core/store/postgres/records.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace tenantctl::postgres {
namespace {

Value noValue() {
    return std::string();
}

/// An array with a value for each item, or NULL if none has one.
Value arrayIfAny(const auto& items, const auto& valueOf) {
    std::vector<Value> values;
    values.reserve(items.size());
    std::ranges::transform(items, std::back_inserter(values), valueOf);
    return std::ranges::all_of(values, [](const Value& one) { return one.text().empty(); }) ? noValue() : Value(values);
}

template <class Record>
void addRowSteps(Sql& sql, const std::vector<Booking>& bookings, std::optional<RowStep<Record>> Booking::* member) {
    const auto ofSteps = [&](bool onlyWrites, const auto& valueOf) {
        return arrayIfAny(bookings, [&](const Booking& booking) {
            const auto& step = booking.*member;
            return step && (!onlyWrites || step->write != RowWrite::none) ? Value(valueOf(*step)) : noValue();
        });
    };
    sql.add(", ?, ?, ?, ?", {ofSteps(false, [](const auto& step) { return step.row.id; }),
                             ofSteps(false, [](const auto& step) { return step.expected; }),
                             ofSteps(true, [](const auto& step) { return step.write; }),
                             ofSteps(true, [](const auto& step) { return Value::record(valuesOf(step.row)); })});
}

/// The moves of a batch, and each of their counters once.
struct BatchMoves {
    explicit BatchMoves(const std::vector<Booking>& bookings) {
        for (const Booking& booking : bookings) {
            for (const Move& move : booking.moves) {
                add(move, booking.isStarved);
            }
            lastOfBookings.push_back(all.size());
        }
    }

    /// Of a posting, `book` asks only whether anything is added, and whether anything is taken back. It
    /// has the terms of its last move that has any.
    void add(const Move& move, bool isStarved) {
        const auto [place, isNew] = places.try_emplace(std::cref(move.counter), postings.size());
        if (isNew) {
            postings.push_back({.counter = move.counter});
        }
        Posting& posting = postings[place->second];
        posting.keptUntil = std::max(posting.keptUntil, move.keptUntil);
        posting.spent += move.spent > 0 || move.reserved > 0 ? 1 : 0;
        posting.returned += move.spent < 0 || move.reserved < 0 ? 1 : 0;
        if (move.keptUntil || move.terms.thresholds) {
            posting.amount = move.terms.amount;
            posting.spentUnder = move.terms;
        }
        posting.isStarved = posting.isStarved || isStarved;
        counters.push_back(place->second + 1);
        all.push_back(&move);
    }

    std::vector<const Move*> all;
    std::vector<std::size_t> counters; ///< Of each, from 1.
    std::vector<std::size_t> lastOfBookings;
    std::vector<Posting> postings;
    std::map<std::reference_wrapper<const Counter>, std::size_t, std::less<Counter>> places;
};

template <class Record> std::string fieldsOfColumn(std::string_view column) {
    const std::string before = fmt::format("({}).", column);
    return before + join(columnsWith<Record>(Trait::none), ", " + before);
}

Sql bookStatement(const BookingBatch& batch, bool isRepeat) {
    static const std::string head =
        fmt::format("SELECT booking, all_outcomes, all_takens, all_unspent, all_accounts, store_time, {}, {} "
                    "FROM tenantctl.book(?, ?, ?, ?, ?, ?, ?, ?",
                    fieldsOfColumn<UsageEntry>("entry"), fieldsOfColumn<Reservation>("reservation"));
    const BatchMoves moves(batch.bookings);
    const auto isShort = [](const Posting& one) { return !one.counter.name.window.lastsADayOrMore(); };
    Sql sql(head,
            {batch.server, batch.keepsReceipt ? Value(batch.number) : noValue(), isRepeat, batch.sentAt,
             std::ranges::any_of(moves.postings, isShort), std::ranges::any_of(moves.postings, &Posting::isStarved),
             arrayOf(batch.bookings, &Booking::tenantId), moves.lastOfBookings});
    addRowSteps(sql, batch.bookings, &Booking::entry);
    addRowSteps(sql, batch.bookings, &Booking::reservation);
    const auto keyOf = [](const Posting& one) { return counterKey(one.counter); };
    sql.add(", ?, ?, ?, ?, ?, ?, ?",
            {moves.all.empty() ? noValue() : arrayOf(moves.postings, keyOf), postingsValue(moves.postings),
             moves.counters, arrayOf(moves.all, &Move::spent), arrayOf(moves.all, &Move::reserved),
             arrayOf(moves.all, [](const Move* move) { return move->terms.amount; }),
             arrayOf(moves.all, &Move::mustFit)});
    const auto ofBilledMoves = [&](const auto& valueOf) {
        return arrayIfAny(moves.all, [&](const Move* move) {
            return move->counter.name.isBilled() ? Value(valueOf(*move)) : noValue();
        });
    };
    sql.add(", ?, ?, ?)", {ofBilledMoves([](const Move& move) { return move.terms.overageCap; }),
                           ofBilledMoves(std::mem_fn(&Move::cause)), watchesValue(moves.postings)});
    sql.keepPlan();
    return sql;
}

/// All its cells are empty if there is none.
template <class Record> std::optional<Record> readRowIfAny(Row& row) {
    auto record = readRecord<Record>(row);
    return record.tenantId == TenantId{} ? std::nullopt : std::optional(std::move(record));
}

void readBookRow(Row& row, const BookingBatch& batch, std::vector<Booked>& receipt) {
    const std::int64_t number = row.integer();
    const std::vector<std::string> outcomes = split(row.view(), " ");
    const std::vector<std::string> takens = split(row.view(), " ");
    const std::vector<std::string> unspent = split(row.view(), " ");
    const std::vector<std::string> accounts = split(row.view(), " ");
    auto nextAccount = accounts.begin();
    if (number > 0) {
        receipt.resize(batch.bookings.size());
        Booked& booked = receipt.at(static_cast<std::size_t>(number - 1));
        row.read(booked.storeTime);
        booked.entry = readRowIfAny<UsageEntry>(row);
        booked.reservation = readRowIfAny<Reservation>(row);
        return;
    }
    receipt.resize(outcomes.size());
    for (std::size_t place = 0, move = 0; place < outcomes.size(); ++place) {
        Booked& booked = receipt[place];
        booked.state = parseEnum<BookingState>(outcomes[place]).value_or(BookingState::locked);
        for (; move < takens.size() && booked.levels.size() < batch.bookings[place].moves.size(); ++move) {
            const bool isBilled = batch.bookings[place].moves[booked.levels.size()].counter.name.isBilled();
            booked.levels.push_back(
                {parseInteger(takens[move]).value_or(0), parseInteger(unspent.at(move)).value_or(0),
                 isBilled && nextAccount != accounts.end() ? parseAccount(*nextAccount++) : std::nullopt});
        }
    }
}

} // namespace

std::vector<Booked> sendBookings(Connection& db, const BookingBatch& batch, bool isRepeat) {
    std::vector<Booked> receipt;
    db.run(bookStatement(batch, isRepeat), [&](Row& row) { readBookRow(row, batch, receipt); });
    return receipt;
}

} // namespace tenantctl::postgres
