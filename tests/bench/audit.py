"""Appending, querying, exporting, proving and following the log. Nothing is pinned to a core.

If BENCH_RELEASE names the binary of an earlier release, appends are compared with that too.
"""
import contextlib
import functools
import json
import os
import signal
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Callable

from bench.common import (PSQL, ROUNDS, SHORT, Report, bench_cluster, finish_wrk, in_turns, new_registry, pgbench,
                          ratio_of, start_wrk, timed)
from lab.postgres import Cluster, sql
from lab.product import BINARY, Cli, Server, request
from lab.system import wait_for

SMALL = int(os.environ.get("BENCH_EVENTS", "20000" if SHORT else "200000"))
LARGE = 10 * SMALL
INSERT = r"""\set tenant random(1, 1000)
\set actor random(1, 5000)
INSERT INTO unchained (id, created_at, origin, action, tenant_id, actor_id, target_id, product, metadata, source_ip,
    request_id, prev_hash, hash)
VALUES (nextval('ids'), now(), 'client', 'report.exported',
    ('00000000-0000-4000-8000-' || lpad(:tenant::text, 12, '0'))::uuid,
    'user-' || :actor, 'report-' || lpad(currval('ids')::text, 9, '0'), 'analytics', '{"rows":1200}', '127.0.0.1',
    repeat('0', 24), repeat('a', 32)::bytea, repeat('b', 32)::bytea)"""
FILTERS = ("tenant_id", "project_id", "actor_id", "target_id", "product", "action")


def values(kind: int) -> dict[str, str]:
    """Kind 0 is the value that half of the events have, and kind 1 the one that three have."""
    uuid = f"00000000-0000-4000-8000-{kind:012}"
    return {"tenant_id": uuid, "project_id": uuid, "actor_id": f"user-{kind}", "target_id": f"doc-{kind}",
            "product": f"product-{kind % 50 + (kind > 1) * 2}", "action": f"group{min(kind, 2)}.verb{kind % 20}"}


def fill(cli: Cli, url: str, events: int) -> None:
    """The common and the rare values are all in the older half, the hardest place for a newest-first page."""
    print(f"Setting up {events:,} events", flush=True)

    def post(server: Server, first: int) -> None:
        kinds = [0] * 1000 if first < events // 2 else [2 + (first + offset) % 997 for offset in range(1000)]
        if first == 0:
            kinds[:3] = [1] * 3
        batch = {"items": [dict(values(kind), metadata={"rows": 1200}) for kind in kinds]}
        assert server.call("POST", "/v1/audit/batch", batch).status == 201

    with cli.serve() as server, ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda first: post(server, first), range(0, events, 1000)))
    sql(url, "VACUUM ANALYZE")
    sql(url, "CHECKPOINT")


def queries(url: str, events: int) -> dict[str, str]:
    since, until = (sql(url, "SELECT created_at FROM tenantctl.audit_events WHERE id = %s", number)[0][0]
                    .isoformat().replace("+", "%2B") for number in (5000, 9000))
    named = {"first page": "", "deep page": f"cursor={events // 100}", "old window": f"since={since}&until={until}"}
    for label, kind in (("half", 0), ("three", 1)):
        chosen = values(kind)
        named.update({f"{name}, {label}": f"{name}={chosen[name]}" for name in FILTERS})
        named[f"action prefix, {label}"] = f"action=group{kind}.*"
        named[f"tenant and action, {label}"] = f"tenant_id={chosen['tenant_id']}&action={chosen['action']}"
    return {**named, "origin": "origin=client"}


def querying(report: Report, small: tuple[Cli, str], large: tuple[Cli, str]) -> None:
    def milliseconds(connection: Any, name: str, query: str) -> float:
        times = []
        for _ in range(15):
            started = time.perf_counter()
            reply = request(connection, "GET", "/v1/audit?" + query)
            times.append(1000 * (time.perf_counter() - started))
            assert len(reply.json["items"]) == (3 if name.endswith("three") else 50), name
        return statistics.median(times)

    with small[0].serve() as few, large[0].serve() as many:
        sides = {"many": (many.connect(), queries(large[1], LARGE)), "few": (few.connect(), queries(small[1], SMALL))}
        results = {}
        for name in sides["few"][1]:
            times = in_turns({side: functools.partial(milliseconds, connection, name, named[name])
                              for side, (connection, named) in sides.items()})
            results[name] = times["many"], times["few"]
            print(f"  {name}: {statistics.median(times['few']):.2f} ms, {statistics.median(times['many']):.2f} ms")
    worst = max(results, key=lambda name: ratio_of(*results[name]).median)
    report.compare(f"The worst of {len(results)} queries ({worst}) at {LARGE:,} events against {SMALL:,}",
                   *results[worst], "{:.2f} ms", most=2)


def taking_out(report: Report, cli: Cli, url: str, events: int) -> None:
    commands: dict[str, list[Any]] = {
        "copy": [*PSQL, url, "-c", r"\copy tenantctl.audit_events to stdout"],
        "`audit export`": [BINARY, "audit", "export"],
        "`audit export --format csv`": [BINARY, "audit", "export", "--format", "csv"],
        "`audit verify`": [BINARY, "audit", "verify"]}
    peaks = []

    def run(command: list[Any]) -> float:
        taken, peak = timed(command, cli.env)
        peaks.append(peak)
        return taken

    seconds = in_turns({name: functools.partial(run, command) for name, command in commands.items()})
    for name in list(commands)[1:]:
        report.compare(f"{name} of {events:,} against `\\copy`", seconds[name], seconds["copy"], most=1.5)
    report.add(f"Their peak memory at {events:,}", "", max(peaks), most=50, unit=" MB")


def proving(report: Report, cli: Cli, url: str, events: int) -> None:
    """Each round starts with a new key and without a stored tree."""
    def audit(*arguments: Any) -> float:
        return timed([BINARY, "audit", *arguments], cli.env)[0]

    key = cli.home / "key"

    def sign_afresh() -> float:
        for used in cli.home.glob("key*"):
            used.unlink()
        cli.run("audit", "keygen", key, "--origin", "bench")
        sql(url, "TRUNCATE tenantctl.audit_tree, tenantctl.audit_tree_nodes")
        return audit("checkpoint", "--sign", key)

    seconds = in_turns({"first": sign_afresh, "verify": lambda: audit("verify")})
    report.compare(f"The first signed checkpoint of {events:,} against `audit verify`", seconds["first"],
                   seconds["verify"], most=1)
    old = cli.home / "old-checkpoint"
    old.write_text(cli.run("audit", "checkpoint", "--sign", key).stdout)
    later: dict[str, list[Any]] = {"A later checkpoint": ["checkpoint", "--sign", key],
                                   "`audit prove`": ["prove", events // 3], "`audit consistency`": ["consistency", old]}
    for name, arguments in later.items():
        times = []
        for _ in range(ROUNDS):
            cli.run("audit", "append", "later")
            times.append(1000 * audit(*arguments))
        report.add(f"{name} at {events:,}, as a whole process", f"{min(times):.0f} to {max(times):.0f} ms",
                   statistics.median(times), most=100, unit=" ms")


def appending(report: Report, cluster: Cluster, home: Path) -> None:
    """Our log has been signed, so it has a tree. The earlier release has a database of its own schema."""
    def rate(server: Server) -> float:
        return finish_wrk(start_wrk(f"http://127.0.0.1:{server.port}/v1/audit", "append")).rate

    cli, url = new_registry(cluster, home)
    cli.run("audit", "append", "first")
    cli.run("audit", "keygen", "appending-key", "--origin", "bench")
    cli.run("audit", "checkpoint", "--sign", "appending-key")
    sql(url, "CREATE TABLE unchained (LIKE tenantctl.audit_events INCLUDING ALL); CREATE SEQUENCE ids")
    with contextlib.ExitStack() as servers:
        contenders: dict[str, Callable[[], float]] = {
            "pgbench": lambda: pgbench(url, INSERT).rate,
            "ours": functools.partial(rate, servers.enter_context(cli.serve()))}
        if release := os.environ.get("BENCH_RELEASE"):
            earlier = cli.with_binary(Path(release).resolve()).with_env(
                DATABASE_URL=cluster.url(cluster.create_database()))
            earlier.run("db", "migrate")
            contenders["release"] = functools.partial(rate, servers.enter_context(earlier.serve()))
        rates = in_turns(contenders)
    cli.run("audit", "verify")
    report.compare("Single-event POSTs against pgbench's unchained INSERTs", rates["ours"], rates["pgbench"],
                   "{:,.0f}/s", least=1.5)
    if release:
        report.compare("Single-event POSTs against the earlier release's", rates["ours"], rates["release"],
                       "{:,.0f}/s", least=1)


def following(report: Report, cluster: Cluster, home: Path) -> None:
    cli, url = new_registry(cluster, home)
    follower = cli.start("audit", "tail", "-f", "--json", "--after", "0", "--action", "marker")
    assert follower.stdout
    delays = []
    with cli.serve() as server:
        writers = start_wrk(f"http://127.0.0.1:{server.port}/v1/audit", "append", connections=8, seconds=5)
        while writers.poll() is None:
            event = server.call("POST", "/v1/audit", {"action": "marker"}).json
            committed = time.perf_counter()
            assert json.loads(follower.stdout.readline()) == event
            delays.append(1000 * (time.perf_counter() - committed))
        follower.terminate()
        report.add("The longest delay of `audit tail -f`", f"{len(delays)} events, beside "
                   f"{finish_wrk(writers).rate:,.0f} appends a second", max(delays), most=200, unit=" ms")

        with cluster.transaction(sql(url, "SELECT current_database()")[0][0]) as holder:
            holder.execute("SELECT 1 FROM tenantctl.audit_head FOR UPDATE")
            stalled = cli.start("audit", "append", "stalled")
            wait_for(lambda: sql(url, "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'"), "it to queue")
            stalled.send_signal(signal.SIGSTOP)
        wait_for(lambda: sql(url, "SELECT 1 FROM pg_stat_activity WHERE state = 'idle in transaction' "
                                  "AND backend_xid IS NOT NULL"), "it to hold the head")
        started = time.perf_counter()
        assert server.call("POST", "/v1/audit", {"action": "a"}).status == 201
        report.add("The delay from a writer stopped at the chain head", "", 1000 * (time.perf_counter() - started),
                   most=3000, unit=" ms")
        stalled.kill()


def main() -> None:
    report = Report()
    with bench_cluster() as (cluster, home):
        appending(report, cluster, home)
        following(report, cluster, home)
        small, large = new_registry(cluster, home), new_registry(cluster, home)
        fill(*small, SMALL)
        fill(*large, LARGE)
        querying(report, small, large)
        taking_out(report, *large, LARGE)
        proving(report, *large, LARGE)
    report.finish()


if __name__ == "__main__":
    main()
