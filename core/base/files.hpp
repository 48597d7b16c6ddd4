#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace tenantctl {

/// An open file descriptor. Errors name the file.
class File {
public:
    /// `-` is standard input.
    static File openToRead(const std::string& path);

    /// Readable by its owner alone. Refuses to replace a file.
    static File create(const std::string& path);

    /// A file without a name, which vanishes with the process. Not every file system has them.
    static std::optional<File> createUnnamed(const std::filesystem::path& nextTo);

    static File openDirectory(const std::string& path);

    File(File&& other) noexcept;
    File& operator=(File&&) = delete;
    ~File();

    /// The next bytes; none at the end.
    std::string readSome();

    /// Refuses a file longer than `limit` bytes, without reading it where its size is known.
    std::string readAll(std::size_t limit);

    void write(std::string_view bytes);
    void sync();

    [[nodiscard]] int descriptor() const { return descriptor_; }
    [[nodiscard]] const std::string& name() const { return name_; }

    /// Absent for a pipe or terminal.
    [[nodiscard]] std::optional<std::size_t> size() const;

private:
    File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {}

    int descriptor_;
    std::string name_;
};

/// Returns false, with errno set, unless every byte was written.
[[nodiscard]] bool writeAll(int descriptor, std::string_view bytes);

/// A new file that appears under its name only once it is whole and on disk, and never replaces another.
class DurableFile {
public:
    explicit DurableFile(std::filesystem::path path);
    ~DurableFile();

    void write(std::string_view bytes) { file_.write(bytes); }
    void publish();

private:
    std::filesystem::path path_;
    File file_;
};

} // namespace tenantctl
