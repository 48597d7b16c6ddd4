-- Oldest binary: 1.0.0

-- Apart from the migration before it, so that the tenants are not locked while this runs.
INSERT INTO tenantctl.period_cursors
SELECT id, month AT TIME ZONE 'UTC', (month + interval '1 month') AT TIME ZONE 'UTC'
FROM tenantctl.tenants, date_trunc('month', now() AT TIME ZONE 'UTC') AS month ON CONFLICT DO NOTHING;
