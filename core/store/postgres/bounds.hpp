#pragma once

#include "core/base/time.hpp"

#include <cstddef>

/// How many connections there are, and how long they and their locks are waited for.
namespace tenantctl::bounds {

using std::chrono::seconds;

// Beside the pool, a server has one each for its lease, its look-ups, its debits, its journal and its readiness.
constexpr std::size_t endingConnections = 3;
constexpr std::size_t connectionsBesidePool = endingConnections + 5;
constexpr Duration connectionPatience = seconds(4);
constexpr Duration idleConnectionLife = seconds(5);
constexpr Duration loginTrust = seconds(1); ///< How long a new connection shows that the credentials are good.

// Writers that have met a lock. The second bound leaves a lane stand-ins, so those that have not find a thread.
constexpr std::size_t connectionsWaitingOnLocks = 2;
constexpr std::size_t writersWaitingOnLocks = 96;
constexpr Duration writePatience = seconds(5);
constexpr Duration endingPatience = seconds(300);

// A debit's commit may take longer than calls wait for it: what it grants then goes to later ones.
constexpr Duration debitStatement = seconds(4);
constexpr Duration debitSilence = seconds(5);

} // namespace tenantctl::bounds
