#include "core/import/slugs.hpp"

#include "core/base/text.hpp"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <memory>
#include <utility>

namespace tenantctl {
namespace {

std::string withoutMarks(const std::string& text) {
    utf8proc_uint8_t* mapped = nullptr;
    utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &mapped,
                 static_cast<utf8proc_option_t>(UTF8PROC_DECOMPOSE | UTF8PROC_STRIPMARK));
    const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> owned(mapped, std::free);
    return owned ? reinterpret_cast<const char*>(owned.get()) : text;
}

} // namespace

std::string slugFromName(std::string_view name) {
    constexpr std::size_t longestName = 255;
    constexpr std::size_t longestSlug = 40;
    // Latin letters that Unicode does not take apart, and apostrophes, which do not end a word.
    constexpr std::array<std::pair<std::string_view, std::string_view>, 10> spellings{{{"æ", "ae"},
                                                                                       {"œ", "oe"},
                                                                                       {"ø", "o"},
                                                                                       {"ł", "l"},
                                                                                       {"đ", "d"},
                                                                                       {"ð", "d"},
                                                                                       {"þ", "th"},
                                                                                       {"ı", "i"},
                                                                                       {"'", ""},
                                                                                       {"’", ""}}};

    std::string plain = withoutMarks(foldCase(firstCharacters(name, longestName)));
    for (const auto& [letter, spelling] : spellings) {
        for (auto at = plain.find(letter); at != std::string::npos; at = plain.find(letter, at)) {
            plain.replace(at, letter.size(), spelling);
        }
    }
    std::ranges::replace_if(plain, [](char character) { return !isAlphanumeric(character); }, ' ');
    std::string slug = join(split(plain, " "), "-").substr(0, longestSlug);
    slug.erase(slug.find_last_not_of('-') + 1);
    return slug;
}

} // namespace tenantctl
