#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

/// The records of a JSON file, not yet parsed, so that one broken record does not hide the others.
struct JsonRecords {
    struct Record {
        std::uint32_t place;
        std::string_view text;
    };

    std::vector<Record> records;
    bool placesAreLines = true; ///< Where records share a line, they are counted instead.
};

/// Blanks the lines that are comments, or the fence that a chat puts around code. No JSON value has such a line.
/// It also drops the byte-order marks that joining files has left.
std::string withoutRemarkLines(std::string_view text);

/// Whether the text starts like JSON, and not like a CSV file with a title in brackets.
bool looksLikeJson(std::string_view text);

/// Takes JSON Lines, objects that follow each other, an array, or an API's page such as `{"data": [...]}`.
JsonRecords splitJsonRecords(std::string_view text);

} // namespace tenantctl
