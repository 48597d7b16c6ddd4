#include "core/base/error.hpp"

#include "core/base/masking.hpp"
#include "core/base/text.hpp"

#include <cerrno>
#include <system_error>

namespace tenantctl {
namespace {

std::string describe(const std::vector<Problem>& problems) {
    constexpr std::size_t mostShown = 10;
    std::vector<std::string> parts;
    for (const Problem& problem : problems) {
        if (parts.size() == mostShown) {
            parts.push_back("and " + std::to_string(problems.size() - mostShown) + " more");
            break;
        }
        parts.push_back(problem.field + " " + problem.message);
    }
    return join(parts, "; ");
}

std::string safeToShow(const std::string& text) {
    return maskSecrets(repairUtf8(text));
}

} // namespace

Error::Error(ErrorCode code, const std::string& message, const std::string& hint)
    : std::runtime_error(safeToShow(message)), code_(code), hint_(safeToShow(hint)) {}

Error::Error(std::vector<Problem> problems)
    : std::runtime_error(safeToShow(describe(problems))), code_(ErrorCode::invalidInput),
      problems_(std::move(problems)) {}

Error invalidField(std::string field, std::string message) {
    return Error(std::vector<Problem>{{std::move(field), std::move(message)}});
}

Error currentError() {
    try {
        throw;
    } catch (const Error& error) {
        return error;
    } catch (const std::exception& error) {
        return {ErrorCode::internal, error.what()};
    }
}

Error systemError(ErrorCode code, const std::string& attempt) {
    const int cause = errno;
    return {code, "cannot " + attempt + ": " + std::generic_category().message(cause)};
}

} // namespace tenantctl
