-- Oldest binary: 1.0.0

-- The start of the last answer that was no success. 1.1.0 does not clear it, so it counts only beside failures.
ALTER TABLE tenantctl.webhooks ADD COLUMN last_answer text;

-- One lease for each server, which covers all the endpoints that name it as their holder. So an idle endpoint's row is
-- never rewritten. 1.1.0 knows only `lease_until`, which servers therefore renew too until the upgrade is finished.
CREATE TABLE tenantctl.webhook_leases (
    holder uuid PRIMARY KEY,
    until  timestamptz NOT NULL
);

-- True unless the lease had been taken away, or is new. It takes away those that have lapsed, but none whose renewal
-- may still commit. It runs as the owner, so that a role with the grants of 1.1.0 needs no more.
CREATE FUNCTION tenantctl.renew_webhook_lease(server uuid, length interval) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    is_unbroken boolean;
BEGIN
    IF NOT has_table_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user),
                               'tenantctl.webhooks', 'UPDATE') THEN
        RAISE insufficient_privilege USING MESSAGE = 'permission denied for table webhooks';
    END IF;
    UPDATE tenantctl.webhook_leases SET until = clock_timestamp() + length WHERE holder = server;
    is_unbroken := FOUND;
    IF NOT is_unbroken THEN
        INSERT INTO tenantctl.webhook_leases VALUES (server, clock_timestamp() + length);
    END IF;
    DELETE FROM tenantctl.webhook_leases WHERE holder = ANY(ARRAY(
        SELECT holder FROM tenantctl.webhook_leases WHERE until <= clock_timestamp() AND holder <> server
        FOR UPDATE SKIP LOCKED));
    RETURN is_unbroken;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.renew_webhook_lease TO PUBLIC;

-- With the order 'tenant', delivery runs ahead of delivered_through: every event up to lead_through has been taken,
-- apart from those of each of lead_tenants after its position. Only a finished upgrade allows that order.
ALTER TABLE tenantctl.webhooks
    ADD COLUMN delivery_order text NOT NULL DEFAULT 'log'
        CONSTRAINT webhooks_order_is_known CHECK (delivery_order IN ('log', 'tenant')),
    ADD COLUMN lead_through   bigint NOT NULL DEFAULT 0,
    ADD COLUMN lead_tenants   uuid[] NOT NULL DEFAULT '{}',
    ADD COLUMN lead_positions bigint[] NOT NULL DEFAULT '{}',
    ADD COLUMN failing_event  bigint;
