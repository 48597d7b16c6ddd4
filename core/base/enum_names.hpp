#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

namespace tenantctl {

/// An enum whose spellings come from a function `enumNames(E)` declared beside it, in the order of its values.
template <class E>
concept NamedEnum = std::is_enum_v<E> && requires(E value) { enumNames(value); };

template <NamedEnum E> constexpr std::string_view nameOf(E value) {
    return enumNames(value).at(static_cast<std::size_t>(value));
}

template <NamedEnum E> std::optional<E> parseEnum(std::string_view text) {
    constexpr auto names = enumNames(E{});
    for (std::size_t index = 0; index < names.size(); ++index) {
        if (text == names.at(index)) {
            return static_cast<E>(index);
        }
    }
    return std::nullopt;
}

template <NamedEnum E> std::vector<std::string> allNames() {
    constexpr auto names = enumNames(E{});
    return {names.begin(), names.end()};
}

} // namespace tenantctl
