"""How long one customer waits beside another that repeats every route. Nothing is pinned to a core."""
import contextlib
import multiprocessing
import statistics
import time
from pathlib import Path
from typing import Any, Iterator

from bench.common import SHORT, Report, bench_cluster, new_registry
from lab.bystander import Waits, bystander
from lab.customers import Customers
from lab.greedy import greed
from lab.link import Link
from lab.postgres import Cluster
from lab.receiver import WEBHOOKS

SECONDS = 10 if SHORT else 40


def relay(port: int, round_trip: float, ports: Any) -> None:
    with Link(port, round_trip) as link:
        ports.put(link.port)
        time.sleep(3600)


@contextlib.contextmanager
def distant(port: int, round_trip: float) -> Iterator[int]:
    """In a process of its own, so that the bystander does not wait for Python itself."""
    spawning = multiprocessing.get_context("spawn")
    ports = spawning.Queue()
    process = spawning.Process(target=relay, args=(port, round_trip, ports))
    process.start()
    try:
        yield ports.get(timeout=60)
    finally:
        process.kill()


def measure(cluster: Cluster, home: Path, round_trip: float) -> list[Waits]:
    cli, url = new_registry(cluster, home)
    customers = Customers(cli.with_env(**WEBHOOKS))
    with contextlib.ExitStack() as stack:
        port = stack.enter_context(distant(cluster.port, round_trip)) if round_trip else cluster.port
        stack.enter_context(customers.serving(
            customers.cli.with_env(DATABASE_URL=url.replace(f":{cluster.port}/", f":{port}/"))))
        globex = stack.enter_context(bystander(customers))
        stack.enter_context(greed(customers, url, 100_000, is_cut_off=True))
        waits, end = [], time.monotonic() + SECONDS
        while time.monotonic() < end:
            waits.append(globex.work())
        customers.server.process.kill()  # From a distance, its revoke-all would take minutes more.
        customers.server.process.wait()
    return waits


def main() -> None:
    report = Report()
    with bench_cluster() as (cluster, home):
        for place, round_trip in (("on the same host", 0), ("40 ms away", 0.040)):
            waits = measure(cluster, home, round_trip)
            for what, times in zip(("A revoke", "Its event in a stream", "Its event at an endpoint"), zip(*waits)):
                report.add(f"{what}, with Postgres {place}",
                           f"a median of {1000 * statistics.median(times):,.0f} ms in {len(times)}",
                           1000 * max(times), most=2000, unit=" ms")
    report.finish()


if __name__ == "__main__":
    main()
