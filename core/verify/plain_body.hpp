#pragma once

#include "core/verify/check.hpp"

#include <memory>
#include <string_view>

namespace tenantctl {

/// Reads the usual body of a verify or a check without building a tree, into a request whose buffers it uses again.
///
/// It gives null for whatever is wrong or unusual: an unknown or repeated field, an `id` or a hold, null, empty text,
/// or text outside printable ASCII. `readVerifyRequest` and `readCheckRequest` then have the last word, and the errors.
class PlainBodyReader {
public:
    PlainBodyReader();
    ~PlainBodyReader();

    // What these point to holds until the next call.
    [[nodiscard]] VerifyRequest* readVerify(std::string_view body);
    [[nodiscard]] CheckRequest* readCheck(std::string_view body);

    /// Whether the last body had the field `use`.
    [[nodiscard]] bool namedUse() const;

private:
    class Parser;
    std::unique_ptr<Parser> parser_;
};

} // namespace tenantctl
