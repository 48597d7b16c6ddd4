#pragma once

#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <cstdio>
#include <cstdlib>

// A parser may refuse its input with an Error. Any other exception, or a broken round trip, is a finding.

namespace tenantctl {

inline void require(bool holds, const char* what) {
    if (!holds) {
        std::fputs(what, stderr);
        std::abort();
    }
}

template <class Work> bool accepted(Work work) {
    try {
        work();
        return true;
    } catch (const Error& error) {
        require(error.code() != ErrorCode::internal && isCleanText(error.what()), "bad input must give a clean error");
        return false;
    }
}

} // namespace tenantctl
