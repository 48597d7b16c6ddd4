#pragma once

#include "core/store/store.hpp"

namespace tenantctl {

/// SHA-256 over the previous hash and every field. docs/audit.md defines the encoding, which must never change:
/// a new one needs a new version name.
Digest hashEvent(const AuditEvent& event);

/// Numbers, dates and hashes events so that they follow the head, and moves the head past them.
void linkEvents(std::span<AuditEvent> events, LockedHead& locked, Instant now);

} // namespace tenantctl
