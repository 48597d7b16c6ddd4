#pragma once

#include "core/store/store.hpp"

namespace tenantctl {

/// SHA-256 over the previous hash and every field. docs/audit.md defines the encoding, which must never change:
/// a new one needs a new version name.
Digest hashEvent(const AuditEvent& event);

/// Numbers, dates and hashes events so that they follow the head.
void linkEvents(std::vector<AuditEvent>& events, const LockedHead& locked, Instant now);

} // namespace tenantctl
