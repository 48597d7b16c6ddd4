#include "core/audit/tree/published.hpp"

#include "core/audit/log.hpp"
#include "core/base/error.hpp"
#include "core/base/text.hpp"

#include <algorithm>

namespace tenantctl {
namespace {

std::string keyNamesOf(const std::vector<SignedCheckpoint>& checkpoints) {
    std::vector<std::string> names(checkpoints.size());
    std::ranges::transform(checkpoints, names.begin(), &SignedCheckpoint::keyName);
    return join(names, ", ");
}

} // namespace

std::vector<SignedCheckpoint> signedCheckpoints(const View& view) {
    std::vector<SignedCheckpoint> all;
    const auto tree = view.rows.events().tree().find();
    if (!tree || tree->checkpoint.empty()) {
        return all;
    }
    all.push_back(SignedCheckpoint::parse(tree->checkpoint));
    for (const std::string& text : tree->checkpointsByKey) {
        if (SignedCheckpoint kept = SignedCheckpoint::parse(text); kept.keyName() != all.front().keyName()) {
            all.push_back(std::move(kept));
        }
    }
    return all;
}

std::optional<SignedCheckpoint> latestSignedCheckpoint(const View& view) {
    const auto all = signedCheckpoints(view);
    return all.empty() ? std::nullopt : std::optional(all.front());
}

SignedCheckpoint requireSignedCheckpoint(const View& view, std::string key) {
    const auto all = signedCheckpoints(view);
    if (all.empty()) {
        throw Error(ErrorCode::notFound, "no checkpoint has been signed yet",
                    "Make a key with tenantctl audit keygen, then run: tenantctl audit checkpoint --sign FILE");
    }
    if (key.empty()) {
        return all.front();
    }
    std::ranges::replace(key, ' ', '+'); // As a query that nobody encoded has it.
    std::vector<SignedCheckpoint> named = all;
    std::erase_if(named, [&](const SignedCheckpoint& one) {
        return key != one.origin() && key != one.keyId() && !(key + "+").starts_with(one.keyName() + "+");
    });
    // What was given is not repeated, since it may be a signing key.
    if (named.empty()) {
        throw Error(ErrorCode::notFound, "that key has signed no checkpoint here; these have: " + keyNamesOf(all));
    }
    if (named.size() > 1) {
        throw Error(ErrorCode::conflict, "several keys have that origin; name one of " + keyNamesOf(named));
    }
    return named.front();
}

void publishCheckpoint(const View& view, const SignedCheckpoint& checkpoint) {
    view.rows.lockName("checkpoints", Lock::exclusive);
    std::vector<SignedCheckpoint> all = signedCheckpoints(view);
    // One that ends beyond the log is of another history, and is ahead of nothing.
    const EventId head = chainHead(view).id;
    const auto isAhead = [&](const SignedCheckpoint& other) {
        return other.lastId() > checkpoint.lastId() && other.lastId() <= head;
    };
    if (const auto own = std::ranges::find(all, checkpoint.keyName(), &SignedCheckpoint::keyName); own != all.end()) {
        if (isAhead(*own)) {
            return;
        }
        all.erase(own);
    }
    all.insert(std::ranges::find_if_not(all, isAhead), checkpoint);

    StoredTree tree{.firstId = checkpoint.firstId(), .size = all.front().tree().size, .checkpoint = all.front().text()};
    std::ranges::transform(all, std::back_inserter(tree.checkpointsByKey), &SignedCheckpoint::text);
    view.rows.events().tree().put(tree);
}

} // namespace tenantctl
