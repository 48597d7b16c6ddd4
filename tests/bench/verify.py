"""Verify against nginx, HAProxy, pgbench and better-auth, and the small reads. It draws docs/performance.svg.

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
from bench.proxies import Proxy, fixed_reply, map_of_keys
from bench.reads import small_reads
from lab.many import import_keys, plaintext
from lab.postgres import Cluster, sql
from lab.product import VERIFY, Cli, Server
from lab.system import ROOT, free_port, running, wait_for

KEYS, MANY_KEYS = (4_000, 8_000) if SHORT else (100_000, 1_000_000)
MB_OF_THREAD = 22  # Its hot set, at the default of verify.hot_keys.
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


def against_proxies(report: Report, cli: Cli, url: str) -> dict[str, Ratio]:
    """On two cores the client limits the rate, so the headline is the server's CPU time for each request."""
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(cli.serve(prefix=SERVER_CORE))
        warm_up(server, url, KEYS)
        answer = server.call("POST", VERIFY, {"key": plaintext(0)}).text

        def turn_of(proxy: Proxy) -> Callable[[], Load]:
            def run() -> Load:
                with paused(server):
                    return with_cpu(proxy.pid, lambda: verify(proxy.port, KEYS))
            verify(proxy.port, KEYS, mode="pass", seconds=900)
            return run

        loads = in_turns({"tenantctl": lambda: with_cpu(server.process.pid, lambda: verify(server.port, KEYS)),
                          "nginx": turn_of(stack.enter_context(fixed_reply(cli.home, answer))),
                          "HAProxy": turn_of(stack.enter_context(map_of_keys(cli.home, answer, KEYS)))})

    def compare(work: str, peer: str, figure: Callable[[Load], float], form: str, most: float = 0) -> Ratio:
        return report.compare(work, [*map(figure, loads["tenantctl"])], [*map(figure, loads[peer])], form, most=most)

    headline = {f"Against {name}": compare(f"CPU time for a warm verify, with usage counted, against {name}", peer,
                                           lambda load: load.cpu_us, "{:.1f} µs", most=1)
                for peer, name in (("nginx", "nginx's fixed reply"), ("HAProxy", "HAProxy's map of keys"))}
    compare("The part of it outside the kernel, against nginx's", "nginx", lambda load: load.user_us, "{:.1f} µs")
    compare("Its p99 against nginx's", "nginx", lambda load: load.p99_ms, "{:.2f} ms", most=1.5)
    return headline


def against_databases(report: Report, cluster: Cluster, cli: Cli, url: str) -> None:
    port = free_port()
    with cli.serve(prefix=SERVER_CORE) as server, \
            running([*SERVER_CORE, "node", HERE / "peer/server.js", port, cluster.url(cluster.create_database()), KEYS],
                    port, env={**os.environ, "NODE_ENV": "production"}):
        def restart() -> Load:
            with cli.serve(prefix=SERVER_CORE) as fresh:
                load = warm_up(fresh, url, KEYS)
                assert fresh.metric("argon2_calls_total") == 0
                return load

        warm_up(server, url, KEYS)
        loads = in_turns({"tenantctl": settled(url, lambda: verify(server.port, KEYS)),
                          "pgbench": lambda: pgbench(url, SELECT, CLIENT_CORE),
                          "better-auth": lambda: verify(port, KEYS),
                          "first pass": restart})
    report.rates("Its rate against pgbench's prepared SELECT", loads["tenantctl"], loads["pgbench"], 2)
    report.rates("Against `@better-auth/api-key`", loads["tenantctl"], loads["better-auth"], 30)
    report.rates("First pass after a restart, with no argon2 call, against pgbench", loads["first pass"],
                 loads["pgbench"], 0.5)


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
    report.add(f"Peak memory with {MANY_KEYS:,} keys, on one thread", "", peak, most=400 + MB_OF_THREAD, unit=" MB")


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
        headline = against_proxies(report, cli, url)
        against_databases(report, cluster, cli, url)
        on_two_threads(report, cli, url)
        with_credentials(report, cli, url)
        under_attack(report, cli, url)
        at_scale(report, cluster, cli, url)
        small_reads(report, cli, url)
        with_a_plan(report, cli, url)
    if not SHORT:
        (ROOT / "docs/performance.svg").write_text(chart.draw(headline))
    report.finish()


if __name__ == "__main__":
    main()
