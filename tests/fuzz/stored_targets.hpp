#pragma once

#include <string_view>

// The targets that go on to store what they have read.

namespace tenantctl {

void fuzzImports(std::string_view bytes);

/// Each line before an empty one is an option of an import, by its first letter. The rest is the file.
void fuzzColumnOptions(std::string_view bytes);

void fuzzEntryFiles(std::string_view bytes);

/// An object whose members are the bodies of requests about plans, limits, credits and entries.
void fuzzTerms(std::string_view text);

} // namespace tenantctl
