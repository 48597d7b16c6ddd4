"""A check against a verify, and an edit of a large plan against a revoke."""
import itertools
import time

from bench.common import CLIENT_CORE, SHORT, Load, Report, finish_wrk, in_turns, start_wrk
from lab.postgres import sql
from lab.product import VERIFY, Server

TENANTS_OF_PLAN = 10_000 if SHORT else 100_000


def check_against_verify(report: Report, server: Server, keys: int, tenants: int) -> None:
    def load(path: str, mode: str, count: int) -> Load:
        return finish_wrk(start_wrk(f"http://127.0.0.1:{server.port}{path}", mode, count, prefix=CLIENT_CORE))

    loads = in_turns({"check": lambda: load("/v1/check", "check", tenants),
                      "verify": lambda: load(VERIFY, "random", keys)})
    report.rates("A warm check of a tenant against a warm verify, both with two features", loads["check"],
                 loads["verify"], 1)


def edit_against_revoke(report: Report, server: Server, url: str) -> None:
    sql(url, "INSERT INTO tenantctl.tenants (id, slug, name, status, kind, plan, created_at, updated_at) SELECT "
             "gen_random_uuid(), 'many-' || n, 'M', 'active', 'customer', 'starter', now(), now() "
             "FROM generate_series(1, %s) AS n; ANALYZE tenantctl.tenants", TENANTS_OF_PLAN)
    keys = iter(sql(url, "SELECT id FROM tenantctl.api_keys LIMIT 1000"))
    days = itertools.count()

    def seconds(method: str, path: str, body: object = None) -> float:
        started = time.monotonic()
        assert server.call(method, path, body).status < 300
        return time.monotonic() - started

    times = in_turns({"edit": lambda: seconds("PUT", "/v1/plans/starter", {"features": {"retention_days": next(days)}}),
                      "revoke": lambda: seconds("DELETE", f"/v1/api-keys/{next(keys)[0]}")})
    report.compare(f"An edit of a plan of {TENANTS_OF_PLAN:,} tenants against a revoke", times["edit"],
                   times["revoke"], "{:.3f} s", most=1.1)
