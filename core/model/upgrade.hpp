#pragma once

#include <string_view>

namespace tenantctl {

/// The oldest binary that works with a database whose upgrade is finished.
constexpr std::string_view oldestBinaryOnceFinished = "1.2.0";

constexpr const char* howToFinishUpgrade =
    "Once no older server or command remains, run as the schema's owner: tenantctl db migrate --finish";

} // namespace tenantctl
