#pragma once

#include <memory>
#include <string>
#include <string_view>

namespace tenantctl {

/// As UTF-8 has it.
constexpr std::string_view byteOrderMark = "\xef\xbb\xbf";

/// Turns the bytes of a file into UTF-8, a piece at a time.
class TextDecoder {
public:
    /// Without a name, goes by the byte-order mark or the look of the first bytes, and otherwise assumes UTF-8.
    explicit TextDecoder(std::string encoding = {}) : encoding_(std::move(encoding)) {}

    /// Empty input marks the end. UTF-8 passes through unchecked, apart from losing its byte-order mark.
    std::string decode(std::string_view bytes);

private:
    void start();
    std::string convert();

    std::string encoding_;
    std::string pending_;
    bool started_ = false;
    bool atFirstCharacter_ = true;
    std::size_t line_ = 1;
    std::shared_ptr<void> converter_;
};

/// Decodes a whole file, and refuses anything but clean text with the line at fault.
std::string decodeText(std::string_view bytes, const std::string& encoding = {});

/// True for text that is neither Unicode nor partly so, and so must be in some legacy code page.
bool isLegacyText(std::string_view bytes);

} // namespace tenantctl
