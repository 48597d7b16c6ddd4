#pragma once

#include "core/base/ids.hpp"

#include <cstddef>
#include <deque>
#include <limits>
#include <unordered_map>
#include <utility>
#include <vector>

namespace tenantctl {

/// A queue for each tenant, with turns that rotate among them. It has no lock of its own.
template <class Item> class FairQueue {
public:
    explicit FairQueue(std::size_t capacity = std::numeric_limits<std::size_t>::max()) : capacity_(capacity) {}

    /// A tenant may have as many items as there are free places, so it fills at most half, and a newcomer finds room.
    [[nodiscard]] bool hasRoomFor(TenantId tenant) const {
        const auto own = lines_.find(tenant);
        return size_ + (own == lines_.end() ? 0 : own->second.size()) < capacity_;
    }

    /// It does not ask for room, so that an item which was taken out can always go back.
    void push(TenantId tenant, Item item) {
        const auto [own, isNew] = lines_.try_emplace(tenant);
        if (isNew) {
            turns_.push_back(tenant);
        }
        own->second.items.push_back(std::move(item));
        ++size_;
    }

    /// Hands the next tenant's items to `take`, the oldest first, until that returns false. What it pushes meanwhile
    /// waits for a later turn. The queue must not be empty.
    template <class Take> void giveTurn(Take take) {
        const TenantId tenant = turns_.front();
        turns_.pop_front();
        Line& line = lines_.at(tenant);
        for (std::size_t left = line.size(); left > 0; --left) {
            --size_;
            if (Item item = line.pop(); !take(std::move(item))) {
                break;
            }
        }
        if (line.size() == 0) {
            lines_.erase(tenant);
        } else {
            turns_.push_back(tenant);
        }
    }

    /// The next tenant goes behind the others. The queue must not be empty.
    void skipTurn() {
        turns_.push_back(turns_.front());
        turns_.pop_front();
    }

    /// One item a turn, until there are `most` or none is left.
    std::vector<Item> pop(std::size_t most) {
        std::vector<Item> taken;
        while (!empty() && taken.size() < most) {
            giveTurn([&](Item item) {
                taken.push_back(std::move(item));
                return false;
            });
        }
        return taken;
    }

    /// Whose turn is next. The queue must not be empty.
    [[nodiscard]] TenantId nextTenant() const { return turns_.front(); }

    [[nodiscard]] bool empty() const { return size_ == 0; }
    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] std::size_t tenants() const { return lines_.size(); }

private:
    /// Most are short, and a deque would take half a kilobyte for each.
    struct Line {
        std::vector<Item> items;
        std::size_t first = 0;

        [[nodiscard]] std::size_t size() const { return items.size() - first; }

        Item pop() {
            Item item = std::move(items[first++]);
            if (first >= size()) {
                items.erase(items.begin(), items.begin() + static_cast<std::ptrdiff_t>(std::exchange(first, 0)));
            }
            return item;
        }
    };

    std::size_t capacity_;
    std::size_t size_ = 0;
    std::unordered_map<TenantId, Line> lines_;
    std::deque<TenantId> turns_;
};

} // namespace tenantctl
