-- Oldest binary: 1.0.0

-- Apart from the migrations that add the columns, so that the tenants can be read while these are built.
CREATE INDEX tenants_by_stripe_customer ON tenantctl.tenants (stripe_cust_id) WHERE stripe_cust_id IS NOT NULL;
CREATE INDEX tenants_by_erp_customer ON tenantctl.tenants (erp_customer_id) WHERE erp_customer_id IS NOT NULL;
CREATE INDEX tenants_new_to_stripe ON tenantctl.tenants (stripe_cust_id)
    WHERE stripe_cust_id IS NOT NULL AND stripe_memory IS NULL AND NOT stripe_ignored AND status <> 'archived';
