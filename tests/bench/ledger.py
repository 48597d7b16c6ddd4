"""What one tenant's flood costs another, and what many busy tenants cost the database.

A server has one core, its clients the other, and Postgres both. Every answer is checked.
"""
import contextlib
import statistics
import time
from pathlib import Path

from bench.common import SECONDS, SERVER_CORE, SHORT, Report, bench_cluster, in_turns
from bench.limits import Node, finish, set_limits, start
from bench.verify import registry_with_keys, warm_up
from lab.many import plaintext
from lab.postgres import Cluster, sql
from lab.product import VERIFY, Server, request
from lab.system import wait_for

FLOODING_KEYS = 2_000 if SHORT else 10_000
FLOOD_CONNECTIONS = 900
TENANTS = 5_000 if SHORT else 50_000
SMALL_RATE = "399/1s"  # Every call needs a debit, and none is refused.


def median_ms(server: Server, key: str) -> float:
    took = []
    with contextlib.closing(server.connect()) as connection:
        until = time.monotonic() + SECONDS
        while (started := time.monotonic()) < until:
            assert request(connection, "POST", VERIFY, {"key": key}).json["valid"]
            took.append(time.monotonic() - started)
            time.sleep(0.01)
    return 1000 * statistics.median(took)


def beside_a_flood(report: Report, cluster: Cluster, home: Path) -> None:
    cli, url = registry_with_keys(cluster, home, 2 * FLOODING_KEYS, FLOODING_KEYS)
    set_limits(cli, range(FLOODING_KEYS + 1), SMALL_RATE)
    quiet = plaintext(FLOODING_KEYS)
    with cli.serve(prefix=SERVER_CORE) as server:
        warm_up(server, url, FLOODING_KEYS + 1)

        def flooded() -> tuple[float, float]:
            flood = start(Node(server.port), range(FLOODING_KEYS), SECONDS + 2, FLOOD_CONNECTIONS)
            time.sleep(1)
            median = median_ms(server, quiet)
            rate = finish(flood).load.rate
            time.sleep(2)  # Until its blocks are gone.
            return median, rate

        turns = in_turns({"flooded": flooded, "alone": lambda: (median_ms(server, quiet), 0)})
    rate = statistics.median(rate for _, rate in turns["flooded"])
    report.compare(f"A tenant's median beside another's {rate:,.0f} debits a second, against alone",
                   [median for median, _ in turns["flooded"]], [median for median, _ in turns["alone"]], "{:.1f} ms")


def written(url: str) -> tuple[float, int, int]:
    """The time, the rows of usage and the bytes of WAL."""
    [(rows, wal)] = sql(url, "SELECT sum(n_tup_ins + n_tup_upd), pg_current_wal_lsn() - '0/0' "
                             "FROM pg_stat_user_tables WHERE relname LIKE 'usage_by_%'")
    return time.monotonic(), int(rows), int(wal)


def cost_of_busy_tenants(report: Report, cluster: Cluster, home: Path) -> None:
    settling, measured = (10, 15) if SHORT else (30, 120)
    cli, url = registry_with_keys(cluster, home, TENANTS, keys_of_tenant=1)
    with cli.serve(prefix=SERVER_CORE) as server:
        load = start(Node(server.port), range(TENANTS), settling + measured + 2)
        time.sleep(settling)
        before = written(url)
        assert server.call("POST", VERIFY, {"key": plaintext(0), "use": {"marker": 1}}).json["valid"]
        wait_for(lambda: sql(url, "SELECT 1 FROM pg_sleep(0.5), tenantctl.usage_by_hour WHERE meter = 'marker' AND "
                                  "tenant_id = (SELECT id FROM tenantctl.tenants WHERE slug = 't-00000')"),
                 "the count", 300)
        visible = time.monotonic() - before[0]
        time.sleep(max(0.0, measured - visible))
        seconds, rows, wal = (later - earlier for earlier, later in zip(before, written(url)))
        rate = finish(load).load.rate
    report.add(f"Usage rows for {TENANTS:,} busy tenants without limits, at {rate:,.0f} verifies a second",
               f"{wal / seconds * 3600 / 1e9:.1f} GB of WAL an hour; a new count showed after {visible:.0f} s",
               rows / seconds, most=2400, unit="/s")


def main() -> None:
    report = Report()
    with bench_cluster() as (cluster, home):
        beside_a_flood(report, cluster, home)
        cost_of_busy_tenants(report, cluster, home)
    report.finish()


if __name__ == "__main__":
    main()
