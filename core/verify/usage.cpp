#include "core/verify/usage.hpp"

#include "core/metering/write_pace.hpp"

#include <algorithm>

namespace tenantctl {

void storeUsage(const Registry& registry, const std::vector<KeyUsage>& usage) {
    registry.writeUnlogged([&](const View& view) {
        // A last use only moves forwards, so one from a fast clock would stay.
        const Instant latest = surelyReached(view);
        std::vector<KeyUsage> capped = usage;
        for (KeyUsage& one : capped) {
            one.usedAt = std::min(one.usedAt, std::optional(latest));
        }
        view.rows.keys().noteUsage(capped);
    });
}

UsageRecorder::UsageRecorder(const Registry& registry, const Runtime& runtime)
    : registry_(registry), keyWriter_(runtime, {.name = "key-uses",
                                                .pause = std::chrono::seconds(1),
                                                .run = [this] { return flushKeys(); },
                                                .backlog = [this] { return sizeOf(pending_); },
                                                .trouble = "last_used_at cannot be written for now",
                                                .endsIn = Phase::flush,
                                                .finish = [this] { flushKeys(); },
                                                .loss = "last_used_at of some keys may stay behind"}),
      tokenWriter_(runtime, {.name = "token-uses",
                             .pause = std::chrono::seconds(1),
                             .run = [this] { return flushTokens(); },
                             .backlog = [this] { return sizeOf(pendingTokens_); },
                             .trouble = "last_used_at of tokens cannot be written for now",
                             .endsIn = Phase::flush,
                             .finish = [this] { flushTokens(); },
                             .loss = "last_used_at of some tokens may stay behind"}) {}

void UsageRecorder::note(const KeyUsage& usage) {
    constexpr std::size_t mostPending = 1'000'000;
    const std::scoped_lock lock(mutex_);
    if (pending_.size() < mostPending) {
        KeyUsage& merged = pending_.try_emplace(usage.keyId, usage).first->second;
        merged.usedAt = std::max(merged.usedAt, usage.usedAt);
        merged.fingerprint = usage.fingerprint ? usage.fingerprint : merged.fingerprint;
    }
}

void UsageRecorder::note(TokenId token, Instant usedAt) {
    const std::scoped_lock lock(mutex_);
    Instant& latest = pendingTokens_[token];
    latest = std::max(latest, usedAt);
}

Turn UsageRecorder::flushTokens() {
    TokenUses taken;
    {
        const std::scoped_lock lock(mutex_);
        taken.swap(pendingTokens_);
    }
    if (taken.empty()) {
        return Turn::idle;
    }
    try {
        registry_.writeUnlogged([&](const View& view) {
            const Instant latest = surelyReached(view);
            for (auto& [token, usedAt] : taken) {
                usedAt = std::min(usedAt, latest);
            }
            view.rows.tokens().noteUses(taken);
        });
    } catch (const std::exception&) {
        for (const auto& [token, usedAt] : taken) {
            note(token, usedAt);
        }
        throw;
    }
    return Turn::done;
}

Turn UsageRecorder::flushKeys() {
    std::unordered_map<KeyId, KeyUsage> taken;
    {
        const std::scoped_lock lock(mutex_);
        taken.swap(pending_);
    }
    std::vector<KeyUsage> all(taken.size());
    std::ranges::transform(taken, all.begin(), [](const auto& entry) { return entry.second; });
    // Servers that write in one order cannot deadlock, and neighbours in the index share its pages.
    std::ranges::sort(all, {}, &KeyUsage::keyId);

    const auto batch = static_cast<std::ptrdiff_t>(writePace::rowsInWrite(all.size()));
    auto next = all.begin();
    try {
        while (next != all.end()) {
            const auto end = next + std::min(batch, all.end() - next);
            storeUsage(registry_, {next, end});
            next = end;
            if (next != all.end()) {
                keyWriter_.rest(writePace::pause);
            }
        }
    } catch (const std::exception&) {
        std::for_each(next, all.end(), [&](const KeyUsage& usage) { note(usage); });
        throw;
    }
    return all.empty() ? Turn::idle : Turn::done;
}

} // namespace tenantctl
