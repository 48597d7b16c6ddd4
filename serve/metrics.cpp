#include "serve/metrics.hpp"

#include "serve/parts.hpp"
#include "serve/routes.hpp"

#include <prometheus/histogram.h>
#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <iterator>

namespace tenantctl {
namespace {

using prometheus::MetricFamily;
using prometheus::MetricType;
using Labels = std::vector<prometheus::ClientMetric::Label>;

MetricFamily family(const std::string& name, MetricType type, std::string help) {
    return {"tenantctl_" + name, std::move(help), type, {}};
}

void addSample(MetricFamily& to, std::uint64_t value, Labels labels = {}) {
    prometheus::ClientMetric& sample = to.metric.emplace_back();
    sample.label = std::move(labels);
    sample.counter.value = sample.gauge.value = static_cast<double>(value);
}

MetricFamily single(const std::string& name, std::uint64_t value, std::string help) {
    MetricFamily one =
        family(name, name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge, std::move(help));
    addSample(one, value);
    return one;
}

std::vector<MetricFamily> serviceMetrics(const ServerParts& parts, std::uint64_t shortAnswers) {
    const ConnectionCounts pool = parts.registry.store().connections();
    MetricFamily connections = family("db_connections", MetricType::Gauge, "Open database connections.");
    addSample(connections, pool.busy, {{"state", "busy"}});
    addSample(connections, pool.idle, {{"state", "idle"}});
    const Verifier& verifier = parts.verifier;
    const Limiter& limiter = parts.limiter;
    return {single("cache_keys", verifier.cachedKeys(), "Key prefixes in the verify cache."),
            single("cache_hits_total", verifier.cacheHits() + shortAnswers, "Verifies answered from memory."),
            single("cache_hot_hits_total", shortAnswers, "Those of them that took the short path."),
            single("cache_misses_total", verifier.cacheMisses(), "Verifies that had to ask the database."),
            single("cache_trusted", verifier.isCurrent() ? 1 : 0, "1 while the cache may be used."),
            single("argon2_calls_total", parts.hasher.argon2Calls(), "argon2 computations."),
            single("argon2_queue_length", verifier.argon2Waiting(), "Verifies waiting for argon2."),
            single("limit_debits_total", limiter.debits(), "Counters that were debited, read or handed back to."),
            single("limit_statements_total", limiter.statements(), "Statements that carried those debits."),
            single("journal_bookings_total", parts.journal.bookings(), "Entries, holds and slots that were sent."),
            single("journal_batches_total", parts.journal.batches(), "Statements that carried those."),
            connections,
            single("db_connections_lost_total", pool.lost, "Connections that broke or went silent."),
            single("db_pool_waiting", pool.waiting, "Transactions waiting for a connection."),
            single("audit_batches_total", parts.batcher.batches(), "Commits of single appended events."),
            single("audit_batched_events_total", parts.batcher.events(), "Events in those commits."),
            single("audit_streams", parts.streams.size(), "Open audit streams.")};
}

std::vector<MetricFamily> taskMetrics(const Runtime& runtime) {
    MetricFamily successes =
        family("task_last_success_timestamp_seconds", MetricType::Gauge, "When a repeating task last ran well.");
    MetricFamily backlogs = family("task_backlog", MetricType::Gauge, "How much waits for a task.");
    MetricFamily failures = family("task_failures_total", MetricType::Counter, "Runs of a task that failed.");
    for (const WorkStatus& status : runtime.statuses()) {
        const Labels labels{{"task", status.name}};
        if (const auto last = status.lastSuccess) {
            addSample(successes, static_cast<std::uint64_t>(last->time_since_epoch() / std::chrono::seconds(1)),
                      labels);
        }
        addSample(backlogs, status.backlog, labels);
        addSample(failures, status.failures, labels);
    }
    return {successes, backlogs, failures};
}

std::vector<MetricFamily> webhookMetrics(const ServerParts& parts) {
    const DeliveryCounts& counts = parts.dispatcher.counts();
    MetricFamily requests = family("webhook_requests_total", MetricType::Counter, "This server's webhook requests.");
    addSample(requests, counts.succeeded, {{"outcome", "succeeded"}});
    addSample(requests, counts.failed, {{"outcome", "failed"}});
    MetricFamily events = family("webhook_lag_events", MetricType::Gauge, "Events that an endpoint is owed.");
    MetricFamily seconds = family("webhook_lag_seconds", MetricType::Gauge, "The age of the oldest of them.");
    MetricFamily failures = family("webhook_failures", MetricType::Gauge, "Failed attempts since the last success.");
    MetricFamily paused = family("webhook_paused", MetricType::Gauge, "1 while an endpoint is paused.");
    const Instant now = parts.registry.clock().now();
    for (const LagMonitor::Reading& one : parts.webhookLag.readings()) {
        const Labels labels{{"webhook", one.name}};
        const Duration age = std::max(now - one.backlog.oldestAt.value_or(now), Duration::zero());
        addSample(events, static_cast<std::uint64_t>(one.backlog.events), labels);
        addSample(seconds, static_cast<std::uint64_t>(age / std::chrono::seconds(1)), labels);
        addSample(failures, static_cast<std::uint64_t>(one.failures), labels);
        addSample(paused, one.paused ? 1 : 0, labels);
    }
    return {requests, single("webhook_events_total", counts.events, "Events that this server has delivered."),
            events,   seconds,
            failures, paused};
}

} // namespace

struct Metrics::RouteMetrics {
    prometheus::Histogram seconds{{0.0001, 0.0005, 0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10}};
    std::array<std::atomic<std::uint64_t>, 600> byStatus{};
};

Metrics::Metrics() : routes_(routeTable().size() + 1) {}

Metrics::~Metrics() = default;

void Metrics::countRequest(const Route* route, int status, Duration took) {
    RouteMetrics& metrics =
        route == nullptr ? routes_.back() : routes_[static_cast<std::size_t>(route - routeTable().data())];
    metrics.byStatus.at(static_cast<std::size_t>(status)).fetch_add(1, std::memory_order_relaxed);
    metrics.seconds.Observe(std::chrono::duration<double>(took).count());
}

void Metrics::countShortAnswer(const Route& route, int status) {
    shortAnswers_.fetch_add(1, std::memory_order_relaxed);
    countRequest(&route, status, Duration::zero());
}

void Metrics::countVerdict(const Verdict& verdict) {
    verdicts_.at(verdict.refusal ? static_cast<std::size_t>(*verdict.refusal) + 1 : 0)
        .fetch_add(1, std::memory_order_relaxed);
}

std::string Metrics::render(const ServerParts& parts) const {
    MetricFamily requests =
        family("http_requests_total", MetricType::Counter, "Requests by route template and status.");
    MetricFamily durations =
        family("http_request_duration_seconds", MetricType::Histogram, "Time to answer a request.");
    for (std::size_t index = 0; index < routes_.size(); ++index) {
        const bool matched = index < routeTable().size();
        const Labels labels{{"method", std::string(matched ? routeTable()[index].method : "other")},
                            {"route", std::string(matched ? routeTable()[index].path : "unmatched")}};
        for (std::size_t status = 0; status < routes_[index].byStatus.size(); ++status) {
            if (const std::uint64_t count = routes_[index].byStatus.at(status); count > 0) {
                addSample(requests, count, {labels[0], labels[1], {"status", std::to_string(status)}});
            }
        }
        durations.metric.emplace_back(routes_[index].seconds.Collect()).label = labels;
    }
    MetricFamily verdicts = family("verdicts_total", MetricType::Counter, "Verify answers by reason.");
    for (std::size_t index = 0; index < verdicts_.size(); ++index) {
        addSample(verdicts, verdicts_.at(index),
                  {{"reason", index == 0 ? "valid" : enumNames(Refusal{}).at(index - 1)}});
    }
    std::vector<MetricFamily> all = serviceMetrics(parts, shortAnswers_);
    all.insert(all.begin(), {requests, durations, verdicts});
    std::ranges::move(taskMetrics(parts.runtime), std::back_inserter(all));
    std::ranges::move(webhookMetrics(parts), std::back_inserter(all));
    return prometheus::TextSerializer().Serialize(all);
}

} // namespace tenantctl
