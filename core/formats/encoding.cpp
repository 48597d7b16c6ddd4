#include "core/formats/encoding.hpp"

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <utility>

namespace tenantctl {
namespace {

using namespace std::string_view_literals;

/// Empty for anything that is not UTF-16 or UTF-32.
std::string wideEncodingOf(std::string_view start) {
    if (start.starts_with("\xff\xfe\0\0"sv) || start.starts_with("\0\0\xfe\xff"sv)) {
        return "UTF-32";
    }
    if (start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff")) {
        return "UTF-16";
    }
    // Without a mark, UTF-16 shows by the zero half of the ASCII characters that our files start with.
    if (start.size() >= 4 && (start[0] == 0) == (start[2] == 0) && (start[1] == 0) == (start[3] == 0) &&
        (start[0] == 0) != (start[1] == 0)) {
        return start[0] == 0 ? "UTF-16BE" : "UTF-16LE";
    }
    return {};
}

} // namespace

void TextDecoder::start() {
    started_ = true;
    if (encoding_.empty()) {
        encoding_ = wideEncodingOf(pending_);
    }
    if (encoding_.empty()) {
        return;
    }
    iconv_t opened = iconv_open("UTF-8", encoding_.c_str());
    if (reinterpret_cast<std::intptr_t>(opened) == -1) {
        throw Error(ErrorCode::invalidInput, "unknown encoding " + quote(encoding_), "See the names: iconv --list");
    }
    converter_.reset(opened, iconv_close);
}

std::string TextDecoder::convert() {
    std::string text(4 * pending_.size(), '\0');
    char* input = pending_.data();
    char* output = text.data();
    std::size_t inputLeft = pending_.size();
    std::size_t outputLeft = text.size();
    const bool failed =
        iconv(converter_.get(), &input, &inputLeft, &output, &outputLeft) == SIZE_MAX && errno == EILSEQ;
    text.resize(text.size() - outputLeft);
    line_ += static_cast<std::size_t>(std::ranges::count(text, '\n'));
    if (failed) {
        throw Error(ErrorCode::invalidInput, fmt::format("line {} is not valid {}", line_, encoding_),
                    "Save the file as UTF-8.");
    }
    pending_.erase(0, pending_.size() - inputLeft);
    return text;
}

std::string TextDecoder::decode(std::string_view bytes) {
    pending_ += bytes;
    if (!started_) {
        if (pending_.size() < 4 && !bytes.empty()) {
            return {};
        }
        start();
    }
    std::string text = converter_ ? convert() : std::exchange(pending_, {});
    if (bytes.empty() && !pending_.empty()) {
        throw Error(ErrorCode::invalidInput, fmt::format("line {} ends in the middle of a character", line_));
    }
    if (!text.empty() && std::exchange(atFirstCharacter_, false)) {
        while (text.starts_with(byteOrderMark)) {
            text.erase(0, byteOrderMark.size());
        }
    }
    return text;
}

std::string decodeText(std::string_view bytes, const std::string& encoding) {
    if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xd0\xcf\x11\xe0")) {
        throw Error(ErrorCode::invalidInput, "this is a workbook or an archive, not a text file", "Save it as CSV.");
    }
    TextDecoder decoder(encoding);
    std::string text = decoder.decode(bytes);
    text += decoder.decode({});
    std::string_view rest = text;
    for (std::size_t line = 1; !rest.empty(); ++line) {
        const std::size_t length = std::min(rest.find('\n'), rest.size() - 1) + 1;
        if (!isCleanText(rest.substr(0, length))) {
            throw Error(ErrorCode::invalidInput, fmt::format("line {} is not valid UTF-8, or holds a NUL", line),
                        "Save the file as UTF-8.");
        }
        rest.remove_prefix(length);
    }
    return text;
}

bool isLegacyText(std::string_view bytes) {
    if (bytes.starts_with(byteOrderMark) || !wideEncodingOf(bytes).empty() || isCleanText(bytes)) {
        return false;
    }
    // Legacy text forms UTF-8 sequences only by rare accident. Many of them beside the bad bytes mean damage, or two
    // files pasted together, and no code page reads that.
    const std::string repaired = repairUtf8(bytes);
    const std::size_t badBytes = (repaired.size() - bytes.size()) / 2;
    const auto sequences =
        static_cast<std::size_t>(std::ranges::count_if(repaired, [](unsigned char byte) { return byte >= 0xc0; })) -
        badBytes;
    return 4 * sequences < badBytes;
}

} // namespace tenantctl
