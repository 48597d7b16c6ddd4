#pragma once

#include "core/journal/journal.hpp"
#include "core/metering/limiter.hpp"
#include "core/metering/usage_writer.hpp"
#include "core/verify/verdict.hpp"

#include <functional>
#include <optional>

namespace tenantctl {

/// The last step of a server's verify: it charges a valid verdict to its limits, and counts every verdict.
class Admission {
public:
    struct Options {
        bool countsUsage = true;
        Duration usageRetention = std::chrono::days(400);
        Duration entryRetention = std::chrono::days(90);
    };

    using Done = std::function<void(const Verdict&)>;

    Admission(const Clock& clock, Limiter& limiter, Journal& journal, UsageWriter& usage, const Options& options)
        : clock_(clock), countsUsage_(options.countsUsage), usage_(usage), limiter_(limiter), journal_(journal) {}

    /// The usual path: makes the verdict final from memory. If it returns false, `admit` must follow.
    bool tryAdmit(const VerifyRequest& request, Verdict& verdict, Instant now);

    /// Asks the store. `done` may be called on any thread.
    void admit(VerifyRequest request, Verdict verdict, Done done);

private:
    /// Where what a valid call used is counted.
    enum class Counting : std::uint8_t { tally, journal, repeat };

    void book(VerifyRequest request, Verdict verdict, Done done);
    void finish(const VerifyRequest& request, Verdict& verdict, Limiter::Outcome outcome, Instant now,
                Counting counting = Counting::tally);
    void count(const VerifyRequest& request, const Verdict& verdict, Instant now, Counting counting);

    const Clock& clock_;
    bool countsUsage_;
    UsageWriter& usage_;
    Limiter& limiter_;
    Journal& journal_;
};

} // namespace tenantctl
