#include "core/formats/lines.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>

#include <utility>

namespace tenantctl {

std::optional<std::string_view> LineReader::next() {
    for (;;) {
        const std::size_t end = buffer_.find('\n', consumed_);
        if (end == std::string::npos) {
            if (ended_) {
                return std::nullopt;
            }
            readMore();
            continue;
        }
        const std::string_view line = trim(std::string_view(buffer_).substr(consumed_, end - consumed_));
        consumed_ = end + 1;
        ++lineNumber_;
        if (!line.empty()) {
            return line;
        }
    }
}

void LineReader::readMore() {
    constexpr std::size_t longestLine = 1024UL * 1024;
    buffer_.erase(0, std::exchange(consumed_, 0));
    if (buffer_.size() > longestLine) {
        throw Error(ErrorCode::invalidInput,
                    fmt::format("line {} of {} is longer than 1 MiB", lineNumber_ + 1, file_.name()));
    }
    const std::string bytes = file_.readSome();
    const std::string text = decoder_.decode(bytes);
    if (!text.empty()) {
        const bool splitLineEnd = afterReturn_ && text.front() == '\n';
        buffer_ += withUnixLineEnds(std::string_view(text).substr(splitLineEnd ? 1 : 0));
        afterReturn_ = text.back() == '\r';
    }
    ended_ = bytes.empty();
    if (ended_) {
        buffer_ += '\n';
    }
    bytesRead_ += static_cast<std::int64_t>(bytes.size());
    progress_("Reading the file", bytesRead_, static_cast<std::int64_t>(file_.size().value_or(0)));
}

std::string withUnixLineEnds(std::string_view text) {
    std::string unified;
    unified.reserve(text.size());
    for (auto at = text.find('\r'); at != std::string_view::npos; at = text.find('\r')) {
        unified.append(text.substr(0, at)).push_back('\n');
        text.remove_prefix(at + (text.substr(at).starts_with("\r\n") ? 2 : 1));
    }
    return unified.append(text);
}

} // namespace tenantctl
