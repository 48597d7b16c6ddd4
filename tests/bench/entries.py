"""Entries, and holds with their settlements, against the transaction that a team would write itself.

A server has one core, its client the other, and Postgres both. Every answer is checked. It is a part of `limits`.
"""
import itertools
import subprocess
import time
from pathlib import Path

from bench.common import (CLIENT_CORE, HERE, SECONDS, SERVER_CORE, SHORT, Load, Report, bench_cluster, finish_wrk,
                          in_turns, new_registry, paused, pgbench)
from bench.verify import settle
from lab.postgres import Cluster, sql
from lab.product import Cli, Server
from lab.system import wait_for

TENANTS = 10_000
STORED = 50_000 if SHORT else 500_000
OWN_TABLES = f"""CREATE TABLE balances AS SELECT generate_series(1, {TENANTS}) AS tenant, 0::bigint AS used;
ALTER TABLE balances ADD PRIMARY KEY (tenant);
CREATE TABLE entries (tenant int, id text, units bigint, at timestamptz DEFAULT now(), PRIMARY KEY (tenant, id))"""
OWN_TRANSACTION = f"""\\set tenant random(1, {TENANTS})
\\set id random(1, 1000000000000000000)
BEGIN;
INSERT INTO entries VALUES (:tenant, :id, 350) ON CONFLICT DO NOTHING;
UPDATE balances SET used = used + 350 WHERE tenant = :tenant;
COMMIT;
"""
runs = itertools.count()


def metered_registry(cluster: Cluster, home: Path) -> tuple[Cli, str]:
    cli, url = new_registry(cluster, home)
    cli.run("tenant", "import", "-", stdin="slug,name\n" + "".join(f"t-{n:05},T\n" for n in range(TENANTS)))
    cli.run("meter", "set", "tokens", "--durable")
    cli.run("limit", "set", "tokens", "1000000000000/month", "--plan", "starter")
    return cli, url


def load(server: Server, form: str, tenants: int = TENANTS, seconds: int = SECONDS) -> Load:
    return finish_wrk(subprocess.Popen(
        [*CLIENT_CORE, "wrk", "-t1", "-c64", f"-d{seconds}s", "--timeout=20s", "-s", str(HERE / "entries.lua"),
         f"http://127.0.0.1:{server.port}", "--", form, str(tenants), str(next(runs))],
        stdout=subprocess.PIPE, text=True))


def store_entries(url: str, count: int, age: str = "1 day") -> None:
    sql(url, """INSERT INTO tenantctl.usage_entries (tenant_id, id, kind, use, recorded_at, claims, version)
        SELECT id, gen_random_uuid(), 'report', '{"tokens":350}', now() - %s::interval - n * interval '1 ms', 1, 1
        FROM generate_series(%s, 1, -1) AS n, tenantctl.tenants""", age, count // TENANTS)
    sql(url, "VACUUM ANALYZE tenantctl.usage_entries")
    sql(url, "CHECKPOINT")


def against_own_transaction(report: Report, cluster: Cluster, home: Path) -> list[Load]:
    cli, url = metered_registry(cluster, home)
    sql(url, OWN_TABLES)
    with cli.serve(prefix=SERVER_CORE) as server:
        def peer() -> Load:
            with paused(server):
                return pgbench(url, OWN_TRANSACTION)

        load(server, "entry", seconds=6)
        settle(url)
        loads = in_turns({"entries": lambda: load(server, "entry"), "pgbench": peer,
                          "holds": lambda: load(server, "hold"), "hot": lambda: load(server, "entry", tenants=1)})
    [(entered, spent)] = sql(url, "SELECT 350 * (SELECT count(*) FROM tenantctl.usage_entries), sum(taken - reserved) "
                                  "FROM tenantctl.limit_counters")
    assert entered == spent == cli.json("usage", "--meter", "tokens", "--by", "meter")[0]["used"]
    report.rates(f"Entries over {TENANTS:,} tenants, against pgbench", loads["entries"], loads["pgbench"], 3)
    report.rates("Holds with their settlements, against pgbench", loads["holds"], loads["pgbench"], 1.5)
    report.rates("Entries of one tenant, against those of many", loads["hot"], loads["entries"], 1)
    return loads["entries"]


def at_ten_times_the_size(report: Report, cluster: Cluster, home: Path) -> None:
    (small, small_url), (large, large_url) = metered_registry(cluster, home), metered_registry(cluster, home)
    store_entries(small_url, STORED)
    store_entries(large_url, 10 * STORED)
    with small.serve(prefix=SERVER_CORE) as few, large.serve(prefix=SERVER_CORE) as many:
        def alone(server: Server, other: Server) -> Load:
            with paused(other):
                return load(server, "entry")

        for server in (few, many):
            load(server, "entry", seconds=10)
        loads = in_turns({"many": lambda: alone(many, few), "few": lambda: alone(few, many)})
    report.rates(f"Entries beside {10 * STORED:,} stored ones, against {STORED:,}", loads["many"], loads["few"], 0.9)


def removing_old_entries(report: Report, cluster: Cluster, home: Path, written: list[Load]) -> None:
    cli, url = metered_registry(cluster, home)
    store_entries(url, 2 * STORED, "100 days")

    def oldest() -> object:
        time.sleep(0.02)
        return sql(url, "SELECT min(recorded_at) FROM tenantctl.usage_entries")[0][0]

    first = oldest()
    with cli.serve(prefix=SERVER_CORE):
        wait_for(lambda: oldest() != first, "the removal to begin", 120)
        started = time.monotonic()
        wait_for(lambda: oldest() is None, "the removal to end", 600)
        removed = Load(2 * STORED / (time.monotonic() - started))
    report.rates("Removing old entries, against writing them", [removed] * len(written), written, 1)


def measure_entries(report: Report, cluster: Cluster, home: Path) -> None:
    written = against_own_transaction(report, cluster, home)
    at_ten_times_the_size(report, cluster, home)
    removing_old_entries(report, cluster, home, written)


def main() -> None:
    report = Report()
    with bench_cluster() as (cluster, home):
        measure_entries(report, cluster, home)
    report.finish()


if __name__ == "__main__":
    main()
