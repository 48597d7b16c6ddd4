#include "core/import/column_pattern.hpp"

#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

/// A line break in a header is typed as a space.
std::string withoutCase(std::string_view header) {
    return join(split(foldCase(header), " \t\r\n"), " ");
}

/// Like `lettersOf`, but it keeps the letters of every script.
std::string withoutPunctuation(std::string_view header) {
    std::string folded = foldCase(header);
    std::erase_if(folded, [](char one) { return static_cast<unsigned char>(one) < 0x80 && !isAlphanumeric(one); });
    return folded.empty() ? std::string(trim(header)) : folded;
}

} // namespace

ColumnPattern::ColumnPattern(std::string_view typed, bool mayBeStart)
    : typed_(trim(typed)), isStart_(mayBeStart && typed_.size() > 1 && typed_.ends_with('*')) {}

void ColumnPattern::chooseAmong(const std::vector<std::string>& headers) {
    best_ = Fit::none;
    for (const std::string& header : headers) {
        best_ = std::min(best_, fitOf(header));
    }
}

ColumnPattern::Fit ColumnPattern::fitOf(std::string_view header) const {
    if (trim(header) == typed_) {
        return Fit::exact;
    }
    const std::string_view wanted = std::string_view(typed_).substr(0, typed_.size() - (isStart_ ? 1 : 0));
    const auto fits = [&](auto fold) {
        return isStart_ ? fold(header).starts_with(fold(wanted)) : fold(header) == fold(wanted);
    };
    if (fits(withoutCase)) {
        return Fit::butForCase;
    }
    return fits(withoutPunctuation) ? Fit::butForPunctuation : Fit::none;
}

bool ColumnPattern::means(std::string_view header) const {
    const Fit fit = fitOf(header);
    return fit != Fit::none && fit <= best_;
}

} // namespace tenantctl
