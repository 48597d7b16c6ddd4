#pragma once

#include "core/registry.hpp"
#include "core/stripe/options.hpp"

namespace tenantctl::stripe {

/// Throws unless the header signs the body under one of the secrets, at a time that is near.
void checkSignature(std::string_view header, std::string_view body, const std::vector<std::string>& secrets,
                    Instant now);

/// Notes durably that the event's customer has changed. Nothing else of an event is believed, so neither their order
/// nor a repeat matters. False if it names no customer of this account.
bool receiveEvent(const Registry& registry, const Options& options, std::string_view signature, std::string_view body);

} // namespace tenantctl::stripe
