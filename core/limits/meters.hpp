#pragma once

#include "core/base/fields.hpp"
#include "core/change.hpp"
#include "core/model/meter.hpp"

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tenantctl {

constexpr std::size_t mostMeters = 1000;

struct MeterUpdate {
    std::string name;
    std::optional<bool> durable;            ///< A new meter is not, unless this says so.
    std::optional<std::string> stripeEvent; ///< Empty text takes it away.
};

struct MeterEdit {
    std::optional<Meter> before;
    Meter after;
};

/// The meters that are declared.
class MeterList {
public:
    MeterList() = default;
    explicit MeterList(Transaction& rows) : meters_(rows.meters().all()) {}

    [[nodiscard]] const std::vector<Meter>& all() const { return meters_; }
    [[nodiscard]] const Meter* find(std::string_view name) const;
    [[nodiscard]] bool isDurable(std::string_view name) const;

    /// Names those that are not declared, once any is, and a slip for `requests`, which needs no declaring.
    [[nodiscard]] std::string warningAbout(const std::vector<MeterUse>& use) const;

    /// Edits the list in hand, and records the event. Its caller locks, loads and stores.
    MeterEdit set(Change& change, const MeterUpdate& update);

private:
    [[nodiscard]] std::optional<std::string> nearMissOf(std::string_view name) const;

    std::vector<Meter> meters_; ///< In name order.
};

MeterUpdate readMeterUpdate(Fields& fields, std::string name);

MeterList lockMeters(Change& change);
MeterEdit setMeter(Change& change, const MeterUpdate& update);

/// Its entries and limits stay.
Meter removeMeter(Change& change, const std::string& name);

AuditEvent meterEvent(const char* action, const std::string& name);
Json toJson(const Meter& meter);

} // namespace tenantctl
