#include "core/audit/chain.hpp"

#include <algorithm>
#include <charconv>

namespace tenantctl {
namespace {

constexpr std::string_view encodingVersion = "tenantctl-audit-v1";

/// Writes netstrings: the length in bytes, a colon, the bytes, a comma.
class Encoder {
public:
    explicit Encoder(std::string& buffer) : buffer_(buffer) { buffer_.clear(); }

    void add(std::string_view field) {
        std::array<char, 24> length{};
        char* end = std::to_chars(length.begin(), length.end() - 1, field.size()).ptr;
        *end++ = ':';
        buffer_.append(length.data(), end).append(field).push_back(',');
    }

    template <class Tag> void add(const std::optional<Id<Tag>>& id) {
        const auto text = formatUuid(id.value_or(Id<Tag>{}).bytes);
        add({text.data(), id ? text.size() : 0});
    }

    void addHex(const Digest& digest) {
        std::array<char, 2 * sizeof(Digest)> text{};
        writeHex(digest, text.data());
        add({text.data(), text.size()});
    }

private:
    std::string& buffer_;
};

} // namespace

Digest hashEvent(const AuditEvent& event) {
    thread_local std::string buffer;
    Encoder encoder(buffer);
    encoder.add(encodingVersion);
    encoder.addHex(event.previousHash);
    encoder.add(std::to_string(event.id));
    encoder.add(formatInstant(event.createdAt));
    encoder.add(nameOf(event.origin));
    encoder.add(event.action);
    encoder.add(event.tenantId);
    encoder.add(event.projectId);
    for (const std::string* field :
         {&event.actorId, &event.actorName, &event.actorType, &event.targetId, &event.targetType, &event.targetName,
          &event.product, &event.metadata, &event.sourceIp, &event.userAgent, &event.caller, &event.requestId}) {
        encoder.add(*field);
    }
    return sha256(buffer);
}

void linkEvents(std::span<AuditEvent> events, LockedHead& locked, Instant now) {
    // Time never runs backwards along the chain, so one host with a fast clock could hold it in the future for
    // everybody. The database's clock caps that.
    constexpr Duration mostAhead = std::chrono::minutes(1);
    const Instant capped = std::min(now, locked.storeTime.value_or(now) + mostAhead);

    ChainHead& head = locked.head;
    head.createdAt = std::max(capped, head.createdAt);
    for (AuditEvent& event : events) {
        event.id = ++head.id;
        event.createdAt = head.createdAt;
        event.previousHash = head.hash;
        event.hash = hashEvent(event);
        head.hash = event.hash;
    }
}

} // namespace tenantctl
