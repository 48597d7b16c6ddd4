"""The worst revoke and the p99 of a warm verify, beside each load of the isolation tests."""
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple

from bench.common import SHORT, bench_cluster, new_registry
from lab import loads
from lab.postgres import Cluster
from lab.product import VERIFY, request

SECONDS = 2 if SHORT else 4  # The shortest load lasts about five.
VERIFIES_A_SECOND = 200
MOST_REVOKE_SECONDS = 2
LEAST_FROM_CACHE = 0.99


class Result(NamedTuple):
    worst_revoke: float
    p99: float
    from_cache: float


def revoke_in_turn(port: int, keys: list[Any]) -> float:
    connection, until, worst = HTTPConnection("127.0.0.1", port), time.perf_counter() + SECONDS, 0.0
    for key in keys:
        started = time.perf_counter()
        if started > until:
            break
        assert request(connection, "DELETE", f"/v1/api-keys/{key['api_key']['id']}").status == 204
        worst = max(worst, time.perf_counter() - started)
        time.sleep(0.1)
    return worst


def verify_steadily(port: int, key: str) -> list[float]:
    connection, until, times = HTTPConnection("127.0.0.1", port), time.perf_counter() + SECONDS, []
    while (started := time.perf_counter()) < until:
        assert request(connection, "POST", VERIFY, {"key": key}).json["valid"]
        times.append(time.perf_counter() - started)
        time.sleep(1 / VERIFIES_A_SECOND)
    return sorted(times)


def measure(cluster: Cluster, home: Path, load: loads.Load) -> Result:
    cli, url = new_registry(cluster, home)
    tenant = cli.json("tenant", "create", "globex", "--name", "Globex GmbH")["id"]
    with cli.serve() as issuer:
        warm, *doomed = (issuer.call("POST", "/v1/api-keys", {"tenant_id": tenant, "name": "k"}).json
                         for _ in range(5 * SECONDS + 1))
    scene = loads.Scene(cli, cluster, url.split("/")[-1].split("?")[0])
    # Processes, because the load's threads would keep the probes waiting for Python itself.
    with load(scene) as server, ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as probes:
        assert server.verdict(warm["plaintext"]) == "valid"
        hits = server.metric("cache_hits_total")
        revokes = probes.submit(revoke_in_turn, server.port, doomed)
        times = probes.submit(verify_steadily, server.port, warm["plaintext"]).result()
        hits = server.metric("cache_hits_total") - hits
        return Result(revokes.result(), times[len(times) * 99 // 100], min(1.0, hits / len(times)))


def main() -> None:
    print("| Beside | Worst revoke | p99 of a warm verify | From the cache |")
    print("|---|---|---|---|")
    missed = False
    with bench_cluster() as (cluster, home):
        for load in [loads.nothing, *loads.LOADS]:
            result = measure(cluster, home, load)
            too_cold = load is loads.a_distant_database and result.from_cache < LEAST_FROM_CACHE
            missed = missed or too_cold or result.worst_revoke > MOST_REVOKE_SECONDS
            print(f"| {load.__name__.replace('_', ' ')} | {result.worst_revoke * 1000:,.0f} ms | "
                  f"{result.p99 * 1000:.1f} ms | {result.from_cache:.1%} |", flush=True)
    raise SystemExit(1 if missed else 0)


if __name__ == "__main__":
    main()
