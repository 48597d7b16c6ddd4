#pragma once

#include "core/model/usage.hpp"

#include <map>
#include <vector>

namespace tenantctl {

/// Counts outlive their tenant and key: they may still have to be billed.
class ScopedUsageRows {
public:
    virtual ~ScopedUsageRows() = default;

    /// In the order of the groups. What the query does not group by is left empty.
    virtual std::vector<UsageCount> sum(const UsageQuery& query, std::int64_t most) = 0;
};

class UsageRows : public ScopedUsageRows {
public:
    /// Notes that the writer has come as far as this batch. False if it had already.
    virtual bool claimBatch(UsageWriterId writer, std::int64_t batch, Instant now) = 0;

    /// Locks the stored rows of these counts without waiting. Returns, in order, the places of those that another
    /// transaction has.
    virtual std::vector<std::size_t> tryLock(UsageLedger ledger, const std::vector<UsageCount>& counts) = 0;

    /// Adds to what is there. The counts must be sorted by group, so that servers do not deadlock.
    virtual void add(UsageLedger ledger, const std::vector<UsageCount>& counts) = 0;

    /// Entries are in every sum from their commit on. A store may keep them apart at first, and then this adds some to
    /// the counts: about `most` meters of entries, since each may be a row to write. It says whether more are left.
    virtual bool absorbEntries(std::int64_t most) = 0;

    /// Removes up to `most` counts of each ledger from before the cutoff, and returns the larger number.
    virtual std::int64_t removeBefore(Instant cutoff, std::int64_t most) = 0;
    virtual void forgetWritersBefore(Instant cutoff) = 0;

    /// The slug or prefix of those that were deleted, and not erased.
    virtual std::map<UsageOwner, std::string> deletedNames(const std::vector<UsageOwner>& owners) = 0;
};

} // namespace tenantctl
