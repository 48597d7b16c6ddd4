#pragma once

#include "core/audit/stretch.hpp"
#include "core/webhooks/bounds.hpp"
#include "core/webhooks/channel.hpp"

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <vector>

namespace tenantctl {

/// Reads the log for channels, in rounds of bounded cost. Those at the head share one read, so that their number costs
/// no queries. Those that are behind take turns for a few more.
class Feed {
public:
    struct Follower {
        Channel* channel;
        Outbox::Demand demand;
    };

    /// `fed` is called after each read that may have given a channel something to send.
    Feed(const Clock& clock, std::function<void()> fed) : clock_(clock), fed_(std::move(fed)) {}

    /// True if another round could follow at once.
    bool runRound(Transaction& rows, const std::vector<Channel*>& channels, EventId head);

    /// The endpoint has no channel any more.
    void forget(WebhookId id) { marks_.erase(id); }

private:
    enum class Place : std::uint8_t {
        atHead,
        behind,
        heavy, ///< It is behind because it takes so much, and so reads apart from those that do not.
    };

    struct Marks {
        Place place = Place::atHead;
        std::uint64_t turnForNew = 0;
        std::uint64_t turnForLeft = 0;
    };

    using Group = std::vector<Follower>;

    Marks& marksOf(const Channel& channel, EventId head);
    std::uint64_t& turnOf(const Follower& follower);

    /// True if it has come to the head.
    bool feed(Transaction& rows, const Group& followers, EventId head);
    void handOut(const Group& followers, const Stretch& stretch, bool reachesHead);

    const Clock& clock_;
    std::function<void()> fed_;
    std::map<WebhookId, Marks> marks_;
    std::uint64_t turns_ = 0;
    std::size_t stretchBytes_ = webhookBounds::largestStretchBytes / 2;
};

/// Whether the log still has this event. After a failover that lost it, other events may have its id.
bool logIncludes(Transaction& rows, const ChainHead& event);

} // namespace tenantctl
