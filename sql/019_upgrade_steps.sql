-- Oldest binary: 1.0.0

-- `db migrate --finish` raises the oldest binary of the latest migration. What 1.1.0 would misread waits for that.
CREATE FUNCTION tenantctl.is_upgrade_finished(wanted text) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM tenantctl.migration_history
                   WHERE string_to_array(oldest_binary, '.')::int[] >= string_to_array(wanted, '.')::int[]);
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.is_upgrade_finished TO PUBLIC;

-- From here on only 1.1.0 renews its lease under the old name. The lock that it takes there lets `--finish` see such a
-- server, whatever its role and behind any pooler. One that was away at that moment is told when it returns.
ALTER FUNCTION tenantctl.news_since RENAME TO news_after;

CREATE FUNCTION tenantctl.news_since(seen_id bigint, seen_hash bytea, seen_version bigint)
RETURNS TABLE (head_id bigint, head_hash bytea, edits bigint, cache_version bigint, notices json) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(hashtextextended('tenantctl older servers', 0));
    IF tenantctl.is_upgrade_finished('1.2.0') THEN
        RAISE 'this database needs tenantctl 1.2.0 or later';
    END IF;
    RETURN QUERY SELECT * FROM tenantctl.news_after(seen_id, seen_hash, seen_version);
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.news_since TO PUBLIC;
