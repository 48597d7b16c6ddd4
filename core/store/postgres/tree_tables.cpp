#include "core/store/postgres/audit_tables.hpp"
#include "core/store/postgres/tables.hpp"

namespace tenantctl::postgres {
namespace {

class TreeTables final : public TreeRows {
public:
    explicit TreeTables(Connection& db) : db_(db) {}

    std::optional<StoredTree> find() override {
        return db_.selectFirst(selectFrom<StoredTree>("audit_tree"), readRecord<StoredTree>);
    }

    void put(const StoredTree& tree) override {
        insertInto(db_, "audit_tree", std::vector{tree}, onConflictUpdate<StoredTree>("only_row"));
    }

    std::vector<ChainLink> links(EventRange range) override {
        auto present =
            db_.select({"SELECT id, hash, prev_hash FROM tenantctl.audit_events WHERE id BETWEEN ? AND ? ORDER BY id",
                        {range.firstId, range.lastId}},
                       [](Row& row) { return ChainLink{row.integer(), row.digest(), row.digest()}; });
        const EventRange before{range.firstId, present.empty() ? range.lastId : present.front().id - 1};
        if (before.count() > 0) {
            const std::vector<ChainLink> pruned = prunedLinks(before);
            present.insert(present.begin(), pruned.begin(), pruned.end());
        }
        return present;
    }

    std::vector<TreeNode> nodes(const std::vector<TreeNodeId>& ids) override {
        std::vector<std::int64_t> levels;
        std::vector<std::int64_t> positions;
        for (const TreeNodeId& id : ids) {
            levels.push_back(id.level);
            positions.push_back(id.index);
        }
        // The subquery keeps each look-up on the index, also while the table has no statistics.
        return db_.select({"SELECT * FROM (SELECT wanted.*, (SELECT hash FROM tenantctl.audit_tree_nodes "
                           "WHERE level = wanted.level AND position = wanted.position) "
                           "FROM unnest(?::smallint[], ?::bigint[]) AS wanted (level, position)) AS found "
                           "WHERE hash IS NOT NULL",
                           {levels, positions}},
                          [](Row& row) { return TreeNode{{row.integer(), row.integer()}, row.digest()}; });
    }

    void putNodes(const std::vector<TreeNode>& nodes) override {
        db_.writeRows(
            "INSERT INTO tenantctl.audit_tree_nodes AS stored (level, position, hash)", nodes,
            [](const TreeNode& node) { return std::vector<Value>{node.id.level, node.id.index, node.hash}; },
            onConflictUpdate("level, position", "hash") + " WHERE stored.hash <> excluded.hash");
    }

private:
    std::vector<ChainLink> prunedLinks(EventRange range) {
        constexpr std::size_t hexLength = 2 * sizeof(Digest);
        constexpr EventId mostInRow = 256;
        std::vector<ChainLink> links;
        db_.run(
            {"SELECT first_id, encode(hashes, 'hex') FROM tenantctl.audit_pruned_hashes "
             "WHERE first_id > ? AND first_id <= ? ORDER BY first_id",
             {range.firstId - mostInRow, range.lastId}},
            [&](Row& row) {
                EventId id = row.integer();
                for (std::string_view hex = row.view(); hex.size() >= hexLength; hex.remove_prefix(hexLength), ++id) {
                    if (range.firstId <= id && id <= range.lastId) {
                        links.push_back({.id = id, .hash = parseDigest(hex.substr(0, hexLength)).value_or(Digest{})});
                    }
                }
            });
        return links;
    }

    Connection& db_;
};

} // namespace

std::unique_ptr<TreeRows> treeTables(Connection& db) {
    return std::make_unique<TreeTables>(db);
}

} // namespace tenantctl::postgres
