-- Oldest binary: 1.0.0

-- Where each key that came from a rotation stands in its line, so that finding the line's limits takes one probe however
-- long it is. A line's first key has no row.
CREATE TABLE tenantctl.key_lines (
    key_id       uuid PRIMARY KEY REFERENCES tenantctl.api_keys ON DELETE CASCADE,
    first_key_id uuid NOT NULL,
    rotations    bigint NOT NULL
);
CREATE INDEX key_lines_in_order ON tenantctl.key_lines (first_key_id, rotations);

-- A trigger, so that it holds whichever release rotates the key.
CREATE FUNCTION tenantctl.extend_key_line() RETURNS trigger LANGUAGE plpgsql
SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $$
DECLARE
    earliest uuid := NEW.id;
    steps bigint := 1;
    known tenantctl.key_lines;
    earlier uuid;
BEGIN
    -- It walks back only until the next migration has given the older keys their rows.
    LOOP
        SELECT * INTO known FROM tenantctl.key_lines WHERE key_id = earliest;
        IF FOUND THEN
            earliest := known.first_key_id;
            steps := steps + known.rotations;
            EXIT;
        END IF;
        SELECT id INTO earlier FROM tenantctl.api_keys WHERE replaced_by = earliest ORDER BY created_at, id LIMIT 1;
        EXIT WHEN earlier IS NULL OR earlier = NEW.id; -- Only an edit by hand can make a circle.
        earliest := earlier;
        steps := steps + 1;
    END LOOP;

    -- Keys that are stored with their links may come in any order.
    UPDATE tenantctl.key_lines SET first_key_id = earliest, rotations = rotations + steps
    WHERE first_key_id = NEW.replaced_by;
    INSERT INTO tenantctl.key_lines SELECT id, earliest, steps FROM tenantctl.api_keys WHERE id = NEW.replaced_by
    ON CONFLICT DO NOTHING;
    RETURN NULL;
END $$;
REVOKE EXECUTE ON FUNCTION tenantctl.extend_key_line() FROM PUBLIC;

CREATE TRIGGER a_rotation_extends_its_line AFTER UPDATE OF replaced_by ON tenantctl.api_keys FOR EACH ROW
    WHEN (OLD.replaced_by IS NULL AND NEW.replaced_by IS NOT NULL) EXECUTE FUNCTION tenantctl.extend_key_line();
CREATE TRIGGER a_stored_link_extends_its_line AFTER INSERT ON tenantctl.api_keys FOR EACH ROW
    WHEN (NEW.replaced_by IS NOT NULL) EXECUTE FUNCTION tenantctl.extend_key_line();
