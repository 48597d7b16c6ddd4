-- Oldest binary: 1.0.0

-- The expiry that the customer set itself. While expires_at is another, it is an operator's, and the customer cannot
-- extend it.
ALTER TABLE tenantctl.api_keys ADD COLUMN tenants_expiry timestamptz;
