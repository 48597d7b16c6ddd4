#pragma once

#include "core/base/error.hpp"

#include <cstdint>
#include <string>
#include <string_view>

namespace tenantctl::postgres {

/// An error from the database, with what it means for trying again.
class Failure : public Error {
public:
    enum class Kind : std::uint8_t {
        lostRace,       ///< A deadlock, or a row that appeared meanwhile. The same work may well succeed now.
        connectionLost, ///< The server is gone or no longer takes writes. Another connection may do better.
        silent,         ///< No answer within the deadline.
        locked,         ///< Another transaction held a lock for longer than this one may wait.
        slow,           ///< The statement ran out of time.
        full,           ///< The database, the role or a pooler has no connection to spare.
        unreachable,
        refused,
    };

    Failure(Kind kind, const Error& error) : Error(error), kind_(kind) {}
    [[nodiscard]] Kind kind() const { return kind_; }

private:
    Kind kind_;
};

Failure unavailableDatabase(Failure::Kind kind, const std::string& message,
                            const std::string& hint = "Check the database, then try again: tenantctl doctor");

/// By Postgres's SQLSTATE, which is empty if the connection is gone.
Failure statementFailure(const std::string& state, std::string_view report);

/// By libpq's message.
Failure connectionFailure(std::string_view report);

} // namespace tenantctl::postgres
