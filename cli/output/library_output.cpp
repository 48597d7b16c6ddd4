#include "cli/output/library_output.hpp"

#include "core/base/masking.hpp"
#include "core/base/text.hpp"

#include <utility>

namespace tenantctl::cli {

LibraryOutput::LibraryOutput(Warn warn) : warn_(std::move(warn)), previous_(stderr) {
    const auto write = [](void* self, const char* bytes, std::size_t size) noexcept {
        static_cast<LibraryOutput*>(self)->pass({bytes, size});
        return static_cast<ssize_t>(size);
    };
    ours_ = ::fopencookie(this, "w", {.write = write});
    if (ours_ != nullptr) {
        std::setvbuf(ours_, nullptr, _IONBF, 0); // Each message then arrives whole, and at once.
        stderr = ours_;
    }
}

LibraryOutput::~LibraryOutput() {
    stderr = previous_;
    if (ours_ != nullptr) {
        std::fclose(ours_);
    }
}

/// Every new connection brings the same notice, so one is not repeated within a minute.
void LibraryOutput::pass(std::string_view text) {
    constexpr std::size_t mostRecent = 100;
    const std::scoped_lock lock(mutex_);
    if (const auto now = std::chrono::steady_clock::now();
        now - recentSince_ > std::chrono::minutes(1) || recent_.size() >= mostRecent) {
        recent_.clear();
        recentSince_ = now;
    }
    const std::string line = maskSecrets(repairUtf8(join(split(text, " \t\r\n"), " ")));
    if (!line.empty() && recent_.insert(line).second) {
        warn_(line);
    }
}

} // namespace tenantctl::cli
