-- Oldest binary: 1.0.0

-- The latest checkpoint of each signing key. 1.1.0 writes only the column checkpoint, so readers look at both.
ALTER TABLE tenantctl.audit_tree ADD COLUMN checkpoints_by_key text[] NOT NULL DEFAULT '{}';
