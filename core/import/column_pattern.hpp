#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

/// A column as an option names it. It means those of a file's headers that are spelt most like it, so `Expires?` can
/// stand for `expires`, but not beside a header `Expires?`.
class ColumnPattern {
public:
    enum class Fit : std::uint8_t { exact, butForCase, butForPunctuation, none };

    /// With `mayBeStart`, a final `*` stands for any ending.
    explicit ColumnPattern(std::string_view typed, bool mayBeStart = false);

    void chooseAmong(const std::vector<std::string>& headers);

    [[nodiscard]] Fit fitOf(std::string_view header) const;
    [[nodiscard]] bool means(std::string_view header) const;

    [[nodiscard]] const std::string& typed() const { return typed_; }
    [[nodiscard]] bool isStart() const { return isStart_; }

private:
    std::string typed_;
    bool isStart_;
    Fit best_ = Fit::none;
};

} // namespace tenantctl
