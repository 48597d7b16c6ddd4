-- Oldest binary: 1.0.0

-- Nothing here is used until the upgrade is finished, since 1.1.0 would pass over it.

-- A plan is resolved on read and never copied into tenants. Their plan stays free text, so nothing refers to this.
CREATE TABLE tenantctl.plans (
    key        text COLLATE "C" PRIMARY KEY,
    name       text NOT NULL,
    products   text[] NOT NULL,
    features   json NOT NULL,
    retired_at timestamptz,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL
);

-- A row outlives the last value, so that code which still asks gets an empty one of the right type.
CREATE TABLE tenantctl.features (
    name text COLLATE "C" PRIMARY KEY,
    type text NOT NULL CONSTRAINT features_type_is_known CHECK (type IN ('boolean', 'number', 'text', 'list', 'object'))
);

-- A row goes when its expiry is recorded.
CREATE TABLE tenantctl.feature_overrides (
    tenant_id  uuid NOT NULL REFERENCES tenantctl.tenants ON DELETE CASCADE,
    feature    text COLLATE "C" NOT NULL,
    value      json NOT NULL,
    expires_at timestamptz,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (tenant_id, feature)
);
CREATE INDEX feature_overrides_by_feature ON tenantctl.feature_overrides (feature, tenant_id);
CREATE INDEX feature_overrides_by_expiry ON tenantctl.feature_overrides (expires_at) WHERE expires_at IS NOT NULL;

ALTER TABLE tenantctl.entitlements ADD COLUMN blocks_plan boolean NOT NULL DEFAULT false;

ALTER TABLE tenantctl.tenants ADD COLUMN next_plan text, ADD COLUMN next_plan_at timestamptz;
CREATE INDEX tenants_by_next_plan_at ON tenantctl.tenants (next_plan_at) WHERE next_plan_at IS NOT NULL;

-- Servers cache the price list whole.
CALL tenantctl.post_notices_for('plans', '{INSERT,UPDATE,DELETE}', 'plan', 'SELECT key FROM changed');
CALL tenantctl.post_notices_for('features', '{INSERT,UPDATE,DELETE}', 'feature', 'SELECT name FROM changed');
CALL tenantctl.post_notices_for('feature_overrides', '{UPDATE,DELETE}', 'tenant', 'SELECT tenant_id FROM changed');
-- A tenant whose row this transaction wrote is either new or named already.
CALL tenantctl.post_notices_for('feature_overrides', '{INSERT}', 'tenant', 'SELECT tenant_id FROM changed
    WHERE (SELECT xmin FROM tenantctl.tenants WHERE id = changed.tenant_id) <> pg_current_xact_id()::xid');

DO $$
DECLARE
    cached text;
BEGIN
    FOREACH cached IN ARRAY '{plans,features,feature_overrides}'::text[] LOOP
        EXECUTE format('CREATE TRIGGER manual_edits_are_counted AFTER INSERT OR UPDATE OR DELETE OR TRUNCATE ON tenantctl.%I
            FOR EACH STATEMENT WHEN (current_setting(''tenantctl.writer'', true) IS DISTINCT FROM ''on'')
            EXECUTE FUNCTION tenantctl.count_manual_edit()', cached);
        EXECUTE format('ALTER TABLE tenantctl.%I ENABLE ALWAYS TRIGGER manual_edits_are_counted', cached);
    END LOOP;
END $$;
