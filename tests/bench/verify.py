"""Verify against nginx, pgbench and better-auth, and the small reads. It draws docs/performance.svg.

A server has one core, its client the other, and Postgres both.
"""
import contextlib
import json
import os
import time
import urllib.request
from pathlib import Path
from typing import Any, Callable

from bench import chart
from bench.common import (CLIENT_CORE, HERE, SECONDS, SERVER_CORE, SHORT, Load, Ratio, Report, bench_cluster,
                          finish_wrk, in_turns, new_registry, paused, peak_megabytes, pgbench, start_wrk, with_cpu)
from bench.plans import check_against_verify, edit_against_revoke
from bench.reads import one_command, small_reads
from lab.many import import_keys, plaintext
from lab.postgres import Cluster, sql
from lab.product import VERIFY, Cli, Server
from lab.system import ROOT, free_port, nginx, running, wait_for

KEYS, MANY_KEYS = (4_000, 8_000) if SHORT else (100_000, 1_000_000)
SELECT = f"""\\set n random(0, {KEYS - 1})
SELECT id, tenant_id, scopes, hash, revoked_at FROM tenantctl.api_keys WHERE prefix = 'bp_' || lpad(:n::text, 8, '0')"""


def verify(port: int, *arguments: Any, mode: str = "random", seconds: int = SECONDS) -> Load:
    return finish_wrk(start_wrk(f"http://127.0.0.1:{port}{VERIFY}", mode, *arguments, prefix=CLIENT_CORE,
                                seconds=seconds))


def warm_up(server: Server, url: str, keys: int, *credential: str) -> Load:
    """One pass over the keys. It returns once the server has written what it learnt."""
    load = verify(server.port, keys, *credential, mode="pass", seconds=900)
    settle(url)
    return load


def settle(url: str) -> None:
    """Waits until Postgres is idle, so that one contender's writes do not run in the next one's time."""
    busy = "SELECT 1 FROM pg_stat_activity WHERE backend_xid IS NOT NULL OR backend_type = 'autovacuum worker'"
    time.sleep(1.1)
    for _ in range(5):
        wait_for(lambda: not sql(url, busy), "Postgres to rest", 600)


def registry_with_keys(cluster: Cluster, home: Path, keys: int, keys_of_tenant: int = 100) -> tuple[Cli, str]:
    """Each key is used once, so that it has its fingerprint."""
    print(f"Setting up {keys:,} keys", flush=True)
    cli, url = new_registry(cluster, home)
    import_keys(cli, keys, keys_of_tenant)
    sql(url, "VACUUM ANALYZE")
    with cli.serve() as server:
        warm_up(server, url, keys)
    sql(url, "VACUUM ANALYZE")
    sql(url, "CHECKPOINT")
    return cli, url


def against_peers(report: Report, cluster: Cluster, cli: Cli, url: str) -> dict[str, Ratio]:
    static_port, peer_port = free_port(), free_port()
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(cli.serve(prefix=SERVER_CORE))
        warm_up(server, url, KEYS)
        body = server.call("POST", VERIFY, {"key": plaintext(0)}).text
        fixed = stack.enter_context(nginx(
            cli.home, f"server {{ listen 127.0.0.1:{static_port}; keepalive_requests 100000000; "
            f"default_type application/json; return 200 '{body}'; }}", static_port, SERVER_CORE))
        stack.enter_context(running([*SERVER_CORE, "node", HERE / "peer/server.js", peer_port,
                                     cluster.url(cluster.create_database()), KEYS], peer_port,
                                    env={**os.environ, "NODE_ENV": "production"}))

        def restart() -> Load:
            with cli.serve(prefix=SERVER_CORE) as fresh:
                load = warm_up(fresh, url, KEYS)
                assert fresh.metric("argon2_calls_total") == 0
                return load

        def fixed_reply() -> Load:
            with paused(server):
                return with_cpu(fixed.pid, lambda: verify(static_port, KEYS))

        loads = in_turns({"tenantctl": lambda: with_cpu(server.process.pid, lambda: verify(server.port, KEYS)),
                          "nginx": fixed_reply})
        others = in_turns({"tenantctl": settled(url, lambda: verify(server.port, KEYS)),
                           "pgbench": lambda: pgbench(url, SELECT, CLIENT_CORE),
                           "better-auth": lambda: verify(peer_port, KEYS),
                           "first pass": restart})
    ours, static = loads["tenantctl"], loads["nginx"]
    headline = {"Verify, against nginx's fixed reply":
                report.rates("Warm verify, with usage counted, against nginx's fixed reply", ours, static, 1)}
    report.compare("Its p99 against nginx's", [one.p99_ms for one in ours], [one.p99_ms for one in static],
                   "{:.2f} ms", most=1.5)
    report.compare("Its CPU time for each request against nginx's", [one.cpu_us for one in ours],
                   [one.cpu_us for one in static], "{:.1f} µs")
    headline["Verify, against pgbench"] = report.rates("Against pgbench's prepared SELECT", others["tenantctl"],
                                                       others["pgbench"], 2)
    report.rates("Against `@better-auth/api-key`", others["tenantctl"], others["better-auth"], 30)
    report.rates("First pass after a restart, with no argon2 call, against pgbench", others["first pass"],
                 others["pgbench"], 0.5)
    return headline


def on_two_threads(report: Report, cli: Cli, url: str) -> None:
    """Nothing is pinned, and requests are pipelined, so that the client leaves most of two cores to the server."""
    with cli.serve("--threads", 1) as one, cli.serve("--threads", 2) as two:
        def pipelined(server: Server) -> Load:
            return finish_wrk(start_wrk(f"http://127.0.0.1:{server.port}{VERIFY}", "pipelined", KEYS))

        warm_up(one, url, KEYS)
        warm_up(two, url, KEYS)
        loads = in_turns({"one": lambda: pipelined(one), "two": lambda: pipelined(two)})
    report.rates("Two threads against one, on two cores that the client shares", loads["two"], loads["one"], 1)


def settled(url: str, measure: Callable[[], Load]) -> Callable[[], Load]:
    def run() -> Load:
        load = measure()
        settle(url)
        return load
    return run


def with_credentials(report: Report, cli: Cli, url: str) -> None:
    port = free_port()
    oidc = cli.with_env(TENANTCTL_OIDC_ISSUER="https://keycloak.invalid/realms/platform",
                        TENANTCTL_OIDC_AUDIENCE="tenantctl", TENANTCTL_OIDC_JWKS_URL=f"http://127.0.0.1:{port}/certs")
    token = cli.issue_token("bench", "verify")
    with running(["node", ROOT / "tests/node/keycloak.js", port], port), cli.serve(prefix=SERVER_CORE) as plain, \
            oidc.serve("--auth", "required", prefix=SERVER_CORE) as guarded:
        wanted = {"key": "RS256", "claims": {"realm_access": {"roles": ["verify"]}}}
        jwt = json.load(urllib.request.urlopen(f"http://127.0.0.1:{port}/sign", json.dumps(wanted).encode()))
        warm_up(plain, url, KEYS)
        warm_up(guarded, url, KEYS, token)
        loads = in_turns({"open": lambda: verify(plain.port, KEYS),
                          "token": lambda: verify(guarded.port, KEYS, token),
                          "JWT": lambda: verify(guarded.port, KEYS, jwt)})
    report.rates("With an operator token, against open", loads["token"], loads["open"], 0.9)
    report.rates(f"With a JWT of {len(jwt)} bytes, against open", loads["JWT"], loads["open"], 0.9)


def under_attack(report: Report, cli: Cli, url: str) -> None:
    with cli.serve(prefix=SERVER_CORE) as server:
        warm_up(server, url, KEYS)
        before = peak_megabytes(server.process.pid)
        attack = start_wrk(f"http://127.0.0.1:{server.port}{VERIFY}", "attack", KEYS, prefix=CLIENT_CORE,
                           seconds=3 * SECONDS)
        valid, junk = verify(server.port, KEYS, seconds=3 * SECONDS), finish_wrk(attack)
        assert server.metric("argon2_calls_total") == 0
        after = peak_megabytes(server.process.pid)
    report.add("Growth in memory under a flood of bad keys, with no valid key refused",
               f"{valid.rate:,.0f}/s valid beside {junk.rate:,.0f}/s bad", after - before, most=50, unit=" MB")


def at_scale(report: Report, cluster: Cluster, cli: Cli, url: str) -> None:
    many_cli, many_url = registry_with_keys(cluster, cli.home, MANY_KEYS)
    with cli.serve(prefix=SERVER_CORE) as few, many_cli.serve(prefix=SERVER_CORE) as many:
        warm_up(many, many_url, MANY_KEYS)
        warm_up(few, url, KEYS)
        loads = in_turns({"few": settled(url, lambda: verify(few.port, KEYS)),
                          "many": settled(url, lambda: verify(many.port, MANY_KEYS))})
        peak = peak_megabytes(many.process.pid)
    report.rates(f"{MANY_KEYS:,} keys against {KEYS:,}", loads["many"], loads["few"], 0.8)
    report.add(f"Peak memory with {MANY_KEYS:,} keys", "", peak, most=400, unit=" MB")


def with_a_plan(report: Report, cli: Cli, url: str) -> None:
    """It comes last, since it adds tenants and revokes keys."""
    cli.run("plan", "set", "starter", "--feature", "sso=true", "--feature", "retention_days=90")
    with cli.serve(prefix=SERVER_CORE) as server:
        warm_up(server, url, KEYS)
        check_against_verify(report, server, KEYS, KEYS // 100)
        edit_against_revoke(report, server, url)


def main() -> None:
    report = Report()
    with bench_cluster() as (cluster, home):
        cli, url = registry_with_keys(cluster, home, KEYS)
        headline = against_peers(report, cluster, cli, url)
        on_two_threads(report, cli, url)
        with_credentials(report, cli, url)
        under_attack(report, cli, url)
        at_scale(report, cluster, cli, url)
        headline |= small_reads(report, cli, url)
        one_command(report, cli, url)
        with_a_plan(report, cli, url)
    if not SHORT:
        (ROOT / "docs/performance.svg").write_text(chart.draw(headline))
    report.finish()


if __name__ == "__main__":
    main()
