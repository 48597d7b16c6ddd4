-- Oldest binary: 1.0.0

-- Usage outlives its tenant and keys, so the names that a report shows for them must too. Erasure removes them.
CREATE TABLE tenantctl.deleted_names (
    tenant_id uuid NOT NULL,
    key_id    uuid NOT NULL, -- zero for the tenant itself
    name      text NOT NULL, -- its slug, or the key's prefix
    PRIMARY KEY (tenant_id, key_id)
);

-- A trigger, so that it holds whichever release deletes the tenant. An import can bring an id back.
CREATE FUNCTION tenantctl.keep_deleted_names() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO tenantctl.deleted_names
    SELECT OLD.id, '00000000-0000-0000-0000-000000000000'::uuid, OLD.slug
    UNION ALL SELECT OLD.id, id, prefix FROM tenantctl.api_keys WHERE tenant_id = OLD.id
        AND id <> '00000000-0000-0000-0000-000000000000'
    ON CONFLICT (tenant_id, key_id) DO UPDATE SET name = excluded.name;
    RETURN OLD;
END $$;
REVOKE EXECUTE ON FUNCTION tenantctl.keep_deleted_names() FROM PUBLIC;

CREATE TRIGGER deleted_names_are_kept BEFORE DELETE ON tenantctl.tenants
    FOR EACH ROW EXECUTE FUNCTION tenantctl.keep_deleted_names();
