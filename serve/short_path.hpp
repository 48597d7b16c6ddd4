#pragma once

#include "core/verify/hot_verifier.hpp"
#include "core/verify/plain_body.hpp"
#include "serve/parts.hpp"
#include "serve/routes.hpp"

#include <optional>
#include <string>
#include <vector>

namespace tenantctl {

/// Answers the usual verify, check and forward-auth for one network thread: an operator's, about something that is
/// cached, with an answer that is not logged and needs no debit. It makes no `Call`, and uses its buffers again.
///
/// It has no rule of its own. It asks the functions that `Api` and the handlers ask, and where one of them says
/// anything but yes, it leaves the request to those, without having spent or counted anything.
class VerifyShortPath final : public http::ShortPath {
public:
    explicit VerifyShortPath(ServerParts& parts);

    const http::Response* answer(const http::Request& request) override;

private:
    [[nodiscard]] const Route* routeOf(const http::Request& request) const;
    std::optional<Verdict> tryDecide(const Route& route, const http::Request& request, Instant now);
    bool identify(const Route& route, const http::Request& request, Instant now);
    std::optional<Verdict> decideVerify(const VerifyRequest* wanted, Instant now);
    std::optional<Verdict> decideCheck(const http::Request& request, Instant now);
    const VerifyRequest* readForwardAuth(const http::Request& request);
    bool admit(const VerifyRequest& request, Verdict& verdict, Instant now);

    ServerParts& parts_;
    const Route* verifyRoute_;
    const Route* checkRoute_;
    const Route* gatewayRoute_;

    HotVerifier hot_;
    PlainBodyReader bodies_;
    HotSet<VerifyRequest> queries_; ///< A gateway has a few, and sends them again and again.

    // Of the request in hand.
    SharedCaller caller_;
    VerifyRequest forwarded_;
    std::vector<Charge> charges_;
    std::string requestId_;
    http::Response response_;
};

} // namespace tenantctl
