#pragma once

#include "core/base/files.hpp"
#include "core/base/progress.hpp"
#include "core/formats/encoding.hpp"

namespace tenantctl {

/// Reads the lines of a file of any size that are not blank, in any Unicode encoding and with any line ends.
class LineReader {
public:
    LineReader(File& file, Progress progress) : file_(file), progress_(std::move(progress)) {}

    /// The view holds until the next call.
    std::optional<std::string_view> next();
    [[nodiscard]] std::uint32_t lineNumber() const { return lineNumber_; }

private:
    void readMore();

    File& file_;
    Progress progress_;
    TextDecoder decoder_;
    std::string buffer_;
    std::size_t consumed_ = 0;
    std::int64_t bytesRead_ = 0;
    std::uint32_t lineNumber_ = 0;
    bool afterReturn_ = false;
    bool ended_ = false;
};

/// Turns CRLF and CR into LF.
std::string withUnixLineEnds(std::string_view text);

} // namespace tenantctl
