#pragma once

#include "core/model/booking.hpp"
#include "core/store/postgres/connection.hpp"

#include <vector>

namespace tenantctl::postgres {

/// One statement.
std::vector<Booked> sendBookings(Connection& db, const BookingBatch& batch, bool isRepeat);

} // namespace tenantctl::postgres
