#pragma once

#include "core/portal/boundary.hpp"

#include <utility>

namespace tenantctl {

/// What keeps tenants apart: the store as a bound caller has it. It holds only the rows of the
/// boundary's tenants, so core's rules answer for any other as for what does not exist. It has only the `scoped`
/// tables.
class BoundStore final : public Store {
public:
    BoundStore(Store& whole, SharedBoundary boundary, std::vector<std::string> hiddenMeters = {})
        : whole_(whole), boundary_(std::move(boundary)), hiddenMeters_(std::move(hiddenMeters)) {}

    void read(Pace pace, const Work& work) override;
    void write(Pace pace, const Work& work) override;
    void ping() override { whole_.ping(); }

private:
    Store& whole_;
    SharedBoundary boundary_;
    std::vector<std::string> hiddenMeters_;
};

} // namespace tenantctl
