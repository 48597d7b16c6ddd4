#include "serve/http/memory_budget.hpp"

#include <algorithm>

namespace tenantctl::http {

bool MemoryBudget::hasRoom(const Owner& owner, Use use, std::size_t bytes) const {
    const std::size_t free = limits::bufferedBytes - std::min(total_, limits::bufferedBytes);
    if (owner) {
        // With no more than half of what the others have left, it always leaves some for a newcomer.
        const auto held = ofCustomers_.find(*owner);
        const std::size_t own = held == ofCustomers_.end() ? 0 : held->second;
        return own + bytes <= std::min(limits::bytesOfCustomer, (free + own) / 2);
    }
    if (use == Use::answer) {
        return operatorsAnswers_ == 0 || operatorsAnswers_ + bytes <= limits::answerBytes;
    }
    return bytes <= free;
}

bool MemoryBudget::Claim::growTo(std::size_t bytes, Owner owner) {
    if (bytes <= bytes_) {
        return true;
    }
    owner_ = isEmpty() ? owner : owner_;
    const std::size_t more = bytes - bytes_;
    const std::scoped_lock lock(budget_.mutex_);
    if (!budget_.hasRoom(owner_, use_, more)) {
        return false;
    }
    bytes_ = bytes;
    budget_.total_ += more;
    if (owner_) {
        budget_.ofCustomers_[*owner_] += more;
    } else if (use_ == Use::answer) {
        budget_.operatorsAnswers_ += more;
    }
    return true;
}

void MemoryBudget::Claim::giveBack() {
    if (isEmpty()) {
        return;
    }
    const std::scoped_lock lock(budget_.mutex_);
    budget_.total_ -= bytes_;
    if (owner_) {
        std::size_t& own = budget_.ofCustomers_.at(*owner_);
        own -= bytes_;
        if (own == 0) {
            budget_.ofCustomers_.erase(*owner_);
        }
    } else if (use_ == Use::answer) {
        budget_.operatorsAnswers_ -= bytes_;
    }
    bytes_ = 0;
}

} // namespace tenantctl::http
