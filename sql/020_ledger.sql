-- Oldest binary: 1.0.0

-- core/model/account.hpp explains these, and 024_billing.sql has the functions for them. A watch is one threshold.
CREATE TYPE tenantctl.account AS (
    allowance bigint, from_allowance bigint, from_credits bigint, overage bigint, excess bigint, adjusted bigint, carried bigint
);
CREATE TYPE tenantctl.funds AS (credits bigint, promised bigint, next_expiry timestamptz, is_locked boolean);
CREATE TYPE tenantctl.watch AS (posting integer, percent integer, units bigint, amount bigint, limit_id uuid, subject text);

-- `taken` still says how much of a limit is gone, which is all that 1.1.0 reads. What is in none of the first three new
-- columns is spent, so the counters that exist need no rewriting.
ALTER TABLE tenantctl.limit_counters
    ADD COLUMN holdings     jsonb NOT NULL DEFAULT '{}', -- by server, what it took and has not reported on
    ADD COLUMN unreported   bigint NOT NULL DEFAULT 0,   -- what 1.1.0 took, which never reports
    ADD COLUMN reserved     bigint NOT NULL DEFAULT 0,   -- by holds and slots
    ADD COLUMN account      tenantctl.account,           -- of a billed counter, until a statement takes it
    ADD COLUMN alerted      jsonb,                       -- by percentage, the highest amount whose threshold was crossed
    ADD COLUMN used_at      timestamptz,                 -- only of a month
    ADD COLUMN carry        bigint,                      -- of a month, what a period has rightly taken over from it
    ADD COLUMN carry_held   jsonb,                       -- by server, the part of that which may yet come back unspent
    ADD COLUMN period_start timestamptz;                 -- only in the row that a short window reuses, whose starts_at is -infinity

-- Each server's last debit, so that a repeat gets the same answer and changes nothing. Its time says whether the server
-- lives. A new row replaces the old one, because versions of one row would slow every debit down during a backup.
CREATE TABLE tenantctl.limit_debits (
    server_id uuid NOT NULL,
    number    bigint NOT NULL,
    made_at   timestamptz NOT NULL,
    receipt   text NOT NULL,
    PRIMARY KEY (server_id, number)
);

CREATE TYPE tenantctl.counter_key AS (
    tenant_id uuid, key_id uuid, product text, meter text, time_window text, starts_at timestamptz
);

-- core/model/ledger.hpp explains these. Only a billed counter has the last four. Its `pool` is the first posting that spends
-- the same credits.
CREATE TYPE tenantctl.posting AS (
    period timestamptz, is_short boolean, keep_until timestamptz, amount bigint, spent bigint, returned bigint,
    fewest bigint, spare bigint, is_starved boolean, cap bigint, spent_under bigint, spent_under_cap bigint, pool integer
);

-- For the functions that run as the owner, so that a role with the grants of 1.1.0 needs no more.
CREATE FUNCTION tenantctl.require_right_to_debit() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF NOT has_table_privilege(coalesce(nullif(current_setting('role'), 'none'), session_user),
                               'tenantctl.limit_counters', 'UPDATE') THEN
        RAISE insufficient_privilege USING MESSAGE = 'permission denied for table limit_counters';
    END IF;
END $$;

CREATE FUNCTION tenantctl.note_debit(server uuid, previous bigint, latest bigint, answer text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM tenantctl.require_right_to_debit();
    IF previous IS NULL THEN
        DELETE FROM tenantctl.limit_debits WHERE ctid = ANY(ARRAY(
            SELECT ctid FROM tenantctl.limit_debits WHERE made_at < now() - interval '30 days' FOR UPDATE SKIP LOCKED));
    ELSE
        DELETE FROM tenantctl.limit_debits WHERE (server_id, number) = (server, previous);
    END IF;
    INSERT INTO tenantctl.limit_debits VALUES (server, latest, clock_timestamp(), answer);
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.note_debit TO PUBLIC;

-- The time is `serverGivenUpAfter` of core/model/ledger.hpp.
CREATE FUNCTION tenantctl.is_live_server(server text) RETURNS boolean LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_bitmapscan = off AS $$
BEGIN
    RETURN coalesce((SELECT made_at > statement_timestamp() - interval '20 seconds' FROM tenantctl.limit_debits
                     WHERE server_id = server::uuid ORDER BY number DESC LIMIT 1), false);
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.is_live_server TO PUBLIC;

-- The row that counts a period: its own if it has one, or else the reused one while that is in this period.
CREATE FUNCTION tenantctl.row_of_counter(asked tenantctl.counter_key) RETURNS SETOF tenantctl.limit_counters
LANGUAGE sql STABLE AS $$
    SELECT own.* FROM unnest(ARRAY[asked.starts_at, '-infinity']) AS place (starts_at), LATERAL (
        SELECT * FROM tenantctl.limit_counters
        WHERE (key_id, tenant_id, starts_at, meter, time_window, product) =
              (asked.key_id, asked.tenant_id, place.starts_at, asked.meter, asked.time_window, coalesce(asked.product, ''))
        OFFSET 0) AS own
    WHERE coalesce(own.period_start, own.starts_at) = asked.starts_at ORDER BY own.starts_at DESC LIMIT 1
$$;
GRANT EXECUTE ON FUNCTION tenantctl.row_of_counter TO PUBLIC;

-- Rounded up, so that a reused row seldom has to move in the index of this column.
CREATE FUNCTION tenantctl.reused_row_kept_until(wanted timestamptz) RETURNS timestamptz LANGUAGE sql STABLE
RETURN date_bin('30 seconds', wanted, 'epoch') + interval '30 seconds';
GRANT EXECUTE ON FUNCTION tenantctl.reused_row_kept_until TO PUBLIC;

-- An insert cannot skip a row that another transaction is inserting, so this halves the list until it is rid of it.
CREATE FUNCTION tenantctl.add_counters(counters tenantctl.counter_key[], postings tenantctl.posting[], deadline timestamptz)
RETURNS void LANGUAGE plpgsql SET lock_timeout = '2ms' AS $$
DECLARE
    half CONSTANT integer := cardinality(counters) / 2;
BEGIN
    PERFORM tenantctl.note_carry(counters[ordinality]) FROM unnest(postings) WITH ORDINALITY WHERE cap IS NOT NULL;
    INSERT INTO tenantctl.limit_counters (tenant_id, key_id, product, meter, time_window, starts_at, taken, period_start, kept_until, account)
    SELECT tenant_id, key_id, product, meter, time_window, starts_at, carried, nullif(period, starts_at),
        CASE starts_at WHEN period THEN keep_until ELSE tenantctl.reused_row_kept_until(keep_until) END,
        CASE WHEN cap IS NOT NULL THEN (amount, carried, 0, 0, 0, 0, carried)::tenantctl.account END
    FROM unnest(counters, postings) WITH ORDINALITY, LATERAL (
        SELECT CASE time_window WHEN 'period' THEN tenantctl.carried_into(counters[ordinality]) ELSE 0 END OFFSET 0) AS first (carried)
    ON CONFLICT DO NOTHING;
    -- Its period may have been closed already.
    IF EXISTS (SELECT FROM unnest(postings) WHERE cap IS NOT NULL) THEN
        INSERT INTO tenantctl.period_looks
        SELECT DISTINCT tenant_id FROM unnest(counters, postings) WHERE CASE WHEN cap IS NOT NULL THEN NOT tenantctl.is_erased(tenant_id) END;
    END IF;
EXCEPTION WHEN lock_not_available THEN
    IF half > 0 AND clock_timestamp() < deadline THEN
        PERFORM tenantctl.add_counters(counters[:half], postings[:half], deadline);
        PERFORM tenantctl.add_counters(counters[half + 1:], postings[half + 1:], deadline);
    END IF;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.add_counters TO PUBLIC;

-- Where commits are slow, one server could keep a counter locked nearly all the time. So another that is starved of it
-- waits for the debit that has it, through a lock named after that transaction. It waits for nothing else.
CREATE FUNCTION tenantctl.await_other_debits(counters tenantctl.counter_key[], postings tenantctl.posting[]) RETURNS void
LANGUAGE plpgsql SET lock_timeout = '2s' AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(hashtextextended('tenantctl debit ' || counter.xmax, 0))
    FROM unnest(counters, postings) JOIN tenantctl.limit_counters AS counter
        USING (tenant_id, key_id, product, meter, time_window, starts_at)
    WHERE is_starved;
EXCEPTION WHEN lock_not_available THEN
    NULL;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.await_other_debits TO PUBLIC;

-- The keys of the rows that count these postings. A period that has a row of its own keeps it. One from a clock that is far
-- ahead gets one, or it would take the reused row with it. Its caller has the lock that finishing an upgrade waits for, so
-- no two disagree.
CREATE FUNCTION tenantctl.rows_for_postings(counters tenantctl.counter_key[], postings tenantctl.posting[])
RETURNS tenantctl.counter_key[] LANGUAGE plpgsql AS $$
BEGIN
    RETURN ARRAY(SELECT (tenant_id, key_id, coalesce(product, ''), meter, time_window,
        CASE WHEN is_short AND period <= now() + interval '1 second' AND (SELECT tenantctl.is_upgrade_finished('1.2.0')) AND (
            SELECT true FROM tenantctl.limit_counters WHERE (key_id, tenant_id, starts_at, meter, time_window, product) =
                (asked.key_id, asked.tenant_id, asked.starts_at, asked.meter, asked.time_window, coalesce(asked.product, ''))
        ) IS NULL THEN '-infinity' ELSE starts_at END)::tenantctl.counter_key
        FROM unnest(counters, postings) WITH ORDINALITY AS asked ORDER BY ordinality);
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.rows_for_postings TO PUBLIC;

-- One named debit. The receipt has a line for each posting. Claim number N has the parts up to claim_ends[N].
-- The table is often tiny when a plan is made and large soon after, which is why all but probes are ruled out.
CREATE FUNCTION tenantctl.post_debit(
    server uuid, debit_number bigint, is_repeat boolean, counters tenantctl.counter_key[], postings tenantctl.posting[],
    claim_ends integer[], part_postings integer[], part_units bigint[], spare_share bigint,
    watches tenantctl.watch[], sent_at timestamptz)
RETURNS text LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    me CONSTANT text := server;
    latest tenantctl.limit_debits;
    new_counters tenantctl.counter_key[];
    new_postings tenantctl.posting[];
    one record;
    n integer;
    part integer;
    first_part integer := 1;
    last_part integer;
    fits boolean;
    covered bigint;
    back bigint;
    live text[];
    receipt text;
    changed bigint;
    billed integer[];
    carrying integer[];
    claimed_pools integer[];
    posting tenantctl.posting;
    funds tenantctl.funds;
    before tenantctl.account;
    after tenantctl.account;
    -- One element for each posting.
    states text[];
    places tid[];
    takens bigint[];
    owns bigint[];
    others jsonb[];
    reserves bigint[];
    available bigint[];
    spares bigint[];
    accounts tenantctl.account[];
    stored_takens bigint[];
    stored_owns bigint[];
    spelt_accounts text[];
    granted bigint[] := array_fill(0, ARRAY[cardinality(postings)]);
BEGIN
    IF NOT pg_try_advisory_xact_lock(hashtextextended('tenantctl debits of ' || me, 0)) THEN
        RAISE lock_not_available USING MESSAGE = 'an earlier try of this debit is still running';
    END IF;
    SELECT * INTO latest FROM tenantctl.limit_debits WHERE server_id = server ORDER BY number DESC LIMIT 1;
    IF latest.number > debit_number THEN
        RETURN NULL; -- A copy that was held up on its way. Nobody waits for it.
    ELSIF latest.number = debit_number THEN
        -- The first try may not have reached a synchronous standby. This write waits until it has.
        PERFORM tenantctl.note_debit(server, latest.number, debit_number, latest.receipt);
        RETURN latest.receipt;
    END IF;

    LOCK tenantctl.limit_counters IN ROW EXCLUSIVE MODE;
    counters := tenantctl.rows_for_postings(counters, postings);
    IF EXISTS (SELECT FROM unnest(postings) WHERE is_starved) THEN
        PERFORM tenantctl.await_other_debits(counters, postings);
    END IF;

    -- Only what may be written is locked, so a look, or a call that cannot fit, writes nothing. A second pass follows
    -- if rows had to be added.
    FOR pass IN 1..2 LOOP
        n := 0;
        billed := '{}';
        carrying := '{}';
        FOR one IN
            SELECT asked.*, mine.ctid AS place, coalesce(mine.taken, seen.taken) IS NULL AS is_missing,
                coalesce(mine.period_start, seen.period_start, period) AS row_period,
                coalesce(mine.taken, seen.taken, 0) AS taken, coalesce(mine.holdings, seen.holdings, '{}') AS holdings,
                coalesce(mine.reserved, seen.reserved, 0) AS reserved, coalesce(mine.account, seen.account) AS account,
                mine.carry_held
            FROM unnest(counters, postings) WITH ORDINALITY AS asked
            LEFT JOIN LATERAL (
                SELECT ctid, period_start, taken, holdings, reserved, account, carry_held FROM tenantctl.limit_counters
                WHERE spent + returned + fewest > 0 AND (key_id, tenant_id, starts_at, meter, time_window, product) =
                      (asked.key_id, asked.tenant_id, asked.starts_at, asked.meter, asked.time_window, asked.product)
                    AND (spent + returned > 0 OR cap IS NOT NULL OR fewest <= amount - CASE WHEN period_start <> period THEN 0 ELSE taken END)
                FOR UPDATE SKIP LOCKED) AS mine ON true
            LEFT JOIN LATERAL (
                SELECT period_start, taken, holdings, reserved, account FROM tenantctl.limit_counters
                WHERE mine.ctid IS NULL AND (key_id, tenant_id, starts_at, meter, time_window, product) =
                      (asked.key_id, asked.tenant_id, asked.starts_at, asked.meter, asked.time_window, asked.product)
                OFFSET 0) AS seen ON true
            ORDER BY ordinality
        LOOP
            n := n + 1;
            IF one.row_period <> one.period THEN
                one.taken := 0;
                one.holdings := '{}';
                one.reserved := 0;
            END IF;
            states[n] := 'done';
            places[n] := NULL;
            takens[n] := one.taken;
            owns[n] := coalesce((one.holdings -> me)::bigint, 0);
            others[n] := one.holdings - me;
            reserves[n] := one.reserved;
            available[n] := 0;
            spares[n] := one.spare;
            IF one.cap IS NOT NULL AND NOT one.is_missing THEN
                billed := billed || n;
                accounts[n] := one.account;
                stored_takens[n] := takens[n];
                stored_owns[n] := owns[n];
            END IF;
            -- A row is far ahead only if our own clock has been put back, and then it is taken back too.
            IF one.row_period > one.period AND one.row_period <= clock_timestamp() + interval '1 second' THEN
                states[n] := 'over';
            ELSIF one.place IS NOT NULL THEN
                -- What was spent is counted anew if its block has been released meanwhile.
                covered := least(one.spent, owns[n]);
                back := least(one.returned, owns[n] - covered);
                places[n] := one.place;
                owns[n] := owns[n] - covered - back;
                takens[n] := greatest(one.taken + one.spent - covered - back, 0);
                available[n] := greatest(one.amount - takens[n], 0);
                IF one.carry_held -> me IS NOT NULL THEN
                    carrying := carrying || n;
                END IF;
            ELSIF one.spent > 0 OR one.returned > 0 OR one.fewest BETWEEN 1 AND one.amount - one.taken
                OR one.cap IS NOT NULL AND one.fewest > 0 OR one.is_missing AND one.time_window = 'period' THEN
                states[n] := 'locked';
                IF one.is_missing AND pass = 1 THEN
                    new_counters := new_counters || counters[n];
                    new_postings := new_postings || postings[n];
                ELSIF one.is_missing AND tenantctl.is_erased(one.tenant_id) THEN
                    states[n] := 'done'; -- It can have no row, so it has nothing left.
                    takens[n] := one.amount;
                END IF;
            END IF;
        END LOOP;
        EXIT WHEN pass = 2 OR new_counters IS NULL;
        PERFORM tenantctl.add_counters(new_counters, new_postings, clock_timestamp() + interval '50 milliseconds');
    END LOOP;
    PERFORM pg_try_advisory_xact_lock(hashtextextended('tenantctl debit ' || pg_current_xact_id_if_assigned()::xid, 0));

    -- A report is classified under the terms of its calls. Two periods are not granted the same credits in one debit.
    FOREACH n IN ARRAY billed LOOP
        posting := postings[n];
        funds := tenantctl.find_funds(counters[n], sent_at, CASE WHEN places[n] IS NULL THEN 'none' ELSE 'skip' END);
        IF funds.is_locked OR places[n] IS NOT NULL AND funds.credits > 0 AND posting.fewest > 0 AND posting.pool = ANY(claimed_pools) THEN
            states[n] := 'locked';
            places[n] := NULL;
            takens[n] := stored_takens[n];
            owns[n] := stored_owns[n];
            available[n] := 0;
        ELSIF places[n] IS NOT NULL THEN
            before := coalesce(accounts[n], tenantctl.reopen_account((counters[n]).tenant_id));
            after := tenantctl.classify(before, posting.spent, posting.spent_under, posting.spent_under_cap, funds.credits, 'use');
            after.allowance := posting.amount;
            IF after.from_credits > before.from_credits THEN
                PERFORM tenantctl.draw_credits(counters[n], after.from_credits - before.from_credits, sent_at);
                funds.credits := funds.credits - (after.from_credits - before.from_credits);
            END IF;
            accounts[n] := after;
            available[n] := greatest(tenantctl.ceiling_of(after, posting.amount, posting.cap, funds.credits - funds.promised) - takens[n], 0);
            IF posting.fewest > 0 THEN
                claimed_pools := claimed_pools || posting.pool;
            END IF;
        END IF;
        spelt_accounts[n] := tenantctl.spell_account(accounts[n], funds.credits, funds.promised, funds.next_expiry);
    END LOOP;

    FOREACH last_part IN ARRAY claim_ends LOOP
        fits := true;
        FOR part IN first_part..last_part LOOP
            fits := fits AND granted[part_postings[part]] + part_units[part] <= available[part_postings[part]];
        END LOOP;
        IF fits THEN
            FOR part IN first_part..last_part LOOP
                granted[part_postings[part]] := granted[part_postings[part]] + part_units[part];
            END LOOP;
        END IF;
        first_part := last_part + 1;
    END LOOP;
    FOR n IN 1..cardinality(postings) LOOP
        granted[n] := granted[n] + least(spares[n], (available[n] - granted[n]) / spare_share);
    END LOOP;

    UPDATE tenantctl.limit_counters SET taken = settled + more,
        holdings = CASE WHEN own + more > 0 THEN rest || jsonb_build_object(me, own + more) ELSE rest END,
        reserved = CASE WHEN period_start <> period THEN 0 ELSE reserved END, period_start = nullif(period, starts_at),
        kept_until = CASE WHEN period_start <> period THEN tenantctl.reused_row_kept_until(keep_until) ELSE kept_until END,
        account = accounts[ordinality], used_at = CASE WHEN time_window = 'month' AND more > 0 THEN sent_at ELSE used_at END
    FROM unnest(places, takens, owns, others, granted, postings) WITH ORDINALITY AS posted (place, settled, own, rest, more)
    WHERE limit_counters.ctid = place AND (more > 0 OR spent > 0 OR returned > 0);
    GET DIAGNOSTICS changed = ROW_COUNT;
    FOREACH n IN ARRAY carrying LOOP
        PERFORM tenantctl.settle_carry(counters[n], me, (postings[n]).spent, (postings[n]).returned);
    END LOOP;
    IF watches <> '{}' THEN
        PERFORM tenantctl.note_crossings(counters, places, takens, watches, sent_at);
    END IF;

    live := ARRAY(SELECT id FROM (SELECT DISTINCT jsonb_object_keys(unnest(others))) AS holders (id)
                  WHERE tenantctl.is_live_server(id));
    SELECT string_agg(concat_ws(' ', state, more, settled + more, own + more,
        CASE WHEN rest = '{}' THEN 0 ELSE (SELECT coalesce(sum(value::bigint), 0) FROM jsonb_each(rest) WHERE key = ANY(live)) END,
        reserves[ordinality], coalesce(spelt_accounts[ordinality], '-'),
        CASE WHEN state = 'over' THEN (
            SELECT (extract(epoch FROM greatest(period_start, clock_timestamp())) * 1000000)::bigint
            FROM unnest(counters[ordinality:ordinality]) JOIN tenantctl.limit_counters
                USING (tenant_id, key_id, product, meter, time_window, starts_at)) END), chr(10) ORDER BY ordinality)
    INTO receipt FROM unnest(states, takens, owns, others, granted) WITH ORDINALITY AS posted (state, settled, own, rest, more);

    -- A debit that changed nothing needs no note, unless a copy of it is still on its way, or its server holds something
    -- and has not been heard of lately.
    IF changed > 0 OR is_repeat OR (0 < ANY(owns) AND latest.made_at < now() - interval '2 seconds') THEN
        PERFORM tenantctl.note_debit(server, latest.number, debit_number, receipt);
    END IF;
    RETURN receipt;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.post_debit TO PUBLIC;

-- What 1.1.0 calls. It is as in 005_limits.sql, but it keeps `unreported`, and it will not count a window a second time
-- beside a reused row.
CREATE OR REPLACE FUNCTION tenantctl.debit_counters(debits tenantctl.debit[], spare_share bigint)
RETURNS TABLE (granted bigint, taken_now bigint) LANGUAGE plpgsql
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    asked tenantctl.debit;
    before bigint;
    available bigint;
BEGIN
    FOREACH asked IN ARRAY debits LOOP
        asked.product := coalesce(asked.product, '');
        LOOP
            SELECT taken INTO before FROM tenantctl.limit_counters
            WHERE (key_id, tenant_id, starts_at, meter, time_window, product) =
                  (asked.key_id, asked.tenant_id, asked.starts_at, asked.meter, asked.time_window, asked.product);
            taken_now := greatest(coalesce(before, 0) - asked.returned, 0);
            available := greatest(asked.amount - taken_now, 0);
            granted := CASE WHEN available < asked.fewest THEN 0 ELSE
                least(available, asked.needed) + least(asked.spare, greatest(available - asked.needed, 0) / spare_share) END;
            taken_now := taken_now + granted;
            EXIT WHEN taken_now = coalesce(before, 0);

            IF before IS NOT NULL THEN
                UPDATE tenantctl.limit_counters SET taken = taken_now, unreported = greatest(unreported + taken_now - before, 0)
                WHERE (key_id, tenant_id, starts_at, meter, time_window, product, taken) =
                      (asked.key_id, asked.tenant_id, asked.starts_at, asked.meter, asked.time_window, asked.product, before);
            ELSIF EXISTS (SELECT FROM tenantctl.limit_counters WHERE (key_id, tenant_id, starts_at, meter, time_window, product) =
                          (asked.key_id, asked.tenant_id, '-infinity', asked.meter, asked.time_window, asked.product)) THEN
                RAISE 'this database needs tenantctl 1.2.0 or later';
            ELSE
                INSERT INTO tenantctl.limit_counters (tenant_id, key_id, product, meter, time_window, starts_at, kept_until, taken, unreported)
                VALUES (asked.tenant_id, asked.key_id, asked.product, asked.meter, asked.time_window, asked.starts_at,
                        asked.kept_until, taken_now, taken_now)
                ON CONFLICT DO NOTHING;
            END IF;
            EXIT WHEN FOUND; -- Otherwise another server came in between.
        END LOOP;
        RETURN NEXT;
    END LOOP;
END $$;
