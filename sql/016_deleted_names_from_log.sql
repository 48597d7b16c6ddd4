-- Oldest binary: 1.0.0

-- Apart from the trigger's own migration, which holds up changes to tenants.
WITH deleted AS (
    SELECT tenant_id, target_name FROM tenantctl.audit_events
    WHERE origin = 'registry' AND action = 'tenant.deleted' AND tenant_id IS NOT NULL)
INSERT INTO tenantctl.deleted_names
SELECT tenant_id, '00000000-0000-0000-0000-000000000000'::uuid, target_name FROM deleted
UNION SELECT tenant_id, target_id::uuid, metadata ->> 'prefix' FROM tenantctl.audit_events
    WHERE tenant_id IN (SELECT tenant_id FROM deleted) AND origin = 'registry' AND target_type = 'apikey'
        AND metadata ->> 'prefix' IS NOT NULL
ON CONFLICT DO NOTHING;
