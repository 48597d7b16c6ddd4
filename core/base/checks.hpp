#pragma once

#include "core/base/error.hpp"
#include "core/base/json.hpp"

#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

/// Limits on input. docs/api.md lists them.
namespace limits {
constexpr std::size_t text = 255;
constexpr std::size_t longText = 2000;
constexpr std::size_t listItems = 100;
constexpr std::size_t objectBytes = 32UL * 1024;
constexpr std::size_t objectDepth = 32;
constexpr std::int64_t page = 500;
constexpr std::int64_t defaultPage = 50;
} // namespace limits

bool isSlug(std::string_view text);

/// Collects everything that is wrong with an input, so that one error can name it all.
class Checks {
public:
    void fail(std::string_view field, std::string message);
    void require(bool holds, std::string_view field, std::string_view message);

    void text(std::string_view field, std::string_view value, std::size_t longest = limits::text);
    void requiredText(std::string_view field, std::string_view value, std::size_t longest = limits::text);
    void texts(std::string_view field, const std::vector<std::string>& values);
    void slug(std::string_view field, std::string_view value);

    /// A short name for use in paths and file keys: product keys, project slugs, token names.
    void identifier(std::string_view field, std::string_view value);

    /// A user's `metadata` or `config`. Returns the compact text to store.
    std::string object(std::string_view field, const Json& value);

    void pageSize(std::int64_t limit);

    [[nodiscard]] bool passed() const { return problems_.empty(); }

    /// Throws if any check failed.
    void finish();

private:
    std::vector<Problem> problems_;
};

} // namespace tenantctl
