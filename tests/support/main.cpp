#define CATCH_CONFIG_RUNNER
#include "tests/support/catch.hpp"

#include <csignal>

int main(int count, char** words) {
    std::signal(SIGPIPE, SIG_IGN);
    return Catch::Session().run(count, words);
}
