# Alert rules for Prometheus. They expect the servers under the job "tenantctl", scraped with a token that has the role
# read. docs/operations.md explains the metrics.
groups:
  - name: tenantctl
    rules:
      - alert: TenantctlDown
        expr: up{job="tenantctl"} == 0 or absent(up{job="tenantctl"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A server cannot be scraped. Check that it runs, and that its token has not ended.

      - alert: TenantctlCannotVerify
        expr: sum by (instance) (rate(tenantctl_verdicts_total{reason="unavailable"}[2m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: Keys are refused because the database does not answer in time. Run tenantctl doctor.

      - alert: TenantctlCacheUntrusted
        expr: max_over_time(tenantctl_cache_trusted[2m]) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A server gets no lease. The database is away, or too distant. Run tenantctl doctor.

      - alert: TenantctlRequestsFail
        expr: >-
          sum by (instance) (rate(tenantctl_http_requests_total{status=~"5.."}[5m]))
          / sum by (instance) (rate(tenantctl_http_requests_total[5m])) > 0.02
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: More than 2% of a server's answers are errors of its own. Its log has the causes.

      - alert: TenantctlPoolExhausted
        expr: min_over_time(tenantctl_db_pool_waiting[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Transactions keep waiting for a connection. Look for locks, or raise database.pool_size.

      - alert: TenantctlTaskFails
        expr: increase(tenantctl_task_failures_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Background work keeps failing. The server's log has the cause.

      - alert: TenantctlWebhookLags
        expr: >-
          max by (webhook) (tenantctl_webhook_lag_seconds) > 900
          unless max by (webhook) (tenantctl_webhook_paused) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A webhook is more than 15 minutes behind. Run tenantctl webhook show.

      - alert: TenantctlWebhookPaused
        expr: max by (webhook) (tenantctl_webhook_paused) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: A webhook is paused, and gets no events. Run tenantctl webhook show.
