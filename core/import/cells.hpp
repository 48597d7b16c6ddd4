#pragma once

#include "core/base/text.hpp"
#include "core/formats/artefacts.hpp"
#include "core/import/columns.hpp"
#include "core/provision/problems.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// Reads one row's cells, as the options say to. A bad cell is noted and reads as absent.
class Cells {
public:
    Cells(const Json& row, const ColumnNames& names, FileProblems& problems)
        : row_(row), names_(names), problems_(problems) {}

    /// From now on a cell that looks like an artefact is read as it stands and listed here, for the caller to judge.
    void collectDoubts(std::vector<Doubt>& doubts) { doubts_ = &doubts; }

    std::optional<std::string> text(const std::string& key, CellType type = CellType::text);

    /// For values in which spaces at the ends mean nothing.
    std::string word(const std::string& key, CellType type = CellType::text);

    /// Like `text`, but no message shows it.
    std::string secret(const std::string& key);
    std::optional<Date> date(const std::string& key);
    std::optional<Instant> instant(const std::string& key);

    template <class IdType> std::optional<IdType> id(const std::string& key) {
        const std::string given = word(key, CellType::choice);
        const auto value = IdType::parse(given);
        if (!value && !given.empty()) {
            fail(key, "must be a UUID, not " + quote(given) + ": another system's id needs --map or --ignore");
        }
        return value;
    }

    template <NamedEnum E> std::optional<E> choice(const std::string& key) {
        const std::string given = word(key, CellType::choice);
        const auto value = parseEnum<E>(lowerAscii(given));
        if (!value && !given.empty()) {
            refuseChoice(key, given, allNames<E>());
        }
        return value;
    }

    void fail(const std::string& key, const std::string& message) { problems_.add(row_, invalidField(key, message)); }

private:
    std::optional<std::string> read(const std::string& key, CellType type, bool isSecret);
    std::optional<std::string> screen(const std::string& key, std::string cell, CellType type, bool isSecret);
    void refuseChoice(const std::string& key, const std::string& given, const std::vector<std::string>& choices);
    template <class T, class Read> std::optional<T> typedTime(const std::string& key, Read parse);

    const Json& row_;
    const ColumnNames& names_;
    FileProblems& problems_;
    std::vector<Doubt>* doubts_ = nullptr;
};

} // namespace tenantctl
