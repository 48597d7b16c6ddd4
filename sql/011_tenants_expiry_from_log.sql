-- Oldest binary: 1.0.0

-- Apart from the column's own migration, which locks the whole table.
--
-- An expiry is the customer's where the log shows that it set this one, and that no operator ever set one. A rotation
-- may have handed on an operator's, so a successor's is left to the operators, as is whatever the log no longer shows.
DO $$
DECLARE
    own uuid[] := ARRAY(
        SELECT key.id
        FROM tenantctl.api_keys key
            JOIN tenantctl.audit_events event ON event.target_id = key.id::text AND event.origin = 'registry',
            LATERAL (SELECT coalesce(metadata ->> 'expires_at', metadata #>> '{changes,expires_at,new}')::timestamptz) AS named (expiry)
        WHERE key.expires_at > now() AND key.revoked_at IS NULL AND key.replaced_by IS NULL
            AND key.tenant_id IN (SELECT tenant_id FROM tenantctl.audit_events
                                  WHERE action IN ('apikey.created', 'apikey.updated') AND actor_type = 'customer')
            AND NOT EXISTS (SELECT FROM tenantctl.api_keys older WHERE older.replaced_by = key.id)
        GROUP BY key.id
        HAVING bool_or(action IN ('apikey.created', 'apikey.imported'))
            AND bool_or(named.expiry = key.expires_at)
            AND bool_and(named.expiry IS NULL OR actor_type IS NOT DISTINCT FROM 'customer'));
BEGIN
    -- Any UPDATE makes the servers drop their caches, even one that finds no row.
    IF cardinality(own) > 0 THEN
        UPDATE tenantctl.api_keys SET tenants_expiry = expires_at WHERE id = ANY (own);
    END IF;
END $$;
