-- Oldest binary: 1.0.0

-- 1.1.0 would take a period or at-once for a total, so neither those windows nor an anchor or a threshold is used until the
-- upgrade is finished.
ALTER TABLE tenantctl.limits
    ADD COLUMN overage   bigint DEFAULT 0, -- NULL is unlimited
    ADD COLUMN notify_at bigint[] NOT NULL DEFAULT '{}',
    DROP CONSTRAINT limits_window_is_well_formed,
    ADD CONSTRAINT limits_window_is_well_formed
        CHECK (time_window ~ '^([1-9][0-9]{0,4}[smh]|1d|month|period|total|at-once)$') NOT VALID;

ALTER TABLE tenantctl.tenants
    ADD COLUMN billing_anchor timestamptz,
    ADD COLUMN pinned_start   timestamptz,
    ADD COLUMN pinned_end     timestamptz,
    ADD COLUMN former_terms   text,
    ADD COLUMN plan_waits_for_period boolean NOT NULL DEFAULT false;

-- core/model/credit.hpp and statement.hpp explain these tables. Like counters they have no foreign keys.
CREATE TABLE tenantctl.credits (
    tenant_id    uuid NOT NULL,
    id           text COLLATE "C" NOT NULL,
    meter        text COLLATE "C" NOT NULL,
    amount       bigint NOT NULL,
    spent        bigint NOT NULL,
    created_at   timestamptz NOT NULL,
    expires_at   timestamptz,
    drawn_at     timestamptz,
    exhausted_at timestamptz,
    voided_at    timestamptz,
    has_ended    boolean NOT NULL,
    PRIMARY KEY (tenant_id, id),
    CONSTRAINT credits_are_not_overdrawn CHECK (spent BETWEEN 0 AND amount)
) WITH (fillfactor = 70);
CREATE INDEX open_credits_of_meter ON tenantctl.credits (tenant_id, meter) WHERE NOT has_ended;
CREATE INDEX open_credits_by_end ON tenantctl.credits (least(expires_at, exhausted_at)) WHERE NOT has_ended;

CREATE TABLE tenantctl.statements (
    tenant_id       uuid NOT NULL,
    starts_at       timestamptz NOT NULL,
    ends_at         timestamptz NOT NULL,
    tenant_slug     text,
    erp_customer_id text,
    stripe_cust_id  text,
    body            json NOT NULL,
    event_id        bigint,
    closed_at       timestamptz,
    prev_hash       bytea NOT NULL,
    PRIMARY KEY (tenant_id, ends_at)
);
CREATE INDEX statements_by_end ON tenantctl.statements (ends_at, tenant_id);
CREATE INDEX statements_by_slug ON tenantctl.statements (tenant_slug, ends_at);
CREATE INDEX draft_statements ON tenantctl.statements (tenant_id) WHERE event_id IS NULL;

-- Apart from the tenants, so that closing a period locks none of them, and drops none from a server's cache.
CREATE TABLE tenantctl.period_cursors (
    tenant_id    uuid PRIMARY KEY,
    closed_until timestamptz NOT NULL,
    due_at       timestamptz
);
CREATE INDEX period_cursors_by_due ON tenantctl.period_cursors (due_at);

-- The next two are queues. Whoever adds to them waits for nobody, and the rows commit with their cause.
CREATE TABLE tenantctl.period_looks (tenant_id uuid NOT NULL) WITH (vacuum_truncate = false);

CREATE TABLE tenantctl.limit_crossings (
    tenant_id   uuid NOT NULL,
    key_id      uuid NOT NULL,
    product     text NOT NULL,
    meter       text NOT NULL,
    time_window text NOT NULL,
    starts_at   timestamptz NOT NULL,
    limit_id    uuid NOT NULL,
    subject     text NOT NULL,
    percent     integer NOT NULL,
    amount      bigint NOT NULL,
    spent       bigint NOT NULL,
    crossed_at  timestamptz NOT NULL
) WITH (vacuum_truncate = false);

-- An import can bring an id back, whose periods then go on where they ended.
CREATE FUNCTION tenantctl.start_cursors() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET TimeZone = 'UTC' AS $$
BEGIN
    INSERT INTO tenantctl.period_cursors AS known
    SELECT id, coalesce(pinned_start, date_trunc('month', updated_at)),
           coalesce(pinned_end, date_trunc('month', updated_at) + interval '1 month')
    FROM added ON CONFLICT (tenant_id) DO UPDATE SET due_at = known.closed_until;
    RETURN NULL;
END $$;
CREATE TRIGGER new_tenants_get_cursors AFTER INSERT ON tenantctl.tenants REFERENCING NEW TABLE AS added
    FOR EACH STATEMENT EXECUTE FUNCTION tenantctl.start_cursors();

-- Locks a tenant's cursor, or removes it. A role with the grants of 1.1.0 can so still delete a tenant that was never billed.
CREATE FUNCTION tenantctl.take_cursor(tenant uuid, removes boolean) RETURNS SETOF tenantctl.period_cursors LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM tenantctl.require_right_to_debit();
    RETURN QUERY SELECT * FROM tenantctl.period_cursors WHERE tenant_id = tenant FOR UPDATE;
    DELETE FROM tenantctl.period_cursors WHERE tenant_id = tenant AND removes;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.take_cursor TO PUBLIC;

CREATE FUNCTION tenantctl.look_at_tenant() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO tenantctl.period_looks VALUES (NEW.id);
    RETURN NULL;
END $$;
CREATE TRIGGER moved_periods_get_a_look AFTER UPDATE ON tenantctl.tenants FOR EACH ROW
    WHEN ((OLD.pinned_start, OLD.pinned_end) IS DISTINCT FROM (NEW.pinned_start, NEW.pinned_end))
    EXECUTE FUNCTION tenantctl.look_at_tenant();

-- What a first counter of a period starts with: the use of a monthly limit that was spent from in this period. The margin
-- leaves out the calls that were under way when the period began.
CREATE FUNCTION tenantctl.carried_into(counter tenantctl.counter_key) RETURNS bigint LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((
        SELECT CASE WHEN time_window = 'month' AND (used_at > counter.starts_at + interval '2 seconds') IS NOT FALSE
                    THEN greatest(taken - reserved, 0) END
        FROM tenantctl.limit_counters
        WHERE (key_id, tenant_id, meter, product) = (counter.key_id, counter.tenant_id, counter.meter, counter.product)
            AND (time_window = 'period' OR time_window = 'month' AND starts_at >= date_trunc('month', counter.starts_at, 'UTC'))
        ORDER BY time_window = 'period' DESC, starts_at DESC LIMIT 1), 0);
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.carried_into TO PUBLIC;

-- What is carried includes the servers' blocks of the month, so that nothing is admitted twice. The month's row keeps track of
-- those, since a server that hands one back may never touch the period.
CREATE FUNCTION tenantctl.note_carry(counter tenantctl.counter_key) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF tenantctl.carried_into(counter) > 0 THEN
        UPDATE tenantctl.limit_counters SET carry = taken - reserved, carry_held = holdings
        WHERE (key_id, tenant_id, meter, product, time_window) = (counter.key_id, counter.tenant_id, counter.meter, counter.product, 'month')
            AND starts_at >= date_trunc('month', counter.starts_at, 'UTC') AND carry IS NULL;
    END IF;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.note_carry TO PUBLIC;

-- For a report on a month. A server spends no block that it took before its limits changed, so the oldest units go first.
CREATE FUNCTION tenantctl.settle_carry(month tenantctl.counter_key, server text, spent bigint, returned bigint) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    UPDATE tenantctl.limit_counters SET carry = carry - least(returned, greatest((carry_held -> server)::bigint - spent, 0)),
        carry_held = CASE WHEN (carry_held -> server)::bigint <= spent + returned THEN carry_held - server
                     ELSE carry_held || jsonb_build_object(server, (carry_held -> server)::bigint - spent - returned) END
    WHERE (key_id, tenant_id, starts_at, meter, time_window, product) =
          (month.key_id, month.tenant_id, month.starts_at, month.meter, month.time_window, month.product);
    IF returned > 0 THEN
        INSERT INTO tenantctl.period_looks VALUES (month.tenant_id);
    END IF;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.settle_carry TO PUBLIC;

-- The next three do what core/model/account.cpp does.
CREATE FUNCTION tenantctl.spent_of(account tenantctl.account) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN (account).from_allowance + (account).from_credits + (account).overage + (account).excess;
GRANT EXECUTE ON FUNCTION tenantctl.spent_of TO PUBLIC;

CREATE FUNCTION tenantctl.ceiling_of(account tenantctl.account, amount bigint, cap bigint, credits bigint) RETURNS bigint
LANGUAGE sql IMMUTABLE
RETURN greatest(amount, (account).from_allowance) + (account).from_credits + greatest(credits, 0) +
       greatest(cap, (account).overage) + (account).excess;
GRANT EXECUTE ON FUNCTION tenantctl.ceiling_of TO PUBLIC;

CREATE FUNCTION tenantctl.classify(account tenantctl.account, units bigint, amount bigint, cap bigint, credits bigint, cause text)
RETURNS tenantctl.account LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    spent CONSTANT bigint := tenantctl.spent_of(account);
    change CONSTANT bigint := least(greatest(units, -spent), 4000000000000000000 - spent);
    first bigint;
    second bigint;
    third bigint;
BEGIN
    IF change >= 0 THEN
        first := least(change, greatest(amount - account.from_allowance, 0));
        second := least(change - first, credits);
        third := least(change - first - second, greatest(cap - account.overage, 0));
    ELSE
        first := least(change + account.excess + account.overage + account.from_credits, 0);
        second := least(change - first + account.excess + account.overage, 0);
        third := least(change - first - second + account.excess, 0);
    END IF;
    RETURN (account.allowance, account.from_allowance + first, account.from_credits + second, account.overage + third,
            account.excess + change - first - second - third, account.adjusted + CASE cause WHEN 'adjustment' THEN change ELSE 0 END,
            account.carried + CASE cause WHEN 'carry' THEN change ELSE 0 END)::tenantctl.account;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.classify TO PUBLIC;

-- As a receipt has it.
CREATE FUNCTION tenantctl.spell_account(account tenantctl.account, credits bigint, promised bigint, next_expiry timestamptz)
RETURNS text LANGUAGE sql STABLE
RETURN concat_ws(',', coalesce(btrim(account::text, '()'), '0,0,0,0,0,0,0'), credits, promised,
                 (extract(epoch FROM next_expiry) * 1000000)::bigint);
GRANT EXECUTE ON FUNCTION tenantctl.spell_account TO PUBLIC;

-- For a counter that is written after a statement has taken its account. A look then moves the units to the open period.
CREATE FUNCTION tenantctl.reopen_account(tenant uuid) RETURNS tenantctl.account LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO tenantctl.period_looks VALUES (tenant);
    RETURN '(0,0,0,0,0,0,0)'::tenantctl.account;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.reopen_account TO PUBLIC;

CREATE FUNCTION tenantctl.live_credits(counter tenantctl.counter_key, at timestamptz) RETURNS SETOF tenantctl.credits
LANGUAGE sql STABLE AS $$
    SELECT * FROM tenantctl.credits WHERE (tenant_id, meter) = (counter.tenant_id, counter.meter)
        AND NOT has_ended AND exhausted_at IS NULL AND (expires_at > at) IS NOT FALSE
$$;
GRANT EXECUTE ON FUNCTION tenantctl.live_credits TO PUBLIC;

-- `locking` is `none`, `skip` or `wait`. The counters of two periods can spend the same credits, and that lock keeps them apart.
CREATE FUNCTION tenantctl.find_funds(counter tenantctl.counter_key, at timestamptz, locking text) RETURNS tenantctl.funds
LANGUAGE plpgsql AS $$
DECLARE
    funds tenantctl.funds := (0, 0, NULL, false);
    ids text[];
BEGIN
    SELECT array_agg(id), coalesce(sum(amount - spent), 0), min(expires_at) INTO ids, funds.credits, funds.next_expiry
    FROM tenantctl.live_credits(counter, at);
    IF ids IS NULL THEN
        RETURN funds;
    END IF;
    IF locking = 'wait' THEN
        PERFORM FROM tenantctl.credits WHERE tenant_id = counter.tenant_id AND id = ANY(ids) ORDER BY id FOR UPDATE;
    END IF;
    IF locking <> 'none' THEN
        SELECT coalesce(sum(amount - spent), funds.credits), count(*) < cardinality(ids) INTO funds.credits, funds.is_locked
        FROM (SELECT amount, spent FROM tenantctl.credits WHERE tenant_id = counter.tenant_id AND id = ANY(ids) AND NOT has_ended
              FOR UPDATE SKIP LOCKED) AS mine;
    END IF;
    SELECT coalesce(sum(greatest(taken - tenantctl.ceiling_of(account, (account).allowance, 0, 0), 0)), 0) INTO funds.promised
    FROM tenantctl.limit_counters WHERE (key_id, tenant_id, meter, time_window, product) =
        (counter.key_id, counter.tenant_id, counter.meter, 'period', '') AND starts_at <> counter.starts_at AND account IS NOT NULL;
    RETURN funds;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.find_funds TO PUBLIC;

-- It takes from the earliest expiry first, and then from the oldest. Below zero it gives back to the last that was drawn.
CREATE FUNCTION tenantctl.draw_credits(counter tenantctl.counter_key, units bigint, at timestamptz) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    one record;
BEGIN
    IF units > 0 THEN
        FOR one IN SELECT id, amount - spent AS rest FROM tenantctl.live_credits(counter, at) ORDER BY expires_at, created_at, id LOOP
            UPDATE tenantctl.credits SET spent = spent + least(units, one.rest), drawn_at = at,
                exhausted_at = CASE WHEN units >= one.rest THEN at END
            WHERE (tenant_id, id) = (counter.tenant_id, one.id);
            units := units - one.rest;
            EXIT WHEN units <= 0;
        END LOOP;
        RETURN;
    END IF;
    FOR one IN SELECT id, spent FROM tenantctl.credits WHERE (tenant_id, meter) = (counter.tenant_id, counter.meter) AND spent > 0
               ORDER BY drawn_at DESC, expires_at DESC, created_at DESC, id DESC FOR UPDATE LOOP
        UPDATE tenantctl.credits SET spent = greatest(spent + units, 0), exhausted_at = NULL,
            has_ended = has_ended AND (exhausted_at IS NULL OR voided_at IS NOT NULL)
        WHERE (tenant_id, id) = (counter.tenant_id, one.id);
        units := units + one.spent;
        EXIT WHEN units >= 0;
    END LOOP;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.draw_credits TO PUBLIC;

-- It follows the update of the counters, of which `places` has those that this transaction has locked.
CREATE FUNCTION tenantctl.note_crossings(counters tenantctl.counter_key[], places tid[], takens bigint[],
    watches tenantctl.watch[], at timestamptz) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    watch tenantctl.watch;
    counter tenantctl.counter_key;
    now_spent bigint;
BEGIN
    FOREACH watch IN ARRAY watches LOOP
        CONTINUE WHEN places[watch.posting] IS NULL OR takens[watch.posting] < watch.units;
        counter := counters[watch.posting];
        UPDATE tenantctl.limit_counters SET alerted = coalesce(alerted, '{}') || jsonb_build_object(watch.percent, watch.amount)
        WHERE (key_id, tenant_id, starts_at, meter, time_window, product) =
              (counter.key_id, counter.tenant_id, counter.starts_at, counter.meter, counter.time_window, counter.product)
            AND CASE WHEN watch.amount > coalesce((alerted ->> watch.percent::text)::bigint, 0)
                THEN taken - reserved - unreported - coalesce(tenantctl.sum_of_holdings(holdings), 0) >= watch.units END
        RETURNING taken - reserved - unreported - coalesce(tenantctl.sum_of_holdings(holdings), 0) INTO now_spent;
        IF FOUND THEN
            INSERT INTO tenantctl.limit_crossings
            VALUES (counter.*, watch.limit_id, watch.subject, watch.percent, watch.amount, now_spent, at);
        END IF;
    END LOOP;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.note_crossings TO PUBLIC;
