#include "core/store/postgres/connection.hpp"

#include "core/base/text.hpp"
#include "core/runtime/task.hpp"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pqxx/connection>
#include <pqxx/except>
#include <pqxx/nontransaction>
#include <pqxx/prepared_statement>
#include <pqxx/result>
#include <pqxx/version>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <unordered_map>

namespace tenantctl::postgres {
namespace {

using namespace std::chrono_literals;
using Parameters = std::vector<std::optional<std::string>>;

// Everything that differs between libpqxx 6 and 7.
#if PQXX_VERSION_MAJOR >= 7
void forbidReconnecting(pqxx::connection& /*connection*/) {}

pqxx::result execute(pqxx::nontransaction& work, const std::string& text, const Parameters& parameters) {
    pqxx::params values;
    values.append_multi(parameters);
#if PQXX_VERSION_MAJOR > 7 || PQXX_VERSION_MINOR >= 10
    return work.exec(text, values);
#else
    return work.exec_params(text, values);
#endif
}

pqxx::result executePrepared(pqxx::nontransaction& work, const std::string& name, const Parameters& parameters) {
    pqxx::params values;
    values.append_multi(parameters);
#if PQXX_VERSION_MAJOR > 7 || PQXX_VERSION_MINOR >= 10
    return work.exec(pqxx::prepped(name), values);
#else
    return work.exec_prepared(name, values);
#endif
}
#else
/// A silent reconnect would run the rest of a transaction outside it.
void forbidReconnecting(pqxx::connection& connection) {
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    connection.inhibit_reactivation(true);
#pragma GCC diagnostic pop
}

pqxx::result execute(pqxx::nontransaction& work, const std::string& text, const Parameters& parameters) {
    return work.exec_params(text, pqxx::prepare::make_dynamic_params(parameters));
}

pqxx::result executePrepared(pqxx::nontransaction& work, const std::string& name, const Parameters& parameters) {
    return work.exec_prepared(name, pqxx::prepare::make_dynamic_params(parameters));
}
#endif

template <class Class> bool isA(const std::exception& error) {
    return dynamic_cast<const Class*>(&error) != nullptr;
}

/// For some states libpqxx throws a class of their own and drops the state. Which ones differs between its versions.
std::string sqlStateOf(const std::exception& error) {
    if (const auto* refusal = dynamic_cast<const pqxx::sql_error*>(&error);
        refusal != nullptr && !refusal->sqlstate().empty()) {
        return refusal->sqlstate();
    }
    using Test = bool (*)(const std::exception&);
    constexpr auto classes = std::to_array<std::pair<Test, const char*>>({
        {isA<pqxx::insufficient_privilege>, "42501"},
        {isA<pqxx::too_many_connections>, "53300"},
        {isA<pqxx::deadlock_detected>, "40P01"},
        {isA<pqxx::serialization_failure>, "40001"},
        {isA<pqxx::statement_completion_unknown>, "40003"},
        {isA<pqxx::transaction_rollback>, "40000"}, // The base of the three before it.
    });
    const auto* found = std::ranges::find_if(classes, [&](const auto& one) { return one.first(error); });
    return found == classes.end() ? "" : found->second;
}

/// libpqxx would cut text at a NUL without a word. Core refuses such input long before, so this is a last guard.
std::string whole(std::string text) {
    if (text.find('\0') != std::string::npos) {
        throw Error(ErrorCode::invalidInput, "text must not contain NUL");
    }
    return text;
}

/// A long answer on a slow link is not silence.
bool heardFromWithin(int socket, Duration span) {
    tcp_info info{};
    socklen_t size = sizeof info;
    return ::getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
           std::chrono::milliseconds(info.tcpi_last_data_recv) < span;
}

pqxx::connection& connect(std::optional<pqxx::connection>& slot, const std::string& connectionString) {
    try {
        return slot.emplace(connectionString);
    } catch (const std::exception& error) {
        throw connectionFailure(error.what());
    }
}

void visitRows(const pqxx::result& result, const Connection::Visit& visit) {
    std::vector<std::string_view> cells(static_cast<std::size_t>(result.columns()));
    for (const auto& source : result) {
        // Each copy of a field counts references to the result, and an iterator moves along without one.
        auto field = source.begin();
        for (std::string_view& cell : cells) {
            cell = {field->c_str(), field->size()};
            ++field;
        }
        Row row(cells);
        visit(row);
    }
}

} // namespace

class Connection::Session {
public:
    // The watchdog has a descriptor of its own, because libpq may close its one and the number be reused.
    explicit Session(const std::string& connectionString)
        : connection_(connect(slot_, connectionString)), socket_(::fcntl(connection_.sock(), F_DUPFD_CLOEXEC, 0)) {
        if (socket_ < 0) {
            throw systemError(ErrorCode::unavailable, "connect to the database");
        }
        forbidReconnecting(connection_);
        watchdog_.emplace(Runtime::apart(),
                          TaskPlan{.name = "db-watchdog", .pause = 200ms, .run = [this] { return endIfSilent(); }});
    }

    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

    ~Session() {
        watchdog_.reset();
        ::close(socket_);
    }

    pqxx::result send(const std::string& text, const Parameters& parameters) {
        return watched([&](pqxx::nontransaction& work) {
            return parameters.empty() ? work.exec(text) : execute(work, text, parameters);
        });
    }

    /// After a failure the statement is prepared afresh, since a migration may have made the kept one useless.
    pqxx::result sendPrepared(const std::string& text, const Parameters& parameters) {
        try {
            return watched([&](pqxx::nontransaction& work) {
                const auto [entry, isNew] = prepared_.try_emplace(text);
                if (isNew) {
                    entry->second = "kept" + std::to_string(++preparations_);
                    connection_.prepare(entry->second, text);
                }
                return executePrepared(work, entry->second, parameters);
            });
        } catch (const Failure&) {
            prepared_.erase(text);
            throw;
        }
    }

    /// A pooler makes one up.
    [[nodiscard]] int announcedProcessId() const { return connection_.backendpid(); }

    void markLost() { lost_ = true; }
    void setPatience(Duration patience) { patience_ = patience; }
    [[nodiscard]] std::string quote(const std::string& text) const { return connection_.quote(text); }
    [[nodiscard]] bool usable() const { return !lost_ && !timedOut_; }

private:
    static constexpr auto never = std::chrono::steady_clock::time_point::max();

    Turn endIfSilent() {
        if (std::chrono::steady_clock::now() > deadline_.load() && !heardFromWithin(socket_, patience_)) {
            timedOut_ = true;
            ::shutdown(socket_, SHUT_RDWR);
        }
        return Turn::done;
    }

    template <class Send> pqxx::result watched(Send send) {
        deadline_ = std::chrono::steady_clock::now() + patience_.load();
        try {
            pqxx::nontransaction work(connection_);
            pqxx::result result = send(work);
            work.commit();
            deadline_ = never;
            return result;
        } catch (const std::exception& error) {
            fail(sqlStateOf(error), error.what());
        }
    }

    [[noreturn]] void fail(const std::string& state, std::string_view message) {
        deadline_ = never;
        if (timedOut_) {
            throw unavailableDatabase(Failure::Kind::silent, "the database did not answer in time");
        }
        const std::string cause = connection_.is_open() ? state : "";
        lost_ = statementFailure(cause, {}).kind() == Failure::Kind::connectionLost;
        throw statementFailure(cause, message);
    }

    std::optional<pqxx::connection> slot_;
    pqxx::connection& connection_;
    int socket_;
    std::atomic<Duration> patience_{5s};
    bool lost_ = false;
    std::unordered_map<std::string, std::string> prepared_; ///< Names, by text.
    std::uint64_t preparations_ = 0;
    std::atomic<std::chrono::steady_clock::time_point> deadline_{never};
    std::atomic<bool> timedOut_ = false;
    std::optional<Task> watchdog_;
};

Connection::Connection(const std::string& connectionString) : session_(std::make_unique<Session>(connectionString)) {}

Connection::~Connection() = default;

void Connection::setDeadline(Duration perStatement) {
    session_->setPatience(perStatement);
}

void Connection::abandon(const std::string& why) {
    session_->markLost();
    throw unavailableDatabase(Failure::Kind::connectionLost, why);
}

void Connection::announceLock(const std::string& lock) const {
    if (lockWatcher_) {
        lockWatcher_(lock);
    }
}

bool Connection::usable() const {
    return session_->usable();
}

bool Connection::adoptSession(std::span<const std::string> settings) {
    if (selectInteger({"SELECT pg_backend_pid()"}) != session_->announcedProcessId()) {
        return false;
    }
    runScript("SET " + join({settings.begin(), settings.end()}, "; SET "));
    return true;
}

void Connection::withoutTransaction(std::span<const std::string> settings, const std::function<void()>& work) {
    if (!ownsSession_) {
        ownsSession_ = adoptSession(settings);
        localSettings_ = "SET LOCAL " + join({settings.begin(), settings.end()}, "; SET LOCAL ") + "; ";
    }
    outsideTransaction_ = true;
    try {
        work();
    } catch (...) {
        outsideTransaction_ = false;
        throw;
    }
    outsideTransaction_ = false;
}

std::int64_t Connection::run(const Sql& sql, const Visit& visit) {
    const auto send = [&] {
        // Only a message without parameters may hold several statements.
        if (outsideTransaction_ && ownsSession_ != true) {
            const auto spell = [&](std::size_t index) { return literal(sql.values().at(index)); };
            return session_->send(localSettings_ + sql.textWith(spell), {});
        }
        Parameters parameters;
        for (const Value& value : sql.values()) {
            parameters.push_back(value.text().empty() ? std::nullopt : std::optional(whole(value.text())));
        }
        return outsideTransaction_ && sql.keepsPlan() ? session_->sendPrepared(sql.numberedText(), parameters)
                                                      : session_->send(sql.numberedText(), parameters);
    };
    const pqxx::result result = send();
    if (!visit) {
        return static_cast<std::int64_t>(result.affected_rows());
    }
    visitRows(result, visit);
    return 0;
}

void Connection::runScript(const std::string& script, const Visit& visit) {
    const pqxx::result result = session_->send(script, {});
    if (visit) {
        visitRows(result, visit);
    }
}

std::string Connection::literal(const Value& value) const {
    if (!isCleanText(value.text())) {
        throw Error(ErrorCode::invalidInput, "text must be valid UTF-8 without NUL");
    }
    return value.text().empty() ? "NULL" : session_->quote(value.text());
}

std::size_t Connection::runSlice(const std::string& script, std::size_t sliceBytes) {
    constexpr std::size_t largestSliceBytes = 2048UL * 1024;
    const auto started = std::chrono::steady_clock::now();
    runScript(script);
    const bool wasQuick = std::chrono::steady_clock::now() - started < 200ms;
    return wasQuick ? std::min(2 * sliceBytes, largestSliceBytes) : std::max(sliceBytes / 2, firstSliceBytes);
}

void Connection::appendTuple(std::string& tuples, const std::vector<Value>& values) const {
    tuples += tuples.empty() ? "(" : ",(";
    for (const Value& value : values) {
        tuples += literal(value);
        tuples += &value == &values.back() ? ')' : ',';
    }
}

} // namespace tenantctl::postgres
