#pragma once

#include "core/access/idempotency.hpp"
#include "core/base/fields.hpp"
#include "core/portal/caller_reads.hpp"
#include "serve/parts.hpp"
#include "serve/responses.hpp"

namespace tenantctl {

struct Route;

/// What a change answers now, and what a repeat under the same idempotency key gets if that must differ.
struct Outcome {
    Outcome(Response first, std::optional<Response> later = {})
        : response(std::move(first)), repeat(std::move(later)) {}

    Response response;
    std::optional<Response> repeat;
};

/// One request on its way through the API: what a handler reads it with, and answers it by.
class Call : public std::enable_shared_from_this<Call> {
public:
    Call(ServerParts& parts, std::shared_ptr<http::Exchange> exchange);

    void setRoute(const Route& route, std::vector<std::string> parameters);
    void setCaller(SharedCaller caller) { caller_ = std::move(caller); }

    void setBoundary(SharedBoundary boundary);

    /// The registry as the caller may have it. Whatever a handler reads or writes for its caller goes through this,
    /// or through `cached`.
    [[nodiscard]] Registry registry() const { return {*store_, parts_.registry.clock(), answerAt_}; }

    /// What of it is cached.
    [[nodiscard]] CallerReads cached(ReadFrom from) const {
        return {parts_.cachedAnswers, from, boundary_.get(), parts_.registry.clock().now()};
    }

    /// Null for an operator.
    [[nodiscard]] const SharedBoundary& boundary() const { return boundary_; }
    [[nodiscard]] const Route& route() const { return *route_; }
    [[nodiscard]] const http::Request& request() const { return exchange_->request(); }
    [[nodiscard]] ServerParts& parts() const { return parts_; }
    [[nodiscard]] const SharedCaller& caller() const { return caller_; }
    [[nodiscard]] Actor actor() const;
    [[nodiscard]] const std::vector<std::string>& hiddenMeters() const {
        return parts_.options.selfService.hiddenMeters;
    }

    /// The path's `{}` parts, decoded, from the left.
    [[nodiscard]] const std::string& parameter(std::size_t index) const { return parameters_.at(index); }

    /// The first of them. What is no UUID names nothing, so it is a 404.
    template <class IdType> [[nodiscard]] IdType pathId() const {
        if (const auto id = IdType::parse(parameter(0))) {
            return *id;
        }
        throw Error(ErrorCode::notFound, "nothing has the id " + quote(parameter(0)));
    }

    /// No body reads as an empty object.
    [[nodiscard]] Json bodyJson() const;
    [[nodiscard]] Json queryJson() const;
    template <class Read> [[nodiscard]] auto body(Read reader) const { return decode(bodyJson(), reader); }
    template <class Read> [[nodiscard]] auto query(Read reader) const {
        return decode(queryJson(), reader, Fields::Source::textual);
    }
    void requireNoFields() const;
    void requireNoQuery() const;

    /// The one that its body names, or else those of a bound caller.
    [[nodiscard]] std::vector<TenantId> tenantsOfRequest() const;

    template <class Work> [[nodiscard]] auto read(Work work, Pace pace = Pace::normal) const {
        return registry().read(work, pace);
    }

    /// For one look-up, or several that need not agree with each other: it takes no transaction.
    template <class Work> [[nodiscard]] auto lookUp(Work work) const { return read(work, Pace::brief); }

    struct WriteOptions {
        std::string claimedActor;            ///< Whom the client says it acts for.
        std::optional<std::string> identity; ///< Stands in for a body that holds a secret, when repeats are compared.
    };

    /// Runs a change, and on a POST honours `Idempotency-Key` in the same transaction.
    [[nodiscard]] Response write(const std::function<Outcome(Change&)>& work, const WriteOptions& options = {}) const;
    [[nodiscard]] bool hasIdempotencyKey() const;

    /// Answers 429 if this is a customer's change, and the customer has made too many. What ends access never is.
    [[nodiscard]] bool refuseIfOverRate();

    /// What the idempotency key was answered with before, for work that happens outside the transaction.
    [[nodiscard]] std::optional<Response> earlierAnswer() const;

    /// Tells, for as long as an answer goes on, whether the credential still holds. No answer means "ask again later".
    [[nodiscard]] std::function<std::optional<bool>()> watchCredential() const;

    /// Whether an append can go with others, instead of through `write`.
    [[nodiscard]] bool mayShareCommit() const { return !hasIdempotencyKey() && !boundary_; }

    /// A DELETE: runs the operation as a change, and answers 204.
    template <class Operation, class... Arguments>
    [[nodiscard]] Response remove(Operation operation, const Arguments&... arguments) const {
        requireNoFields();
        return write([&](Change& change) {
            operation(change, arguments...);
            return noContent();
        });
    }

    /// Holds the answer back as after a change that has just committed.
    void outwaitLease() { answerAt_ = parts_.registry.clock().uptime() + leaseWait; }

    // Exactly one of these ends the call. The request is gone afterwards. After a change, `respond` and `fail` hold the
    // answer back until no server can miss it.
    void respond(Response response, const Json& logFields = {});
    void respondUnlogged(Response response);
    void fail(const Error& error, std::string_view allow = {});
    void stream(const std::shared_ptr<AuditStreams::Reader>& reader);

    /// For an answer of any size: each part is made once the one before it has gone. A failure cuts the connection.
    struct Part {
        std::string text;
        bool isLast = false;
    };
    void respondInParts(std::function<Part()> next);

private:
    [[nodiscard]] CustomerRate& rate() const;
    [[nodiscard]] Response runChange(Change& change, const std::function<Outcome(Change&)>& work,
                                     const std::optional<IdempotencyKey>& key, std::int64_t& units) const;
    void sendNextPart();
    void respondAfterLease(Duration due, Response response, const Json& logFields);
    void finish(Response& response, bool logged, const Json& logFields);

    ServerParts& parts_;
    Store* store_ = &parts_.registry.store();
    std::shared_ptr<http::Exchange> exchange_;
    Duration started_;
    mutable std::optional<Duration> answerAt_;
    std::string requestId_;
    const Route* route_ = nullptr;
    std::vector<std::string> parameters_;
    SharedCaller caller_;
    SharedBoundary boundary_;
    std::unique_ptr<Store> boundStore_;
    std::function<Part()> nextPart_;
};

using SharedCall = std::shared_ptr<Call>;

inline TenantId requiredTenantId(Fields& fields) {
    return fields.require({"tenant_id"}).id<TenantId>("tenant_id").value_or(TenantId{});
}

inline std::int64_t pageLimit(Fields& fields) {
    return fields.integer("limit").value_or(limits::defaultPage);
}

} // namespace tenantctl
