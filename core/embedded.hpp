#pragma once

#include <span>
#include <string_view>

// Defined in sources that the build generates, so that an installed binary needs nothing from the checkout.

namespace tenantctl {

struct EmbeddedFile {
    std::string_view name;
    std::string_view text;
};

/// In order: the first makes schema version 1.
std::span<const EmbeddedFile> embeddedMigrations();

/// The one file `openapi.yaml`.
std::span<const EmbeddedFile> embeddedOpenApi();

std::string_view releaseVersion();
std::string_view releaseCommit();

} // namespace tenantctl
