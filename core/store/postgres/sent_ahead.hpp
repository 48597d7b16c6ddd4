#pragma once

#include "core/store/postgres/connection.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl::postgres {

/// JSON texts that a transaction sends before it takes a lock, so that nobody waits for them to cross the network.
/// They stay in a setting that ends with the transaction, which needs no grant and works behind a pooler.
class SentAhead {
public:
    /// Once in a transaction.
    void send(Connection& db, std::vector<std::string> texts);

    /// SQL for an array of the next `count` of them, in which an empty text is NULL. Nothing once all are taken.
    [[nodiscard]] std::optional<std::string> takeNext(std::size_t count);

    /// Short SQL for a text that quotes all of them in their order, or nothing if it does not.
    [[nodiscard]] std::optional<std::string> abridge(const Connection& db, std::string_view text) const;

private:
    std::vector<std::string> texts_;
    std::size_t taken_ = 0;
};

} // namespace tenantctl::postgres
