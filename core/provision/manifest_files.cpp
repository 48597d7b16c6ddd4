#include "core/provision/manifest_files.hpp"

#include "core/base/files.hpp"
#include "core/base/text.hpp"
#include "core/formats/toml.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <unordered_map>

namespace tenantctl {
namespace {

/// Hidden entries are left out: they hold editors' locks, git's objects and the twins of a mounted ConfigMap's files.
std::vector<std::string> tomlFilesUnder(const std::string& directory) {
    std::vector<std::string> paths;
    try {
        for (auto entry = std::filesystem::recursive_directory_iterator(
                 directory, std::filesystem::directory_options::follow_directory_symlink);
             entry != end(entry); ++entry) {
            if (entry->path().filename().string().starts_with('.')) {
                entry.disable_recursion_pending();
            } else if (lowerAscii(entry->path().extension().string()) == ".toml" && !entry->is_directory()) {
                paths.push_back(entry->path().string());
            }
        }
    } catch (const std::filesystem::filesystem_error& error) {
        throw Error(ErrorCode::invalidInput,
                    fmt::format("cannot read all of {}: {}", directory, error.code().message()));
    }
    if (paths.empty()) {
        throw Error(ErrorCode::invalidInput, "the directory " + directory + " has no .toml file");
    }
    std::ranges::sort(paths);
    return paths;
}

/// A value of one file, and the number that its file's lines are counted on from.
struct Definition {
    const Json* value;
    std::uint32_t offset;

    [[nodiscard]] std::uint32_t line() const { return offset + std::max(value->line(), 1U); }
};

std::uint32_t lastLineOf(const Json& value) {
    std::uint32_t last = std::max(value.line(), 1U);
    for (const Json& item : value.items()) {
        last = std::max(last, lastLineOf(item));
    }
    return last;
}

Json renumbered(Definition definition) {
    const Json& value = *definition.value;
    Json copy = value.items().empty() ? value : value.is(Json::Kind::array) ? Json::array() : Json::object();
    for (const Json& item : value.items()) {
        copy.add(item.name(), renumbered({&item, definition.offset}));
    }
    copy.setLine(definition.line());
    return copy;
}

/// A config and a feature's value are not merged: half of one from each of two files would be what neither says.
bool isOneValue(const Json& value, std::string_view parent, std::size_t depth) {
    constexpr std::size_t depthOfConfig = 5;  // tenants.SLUG.entitlements.PRODUCT.config
    constexpr std::size_t depthOfFeature = 4; // plans.KEY.features.NAME, and the same of a tenant
    return (value.name() == "config" && depth == depthOfConfig) || (parent == "features" && depth == depthOfFeature);
}

Json merged(const std::vector<Definition>& definitions, const std::string& path, std::string_view parent,
            std::size_t depth, FileProblems& problems) {
    const Definition& first = definitions.front();
    const auto isTable = [](const Definition& one) { return one.value->is(Json::Kind::object); };
    if (definitions.size() == 1 || isOneValue(*first.value, parent, depth) ||
        !std::ranges::all_of(definitions, isTable)) {
        for (const Definition& other : definitions) {
            if (&other != &first && *other.value != *first.value) {
                problems.add(other.line(),
                             fmt::format("{} has another value in {}", path, problems.placeOf(first.line())));
            }
        }
        return renumbered(first);
    }
    std::vector<std::string_view> names;
    std::unordered_map<std::string_view, std::vector<Definition>> members;
    for (const Definition& table : definitions) {
        for (const Json& member : table.value->items()) {
            std::vector<Definition>& known = members[member.name()];
            if (known.empty()) {
                names.emplace_back(member.name());
            }
            known.push_back({&member, table.offset});
        }
    }
    Json table = Json::object();
    table.setLine(first.line());
    for (const std::string_view name : names) {
        table.add(std::string(name), merged(members.at(name), (path.empty() ? "" : path + ".") + tomlKey(name),
                                            first.value->name(), depth + 1, problems));
    }
    return table;
}

} // namespace

std::vector<InputFile> readInputFiles(const std::vector<std::string>& paths) {
    std::vector<InputFile> files;
    std::size_t total = 0;
    for (const std::string& given : paths) {
        std::error_code unreadable; // Opening it will say why.
        const bool isDirectory = given != "-" && std::filesystem::is_directory(given, unreadable);
        for (const std::string& path : isDirectory ? tomlFilesUnder(given) : std::vector{given}) {
            File file = File::openToRead(path);
            total +=
                files.emplace_back(InputFile{repairUtf8(file.name()), file.readAll(largestInputFile)}).bytes.size();
            if (total > largestInputFile) {
                throw Error(ErrorCode::invalidInput,
                            fmt::format("the files have more than {} bytes together", largestInputFile));
            }
        }
    }
    return files;
}

Json parseTogether(const std::vector<InputFile>& files, FileProblems& problems) {
    std::vector<Json> documents;
    documents.reserve(files.size());
    std::vector<Definition> roots;
    std::uint32_t offset = 0;
    for (const InputFile& file : files) {
        documents.push_back(namingFile(file.name, [&] { return parseToml(file.bytes); }));
        roots.push_back({&documents.back(), offset});
        problems.beginFile(offset, file.name);
        offset += lastLineOf(documents.back());
    }
    return merged(roots, {}, {}, 0, problems);
}

} // namespace tenantctl
