"""100,000 periods that end at one instant, beside revokes and verifies. And a period's speed, against a month's.

Every verify must be valid.
"""
import contextlib
import time
from pathlib import Path

from bench.common import (CLIENT_CORE, SERVER_CORE, SHORT, Load, Report, bench_cluster, finish_wrk, in_turns,
                          new_registry, start_wrk)
from lab.link import Link
from lab.postgres import Cluster, local_url, sql
from lab.product import VERIFY, Server
from process.spending import Crowd, end_periods

TENANTS = 10_000 if SHORT else 100_000
SPEND_A_PERIOD = """INSERT INTO tenantctl.limit_counters (tenant_id, key_id, product, meter, time_window, starts_at,
        kept_until, taken, account)
    SELECT tenant_id, '00000000-0000-0000-0000-000000000000', '', 'tokens', 'period', closed_until,
        now() + interval '62 days', 350, '(1000000000,350,0,0,0,0,0)' FROM tenantctl.period_cursors"""


def close_all(report: Report, cluster: Cluster, home: Path, round_trip: float) -> None:
    cli, url = new_registry(cluster, home)
    cli.run("limit", "set", "tokens", "1000000000/period", "--plan", "starter")
    sql(url, """INSERT INTO tenantctl.tenants (id, slug, name, folded_name, status, kind, plan, created_at, updated_at)
        SELECT gen_random_uuid(), 't-' || n, 'T', 't', 'active', 'customer', 'starter', now(), now()
        FROM generate_series(100001, 100000 + %s) AS n""", TENANTS)
    sql(url, SPEND_A_PERIOD)
    key = cli.issue_key("t-100001")
    tenant = cli.json("tenant", "show", "t-100002")["id"]
    end = end_periods(url, 12)
    sql(url, "VACUUM ANALYZE")
    revokes = []
    with Link(cluster.port, round_trip=round_trip) as link, contextlib.ExitStack() as stack:
        far = cli.with_env(DATABASE_URL=local_url(link.port, url.split("/")[-1].split("?")[0])) if round_trip else cli
        servers = [stack.enter_context(far.serve()) for _ in range(2)]
        crowd = stack.enter_context(Crowd(servers, key, use={"tokens": 1}))
        while sql(url, "SELECT count(*) FROM tenantctl.statements")[0][0] < TENANTS and time.time() < end + 600:
            issued = servers[0].call("POST", "/v1/api-keys", {"tenant_id": tenant, "name": "k"}).json["api_key"]
            started = time.monotonic()
            assert servers[1].call("DELETE", f"/v1/api-keys/{issued['id']}").status < 300
            revokes.append(time.monotonic() - started)
        took = time.time() - end
    where = f"{round_trip * 1000:.0f} ms away" if round_trip else "on the same host"
    assert crowd.count("valid") == len(crowd.answers) > 0
    report.add(f"Closing {TENANTS:,} periods, with Postgres {where}", "from their end", took, most=120, unit=" s")
    report.add("The worst revoke meanwhile", f"of {len(revokes)}", 1000 * max(revokes), most=2000, unit=" ms")


def verify_one_key(server: Server, key: str) -> Load:
    return finish_wrk(start_wrk(f"http://127.0.0.1:{server.port}{VERIFY}", "one", key, prefix=CLIENT_CORE))


def busy_key(report: Report, cluster: Cluster, home: Path) -> None:
    cli, _ = new_registry(cluster, home)
    keys = {}
    for slug, rate in (("monthly", "1000000000000/month"), ("prepaid", "0/period")):
        cli.run("tenant", "create", slug, "--name", slug)
        cli.run("limit", "set", "requests", rate, "--tenant", slug)
        keys[slug] = cli.issue_key(slug)
    cli.run("credit", "grant", "prepaid", "requests", 10**12)
    with cli.serve(prefix=SERVER_CORE) as server:
        loads = in_turns({"credits": lambda: verify_one_key(server, keys["prepaid"]),
                          "month": lambda: verify_one_key(server, keys["monthly"])})
    report.rates("A busy key on credits, against one on a monthly limit", loads["credits"], loads["month"], 0.9)


def main() -> None:
    report = Report()
    with bench_cluster() as (cluster, home):
        busy_key(report, cluster, home)
        for round_trip in (0, 0.04):
            close_all(report, cluster, home, round_trip)
    report.finish()


if __name__ == "__main__":
    main()
