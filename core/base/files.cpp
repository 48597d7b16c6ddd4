#include "core/base/files.hpp"

#include "core/base/crypto.hpp"
#include "core/base/error.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <utility>

namespace tenantctl {
namespace {

int openOrThrow(const std::string& path, int flags, const std::string& verb) {
    const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC, S_IRUSR | S_IWUSR);
    if (descriptor < 0) {
        throw systemError(ErrorCode::invalidInput, verb + " " + path);
    }
    return descriptor;
}

Error alreadyThere(const std::filesystem::path& path) {
    return {ErrorCode::conflict, path.string() + " already exists", "Choose another name: it is never overwritten."};
}

File createDraft(const std::filesystem::path& path) {
    if (std::filesystem::exists(path)) {
        throw alreadyThere(path);
    }
    auto unnamed = File::createUnnamed(path);
    return unnamed ? std::move(*unnamed)
                   : File::create(path.string() + "." + toHex(asBytes(randomBytes(4))) + ".partial");
}

} // namespace

File File::openToRead(const std::string& path) {
    return path == "-" ? File(::dup(STDIN_FILENO), "standard input") : File(openOrThrow(path, O_RDONLY, "read"), path);
}

File File::create(const std::string& path) {
    return {openOrThrow(path, O_WRONLY | O_CREAT | O_EXCL, "create"), path};
}

std::optional<File> File::createUnnamed(const std::filesystem::path& nextTo) {
    const int descriptor = ::open(std::filesystem::absolute(nextTo).parent_path().c_str(),
                                  O_TMPFILE | O_WRONLY | O_CLOEXEC, S_IRUSR | S_IWUSR);
    return descriptor < 0 ? std::nullopt : std::optional(File(descriptor, nextTo));
}

File File::openDirectory(const std::string& path) {
    return {openOrThrow(path, O_RDONLY | O_DIRECTORY, "open"), path};
}

File::File(File&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}

File::~File() {
    if (descriptor_ >= 0) {
        ::close(descriptor_);
    }
}

std::optional<std::size_t> File::size() const {
    struct stat status{};
    if (::fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) {
        return std::nullopt;
    }
    return static_cast<std::size_t>(status.st_size);
}

std::string File::readSome() {
    std::string bytes(64UL * 1024, '\0');
    const ssize_t count = TEMP_FAILURE_RETRY(::read(descriptor_, bytes.data(), bytes.size()));
    if (count < 0) {
        throw systemError(ErrorCode::invalidInput, "read " + name_);
    }
    bytes.resize(static_cast<std::size_t>(count));
    return bytes;
}

std::string File::readAll(std::size_t limit) {
    const std::size_t known = size().value_or(0);
    std::string all;
    while (known <= limit && all.size() <= limit) {
        const std::string more = readSome();
        if (more.empty()) {
            return all;
        }
        all += more;
    }
    constexpr std::size_t mebibyte = 1024UL * 1024;
    const auto size = limit < mebibyte ? fmt::format("{} bytes", limit) : fmt::format("{} MiB", limit / mebibyte);
    throw Error(ErrorCode::invalidInput, fmt::format("{} is larger than the limit of {}", name_, size));
}

void File::write(std::string_view bytes) {
    if (!writeAll(descriptor_, bytes)) {
        throw systemError(ErrorCode::internal, "write " + name_);
    }
}

void File::sync() {
    if (::fsync(descriptor_) != 0) {
        throw systemError(ErrorCode::internal, "sync " + name_);
    }
}

bool writeAll(int descriptor, std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t count = ::write(descriptor, bytes.data(), bytes.size());
        if (count >= 0) {
            bytes.remove_prefix(static_cast<std::size_t>(count));
        } else if (errno == EAGAIN) {
            // A parent process may hand us a non-blocking pipe.
            pollfd writable{descriptor, POLLOUT, 0};
            ::poll(&writable, 1, -1);
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

DurableFile::DurableFile(std::filesystem::path path) : path_(std::move(path)), file_(createDraft(path_)) {}

DurableFile::~DurableFile() {
    if (file_.name() != path_) {
        ::unlink(file_.name().c_str());
    }
}

void DurableFile::publish() {
    file_.sync();
    const std::string draft = fmt::format("/proc/self/fd/{}", file_.descriptor());
    // A file system without hard links has no unnamed files either, so there the draft has a name to change.
    if (::linkat(AT_FDCWD, draft.c_str(), AT_FDCWD, path_.c_str(), AT_SYMLINK_FOLLOW) != 0 &&
        (file_.name() == path_ ||
         ::renameat2(AT_FDCWD, file_.name().c_str(), AT_FDCWD, path_.c_str(), RENAME_NOREPLACE) != 0)) {
        throw errno == EEXIST ? alreadyThere(path_) : systemError(ErrorCode::internal, "create " + path_.string());
    }
    File::openDirectory(std::filesystem::absolute(path_).parent_path()).sync();
}

} // namespace tenantctl
