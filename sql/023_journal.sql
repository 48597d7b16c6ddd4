-- Oldest binary: 1.0.0

-- 1.1.0 would pass over a durable meter, so none is used until the upgrade is finished.
CREATE TABLE tenantctl.meters (
    name       text COLLATE "C" PRIMARY KEY,
    durable    boolean NOT NULL,
    created_at timestamptz NOT NULL,
    updated_at timestamptz NOT NULL
);
CALL tenantctl.post_notices_for('meters', '{INSERT,UPDATE,DELETE}', 'meter', 'SELECT name FROM changed');
CREATE TRIGGER manual_edits_are_counted AFTER INSERT OR UPDATE OR DELETE OR TRUNCATE ON tenantctl.meters
    FOR EACH STATEMENT WHEN (current_setting('tenantctl.writer', true) IS DISTINCT FROM 'on')
    EXECUTE FUNCTION tenantctl.count_manual_edit();
ALTER TABLE tenantctl.meters ENABLE ALWAYS TRIGGER manual_edits_are_counted;

-- core/model/journal.hpp explains the columns of the next two tables. Like counters they have no foreign keys. Their rows
-- reach `book` as values of their own types, so a later column needs a new function beside it.
CREATE TABLE tenantctl.usage_entries (
    tenant_id   uuid NOT NULL,
    id          text COLLATE "C" NOT NULL,
    kind        text NOT NULL,
    key_id      uuid,
    product     text COLLATE "C",
    use         json NOT NULL,
    metadata    json,
    hold_id     uuid,
    recorded_at timestamptz NOT NULL,
    counted     text,
    claims      integer NOT NULL,
    version     bigint NOT NULL,
    PRIMARY KEY (tenant_id, id)
);
-- The condition always holds. It keeps a plan that was made for an empty table from looking for an id through this index.
CREATE INDEX usage_entries_of_tenant ON tenantctl.usage_entries (tenant_id, recorded_at) WHERE claims > 0;
CREATE INDEX usage_entries_by_age ON tenantctl.usage_entries (recorded_at);

CREATE TABLE tenantctl.reservations (
    id         uuid PRIMARY KEY,
    tenant_id  uuid NOT NULL,
    state      text NOT NULL,
    key_id     uuid,
    product    text COLLATE "C",
    use        json,
    entry_id   text COLLATE "C",
    meter      text COLLATE "C",
    item       text COLLATE "C",
    lifetime   bigint,
    created_at timestamptz NOT NULL,
    expires_at timestamptz,
    counted    text,
    claims     bigint NOT NULL,
    version    bigint NOT NULL
);
CREATE INDEX holds_of_tenant ON tenantctl.reservations (tenant_id, id) WHERE state = 'open' AND item IS NULL;
CREATE INDEX slots_of_tenant ON tenantctl.reservations (tenant_id, meter, item) WHERE item IS NOT NULL;
CREATE INDEX open_reservations_by_expiry ON tenantctl.reservations (expires_at) WHERE state = 'open' AND expires_at IS NOT NULL;
CREATE INDEX ended_reservations_by_age ON tenantctl.reservations (expires_at) WHERE state <> 'open';

-- Entries that usage_by_hour and usage_by_key do not have yet. Reports read these too. Adding them up later spares each
-- entry two updates, and the wait for rows that a server's counts have locked. A reversal has the sign -1.
CREATE TABLE tenantctl.usage_unsummed (
    recorded_at timestamptz NOT NULL,
    tenant_id   uuid NOT NULL,
    key_id      uuid,
    product     text COLLATE "C",
    use         json NOT NULL,
    sign        smallint NOT NULL,
    calls       smallint NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 50000, vacuum_truncate = false);

CREATE FUNCTION tenantctl.erased_among(tenants uuid[]) RETURNS uuid[] LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM tenantctl.erased_tenants) THEN
        RETURN NULL;
    END IF;
    RETURN (SELECT array_agg(tenant) FROM unnest(tenants) AS tenant WHERE CASE WHEN (
        SELECT true FROM tenantctl.erased_tenants WHERE id_hash = sha256(uuid_send(tenant))) THEN tenantctl.is_erased(tenant) END);
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.erased_among TO PUBLIC;

-- Servers read these counters' limits again, and so hand their blocks back and forget a refusal.
CREATE FUNCTION tenantctl.recall_blocks(counters tenantctl.counter_key[]) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM tenantctl.require_right_to_debit();
    INSERT INTO tenantctl.cache_notices (kind, names)
    SELECT CASE key_id WHEN '00000000-0000-0000-0000-000000000000' THEN 'tenant' ELSE 'keys_of_tenant' END,
           array_agg(DISTINCT tenant_id::text)
    FROM unnest(counters) GROUP BY 1;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.recall_blocks TO PUBLIC;

CREATE FUNCTION tenantctl.sum_of_holdings(holdings jsonb) RETURNS bigint LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN (SELECT sum(value::bigint) FROM jsonb_each(holdings));
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.sum_of_holdings TO PUBLIC;

-- Locks the counters that are to change, and adds those that are missing. It gives one element for each. A state is
-- `ready`, `locked`, or `over` for a reused row that has moved on. With `waits` it waits for locks instead of passing over.
CREATE FUNCTION tenantctl.open_counters(counters tenantctl.counter_key[], postings tenantctl.posting[], waits boolean,
    OUT states text[], OUT places tid[], OUT takens bigint[], OUT reserves bigint[], OUT in_blocks bigint[],
    OUT accounts tenantctl.account[])
LANGUAGE plpgsql AS $$
DECLARE
    new_counters tenantctl.counter_key[];
    new_postings tenantctl.posting[];
BEGIN
    FOR pass IN 1..2 LOOP
        IF waits THEN
            PERFORM FROM unnest(counters, postings) AS asked JOIN tenantctl.limit_counters
                USING (tenant_id, key_id, product, meter, time_window, starts_at)
            WHERE spent + returned > 0 ORDER BY tenant_id, key_id, product, meter, time_window, starts_at
            FOR UPDATE OF limit_counters;
        END IF;
        SELECT array_agg(CASE WHEN period_start > period AND period_start <= clock_timestamp() + interval '1 second' THEN 'over'
                              WHEN taken IS NULL AND (spent > 0 OR time_window = 'period' AND returned = 0) THEN 'missing'
                              WHEN taken IS NOT NULL AND place IS NULL AND spent + returned > 0 THEN 'locked' ELSE 'ready' END),
               array_agg(place), array_agg(CASE WHEN period_start <> period OR taken IS NULL THEN 0 ELSE taken END),
               array_agg(CASE WHEN period_start <> period OR taken IS NULL THEN 0 ELSE reserved END),
               array_agg(CASE WHEN period_start <> period OR taken IS NULL OR holdings = '{}' THEN 0
                              ELSE tenantctl.sum_of_holdings(holdings) END), array_agg(account)
        INTO states, places, takens, reserves, in_blocks, accounts
        FROM unnest(counters, postings) AS asked LEFT JOIN LATERAL (
            SELECT * FROM (
                SELECT ctid AS place, period_start, taken, reserved, holdings, account FROM tenantctl.limit_counters
                WHERE spent + returned > 0 AND (key_id, tenant_id, starts_at, meter, time_window, product) =
                      (asked.key_id, asked.tenant_id, asked.starts_at, asked.meter, asked.time_window, asked.product)
                FOR UPDATE SKIP LOCKED) AS mine
            UNION ALL SELECT NULL, period_start, taken, reserved, holdings, account FROM tenantctl.limit_counters
                WHERE (key_id, tenant_id, starts_at, meter, time_window, product) =
                      (asked.key_id, asked.tenant_id, asked.starts_at, asked.meter, asked.time_window, asked.product)
            LIMIT 1) AS counter ON true;
        EXIT WHEN NOT 'missing' = ANY(states);
        IF pass = 1 THEN
            SELECT array_agg(counters[n]), array_agg(postings[n]) INTO new_counters, new_postings
            FROM unnest(array_positions(states, 'missing')) AS n;
            PERFORM tenantctl.add_counters(new_counters, new_postings, clock_timestamp() + interval '50 milliseconds');
        END IF;
        states := array_replace(states, 'missing', 'locked');
    END LOOP;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.open_counters TO PUBLIC;

-- The next two carry out the `writes` whose outcome is `done`. New rows go in the order of their keys, so that two batches
-- with the same ids cannot deadlock. The later one then fails, and is sent again.
CREATE FUNCTION tenantctl.write_entries(entries tenantctl.usage_entries[], writes text[], outcomes text[]) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    IF 'add' = ANY(writes) THEN
        WITH added AS (
            INSERT INTO tenantctl.usage_entries
            SELECT tenant_id, id, kind, key_id, product, use, metadata, hold_id, recorded_at, counted, claims, version
            FROM unnest(entries) WITH ORDINALITY WHERE writes[ordinality] = 'add' AND outcomes[ordinality] = 'done'
            ORDER BY tenant_id, id
            RETURNING recorded_at, tenant_id, key_id, product, use, kind)
        INSERT INTO tenantctl.usage_unsummed
        SELECT recorded_at, tenant_id, key_id, product, use, 1, (kind <> 'adjustment')::int FROM added;
    END IF;
    IF 'change' = ANY(writes) THEN
        UPDATE tenantctl.usage_entries AS stored SET claims = given.claims, version = given.version
        FROM unnest(entries) WITH ORDINALITY AS given WHERE writes[ordinality] = 'change' AND outcomes[ordinality] = 'done'
            AND stored.ctid = (SELECT ctid FROM tenantctl.usage_entries WHERE (tenant_id, id) = (given.tenant_id, given.id));
    END IF;
    IF 'remove' = ANY(writes) THEN
        WITH removed AS (
            DELETE FROM tenantctl.usage_entries WHERE ctid = ANY(ARRAY(
                SELECT (SELECT ctid FROM tenantctl.usage_entries WHERE (tenant_id, id) = (given.tenant_id, given.id))
                FROM unnest(entries) WITH ORDINALITY AS given WHERE writes[ordinality] = 'remove' AND outcomes[ordinality] = 'done'))
            RETURNING *)
        INSERT INTO tenantctl.usage_unsummed SELECT recorded_at, tenant_id, key_id, product, use, -1, -1 FROM removed;
    END IF;
    RETURN true;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.write_entries TO PUBLIC;

CREATE FUNCTION tenantctl.write_reservations(reservations tenantctl.reservations[], writes text[], outcomes text[]) RETURNS boolean
LANGUAGE plpgsql AS $$
BEGIN
    IF 'add' = ANY(writes) THEN
        INSERT INTO tenantctl.reservations
        SELECT id, tenant_id, state, key_id, product, use, entry_id, meter, item, lifetime, created_at, expires_at, counted, claims, version
        FROM unnest(reservations) WITH ORDINALITY WHERE writes[ordinality] = 'add' AND outcomes[ordinality] = 'done' ORDER BY id;
    END IF;
    IF 'change' = ANY(writes) THEN
        UPDATE tenantctl.reservations AS stored
        SET state = given.state, key_id = given.key_id, product = given.product, use = given.use, entry_id = given.entry_id,
            lifetime = given.lifetime, created_at = given.created_at, expires_at = given.expires_at, counted = given.counted,
            claims = given.claims, version = given.version
        FROM unnest(reservations) WITH ORDINALITY AS given WHERE writes[ordinality] = 'change' AND outcomes[ordinality] = 'done'
            AND stored.ctid = (SELECT own.ctid FROM tenantctl.reservations AS own WHERE own.id = given.id);
    END IF;
    IF 'remove' = ANY(writes) THEN
        DELETE FROM tenantctl.reservations AS stored WHERE id = ANY(ARRAY(
            SELECT id FROM unnest(reservations) WITH ORDINALITY WHERE writes[ordinality] = 'remove' AND outcomes[ordinality] = 'done'));
    END IF;
    RETURN true;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.write_reservations TO PUBLIC;

-- One batch of bookings, which core/model/booking.hpp explains. A server names its batch as it does a debit, with no number
-- if it needs no receipt. Without a server, the batch is a part of a longer transaction, and waits for counters.
--
-- The last row of the answer has the outcome of each booking, and for each move what is taken of its counter, how much of
-- that is not spent, and its account if it has one. A row before it has a booking's number, with its rows or the store's time.
CREATE FUNCTION tenantctl.book(
    server uuid, batch_number bigint, is_repeat boolean, sent_at timestamptz, has_short_windows boolean, is_anyone_starved boolean,
    -- One element for each booking. An array with nothing to say is NULL. A version of NULL expects no row.
    tenants uuid[], last_moves integer[],
    entry_keys text[], entry_versions bigint[], entry_writes text[], entries tenantctl.usage_entries[],
    reservation_keys uuid[], reservation_versions bigint[], reservation_writes text[], reservations tenantctl.reservations[],
    -- One for each counter.
    counters tenantctl.counter_key[], postings tenantctl.posting[],
    -- One for each move.
    move_counters integer[], move_spent bigint[], move_reserved bigint[], move_amounts bigint[], move_must_fit boolean[],
    move_caps bigint[], move_causes text[], watches tenantctl.watch[])
RETURNS TABLE (booking integer, all_outcomes text, all_takens text, all_unspent text, all_accounts text, store_time timestamptz,
               entry tenantctl.usage_entries, reservation tenantctl.reservations)
LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_hashjoin = off SET enable_mergejoin = off SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    largest CONSTANT bigint := 4000000000000000000;
    latest tenantctl.limit_debits;
    opened record;
    unused boolean; -- Calling a function in an assignment costs less than PERFORM.
    erased uuid[];
    overdue uuid[];
    doubtful integer[];
    recalling integer[];
    recalled tenantctl.counter_key[];
    must_judge boolean := true = ANY(move_must_fit);
    outcome text;
    first_move integer := 1;
    counter integer;
    now_taken bigint;
    pool integer;
    found_funds tenantctl.funds;
    before tenantctl.account;
    after tenantctl.account;
    -- One element for each booking, each counter, and each move.
    outcomes text[] := array_fill('done'::text, ARRAY[cardinality(tenants)]);
    states text[];
    places tid[];
    takens bigint[];
    reserves bigint[];
    in_blocks bigint[];
    accounts tenantctl.account[];
    funds tenantctl.funds[];
    credits bigint[]; -- These two only for the first counter of a pool.
    drawn bigint[];
    ceilings bigint[] := move_amounts;
    takens_after bigint[];
    accounts_after text[];
    unspent_after bigint[];
BEGIN
    IF server IS NOT NULL THEN
        IF NOT pg_try_advisory_xact_lock(hashtextextended('tenantctl debits of ' || server, 0)) THEN
            RAISE lock_not_available USING MESSAGE = 'an earlier try of this batch is still running';
        ELSIF current_setting('synchronous_commit') = 'off' THEN
            SET LOCAL synchronous_commit = on;
        END IF;
        IF batch_number IS NOT NULL THEN
            SELECT * INTO latest FROM tenantctl.limit_debits WHERE server_id = server ORDER BY number DESC LIMIT 1;
            IF latest.number = batch_number THEN
                PERFORM tenantctl.note_debit(server, latest.number, batch_number, latest.receipt);
                all_outcomes := regexp_replace(latest.receipt, 'stale|too_much|overdue|erased', 'locked', 'g');
                RETURN NEXT;
            END IF;
            IF latest.number >= batch_number THEN
                RETURN;
            END IF;
        END IF;
    END IF;

    -- An erasure waits for this lock too, and only then removes the tenant's rows.
    LOCK tenantctl.limit_counters IN ROW EXCLUSIVE MODE;
    erased := tenantctl.erased_among(tenants);
    IF counters IS NOT NULL THEN
        IF has_short_windows THEN
            counters := tenantctl.rows_for_postings(counters, postings);
        END IF;
        IF is_anyone_starved THEN
            PERFORM tenantctl.await_other_debits(counters, postings);
        END IF;
        opened := tenantctl.open_counters(counters, postings, server IS NULL);
        states := opened.states;
        places := opened.places;
        takens := opened.takens;
        reserves := opened.reserves;
        in_blocks := opened.in_blocks;
        accounts := opened.accounts;
    END IF;
    FOR n IN 1..CASE WHEN move_caps IS NULL THEN 0 ELSE cardinality(counters) END LOOP
        pool := (postings[n]).pool;
        CONTINUE WHEN pool IS NULL;
        found_funds := tenantctl.find_funds(counters[n], sent_at,
            CASE WHEN places[n] IS NULL THEN 'none' WHEN server IS NULL THEN 'wait' ELSE 'skip' END);
        IF found_funds.is_locked THEN
            states[n] := 'locked';
            places[n] := NULL;
        END IF;
        accounts[n] := coalesce(accounts[n], CASE WHEN places[n] IS NULL THEN '(0,0,0,0,0,0,0)'
                                                  ELSE tenantctl.reopen_account((counters[n]).tenant_id) END);
        funds[n] := found_funds;
        credits[pool] := CASE WHEN places[n] IS NULL THEN coalesce(credits[pool], found_funds.credits) ELSE found_funds.credits END;
        drawn[pool] := 0;
    END LOOP;
    must_judge := must_judge OR 'ready' <> ANY(states);
    -- The lock that a starved server waits for.
    unused := server IS NOT NULL AND pg_try_advisory_xact_lock(
        hashtextextended('tenantctl debit ' || pg_current_xact_id_if_assigned()::xid, 0));

    -- The rows come after the counters, whose locks keep two tries of one call apart.
    IF entry_keys IS NOT NULL THEN
        doubtful := ARRAY(
            SELECT n FROM generate_subscripts(tenants, 1) AS n WHERE entry_keys[n] IS NOT NULL AND entry_versions[n] IS DISTINCT FROM
                CASE WHEN entry_writes[n] IN ('change', 'remove')
                THEN (SELECT version FROM tenantctl.usage_entries WHERE (tenant_id, id) = (tenants[n], entry_keys[n]) FOR UPDATE SKIP LOCKED)
                ELSE (SELECT version FROM tenantctl.usage_entries WHERE (tenant_id, id) = (tenants[n], entry_keys[n])) END);
    END IF;
    IF reservation_keys IS NOT NULL THEN
        doubtful := doubtful || ARRAY(
            SELECT n::integer FROM generate_subscripts(tenants, 1) AS n
            WHERE reservation_keys[n] IS NOT NULL AND reservation_versions[n] IS DISTINCT FROM
                CASE WHEN reservation_writes[n] IN ('change', 'remove')
                THEN (SELECT version FROM tenantctl.reservations WHERE id = reservation_keys[n] FOR UPDATE SKIP LOCKED)
                ELSE (SELECT version FROM tenantctl.reservations WHERE id = reservation_keys[n]) END);
    END IF;
    FOREACH booking IN ARRAY coalesce(doubtful, '{}') LOOP
        SELECT * INTO entry FROM tenantctl.usage_entries WHERE (tenant_id, id) = (tenants[booking], entry_keys[booking]);
        SELECT * INTO reservation FROM tenantctl.reservations WHERE id = reservation_keys[booking];
        outcomes[booking] := CASE WHEN (entry.version, reservation.version) IS DISTINCT FROM
                                       (entry_versions[booking], reservation_versions[booking]) THEN 'stale' ELSE 'locked' END;
        RETURN NEXT;
        entry := NULL;
        reservation := NULL;
    END LOOP;

    FOR n IN 1..cardinality(tenants) LOOP
        outcome := CASE WHEN tenants[n] = ANY(erased) THEN 'erased' ELSE outcomes[n] END;
        FOR part IN first_move..CASE WHEN move_caps IS NULL THEN 0 ELSE last_moves[n] END LOOP
            CONTINUE WHEN move_caps[part] IS NULL;
            counter := move_counters[part];
            ceilings[part] := tenantctl.ceiling_of(accounts[counter], move_amounts[part], move_caps[part],
                                                   credits[(postings[counter]).pool] - (funds[counter]).promised);
        END LOOP;
        IF must_judge THEN
            FOR part IN first_move..last_moves[n] LOOP
                counter := move_counters[part];
                CONTINUE WHEN states[counter] = 'ready' AND NOT (move_must_fit[part]
                    AND takens[counter] + move_spent[part] + move_reserved[part] > ceilings[part]);
                EXIT WHEN outcome NOT IN ('done', 'too_much', 'overdue');
                IF states[counter] = 'over' THEN
                    CONTINUE WHEN move_spent[part] <= 0 AND move_reserved[part] <= 0 AND NOT move_must_fit[part];
                    outcome := 'locked';
                    booking := n;
                    store_time := (SELECT greatest(period_start, clock_timestamp()) FROM unnest(counters[counter:counter])
                        JOIN tenantctl.limit_counters USING (tenant_id, key_id, product, meter, time_window, starts_at));
                    RETURN NEXT;
                ELSIF states[counter] = 'locked' AND (move_spent[part] <> 0 OR move_reserved[part] <> 0) THEN
                    outcome := 'locked';
                ELSIF move_must_fit[part] AND takens[counter] + move_spent[part] + move_reserved[part] > ceilings[part] THEN
                    IF overdue IS NULL AND reserves[counter] > 0 THEN
                        overdue := ARRAY(SELECT DISTINCT tenant_id FROM (SELECT tenant_id FROM tenantctl.reservations
                            WHERE state = 'open' AND expires_at <= least(sent_at, now()) ORDER BY expires_at LIMIT 1000) AS due);
                    END IF;
                    outcome := CASE WHEN outcome <> 'too_much' AND reserves[counter] > 0 AND tenants[n] = ANY(overdue)
                                    THEN 'overdue' ELSE 'too_much' END;
                END IF;
            END LOOP;
        END IF;
        FOR part IN first_move..last_moves[n] LOOP
            counter := move_counters[part];
            IF move_caps[part] IS NOT NULL THEN
                pool := (postings[counter]).pool;
                IF outcome = 'done' AND places[counter] IS NOT NULL THEN
                    before := accounts[counter];
                    after := tenantctl.classify(before, move_spent[part], move_amounts[part], move_caps[part], credits[pool], move_causes[part]);
                    IF move_spent[part] > 0 OR move_reserved[part] > 0 THEN
                        after.allowance := move_amounts[part];
                    END IF;
                    move_spent[part] := tenantctl.spent_of(after) - tenantctl.spent_of(before);
                    credits[pool] := credits[pool] - (after.from_credits - before.from_credits);
                    drawn[pool] := drawn[pool] + after.from_credits - before.from_credits;
                    accounts[counter] := after;
                END IF;
                accounts_after[part] := tenantctl.spell_account(accounts[counter], credits[pool], (funds[counter]).promised,
                                                                (funds[counter]).next_expiry);
            END IF;
            IF outcome = 'done' AND states[counter] = 'ready' THEN
                now_taken := takens[counter] + move_spent[part];
                IF move_reserved[part] <> 0 THEN
                    now_taken := now_taken + greatest(move_reserved[part], -reserves[counter]);
                    reserves[counter] := greatest(reserves[counter] + move_reserved[part], 0);
                END IF;
                IF move_spent[part] < 0 OR in_blocks[counter] > 0 AND ceilings[part] BETWEEN takens[counter] AND now_taken - 1 THEN
                    IF NOT (postings[counter]).is_short THEN
                        recalled := recalled || counters[counter];
                        recalling := recalling || n;
                    END IF;
                END IF;
                takens[counter] := least(greatest(now_taken, reserves[counter]), largest);
            END IF;
            takens_after[part] := takens[counter];
            unspent_after[part] := reserves[counter] + in_blocks[counter];
        END LOOP;
        outcomes[n] := outcome;
        first_move := last_moves[n] + 1;
    END LOOP;

    IF counters IS NOT NULL THEN
        UPDATE tenantctl.limit_counters SET taken = takens[n], reserved = reserves[n], account = accounts[n],
            used_at = CASE WHEN time_window = 'month' AND takens[n] - reserves[n] > taken - reserved THEN sent_at ELSE used_at END,
            period_start = CASE WHEN period_start IS NOT NULL THEN (postings[n]).period END,
            holdings = CASE WHEN period_start IS NULL OR period_start = (postings[n]).period THEN holdings ELSE '{}' END,
            kept_until = CASE WHEN period_start IS NULL OR period_start = (postings[n]).period THEN kept_until
                              ELSE tenantctl.reused_row_kept_until((postings[n]).keep_until) END
        FROM unnest(places) WITH ORDINALITY AS posted (place, n)
        WHERE limit_counters.ctid = place AND CASE WHEN period_start IS NULL OR period_start = (postings[n]).period
            THEN taken <> takens[n] OR reserved <> reserves[n] OR account IS DISTINCT FROM accounts[n] ELSE takens[n] > 0 END;
    END IF;
    FOR n IN 1..coalesce(array_upper(drawn, 1), 0) LOOP
        IF drawn[n] <> 0 THEN
            PERFORM tenantctl.draw_credits(counters[n], drawn[n], sent_at);
        END IF;
    END LOOP;
    IF watches <> '{}' THEN
        PERFORM tenantctl.note_crossings(counters, places, takens, watches, sent_at);
    END IF;
    unused := entries IS NULL OR tenantctl.write_entries(entries, entry_writes, outcomes);
    unused := reservations IS NULL OR tenantctl.write_reservations(reservations, reservation_writes, outcomes);
    IF recalled IS NOT NULL THEN
        PERFORM tenantctl.recall_blocks(recalled);
        FOREACH booking IN ARRAY recalling LOOP
            outcomes[booking] := 'recalled';
        END LOOP;
    END IF;
    booking := NULL;
    all_outcomes := array_to_string(outcomes, ' ');
    all_takens := array_to_string(takens_after, ' ');
    all_unspent := array_to_string(unspent_after, ' ');
    all_accounts := array_to_string(accounts_after, ' ');
    IF server IS NOT NULL AND batch_number IS NOT NULL AND (is_repeat OR pg_current_xact_id_if_assigned() IS NOT NULL) THEN
        PERFORM tenantctl.note_debit(server, latest.number, batch_number, all_outcomes);
    END IF;
    RETURN NEXT;
END $$;
GRANT EXECUTE ON FUNCTION tenantctl.book TO PUBLIC;
