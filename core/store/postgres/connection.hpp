#pragma once

#include "core/store/postgres/failure.hpp"
#include "core/store/postgres/sql.hpp"

#include <functional>
#include <memory>

namespace tenantctl::postgres {

/// One connection. It is the only code that sees libpqxx. Behind a pooler it keeps no state in the session.
class Connection {
public:
    using Visit = std::function<void(Row&)>;

    explicit Connection(const std::string& connectionString);
    ~Connection();

    /// A statement that is met with silence for this long has its socket shut: timeouts in the server are no help if
    /// nothing gets through.
    void setDeadline(Duration perStatement);

    /// Returns how many rows it changed. Without values, the text may hold several statements.
    std::int64_t run(const Sql& sql, const Visit& visit = {});

    /// For text that is complete as it stands, and may hold `?`.
    void runScript(const std::string& script, const Visit& visit = {});

    /// While `work` runs, each statement is a transaction by itself, and takes one round trip. `settings` are such as
    /// `jit = off`, and the same in every call.
    void withoutTransaction(std::span<const std::string> settings, const std::function<void()>& work);

    template <class Read> auto select(const Sql& sql, Read read) {
        std::vector<decltype(read(std::declval<Row&>()))> rows;
        run(sql, [&](Row& row) { rows.push_back(read(row)); });
        return rows;
    }

    template <class Read> auto selectFirst(const Sql& sql, Read read) {
        std::optional<decltype(read(std::declval<Row&>()))> first;
        run(sql, [&](Row& row) { first = first ? first : read(row); });
        return first;
    }

    std::int64_t selectInteger(const Sql& sql) { return selectFirst(sql, std::mem_fn(&Row::integer)).value_or(0); }

    /// Runs `head VALUES (...), (...) tail` in slices. The values go in as escaped literals, which makes each slice
    /// one message: Postgres times out a client that stalls between messages, but not one that stalls between the
    /// parts of a statement with parameters.
    template <class Item, class ToValues>
    void writeRows(std::string_view head, const std::vector<Item>& items, ToValues toValues,
                   std::string_view tail = {}) {
        std::size_t sliceBytes = firstSliceBytes;
        std::string tuples;
        for (const Item& item : items) {
            appendTuple(tuples, toValues(item));
            if (tuples.size() >= sliceBytes || &item == &items.back()) {
                sliceBytes =
                    runSlice(std::string(head).append(" VALUES ").append(tuples).append(" ").append(tail), sliceBytes);
                tuples.clear();
            }
        }
    }

    [[nodiscard]] std::string literal(const Value& value) const;

    /// Gives up on a server that answers but is the wrong one. With several hosts, the next connection may find the
    /// primary.
    [[noreturn]] void abandon(const std::string& why);

    /// Tables name a lock before they take it, so that the transaction knows what it is waiting for.
    using LockWatcher = std::function<void(const std::string& lock)>;
    void watchLocks(LockWatcher watcher) { lockWatcher_ = std::move(watcher); }
    void announceLock(const std::string& lock) const;

    /// False once a failure has shown that it should not be used again.
    [[nodiscard]] bool usable() const;

private:
    class Session;

    static constexpr std::size_t firstSliceBytes = 256UL * 1024;

    /// Returns the size for the next. Slices grow while they are quick, since each costs a round trip with locks held.
    std::size_t runSlice(const std::string& script, std::size_t sliceBytes);

    void appendTuple(std::string& tuples, const std::vector<Value>& values) const;

    /// Whether no pooler is in between. If so, the settings now hold for the session.
    bool adoptSession(std::span<const std::string> settings);

    std::unique_ptr<Session> session_;
    std::optional<bool> ownsSession_;
    bool outsideTransaction_ = false;
    std::string localSettings_; ///< What goes before each such statement when the session is not ours.
    LockWatcher lockWatcher_;
};

} // namespace tenantctl::postgres
