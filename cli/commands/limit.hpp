#pragma once

#include "cli/commands/commands.hpp"
#include "core/limits/limits.hpp"
#include "core/limits/reports.hpp"

// What the subcommands of `limit` share.
namespace tenantctl::cli {

struct NamedSubject {
    LimitSubject subject;
    std::string name; ///< `tenant globex`.
};

void checkSubjectOptions(const Arguments& given, bool required);
NamedSubject subjectOf(const View& view, const Arguments& given);

/// What `limit list` shows, such as 100/1m, names the limit too.
std::string windowOf(const Arguments& given);

/// The end of a sentence about a limit: `; 3 used, 7 left`.
std::string spendingOf(const LimitReport& report);

void limitList(Context& context);
void limitRelease(Context& context);

} // namespace tenantctl::cli
