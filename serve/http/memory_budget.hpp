#pragma once

#include "serve/http/message.hpp"

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <unordered_map>

namespace tenantctl::http {

/// The memory of all large bodies and unsent answers, of which each customer has a share.
class MemoryBudget {
public:
    enum class Use : std::uint8_t { body, answer };

    /// What one connection holds of it, until that is given back or destroyed.
    class Claim {
    public:
        Claim(MemoryBudget& budget, Use use) : budget_(budget), use_(use) {}
        Claim(const Claim&) = delete;
        Claim& operator=(const Claim&) = delete;
        ~Claim() { giveBack(); }

        /// False if there is no room, and then it stays as it was. The owner of the first call counts.
        [[nodiscard]] bool growTo(std::size_t bytes, Owner owner);
        void giveBack();
        [[nodiscard]] bool isEmpty() const { return bytes_ == 0; }

    private:
        MemoryBudget& budget_;
        Use use_;
        Owner owner_;
        std::size_t bytes_ = 0;
    };

private:
    [[nodiscard]] bool hasRoom(const Owner& owner, Use use, std::size_t bytes) const;

    std::mutex mutex_;
    std::size_t total_ = 0;
    std::size_t operatorsAnswers_ = 0;
    std::unordered_map<TenantId, std::size_t> ofCustomers_;
};

} // namespace tenantctl::http
