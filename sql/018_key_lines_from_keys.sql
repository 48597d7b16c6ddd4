-- Oldest binary: 1.0.0

-- Apart from the triggers' own migration, which holds up changes to keys. The subqueries keep every step a probe of an
-- index, and the count ends a circle, which only an edit by hand can make.
WITH RECURSIVE line (member, first_key_id, rotations) AS (
    SELECT replaced_by, id, 1::bigint FROM tenantctl.api_keys AS first
    WHERE replaced_by IS NOT NULL AND NOT EXISTS (SELECT FROM tenantctl.api_keys WHERE replaced_by = first.id)
    UNION ALL
    SELECT (SELECT replaced_by FROM tenantctl.api_keys WHERE id = member), first_key_id, rotations + 1 FROM line
    WHERE member IS NOT NULL AND rotations <= (SELECT count(*) FROM tenantctl.api_keys WHERE replaced_by IS NOT NULL))
INSERT INTO tenantctl.key_lines
SELECT member, first_key_id, rotations FROM line WHERE (SELECT true FROM tenantctl.api_keys WHERE id = member)
ON CONFLICT DO NOTHING;
