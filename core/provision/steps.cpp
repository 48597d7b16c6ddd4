#include "core/provision/steps.hpp"

#include <cstring>
#include <type_traits>

namespace tenantctl {
namespace {

// Each field is a length and that many bytes. A length has seven bits a byte, and the eighth says that more follow.
constexpr std::size_t moreFollows = 0x80;

void packBytes(std::string& out, std::string_view bytes) {
    std::size_t length = bytes.size();
    for (; length >= moreFollows; length /= moreFollows) {
        out += static_cast<char>(moreFollows + (length % moreFollows));
    }
    out += static_cast<char>(length);
    out += bytes;
}

std::string_view unpackBytes(std::string_view& packed) {
    std::size_t length = 0;
    std::size_t byte = moreFollows;
    for (std::size_t place = 1; byte >= moreFollows; place *= moreFollows) {
        byte = static_cast<unsigned char>(packed.front());
        packed.remove_prefix(1);
        length += place * (byte % moreFollows);
    }
    const std::string_view bytes = packed.substr(0, length);
    packed.remove_prefix(length);
    return bytes;
}

template <class Field> void packField(std::string& out, const Field& field) {
    if constexpr (std::is_same_v<Field, std::string>) {
        packBytes(out, field);
    } else {
        static_assert(std::is_trivially_copyable_v<Field>);
        packBytes(out, {reinterpret_cast<const char*>(&field), field == Field{} ? 0 : sizeof field});
    }
}

template <class Field> void unpackField(std::string_view& packed, Field& field) {
    const std::string_view bytes = unpackBytes(packed);
    if constexpr (std::is_same_v<Field, std::string>) {
        field = bytes;
    } else {
        field = Field{};
        std::memcpy(static_cast<void*>(&field), bytes.data(), bytes.size());
    }
}

} // namespace

Steps::Steps(const Change& draft, std::string tenant) : tenant_(std::move(tenant)), count_(draft.events().size()) {
    for (const AuditEvent& event : draft.events()) {
        AuditEvent::forEachColumn(
            event, [&](std::string_view /*name*/, const auto& field, Trait /*traits*/) { packField(packed_, field); });
    }
    packed_.shrink_to_fit();
}

std::vector<AuditEvent> Steps::events() const {
    std::vector<AuditEvent> events(count_);
    std::string_view rest = packed_;
    for (AuditEvent& event : events) {
        AuditEvent::forEachColumn(
            event, [&](std::string_view /*name*/, auto& field, Trait /*traits*/) { unpackField(rest, field); });
    }
    return events;
}

} // namespace tenantctl
