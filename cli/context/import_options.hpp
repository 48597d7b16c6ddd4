#pragma once

#include "cli/context/context.hpp"
#include "core/base/files.hpp"
#include "core/import/options.hpp"
#include "core/provision/problems.hpp"

#include <string>
#include <vector>

// What the commands that read a CSV or JSON file share.

namespace tenantctl::cli {

Parameter dryRunOption();

/// With `--dry-run`.
std::vector<Parameter> sheetOptions();
ImportOptions importOptions(Context& context);

/// Reads the whole file, with `read(name, bytes)`.
template <class Read> auto readInputFile(const std::string& path, Read read) {
    File file = File::openToRead(path);
    return read(repairUtf8(file.name()), file.readAll(largestInputFile));
}

} // namespace tenantctl::cli
