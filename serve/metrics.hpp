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

    /// The short path reads no clock at its end, so its answers count as taking no time.
    void countShortAnswer(const Route& route, int status);
    void countVerdict(const Verdict& verdict);

    /// In Prometheus's text format, together with the gauges and counters that the parts of the server keep
    /// themselves.
    [[nodiscard]] std::string render(const ServerParts& parts) const;

private:
    struct RouteMetrics;

    std::vector<RouteMetrics> routes_;
    std::atomic<std::uint64_t> shortAnswers_ = 0;
    std::array<std::atomic<std::uint64_t>, enumNames(Refusal{}).size() + 1> verdicts_{};
};

} // namespace tenantctl
