#pragma once

#include "core/base/text.hpp"
#include "core/formats/typed_dates.hpp"
#include "core/provision/problems.hpp"

// What the two imports share: reading a spreadsheet's rows, and the values that people type into them.

namespace tenantctl {

struct ImportOptions {
    std::string encoding; ///< Empty to work it out.
    std::optional<DateOrder> dateOrder;
};

struct Sheet {
    std::vector<Json> rows;
    FileProblems problems;
    std::vector<std::string> warnings;
};

/// Decodes an import's bytes, as Windows-1252 with a warning if they are not Unicode.
std::string decodeImport(std::string_view bytes, const ImportOptions& options, std::vector<std::string>& warnings);

void readCsvSheet(std::string_view text, const std::vector<std::string>& columns, Sheet& sheet);

/// Reads one row's cells. A bad cell is noted and reads as absent.
class Cells {
public:
    Cells(const Json& row, const ImportOptions& options, FileProblems& problems)
        : row_(row), options_(options), problems_(problems) {}

    std::optional<std::string> text(const std::string& name);

    /// For values in which spaces at the ends mean nothing.
    std::string word(const std::string& name);
    std::optional<Date> date(const std::string& name);
    std::optional<Instant> instant(const std::string& name);

    template <class IdType> std::optional<IdType> id(const std::string& name) {
        return checked(name, IdType::parse(word(name)), "a UUID");
    }

    template <NamedEnum E> std::optional<E> choice(const std::string& name) {
        return checked(name, parseEnum<E>(lowerAscii(word(name))), "one of " + join(allNames<E>(), ", "));
    }

    void fail(const std::string& name, const std::string& message) { problems_.add(row_, invalidField(name, message)); }

private:
    template <class T>
    std::optional<T> checked(const std::string& name, std::optional<T> value, const std::string& expected) {
        if (const std::string given = word(name); !value && !given.empty()) {
            fail(name, "must be " + expected + ", not " + quote(given));
        }
        return value;
    }

    template <class T, class Read> std::optional<T> typedTime(const std::string& name, Read read);

    const Json& row_;
    const ImportOptions& options_;
    FileProblems& problems_;
};

} // namespace tenantctl
