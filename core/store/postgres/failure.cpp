#include "core/store/postgres/failure.hpp"

#include "core/base/text.hpp"

#include <algorithm>
#include <array>

namespace tenantctl::postgres {
namespace {

/// Later lines quote rows and statements, which may hold hashes.
std::string firstLine(std::string_view message) {
    message = message.substr(0, message.find('\n'));
    const auto label = message.find(":  ");
    return std::string(trim(label == std::string_view::npos ? message : message.substr(label + 1)));
}

/// libpq gives no SQLSTATE for a refused connection, so the words of Postgres, PgBouncer and Supavisor must do.
bool saysFull(std::string_view message) {
    constexpr std::array phrases{"too many connections",           "too many clients",
                                 "remaining connection slots",     "no more connections allowed",
                                 "max client connections reached", "max clients reached"};
    const std::string lower = lowerAscii(message);
    return std::ranges::any_of(phrases, [&](const char* phrase) { return lower.find(phrase) != std::string::npos; });
}

/// libpq has a line for each host that it tried. Its indented lines only ask whether the server is running.
std::string causeForEachHost(std::string_view message) {
    std::vector<std::string> lines = split(message, "\n");
    std::erase_if(lines, [](const std::string& line) { return line.starts_with('\t'); });
    return join(lines, "; ");
}

} // namespace

Failure unavailableDatabase(Failure::Kind kind, const std::string& message, const std::string& hint) {
    return {kind, Error(ErrorCode::unavailable, message, hint)};
}

Failure statementFailure(const std::string& state, std::string_view report) {
    const std::string message = firstLine(report);
    if (state == "23505" && message.find("api_keys_sequence_is_unique") != std::string::npos) {
        return unavailableDatabase(
            Failure::Kind::refused,
            "the sequence that numbers keys is behind its table, as after logical replication: " + message,
            "For the statement that mends it, run: tenantctl doctor");
    }
    if (state == "23505" || state == "40000" || state == "40001" || state == "40P01") {
        return unavailableDatabase(Failure::Kind::lostRace, "the change kept colliding with others: " + message,
                                   "Try again. If it goes on, run: tenantctl doctor");
    }
    if (state == "25006") {
        return unavailableDatabase(Failure::Kind::connectionLost, "the database is read-only");
    }
    if (state.empty() || state.starts_with("08") || state.starts_with("57P") || state == "25P03" || state == "40003") {
        return unavailableDatabase(Failure::Kind::connectionLost,
                                   "the connection to the database was lost: " + message);
    }
    if (state == "57014" || state == "55P03") {
        return unavailableDatabase(state == "55P03" ? Failure::Kind::locked : Failure::Kind::slow,
                                   "the database is too busy: " + message, "Nothing was changed. Try again.");
    }
    if (state == "42P01" || state == "3F000") {
        return unavailableDatabase(Failure::Kind::refused, "the database has no tenantctl schema yet: " + message,
                                   "Run: tenantctl db migrate");
    }
    if (state == "42501" && message.find("row-level security") != std::string::npos) {
        return unavailableDatabase(Failure::Kind::refused,
                                   "row-level security would hide rows from the database role: " + message,
                                   "See what to mend: tenantctl doctor");
    }
    if (state == "42501") {
        return unavailableDatabase(
            Failure::Kind::refused, "the database role lacks a privilege: " + message,
            "Migrating and pruning take the schema's owner. For what a server's role lacks, run: "
            "tenantctl doctor");
    }
    if (state.starts_with("53") || state.starts_with("58")) {
        return unavailableDatabase(Failure::Kind::refused, "the database cannot do this: " + message);
    }
    return {Failure::Kind::refused, Error(ErrorCode::internal, "the database refused a statement: " + message)};
}

Failure connectionFailure(std::string_view report) {
    return unavailableDatabase(
        saysFull(report) ? Failure::Kind::full : Failure::Kind::unreachable,
        "cannot connect to the database: " + causeForEachHost(report),
        report.find("root certificate file") == std::string_view::npos
            ? "Check that Postgres is running, and the host, database, user and password in the URL."
            : "Name the authorities in the URL, as in sslrootcert=/etc/ssl/certs/ca-certificates.crt");
}

} // namespace tenantctl::postgres
