#pragma once

#include "core/base/error.hpp"

#include <array>

namespace tenantctl::cli {

enum class ExitCode : std::uint8_t { done, failure, usage, notFound, conflict, unavailable, checkSaidNo };

inline constexpr std::array exitCodeMeanings{
    "Done.",
    "An unexpected failure.",
    "Bad usage or input.",
    "Not found.",
    "A conflict with the present state.",
    "The database is unavailable, or the outcome of a commit is unknown.",
    "A check said no: an invalid key, no free slot, a broken chain, drift, or a finding of doctor."};

constexpr ExitCode exitCodeOf(ErrorCode code) {
    switch (code) {
    case ErrorCode::invalidInput:
        return ExitCode::usage;
    case ErrorCode::notFound:
        return ExitCode::notFound;
    case ErrorCode::conflict:
    case ErrorCode::tenantFrozen:
        return ExitCode::conflict;
    case ErrorCode::unavailable:
    case ErrorCode::outcomeUnknown:
        return ExitCode::unavailable;
    case ErrorCode::checkFailed:
    case ErrorCode::limitExceeded:
        return ExitCode::checkSaidNo;
    default:
        return ExitCode::failure;
    }
}

} // namespace tenantctl::cli
