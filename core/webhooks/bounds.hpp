#pragma once

#include "core/base/time.hpp"

#include <chrono>
#include <cstddef>
#include <cstdint>

/// The limits and paces of delivery. docs/webhooks.md states those that a user meets.
namespace tenantctl::webhookBounds {

constexpr std::size_t endpoints = 500;

constexpr std::size_t batchEvents = 1000;
constexpr std::size_t batchBytes = 1'000'000;

/// How much is read ahead for one endpoint. A drain has room for the next batches while one is under way.
constexpr std::size_t outboxBytes = 256UL * 1024;
constexpr std::size_t drainOutboxBytes = 3 * batchBytes;
constexpr std::size_t tenantOutboxBytes = 1024UL * 1024;
constexpr std::size_t firstParcelsBytes = 2048UL * 1024;

/// With the order of tenants: how many can have events waiting in memory, and how many a request under way.
constexpr std::size_t lanes = 256;
constexpr std::size_t lanesInFlight = 32;

/// Lanes that fail come beside those, up to this many in all, and their retries get only a part of the requests.
constexpr std::size_t lanesWithFailing = 1024;
constexpr std::size_t retriesInFlight = lanesInFlight / 2;

/// After this long a request is slow, and its endpoint gives way to quick ones when descriptors are short.
constexpr Duration slowRequest = std::chrono::seconds(1);

/// One read of the log grows and shrinks between these, so as to take about that long.
constexpr std::size_t smallestStretchBytes = 32UL * 1024;
constexpr std::size_t largestStretchBytes = 2048UL * 1024;
constexpr Duration stretchTime = std::chrono::milliseconds(200);

/// An endpoint that is further behind when it is taken on does not read with those at the head.
constexpr std::int64_t nearHead = 20'000;

/// Reads in one round, beside the one for the endpoints at the head, which therefore never wait long.
constexpr std::size_t catchUpsPerRound = 2;

constexpr Duration roundPause = std::chrono::milliseconds(20);

/// How often a server that delivers to nobody looks for a new endpoint.
constexpr Duration idlePause = std::chrono::milliseconds(250);

/// What a crash can send twice.
constexpr Duration savePause = std::chrono::milliseconds(100);

/// How far the stored position of an idle endpoint may trail.
constexpr std::int64_t unsavedIds = 500;
constexpr std::size_t idleSavesPerRenewal = 2;

constexpr Duration lease = std::chrono::seconds(5);
constexpr Duration leaseRenewal = std::chrono::seconds(1);

/// A server stops sending this long before its lease runs out.
constexpr Duration leaseMargin = std::chrono::milliseconds(500);

/// For the request under way when its endpoint is changed or the server stops.
constexpr Duration lastRequestGrace = std::chrono::seconds(2);

} // namespace tenantctl::webhookBounds
