-- Oldest binary: 1.0.0

-- Each holds a JSON object.
ALTER TABLE tenantctl.tenants ADD COLUMN external_ids text, ADD COLUMN metadata text;
ALTER TABLE tenantctl.limits ADD COLUMN set_by_tenant boolean NOT NULL DEFAULT false;

-- It finds a tenant by an external id, and keeps each id to one tenant. A name is SYSTEM=ID.
CREATE TABLE tenantctl.tenant_external_ids (
    name      text COLLATE "C" PRIMARY KEY,
    tenant_id uuid NOT NULL REFERENCES tenantctl.tenants ON DELETE CASCADE
);
CREATE INDEX external_ids_of_tenant ON tenantctl.tenant_external_ids (tenant_id);

CREATE FUNCTION tenantctl.list_external_ids() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $$
BEGIN
    IF TG_OP = 'UPDATE' THEN
        DELETE FROM tenantctl.tenant_external_ids WHERE tenant_id = NEW.id;
    END IF;
    INSERT INTO tenantctl.tenant_external_ids
    SELECT key || '=' || value, NEW.id FROM json_each_text(NEW.external_ids::json);
    RETURN NULL;
END $$;
REVOKE EXECUTE ON FUNCTION tenantctl.list_external_ids() FROM PUBLIC;

CREATE TRIGGER new_external_ids_are_listed AFTER INSERT ON tenantctl.tenants FOR EACH ROW
    WHEN (NEW.external_ids IS NOT NULL) EXECUTE FUNCTION tenantctl.list_external_ids();
CREATE TRIGGER changed_external_ids_are_listed AFTER UPDATE OF external_ids ON tenantctl.tenants FOR EACH ROW
    WHEN (OLD.external_ids IS DISTINCT FROM NEW.external_ids) EXECUTE FUNCTION tenantctl.list_external_ids();
