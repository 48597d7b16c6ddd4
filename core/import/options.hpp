#pragma once

#include "core/base/progress.hpp"
#include "core/formats/typed_dates.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// How to read a file that was not written for us. Each is an option of the imports, as it was typed.
struct ImportOptions {
    std::string encoding; ///< Empty to work it out.
    std::optional<DateOrder> dateOrder;
    std::vector<std::string> maps;      ///< `THEIR COLUMN=field`
    std::vector<std::string> ignores;   ///< A column, or the start of some and a `*`.
    std::vector<std::string> valueMaps; ///< `field:theirs=ours`
    std::vector<std::string> defaults;  ///< `field=value`
    std::vector<std::string> nulls;     ///< Texts that stand for an empty cell.
    std::vector<std::string> literals;  ///< Columns whose cells mean what they say.
    std::string slugFrom;               ///< The column to make missing slugs from.
    std::string tenantBy;               ///< The field of tenants that a key's `tenant` holds, if not the slug or id.
    std::string hashType;               ///< Of hashes that do not say.
    Progress progress = noProgress;
    std::string listSeparator; ///< Parts a list in one cell, as spaces and commas do.
};

} // namespace tenantctl
