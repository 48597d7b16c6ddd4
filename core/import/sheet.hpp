#pragma once

#include "core/import/columns.hpp"
#include "core/provision/problems.hpp"

// What the two imports share: turning a CSV or JSON file into rows that have our names for its columns.

namespace tenantctl {

struct Sheet {
    std::vector<Json> rows;
    FileProblems problems;
    std::vector<std::string> warnings;
    std::map<std::string, std::string> headers; ///< What the file calls each column that rows keep.
    bool isCsv = false;                         ///< Then every row has every column, though it keeps no empty cell.
};

/// Bytes that are not Unicode are read as Windows-1252, with a warning, unless the options name an encoding.
/// It tells `names` the file's headers.
Sheet readSheet(std::string_view bytes, ColumnNames& names);

} // namespace tenantctl
