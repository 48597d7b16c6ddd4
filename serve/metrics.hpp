#pragma once

#include "core/verify/verdict.hpp"

#include <atomic>

namespace tenantctl {

struct Route;
struct ServerParts;

class Metrics {
public:
    Metrics();
    ~Metrics();

    /// `route` is null for a request that matched none.
    void countRequest(const Route* route, int status, Duration took);
    void countVerdict(const Verdict& verdict);

    /// In Prometheus's text format, together with the gauges and counters that the parts of the server keep
    /// themselves.
    [[nodiscard]] std::string render(const ServerParts& parts) const;

private:
    struct RouteMetrics;

    std::vector<RouteMetrics> routes_;
    std::array<std::atomic<std::uint64_t>, enumNames(Refusal{}).size() + 1> verdicts_{};
};

} // namespace tenantctl
