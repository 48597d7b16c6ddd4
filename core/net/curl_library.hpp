#pragma once

#include "core/base/error.hpp"

#include <curl/curl.h>
#include <dlfcn.h>
#include <fmt/core.h>

// libcurl brings some thirty other libraries with it, so it is loaded on first use and not when the program starts.

namespace tenantctl {

/// The functions that we call, typed by libcurl's own header. The library is never unloaded.
class CurlLibrary {
    static void* open() {
        void* library = dlopen("libcurl.so.4", RTLD_NOW | RTLD_LOCAL);
        if (library == nullptr) {
            throw Error(ErrorCode::unavailable, std::string("libcurl cannot be loaded: ") + dlerror(),
                        "Install the package libcurl4.");
        }
        return library;
    }

    template <class Function> Function* find(const char* name) const {
        void* symbol = dlsym(library_, name);
        if (symbol == nullptr) {
            throw Error(ErrorCode::unavailable, fmt::format("the installed libcurl is too old: it lacks {}", name));
        }
        return reinterpret_cast<Function*>(symbol);
    }

    void* library_ = open();

public:
#define TENANTCTL_CURL_FUNCTION(name) find<decltype(name)>(#name)
    decltype(&curl_global_init) start = TENANTCTL_CURL_FUNCTION(curl_global_init);
    decltype(&curl_easy_init) newTransfer = TENANTCTL_CURL_FUNCTION(curl_easy_init);
    decltype(&curl_easy_cleanup) freeTransfer = TENANTCTL_CURL_FUNCTION(curl_easy_cleanup);
    decltype(&curl_easy_setopt) setOption = TENANTCTL_CURL_FUNCTION(curl_easy_setopt);
    decltype(&curl_easy_getinfo) getInfo = TENANTCTL_CURL_FUNCTION(curl_easy_getinfo);
    decltype(&curl_easy_strerror) describe = TENANTCTL_CURL_FUNCTION(curl_easy_strerror);
    decltype(&curl_slist_append) append = TENANTCTL_CURL_FUNCTION(curl_slist_append);
    decltype(&curl_slist_free_all) freeList = TENANTCTL_CURL_FUNCTION(curl_slist_free_all);
    decltype(&curl_multi_init) newSession = TENANTCTL_CURL_FUNCTION(curl_multi_init);
    decltype(&curl_multi_cleanup) freeSession = TENANTCTL_CURL_FUNCTION(curl_multi_cleanup);
    decltype(&curl_multi_setopt) setSessionOption = TENANTCTL_CURL_FUNCTION(curl_multi_setopt);
    decltype(&curl_multi_add_handle) add = TENANTCTL_CURL_FUNCTION(curl_multi_add_handle);
    decltype(&curl_multi_remove_handle) remove = TENANTCTL_CURL_FUNCTION(curl_multi_remove_handle);
    decltype(&curl_multi_perform) perform = TENANTCTL_CURL_FUNCTION(curl_multi_perform);
    decltype(&curl_multi_poll) poll = TENANTCTL_CURL_FUNCTION(curl_multi_poll);
    decltype(&curl_multi_wakeup) wake = TENANTCTL_CURL_FUNCTION(curl_multi_wakeup);
    decltype(&curl_multi_info_read) readOutcome = TENANTCTL_CURL_FUNCTION(curl_multi_info_read);
#undef TENANTCTL_CURL_FUNCTION

    CurlLibrary() {
        if (const CURLcode code = start(CURL_GLOBAL_DEFAULT); code != CURLE_OK) {
            throw Error(ErrorCode::unavailable, std::string("libcurl cannot start: ") + describe(code));
        }
    }
};

inline const CurlLibrary& curl() {
    static const CurlLibrary library;
    return library;
}

template <class T> T* allocatedByCurl(T* pointer) {
    if (pointer == nullptr) {
        throw Error(ErrorCode::unavailable, "libcurl has run out of memory or descriptors");
    }
    return pointer;
}

} // namespace tenantctl
