#include "core/portal/bound_rows.hpp"
#include "core/portal/redaction.hpp"

// A customer's credits and statements.

namespace tenantctl::portal {
namespace {

class BoundCredits final : public ScopedCreditRows {
public:
    explicit BoundCredits(Inside inside) : inside_(inside) {}

    std::vector<Credit> list(const CreditFilter& filter, std::int64_t most) override {
        CreditFilter own = filter;
        own.tenantId = inside_.boundary.namedOrOnly(filter.tenantId);
        if (!inside_.boundary.holds(own.tenantId)) {
            return {};
        }
        return inside_.unhiddenPage<Credit>(most, &Credit::meter, [&](const Credit* last) {
            own.after = last != nullptr ? CreditPlace(last->tenantId, last->id) : own.after;
            return inside_.whole.credits().list(own, most);
        });
    }

private:
    Inside inside_;
};

class BoundStatements final : public ScopedStatementRows {
public:
    explicit BoundStatements(Inside inside) : inside_(inside) {}

    std::vector<Statement> list(const StatementFilter& filter, std::int64_t most) override {
        StatementFilter own = filter;
        own.tenantId = inside_.boundary.namedOrOnly(filter.tenantId);
        auto found = inside_.boundary.holds(own.tenantId) ? inside_.whole.statements().list(own, most)
                                                          : std::vector<Statement>{};
        for (Statement& statement : found) {
            statement = forCustomer(std::move(statement), inside_.hiddenMeters);
        }
        return found;
    }

    std::optional<PeriodCursor> cursorOf(TenantId tenant) override {
        return inside_.boundary.holds(tenant) ? inside_.whole.statements().cursorOf(tenant) : std::nullopt;
    }

private:
    Inside inside_;
};

} // namespace

std::unique_ptr<ScopedCreditRows> boundCredits(Inside inside) {
    return std::make_unique<BoundCredits>(inside);
}

std::unique_ptr<ScopedStatementRows> boundStatements(Inside inside) {
    return std::make_unique<BoundStatements>(inside);
}

} // namespace tenantctl::portal
