-- Optional text is NULL when it has no value, never empty. Text that lists are ordered by compares bytewise, so that
-- pages are the same under every locale.

CREATE TABLE tenantctl.tenants (
    id              uuid PRIMARY KEY,
    slug            text COLLATE "C" NOT NULL CONSTRAINT tenants_slug_is_unique UNIQUE,
    name            text NOT NULL,
    status          text NOT NULL,
    kind            text NOT NULL,
    plan            text NOT NULL,
    erp_customer_id text,
    stripe_cust_id  text,
    sales_owner     text,
    trial_ends_at   timestamptz,
    contract_start  date,
    contract_end    date,
    cancel_at       timestamptz,
    created_at      timestamptz NOT NULL,
    updated_at      timestamptz NOT NULL,
    folded_name     text, -- the name after Unicode case folding, for search
    CONSTRAINT tenants_slug_is_well_formed CHECK (slug ~ '^[a-z0-9][a-z0-9-]{1,38}[a-z0-9]$'),
    CONSTRAINT tenants_status_is_known CHECK (status IN ('demo', 'trial', 'active', 'frozen', 'archived')),
    CONSTRAINT tenants_kind_is_known CHECK (kind IN ('customer', 'demo')),
    CONSTRAINT tenants_contract_runs_forward CHECK (contract_start <= contract_end)
);
CREATE INDEX tenants_by_cancel_at ON tenantctl.tenants (cancel_at) WHERE cancel_at IS NOT NULL;

CREATE TABLE tenantctl.projects (
    id         uuid PRIMARY KEY,
    tenant_id  uuid NOT NULL REFERENCES tenantctl.tenants ON DELETE CASCADE,
    slug       text COLLATE "C" NOT NULL,
    name       text NOT NULL,
    created_at timestamptz NOT NULL,
    CONSTRAINT projects_slug_is_unique_in_tenant UNIQUE (tenant_id, slug)
);

CREATE TABLE tenantctl.products (
    key            text COLLATE "C" PRIMARY KEY,
    name           text NOT NULL,
    description    text,
    plans_required text[] NOT NULL,
    demo_url       text,
    supports_trial boolean NOT NULL
);

-- No reference to products: an ended entitlement stays on record after its product has left the catalog.
-- json, not jsonb, keeps a user's numbers and the order of their members as they were written.
CREATE TABLE tenantctl.entitlements (
    tenant_id  uuid NOT NULL REFERENCES tenantctl.tenants ON DELETE CASCADE,
    product    text COLLATE "C" NOT NULL,
    granted    boolean NOT NULL,
    trial      boolean NOT NULL,
    config     json NOT NULL,
    expires_at timestamptz,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL,
    PRIMARY KEY (tenant_id, product)
);

CREATE TABLE tenantctl.api_keys (
    id          uuid PRIMARY KEY,
    tenant_id   uuid NOT NULL REFERENCES tenantctl.tenants ON DELETE CASCADE,
    project_id  uuid REFERENCES tenantctl.projects ON DELETE SET NULL,
    product     text,
    name        text NOT NULL,
    scopes      text[] NOT NULL,
    prefix      text COLLATE "C" NOT NULL,
    created_by  text,
    expires_at  timestamptz,
    revoked_at  timestamptz,
    replaced_by uuid,
    created_at  timestamptz NOT NULL,
    hash        text NOT NULL,
    sequence    bigint GENERATED ALWAYS AS IDENTITY CONSTRAINT api_keys_sequence_is_unique UNIQUE
);
CREATE INDEX api_keys_by_prefix ON tenantctl.api_keys (prefix);
CREATE INDEX api_keys_by_tenant ON tenantctl.api_keys (tenant_id, sequence);
CREATE INDEX api_keys_by_project ON tenantctl.api_keys (project_id) WHERE project_id IS NOT NULL;

-- Servers rewrite these rows all the time. A narrow table of their own, with room on each page and no foreign key,
-- keeps that cheap and keeps it from ever holding up a revoke.
CREATE TABLE tenantctl.api_key_usage (
    key_id       uuid PRIMARY KEY,
    last_used_at timestamptz,
    fingerprint  bytea CONSTRAINT api_key_usage_fingerprint_is_whole CHECK (length(fingerprint) = 24)
) WITH (fillfactor = 70);

CREATE TABLE tenantctl.operator_tokens (
    id         uuid PRIMARY KEY,
    name       text NOT NULL,
    roles      text[] NOT NULL,
    hash       bytea NOT NULL,
    expires_at timestamptz,
    revoked_at timestamptz,
    created_at timestamptz NOT NULL,
    sequence   bigint GENERATED ALWAYS AS IDENTITY
);

CREATE TABLE tenantctl.idempotency_keys (
    caller     text COLLATE "C" NOT NULL,
    key        text COLLATE "C" NOT NULL,
    request    bytea NOT NULL,
    status     smallint NOT NULL,
    body       text,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (caller, key)
);
CREATE INDEX idempotency_keys_by_age ON tenantctl.idempotency_keys (created_at);

-- The audit log. Events have no foreign keys: they outlive what they describe, and their hashes cover its id.
CREATE TABLE tenantctl.audit_events (
    id          bigint PRIMARY KEY,
    created_at  timestamptz NOT NULL,
    origin      text NOT NULL CONSTRAINT audit_events_origin_is_known CHECK (origin IN ('registry', 'client')),
    action      text COLLATE "C" NOT NULL,
    tenant_id   uuid,
    project_id  uuid,
    actor_id    text COLLATE "C",
    actor_name  text,
    actor_type  text,
    target_id   text COLLATE "C",
    target_type text,
    target_name text,
    product     text COLLATE "C",
    metadata    json,
    source_ip   text,
    user_agent  text,
    caller      text,
    request_id  text,
    prev_hash   bytea NOT NULL,
    hash        bytea NOT NULL
);
CREATE INDEX audit_events_by_time ON tenantctl.audit_events (created_at, id);
CREATE INDEX audit_events_by_action ON tenantctl.audit_events (action, id);
CREATE INDEX audit_events_by_tenant ON tenantctl.audit_events (tenant_id, id) WHERE tenant_id IS NOT NULL;
CREATE INDEX audit_events_by_tenant_action ON tenantctl.audit_events (tenant_id, action, id) WHERE tenant_id IS NOT NULL;
CREATE INDEX audit_events_by_project ON tenantctl.audit_events (project_id, id) WHERE project_id IS NOT NULL;
CREATE INDEX audit_events_by_actor ON tenantctl.audit_events (actor_id, id) WHERE actor_id IS NOT NULL;
CREATE INDEX audit_events_by_target ON tenantctl.audit_events (target_id, id) WHERE target_id IS NOT NULL;
CREATE INDEX audit_events_by_product ON tenantctl.audit_events (product, id) WHERE product IS NOT NULL;
CREATE INDEX audit_events_from_registry ON tenantctl.audit_events (id) WHERE origin = 'registry';

-- Events arrive as one array of this type, which Postgres reads in half the time of a VALUES list. It is not the
-- table's own row type, so that a column added later does not break servers that are still running.
CREATE TYPE tenantctl.new_event AS (
    id bigint, created_at timestamptz, origin text, action text, tenant_id uuid, project_id uuid, actor_id text,
    actor_name text, actor_type text, target_id text, target_type text, target_name text, product text, metadata json,
    source_ip text, user_agent text, caller text, request_id text, prev_hash bytea, hash bytea
);

-- Writers lock this row as their last step, which makes ids follow commit order.
CREATE TABLE tenantctl.audit_head (
    only_row   boolean PRIMARY KEY DEFAULT true CONSTRAINT audit_head_is_one_row CHECK (only_row),
    id         bigint NOT NULL,
    hash       bytea NOT NULL,
    created_at timestamptz NOT NULL
);
INSERT INTO tenantctl.audit_head (id, hash, created_at) VALUES (0, decode(repeat('00', 32), 'hex'), 'epoch');

CREATE FUNCTION tenantctl.refuse_rewrite() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the audit log is append-only: % on % is refused', TG_OP, TG_TABLE_NAME;
END $$;

CREATE TRIGGER audit_events_are_append_only BEFORE UPDATE OR TRUNCATE ON tenantctl.audit_events
    FOR EACH STATEMENT EXECUTE FUNCTION tenantctl.refuse_rewrite();
CREATE TRIGGER audit_head_stays BEFORE DELETE OR TRUNCATE ON tenantctl.audit_head
    FOR EACH STATEMENT EXECUTE FUNCTION tenantctl.refuse_rewrite();

-- The one way out of the log: an event may go once the chain itself records that a prune has archived it.
CREATE FUNCTION tenantctl.refuse_unarchived_delete() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF (SELECT max(id) FROM removed) > coalesce((
        SELECT (metadata ->> 'through_id')::bigint FROM tenantctl.audit_events
        WHERE action = 'audit.pruned' AND origin = 'registry' ORDER BY id DESC LIMIT 1), 0)
    THEN
        RAISE EXCEPTION 'the audit log is append-only: DELETE is refused' USING HINT = 'Use tenantctl audit prune.';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER audit_events_leave_only_by_prune AFTER DELETE ON tenantctl.audit_events
    REFERENCING OLD TABLE AS removed FOR EACH STATEMENT EXECUTE FUNCTION tenantctl.refuse_unarchived_delete();

-- A statement from any other program leaves no event for servers to see. It moves this counter instead, and they
-- drop their caches. tenantctl marks its own transactions with the setting tenantctl.writer.
CREATE TABLE tenantctl.manual_edits (
    only_row boolean PRIMARY KEY DEFAULT true CONSTRAINT manual_edits_is_one_row CHECK (only_row),
    count    bigint NOT NULL
);
INSERT INTO tenantctl.manual_edits (count) VALUES (0);

CREATE FUNCTION tenantctl.count_manual_edit() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    UPDATE tenantctl.manual_edits SET count = count + 1;
    RETURN NULL;
END $$;
REVOKE EXECUTE ON FUNCTION tenantctl.count_manual_edit() FROM PUBLIC;

DO $$
DECLARE
    watched text;
BEGIN
    FOREACH watched IN ARRAY ARRAY['tenants', 'entitlements', 'api_keys', 'operator_tokens'] LOOP
        EXECUTE format('CREATE TRIGGER manual_edits_are_counted
            AFTER INSERT OR UPDATE OR DELETE OR TRUNCATE ON tenantctl.%I FOR EACH STATEMENT
            WHEN (current_setting(''tenantctl.writer'', true) IS DISTINCT FROM ''on'')
            EXECUTE FUNCTION tenantctl.count_manual_edit()', watched);
        EXECUTE format('ALTER TABLE tenantctl.%I ENABLE ALWAYS TRIGGER manual_edits_are_counted', watched);
    END LOOP;
END $$;
