-- Oldest binary: 1.0.0

-- Stripe changes no tenant until the upgrade is finished. core/model/tenant.hpp and stripe.hpp explain the columns.
ALTER TABLE tenantctl.plans ADD COLUMN stripe_prices text[] NOT NULL DEFAULT '{}';
ALTER TABLE tenantctl.meters ADD COLUMN stripe_event text;
CREATE INDEX statements_by_event ON tenantctl.statements (event_id);

ALTER TABLE tenantctl.tenants
    ADD COLUMN stripe_ignored boolean NOT NULL DEFAULT false,
    ADD COLUMN stripe_ending  text NOT NULL DEFAULT 'none',
    ADD COLUMN stripe_memory  text;

CREATE TABLE tenantctl.stripe_state (
    only_row           boolean PRIMARY KEY DEFAULT true CONSTRAINT stripe_state_has_one_row CHECK (only_row),
    sync_due_at        timestamptz NOT NULL,
    synced_at          timestamptz,
    sync_error         text,
    count_due_at       timestamptz NOT NULL,
    counted_through    text,
    statements_through bigint NOT NULL,
    stopped_at         timestamptz
);

CREATE TABLE tenantctl.stripe_customers (
    id            text COLLATE "C" PRIMARY KEY,
    tenant_id     uuid REFERENCES tenantctl.tenants ON DELETE CASCADE,
    event_id      text,
    notes         bigint NOT NULL DEFAULT 0,
    problem       text NOT NULL DEFAULT 'none',
    detail        text,
    problem_since timestamptz,
    due_at        timestamptz,
    claim         uuid,
    claimed_until timestamptz,
    failures      bigint NOT NULL DEFAULT 0
);
CREATE INDEX stripe_customers_by_due ON tenantctl.stripe_customers (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX stripe_customers_of_tenant ON tenantctl.stripe_customers (tenant_id);

-- Like statements it has no foreign key, since a deleted tenant's last period is billed too.
CREATE TABLE tenantctl.stripe_overage (
    id            uuid PRIMARY KEY,
    tenant_id     uuid NOT NULL,
    meter         text NOT NULL,
    starts_at     timestamptz NOT NULL,
    ends_at       timestamptz NOT NULL,
    is_closed     boolean NOT NULL,
    counted_at    timestamptz NOT NULL,
    units         bigint NOT NULL,
    accepted      bigint NOT NULL,
    doubtful      bigint NOT NULL,
    resolved      bigint NOT NULL,
    is_late       boolean NOT NULL,
    error         text,
    customer      text,
    event_name    text,
    identifier    text,
    sending       bigint NOT NULL,
    timed_at      timestamptz,
    doubt_since   timestamptz,
    due_at        timestamptz,
    claim         uuid,
    claimed_until timestamptz,
    failures      bigint NOT NULL
);
CREATE INDEX stripe_overage_in_order ON tenantctl.stripe_overage (starts_at, id);
CREATE INDEX stripe_overage_of_tenant ON tenantctl.stripe_overage (tenant_id, starts_at, id);
CREATE INDEX stripe_overage_by_due ON tenantctl.stripe_overage (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX unsettled_stripe_overage ON tenantctl.stripe_overage (starts_at, id)
    WHERE units <> accepted + resolved OR doubtful <> 0 OR sending <> 0;
CREATE UNIQUE INDEX open_stripe_overage ON tenantctl.stripe_overage (tenant_id, meter, starts_at) WHERE NOT is_closed;
CREATE TRIGGER erased_tenants_stay_erased BEFORE INSERT ON tenantctl.stripe_overage
    FOR EACH ROW WHEN (tenantctl.is_erased(NEW.tenant_id)) EXECUTE FUNCTION tenantctl.skip_row();
