"""Limited keys against unlimited ones, rate-limiter-flexible and nginx's limit_req.

A server has one core, its client the other, and Postgres and Redis both. Every answer is checked.
"""
import contextlib
import os
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, Iterator, NamedTuple, Sequence

from bench.common import CLIENT_CORE, HERE, SECONDS, SERVER_CORE, Load, Report, bench_cluster, in_turns, paused
from bench.entries import measure_entries
from bench.verify import KEYS, registry_with_keys, warm_up
from lab.many import plaintext
from lab.product import VERIFY, Cli, Server
from lab.system import free_port, nginx, program, running

FEW = 1000
UNLIMITED, BUSY, FLOODED = (range(start, start + FEW) for start in (0, FEW, 2 * FEW))
ALL = range(KEYS)
SMALL_AMOUNT = 300  # A server sets nothing aside of less than 400, so every call needs a debit.
SHARED, SHARED_AMOUNT = range(3 * FEW, 3 * FEW + 50), 20


class Node(NamedTuple):
    port: int
    form: str = "body"


class Outcome(NamedTuple):
    load: Load
    admitted: int
    limited: int


def start(node: Node, keys: range, seconds: int, connections: int = 64) -> "subprocess.Popen[str]":
    return subprocess.Popen([*CLIENT_CORE, "wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "--timeout=20s", "-s",
                             str(HERE / "limits.lua"), f"http://127.0.0.1:{node.port}{VERIFY}", "--", node.form,
                             str(keys.start), str(len(keys))], stdout=subprocess.PIPE, text=True)


def finish(process: "subprocess.Popen[str]") -> Outcome:
    output = process.communicate()[0]
    rate, p99, admitted, limited, wrong = map(float, re.findall(r"^RESULT (.*)", output, re.M)[0].split())
    assert wrong == 0 and admitted + limited > 0, output
    return Outcome(Load(rate, p99 / 1000), int(admitted), int(limited))


def measure(node: Node, keys: range, seconds: int, over_limit: bool = False) -> Load:
    outcome = finish(start(node, keys, seconds))
    assert (outcome.admitted if over_limit else outcome.limited) == 0, outcome
    return outcome.load


def set_limits(cli: Cli, keys: range, *rates: str) -> None:
    tables = (f"[keys.{plaintext(number)[:11]}.limits]\nrequests = {list(rates)}\n" for number in keys)
    cli.run("apply", "-f", "-", stdin="".join(tables))


def cost_of_counting(report: Report, cli: Cli, url: str) -> None:
    with cli.serve(prefix=SERVER_CORE) as counting, \
            cli.with_env(TENANTCTL_USAGE_COUNT="false").serve(prefix=SERVER_CORE) as plain:
        def alone(server: Server, other: Server) -> Load:
            with paused(other):
                return measure(Node(server.port), ALL, SECONDS)

        for server in (counting, plain):
            warm_up(server, url, KEYS)
        loads = in_turns({"counting": lambda: alone(counting, plain), "not counting": lambda: alone(plain, counting)})
    report.rates(f"{KEYS:,} unlimited keys with usage counted, against without", loads["counting"],
                 loads["not counting"], 0.95)


def against_unlimited(report: Report, cli: Cli) -> None:
    set_limits(cli, BUSY, "1000000/1m")
    set_limits(cli, FLOODED, "1/month")
    with cli.serve(prefix=SERVER_CORE) as server:
        node = Node(server.port)
        while finish(start(node, range(UNLIMITED.start, FLOODED.stop), 1)).limited < 5 * FEW:
            pass
        assert finish(start(node, FLOODED, 1)).admitted < FEW

        def rested(keys: range) -> Load:
            load = measure(node, keys, SECONDS, over_limit=keys is FLOODED)
            if keys is BUSY:
                time.sleep(1.5)  # Until the blocks have gone back.
            return load

        loads = in_turns({"unlimited": lambda: rested(UNLIMITED), "busy": lambda: rested(BUSY),
                          "flood": lambda: rested(FLOODED)})
    report.rates(f"{FEW:,} busy limited keys, against unlimited ones", loads["busy"], loads["unlimited"], 0.85)
    report.rates(f"A flood on {FEW:,} keys over their limits, against unlimited ones", loads["flood"],
                 loads["unlimited"], 0.85)


@contextlib.contextmanager
def flexible(store: str, amount: int) -> Iterator[Node]:
    port = free_port()
    with running([*SERVER_CORE, "node", HERE / "peer/limiter.js", port, store, amount], port,
                 env={**os.environ, "NODE_ENV": "production"}):
        yield Node(port)


@contextlib.contextmanager
def limit_req(amount: int) -> Iterator[Node]:
    """It serves a file, because `return` would answer before the limit is looked at."""
    port = free_port()
    with tempfile.TemporaryDirectory() as directory:
        Path(directory, "yes").write_text('{"valid":true}')
        with nginx(Path(directory), f"""limit_req_zone $http_x_api_key zone=keys:32m rate=1r/m; open_file_cache max=10;
                server {{ listen 127.0.0.1:{port}; keepalive_requests 100000000; root {directory};
                error_log /dev/null crit;
                location / {{ limit_req zone=keys burst={amount - 1} nodelay; limit_req_status 429;
                try_files /yes =500; }} }}""",
                   port, SERVER_CORE):
            yield Node(port, "header")


@contextlib.contextmanager
def ours(cli: Cli) -> Iterator[Node]:
    with cli.serve(prefix=SERVER_CORE) as server:
        yield Node(server.port)


def admitted_by(nodes: Sequence[Node]) -> int:
    floods = [start(node, SHARED, 2, connections=16) for node in nodes]
    outcomes = [finish(flood) for flood in floods]
    assert all(outcome.limited > 0 for outcome in outcomes), outcomes
    return sum(outcome.admitted for outcome in outcomes)


def against_peers(report: Report, cli: Cli, url: str, postgres: str) -> list[str]:
    redis_port = free_port()
    redis = f"redis://127.0.0.1:{redis_port}"
    kinds: dict[str, Callable[[int], contextlib.AbstractContextManager[Node]]] = {
        "tenantctl": lambda _: ours(cli),
        "`rate-limiter-flexible` on Postgres": lambda amount: flexible(postgres, amount),
        "`rate-limiter-flexible` on Redis": lambda amount: flexible(redis, amount),
        "nginx `limit_req`": limit_req}
    with running([program("redis-server"), "--bind", "127.0.0.1", "--port", redis_port, "--save", "",
                  "--dir", cli.home], redis_port, stdout=subprocess.DEVNULL):
        set_limits(cli, SHARED, f"{SHARED_AMOUNT}/month")
        admitted = {}
        for name, kind in kinds.items():
            with contextlib.ExitStack() as stack:
                admitted[name] = admitted_by([stack.enter_context(kind(SHARED_AMOUNT)) for _ in range(3)])

        set_limits(cli, ALL, f"{SMALL_AMOUNT}/1d", "none/1m", "none/month")
        with cli.serve(prefix=SERVER_CORE) as server, contextlib.ExitStack() as stack:
            warm_up(server, url, KEYS)
            nodes = {name: stack.enter_context(kind(SMALL_AMOUNT)) for name, kind in kinds.items()
                     if name != "tenantctl"}

            def peer(node: Node) -> Callable[[], Load]:
                def run() -> Load:
                    with paused(server):
                        return measure(node, ALL, SECONDS)
                return run

            for node in nodes.values():
                measure(node, ALL, 1)
            loads = in_turns({"tenantctl": lambda: measure(Node(server.port), ALL, SECONDS),
                              **{name: peer(node) for name, node in nodes.items()}})
    allowed = len(SHARED) * SHARED_AMOUNT
    report.rates(f"{KEYS:,} keys that each need a debit, against `rate-limiter-flexible` on Postgres",
                 loads["tenantctl"], loads["`rate-limiter-flexible` on Postgres"], 2)
    report.add("Admitted by three servers under a flood", f"{admitted['tenantctl']:,} of {allowed:,}",
               100 * admitted["tenantctl"] / allowed, most=100, unit="%")
    assert admitted["tenantctl"] >= 0.99 * allowed
    return [f"| Limiter | Calls a second on {KEYS:,} keys | Admitted by three nodes, where {allowed:,} are allowed |",
            "|---|---|---|",
            *(f"| {name} | {statistics.median(one.rate for one in loads[name]):,.0f} | {admitted[name]:,} |"
              for name in kinds)]


def main() -> None:
    report = Report()
    with bench_cluster() as (cluster, home):
        cli, url = registry_with_keys(cluster, home, KEYS)
        cost_of_counting(report, cli, url)
        against_unlimited(report, cli)
        print("", *against_peers(report, cli, url, cluster.url(cluster.create_database())), sep="\n")
        measure_entries(report, cluster, home)
    report.finish()


if __name__ == "__main__":
    main()
