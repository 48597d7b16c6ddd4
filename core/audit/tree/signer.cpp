#include "core/audit/tree/signer.hpp"

#include "core/audit/log.hpp"
#include "core/audit/tree/reader.hpp"

#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace tenantctl {
namespace {

Error doesNotExtend(const SignedCheckpoint& last, const std::string& why) {
    return {ErrorCode::checkFailed,
            fmt::format("nothing was signed: the log does not extend the last checkpoint of this key, which ends at "
                        "event {}, because {}",
                        last.lastId(), why),
            "Either this is another database, or events were lost or rewritten.\n"
            "After a restore from a backup the log is a new history, and needs a new key under a new origin: "
            "tenantctl audit keygen NEW_FILE --origin NEW_NAME\n"
            "Keep the old key's .state file as evidence, and tell whoever checks your log."};
}

/// The prune's lock keeps an event from leaving between the choice of the first id and the keeping of hashes.
StoredTree startedTree(const Registry& registry) {
    if (auto tree = registry.read([](const View& view) { return view.rows.events().tree().find(); })) {
        return std::move(*tree);
    }
    return registry.writeUnlogged(
        [](const View& view) {
            view.rows.lockName("prune", Lock::exclusive);
            TreeRows& rows = view.rows.events().tree();
            if (auto started = rows.find()) {
                return std::move(*started);
            }
            StoredTree tree{.firstId = oldestEventId(view)};
            rows.put(tree);
            return tree;
        },
        Pace::bulk);
}

/// Adds the chain's hashes to a frontier, checking each link, and collects the nodes that are to be stored.
class TreeGrower {
public:
    TreeGrower(const Registry& registry, EventId firstId, merkle::Frontier start, const Progress& progress)
        : registry_(registry), firstId_(firstId), frontier_(std::move(start)), progress_(progress) {}

    merkle::Head growTo(std::int64_t size) {
        constexpr std::int64_t linksInPage = 8192;
        const merkle::Frontier::OnNode keep = [&](const TreeNode& node) {
            if (node.id.level >= lowestStoredLevel) {
                nodes_.push_back(node);
            }
        };
        while (frontier_.size() < size) {
            const EventRange page{firstId_ + frontier_.size(),
                                  firstId_ + std::min(frontier_.size() + linksInPage, size) - 1};
            for (const ChainLink& link :
                 registry_.read([&](const View& view) { return readLinks(view, page); }, Pace::bulk)) {
                if (link.previousHash) {
                    requireLastHash(*link.previousHash);
                }
                frontier_.append(link.hash, keep);
                last_ = link;
            }
            progress_("Hashing the tree", frontier_.size(), size);
        }
        return frontier_.head();
    }

    void requireLastHash(const Digest& expected) const {
        if (last_ && last_->hash != expected) {
            throw Error(ErrorCode::checkFailed,
                        fmt::format("nothing was signed: the chain is broken after event {}", last_->id),
                        "Look into it: tenantctl audit verify");
        }
    }

    [[nodiscard]] const std::vector<TreeNode>& nodes() const { return nodes_; }

private:
    const Registry& registry_;
    EventId firstId_;
    merkle::Frontier frontier_;
    const Progress& progress_;
    std::optional<ChainLink> last_;
    std::vector<TreeNode> nodes_;
};

/// The stored nodes are believed only if they give the remembered root together with the last signed event as the log
/// has it now. That event's hash stands for the chain before it, and everything later is read from the log.
std::optional<merkle::Frontier> frontierBeforeEnd(const View& view, const SignedCheckpoint& last) {
    try {
        const merkle::Frontier before =
            TreeReader(last.firstId(), last.tree().size).frontierAt(view, last.tree().size - 1);
        merkle::Frontier whole = before;
        whole.append(readLinks(view, {last.lastId(), last.lastId()}).front().hash);
        return whole.head() == last.tree() ? std::optional(before) : std::nullopt;
    } catch (const Error& error) {
        if (error.code() != ErrorCode::checkFailed) {
            throw;
        }
        return std::nullopt;
    }
}

/// The database's copy is better than nothing, but shows no restore.
std::optional<SignedCheckpoint> lastSigned(const std::vector<SignedCheckpoint>& published, const VerifierKey& key,
                                           const SignerState& state, const Warn& warn) {
    if (auto remembered = state.recall(key)) {
        return remembered;
    }
    const auto stored = std::ranges::find_if(published, [&](const auto& one) { return one.isSignedBy(key); });
    if (stored == published.end()) {
        return std::nullopt;
    }
    warn(fmt::format("this key has signed before, but {} is not there; going by the database's copy, which cannot show "
                     "a restore. Keep that file with the key",
                     state.path().string()));
    return *stored;
}

} // namespace

SignerState::SignerState(std::filesystem::path path)
    : path_(std::move(path)), directory_(File::openDirectory(std::filesystem::absolute(path_).parent_path())) {
    if (TEMP_FAILURE_RETRY(::flock(directory_.descriptor(), LOCK_EX)) != 0) {
        throw systemError(ErrorCode::internal, "lock " + directory_.name());
    }
}

std::optional<SignedCheckpoint> SignerState::recall(const VerifierKey& key) const {
    if (!std::filesystem::exists(path_)) {
        return std::nullopt;
    }
    const std::string bytes = File::openToRead(path_).readAll(longestNote);
    std::string cause = "another key signed it";
    try {
        if (SignedCheckpoint last = SignedCheckpoint::parse(bytes); last.isSignedBy(key)) {
            return last;
        }
    } catch (const Error& error) {
        cause = error.what();
    }
    throw Error(ErrorCode::invalidInput, fmt::format("{} is not this key's last checkpoint: {}", path_.string(), cause),
                "Put the newest checkpoint of this key there, or for a new key move the file away.");
}

void SignerState::remember(const SignedCheckpoint& checkpoint) {
    const std::string draftName = path_.string() + ".partial";
    ::unlink(draftName.c_str());
    try {
        File draft = File::create(draftName);
        draft.write(checkpoint.text());
        draft.sync();
        if (std::rename(draftName.c_str(), path_.c_str()) != 0) {
            throw systemError(ErrorCode::internal, "replace " + path_.string());
        }
        directory_.sync();
    } catch (const Error& error) {
        throw Error(error.code(), error.what(),
                    "A checkpoint is given out only once it is remembered. Choose another place with --state FILE.");
    }
}

SignedCheckpoint signCheckpoint(const Registry& registry, const SigningKey& key, SignerState& state,
                                const Progress& progress, const Warn& warn) {
    const std::vector<SignedCheckpoint> published = registry.read(signedCheckpoints);
    auto last = lastSigned(published, key.verifier(), state, warn);
    if (last && last->tree().size == 0) {
        last.reset(); // Every log extends the empty one.
    }
    const EventId firstId = startedTree(registry).firstId;
    const ChainHead head = registry.read(chainHead);
    if (last && head.id < last->lastId()) {
        throw doesNotExtend(*last, fmt::format("the log ends at event {}", head.id));
    }
    if (last && firstId != last->firstId()) {
        throw doesNotExtend(*last, fmt::format("its tree starts at event {}, not {}", firstId, last->firstId()));
    }

    const auto resumed =
        last ? registry.read([&](const View& view) { return frontierBeforeEnd(view, *last); }) : std::nullopt;
    TreeGrower grower(registry, firstId, resumed.value_or(merkle::Frontier()), progress);
    if (last && grower.growTo(last->tree().size) != last->tree()) {
        throw doesNotExtend(*last, "the events up to there are not the same");
    }
    const merkle::Head tree = grower.growTo(head.id - firstId + 1);
    grower.requireLastHash(head.hash);

    SignedCheckpoint checkpoint = SignedCheckpoint::sign(key, tree, firstId);
    registry.writeUnlogged([&](const View& view) { view.rows.events().tree().putNodes(grower.nodes()); }, Pace::bulk);
    state.remember(checkpoint);
    registry.writeUnlogged([&](const View& view) { publishCheckpoint(view, checkpoint); });
    if (!published.empty() && std::ranges::count(published, checkpoint.keyName(), &SignedCheckpoint::keyName) == 0) {
        warn(fmt::format("another key, {}, has signed this log. Proofs are made against whichever checkpoint reaches "
                         "furthest, so whoever has only one of the verifier keys must ask for it with --key",
                         published.front().keyName()));
    }
    return checkpoint;
}

} // namespace tenantctl
