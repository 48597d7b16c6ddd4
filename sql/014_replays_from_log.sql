-- Oldest binary: 1.0.0

-- Apart from the columns' own migration, which locks the whole table.
--
-- The answer that is kept for a new key or a user's token has its id alone. The event of its creation says whose it is.
UPDATE tenantctl.idempotency_keys
SET tenants = ARRAY[made.tenant_id], people = array_remove(ARRAY[made.actor_id, made.person], NULL)
FROM (
    SELECT coalesce(metadata ->> 'token_id', target_id) AS id, tenant_id, actor_id,
        CASE target_type WHEN 'user' THEN target_id ELSE metadata ->> 'created_by' END AS person
    FROM tenantctl.audit_events
    WHERE origin = 'registry' AND action IN ('apikey.created', 'user_token.created') AND tenant_id IS NOT NULL
        AND created_at >= (SELECT min(created_at) - interval '1 hour' FROM tenantctl.idempotency_keys)
) AS made
WHERE status = 409 AND made.id = substring(body FROM '[0-9a-f]{8}-[0-9a-f-]{27}');
