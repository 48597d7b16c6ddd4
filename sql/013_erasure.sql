-- Oldest binary: 1.0.0

-- Whom a stored answer is about. Its body may not say: that of a key's issue has only the key's id.
ALTER TABLE tenantctl.idempotency_keys
    ADD COLUMN tenants uuid[] NOT NULL DEFAULT '{}',
    ADD COLUMN people  text[] NOT NULL DEFAULT '{}';

-- Servers write counts some time after the requests, which can be after the tenant's erasure. The SHA-256 of its id is
-- all that stays of a tenant, so that those counts can be dropped, whichever release writes them.
CREATE TABLE tenantctl.erased_tenants (id_hash bytea PRIMARY KEY);

-- An import can bring an id back.
CREATE FUNCTION tenantctl.is_erased(tenant uuid) RETURNS boolean LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN EXISTS (SELECT FROM tenantctl.erased_tenants WHERE id_hash = sha256(uuid_send(tenant)))
        AND NOT EXISTS (SELECT FROM tenantctl.tenants WHERE id = tenant);
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.is_erased TO PUBLIC;

CREATE FUNCTION tenantctl.skip_row() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;

CREATE TRIGGER erased_tenants_stay_erased BEFORE INSERT ON tenantctl.usage_by_hour
    FOR EACH ROW WHEN (tenantctl.is_erased(NEW.tenant_id)) EXECUTE FUNCTION tenantctl.skip_row();
CREATE TRIGGER erased_tenants_stay_erased BEFORE INSERT ON tenantctl.usage_by_key
    FOR EACH ROW WHEN (tenantctl.is_erased(NEW.tenant_id)) EXECUTE FUNCTION tenantctl.skip_row();
CREATE TRIGGER erased_tenants_stay_erased BEFORE INSERT ON tenantctl.limits_reached
    FOR EACH ROW WHEN (tenantctl.is_erased(NEW.tenant_id)) EXECUTE FUNCTION tenantctl.skip_row();

-- debit_counters repeats an insert until it takes, so here the row is let in and then removed.
CREATE FUNCTION tenantctl.remove_new_counter() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM tenantctl.limit_counters WHERE (key_id, tenant_id) = (NEW.key_id, NEW.tenant_id);
    RETURN NULL;
END $$;

CREATE TRIGGER erased_tenants_stay_erased AFTER INSERT ON tenantctl.limit_counters
    FOR EACH ROW WHEN (tenantctl.is_erased(NEW.tenant_id)) EXECUTE FUNCTION tenantctl.remove_new_counter();
