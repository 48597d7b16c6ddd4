"""The delay of a webhook, the pace of a drain, and the cost of idle endpoints. Nothing is pinned to a core."""
import contextlib
import json
import re
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Callable, Sequence

from bench.common import ROUNDS, SECONDS, Report, bench_cluster, finish_wrk, new_registry, start_wrk
from lab.postgres import Cluster, sql
from lab.product import Cli, Server, request
from lab.receiver import WEBHOOKS, Answer, Delivery, Receiver
from lab.system import wait_for

EVENT = {"action": "report.exported", "actor_id": "user-0001", "product": "analytics", "metadata": {"rows": 1200}}


def spread(values: Sequence[float], digits: int = 2) -> str:
    return f"{statistics.median(values):,.{digits}f} ({min(values):,.{digits}f} to {max(values):,.{digits}f})"


def registry(cluster: Cluster, home: Path) -> tuple[Cli, str]:
    cli, url = new_registry(cluster, home)
    return cli.with_env(**WEBHOOKS), url


def subscribe(server: Server, name: str, receiver: Receiver, **fields: Any) -> None:
    body = {"name": name, "url": receiver.url(), "origin": "client", **fields}
    assert server.call("POST", "/v1/webhooks", body).status == 201


def await_leases(server: Server) -> None:
    wait_for(lambda: all(one["attended"] for one in server.call("GET", "/v1/webhooks").json["items"]), "the leases")


def paced_appends(server: Server, rate: int, senders: int = 4) -> dict[int, float]:
    """When each event was due to be posted, which is before its commit."""
    start = time.perf_counter() + 0.05

    def send(first: int) -> dict[int, float]:
        due_times = {}
        with contextlib.closing(server.connect()) as connection:
            for number in range(first, rate * SECONDS, senders):
                due = start + number / rate
                time.sleep(max(0, due - time.perf_counter()))
                due_times[request(connection, "POST", "/v1/audit", EVENT).json["id"]] = due
        return due_times

    with ThreadPoolExecutor(senders) as pool:
        return {event: due for share in pool.map(send, range(senders)) for event, due in share.items()}


def delay(report: Report, cluster: Cluster, home: Path) -> None:
    p95s = []
    with Receiver() as receiver, registry(cluster, home)[0].serve() as server:
        subscribe(server, "billing", receiver)
        await_leases(server)
        for _ in range(ROUNDS):
            due = paced_appends(server, 200)
            assert receiver.wait_for(max(due)) == sorted(due)
            delays = [1000 * (delivery.arrived - due[delivery.ids[0]]) for delivery in receiver.taken]
            p95s.append(statistics.quantiles(delays, n=20)[-1])
            receiver.taken.clear()
    report.add("p95 from the start of an append to the receiver, at 200 a second", spread(p95s, 0) + " ms",
               statistics.median(p95s), most=100, unit=" ms")


def single_appends(server: Server) -> None:
    finish_wrk(start_wrk(f"http://127.0.0.1:{server.port}/v1/audit", "append", seconds=SECONDS))


def batch_appends(server: Server) -> None:
    body, end = json.dumps({"items": [EVENT] * 1000}), time.perf_counter() + SECONDS

    def send(_: int) -> None:
        with contextlib.closing(server.connect()) as connection:
            while time.perf_counter() < end:
                connection.request("POST", "/v1/audit/batch", body)
                response = connection.getresponse()
                assert response.read() and response.status == 201

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(send, range(2)))


def draining(report: Report, cluster: Cluster, home: Path, name: str, load: Callable[[Server], None]) -> None:
    """Rounds with and without a drain alternate, which shows what the drain costs the writers."""
    def run(server: Server) -> tuple[range, float, float]:
        first, started = server.call("POST", "/v1/audit", EVENT).json["id"], time.perf_counter()
        load(server)
        return range(first, server.call("POST", "/v1/audit", EVENT).json["id"] + 1), started, time.perf_counter()

    paces, rates, shares = [], [], []
    with registry(cluster, home)[0].serve() as server:
        for _ in range(ROUNDS):
            ids, started, ended = run(server)
            alone = len(ids) / (ended - started)
            with Receiver() as receiver:
                subscribe(server, "drain", receiver, format="jsonl")
                await_leases(server)
                ids, started, ended = run(server)
                wait_for(lambda: server.call("GET", "/v1/webhooks/drain").json["delivered_through"] >= ids[-1],
                         "the drain")
                server.call("DELETE", "/v1/webhooks/drain")
            assert receiver.ids()[:len(ids)] == list(ids)
            paces.append((ended - started) / (receiver.taken[-1].arrived - started))
            rates.append(len(ids) / (ended - started))
            shares.append(rates[-1] / alone)
    report.add(f"A drain's rate against that of {name}",
               f"{spread(paces)}, at {spread(rates, 0)} appends a second, which is {spread(shares)} of the rate "
               "without a drain", statistics.median(paces), least=0.95)


def idling(report: Report, cluster: Cluster, home: Path) -> None:
    """Postgres logs the statements of two servers over the same seconds. A twentieth allows for their timers' drift."""
    cluster.configure("log_line_prefix", "%d|")
    with Receiver() as receiver, contextlib.ExitStack() as stack:
        servers = {}
        for endpoints in (1, 100):
            cli, url = registry(cluster, home)
            database = sql(url, "SELECT current_database()")[0][0]
            sql(url, f"ALTER DATABASE {database} SET log_statement = 'all'")
            servers[database] = stack.enter_context(cli.serve())
            for number in range(endpoints):
                subscribe(servers[database], f"idle{number}", receiver, actions=[f"never{number}.*"])
            await_leases(servers[database])
        log = stack.enter_context(open(cluster.directory / "log"))

        def statements(appends_a_second: int) -> list[float]:
            log.read()
            for _ in range(10 * SECONDS):
                time.sleep(0.1)
                for server in list(servers.values()) * (appends_a_second // 10):
                    assert server.call("POST", "/v1/audit", EVENT).status == 201
            logged = re.findall(r"^(\w+)\|LOG:  (?:statement|execute)", log.read(), re.M)
            return [logged.count(database) for database in servers]

        for name, rate in (("a quiet log", 0), ("other events", 10)):
            rounds = [statements(rate) for _ in range(ROUNDS)]
            ratios = [many / one for one, many in rounds]
            report.add(f"Statements with 100 idle endpoints against one, with {name}",
                       f"{spread(ratios)}; one takes {spread([one for one, _ in rounds], 0)} in {SECONDS} s",
                       statistics.median(ratios), most=1.05)
        assert not receiver.attempts


def ordering(report: Report, cluster: Cluster, home: Path) -> None:
    """Both endpoints start on the events of one apply, and their receivers take 100 ms over each."""
    cli = registry(cluster, home)[0]
    cli.run("apply", "-f", "-", stdin='[products.app]\nname = "App"\n' + "".join(
        f'[tenants.bulk-{number}]\nname = "Bulk"\n[tenants.bulk-{number}.entitlements.app]\n'
        for number in range(5000)))
    rates: dict[str, list[float]] = {"tenant": [], "log": []}
    with cli.serve() as server:
        for order in list(rates) * ROUNDS:
            with Receiver() as receiver:
                receiver.answer = answer_slowly
                subscribe(server, "crm", receiver, origin="registry", order=order, after=0)
                first = wait_for(lambda: receiver.attempts, "the first event")[0].arrived
                time.sleep(3 * SECONDS)
                rates[order].append(len(receiver.taken) / (time.perf_counter() - first))
                server.call("DELETE", "/v1/webhooks/crm")
    report.compare("`--order tenant` against the order of the log, with a receiver 100 ms away", rates["tenant"],
                   rates["log"], "{:,.0f}/s", least=20)


def answer_slowly(_: Delivery) -> Answer:
    time.sleep(0.1)
    return Answer()


def idle_writing(report: Report, cluster: Cluster, home: Path) -> None:
    written = {}
    cluster.configure("autovacuum", "off")  # Its statistics on the new tables would outweigh all that servers write.
    for endpoints in (1, 500):
        cli, url = registry(cluster, home)
        with Receiver() as receiver, cli.serve() as server:
            with ThreadPoolExecutor(8) as pool:
                list(pool.map(lambda number: subscribe(server, f"idle{number}", receiver), range(endpoints)))
        with cli.serve() as server:  # The stop has saved every position.
            await_leases(server)
            sql(url, "VACUUM ANALYZE")
            time.sleep(2)
            [(start,)] = sql(url, "SELECT pg_current_wal_insert_lsn()")
            time.sleep(10 * SECONDS)
            [(grown,)] = sql(url, "SELECT pg_current_wal_insert_lsn() - %s", start)
            written[endpoints] = float(grown) / (10 * SECONDS) * 86400 / 1e6
    cluster.configure("autovacuum", "on")
    report.add("WAL with 500 idle endpoints against one", f"{written[500]:,.0f} MB a day against {written[1]:,.0f}",
               written[500] / written[1], most=2)


def main() -> None:
    report = Report()
    with bench_cluster() as (cluster, home):
        delay(report, cluster, home)
        draining(report, cluster, home, "single appends on 64 connections", single_appends)
        draining(report, cluster, home, "batches of 1,000 on 2 connections", batch_appends)
        ordering(report, cluster, home)
        idle_writing(report, cluster, home)
        idling(report, cluster, home)
    report.finish()


if __name__ == "__main__":
    main()
