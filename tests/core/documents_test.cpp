#include "core/base/json.hpp"
#include "core/formats/toml.hpp"
#include "tests/support/catch.hpp"

#include <fmt/core.h>

namespace tenantctl::test {

TEST_CASE("an error in JSON names the field that was being read", "[core]") {
    const auto errorIn = [](std::string_view text) { return errorOf([&] { Json::parse(text); }); };
    CHECK(errorIn(R"({"a": {"b": [1, {"c": tru}]}})") == Having{R"( in "a.b.c":)"});
    CHECK(errorIn(R"({"a": {"b": 1 "c": 2}})") == Having{R"( in "a":)"});
    CHECK(errorIn(R"({"a": {"b": 1, "b": 2}})") == Having{R"( in "a": "b" is given twice)"});
}

TEST_CASE("a TOML table of thousands keeps its members, their order and their lines", "[core]") {
    constexpr std::size_t count = 2500;
    std::string text;
    for (std::size_t place = 0; place < count; ++place) {
        text += fmt::format("[all.t{}]\nplace = {}\n", count - place, place);
    }
    const Json document = parseToml(text);
    const std::vector<Json>& members = document["all"].items();
    REQUIRE(members.size() == count);
    std::size_t right = 0;
    for (std::size_t place = 0; place < count; ++place) {
        const Json& member = members[place];
        const bool isRight = member.name() == fmt::format("t{}", count - place) && member.line() == (2 * place) + 1 &&
                             member["place"].text() == std::to_string(place);
        right += isRight ? 1 : 0;
    }
    CHECK(right == count);
}

} // namespace tenantctl::test
