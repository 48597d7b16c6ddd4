#include "core/verify/hot_set.hpp"
#include "tests/support/catch.hpp"

#include <string>

namespace tenantctl::test {
namespace {

/// How many of the numbers from `first` on it has, each under its own name.
int foundIn(HotSet<int>& set, int first, int count) {
    int found = 0;
    for (int number = first; number < first + count; ++number) {
        const int* value = set.find(set.hashOf(std::to_string(number)));
        REQUIRE((value == nullptr || *value == number));
        found += value != nullptr ? 1 : 0;
    }
    return found;
}

} // namespace

TEST_CASE("a hot set keeps nearly all of its newest values, and none that is older", "[core][verify]") {
    HotSet<int> set(1000);
    for (int number = 0; number < 5000; ++number) {
        set.put(set.hashOf(std::to_string(number)), number);
    }
    CHECK(foundIn(set, 0, 4000) == 0);
    CHECK(foundIn(set, 4000, 1000) > 950);
}

TEST_CASE("a value that is put again takes no second place", "[core][verify]") {
    HotSet<int> set(2);
    set.put(set.hashOf("0"), 0);
    set.put(set.hashOf("1"), 7);
    set.put(set.hashOf("1"), 1);
    CHECK(foundIn(set, 0, 2) == 2);
}

} // namespace tenantctl::test
