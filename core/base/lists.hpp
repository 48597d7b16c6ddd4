#pragma once

#include <algorithm>
#include <vector>

namespace tenantctl {

/// Leaves them sorted.
template <class Item> void removeRepeats(std::vector<Item>& items) {
    std::ranges::sort(items);
    items.erase(std::unique(items.begin(), items.end()), items.end());
}

} // namespace tenantctl
