"""Load, measurement and the report. Every figure is a ratio to a peer in the same run."""
import contextlib
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, Iterator, NamedTuple, Sequence, TypeVar

from lab.postgres import Cluster, postgres_program
from lab.product import CHEAP_ARGON2, VERIFY_SECRET, Cli, Server
from lab.system import wait_for

HERE = Path(__file__).parent
SERVER_CORE, CLIENT_CORE = (["taskset", "-c", str(core)] for core in sorted(os.sched_getaffinity(0))[:2])
SHORT = "--short" in sys.argv  # Under two minutes, with less data and fewer rounds.
SECONDS = int(os.environ.get("BENCH_SECONDS", "1" if SHORT else "2"))
ROUNDS = int(os.environ.get("BENCH_ROUNDS", "3" if SHORT else "7"))
PSQL = [postgres_program("psql"), "-X", "--quiet", "-v", "ON_ERROR_STOP=1"]
Result = TypeVar("Result")


class Load(NamedTuple):
    rate: float
    p99_ms: float = 0
    requests: float = 0
    cpu_us: float = 0  # The server's, for each request.
    user_us: float = 0  # The part of that outside the kernel.


class Ratio(NamedTuple):
    median: float
    least: float
    most: float


@contextlib.contextmanager
def bench_cluster() -> Iterator[tuple[Cluster, Path]]:
    """Postgres as Debian ships it, fsync included, but with room for the data and its log."""
    with tempfile.TemporaryDirectory() as home, Cluster() as cluster:
        with open(cluster.directory / "data/postgresql.conf", "a") as settings:
            settings.write("shared_buffers = 2GB\nmax_wal_size = 8GB\n")
        cluster.stop()
        cluster.start()
        yield cluster, Path(home)


def new_registry(cluster: Cluster, home: Path) -> tuple[Cli, str]:
    url = cluster.url(cluster.create_database())
    cli = Cli(home, DATABASE_URL=url, **CHEAP_ARGON2, **VERIFY_SECRET)
    cli.run("db", "migrate")
    return cli, url


def start_wrk(url: str, script: str, *arguments: Any, prefix: Sequence[str] = (), seconds: int = SECONDS,
              connections: int = 64) -> "subprocess.Popen[str]":
    return subprocess.Popen([*prefix, "wrk", "-t1", f"-c{connections}", f"-d{seconds}s", "--timeout=20s", "-s",
                             str(HERE / "load.lua"), url, "--", script, *map(str, arguments)],
                            stdout=subprocess.PIPE, text=True)


def finish_wrk(process: "subprocess.Popen[str]") -> Load:
    """Fails if any answer was wrong or missing."""
    output = process.communicate()[0]
    rate, p99, requests, wrong = map(float, re.findall(r"^RESULT (.*)", output, re.M)[0].split())
    assert wrong == 0 and requests > 0, output
    return Load(rate, p99 / 1000, requests)


def pgbench(url: str, script: str, prefix: Sequence[str] = (), seconds: int = SECONDS) -> Load:
    output = subprocess.run([*prefix, postgres_program("pgbench"), "-n", "-M", "prepared", "-c", "64", "-T",
                             str(seconds), "-f", "-", url], input=script, text=True, check=True, capture_output=True)
    return Load(float(re.findall(r"tps = ([\d.]+)", output.stdout)[0]))


def in_turns(contenders: dict[str, Callable[[], Result]]) -> dict[str, list[Result]]:
    """Each runs once a round, and every other round goes backwards, so that none always follows the same one."""
    results: dict[str, list[Result]] = {name: [] for name in contenders}
    for number in range(ROUNDS):
        for name in reversed(contenders) if number % 2 else contenders:
            results[name].append(contenders[name]())
    return results


@contextlib.contextmanager
def paused(server: Server) -> Iterator[None]:
    """For another contender's turn, in which the server's writes to Postgres must not run."""
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)
        wait_for(lambda: server.metric("cache_trusted"), "the server to trust its cache again")


def ratio_of(ours: Sequence[float], peer: Sequence[float]) -> Ratio:
    """Each round has a ratio of its own, so that a drift of the machine cancels out."""
    ratios = [one / other for one, other in zip(ours, peer)]
    return Ratio(statistics.median(ratios), min(ratios), max(ratios))


def with_cpu(pid: int, measure: Callable[[], Load]) -> Load:
    """Counts all the process's threads, in the kernel too."""
    def microseconds() -> list[float]:
        ticks = Path(f"/proc/{pid}/stat").read_text().split()[13:15]
        return [1e6 * int(count) / os.sysconf("SC_CLK_TCK") for count in ticks]

    before = microseconds()
    load = measure()
    user, kernel = ((now - earlier) / load.requests for now, earlier in zip(microseconds(), before))
    return load._replace(cpu_us=user + kernel, user_us=user)


def timed(command: Sequence[Any], env: Any = None) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole process, whose output is thrown away."""
    with tempfile.NamedTemporaryFile("r") as usage:
        started = time.perf_counter()
        subprocess.run(["/usr/bin/time", "-f", "%M", "-o", usage.name, *map(str, command)], env=env, check=True,
                       stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        return time.perf_counter() - started, int(usage.read()) * 1024 / 1e6


def peak_megabytes(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024 / 1e6


class Report:
    """A Markdown table, for docs/performance.md."""

    def __init__(self) -> None:
        self._rows = ["| Work | Measured | Result | Target |", "|---|---|---|---|"]
        self.missed = False

    def add(self, work: str, measured: str, result: float, least: float = 0, most: float = 0, unit: str = "x",
            spread: str = "") -> None:
        met = result >= least and (not most or result <= most)
        self.missed = self.missed or not met
        target = f"at least {least:g}{unit}" if least else f"at most {most:g}{unit}" if most else ""
        shown = f"{result:.{2 if unit == 'x' else 0}f}{unit}{spread}{'' if met else ', missed'}"
        self._rows.append(f"| {work} | {measured} | {shown} | {target} |")
        print(self._rows[-1], flush=True)

    def compare(self, work: str, ours: Sequence[float], peer: Sequence[float], form: str = "{:.2f} s",
                least: float = 0, most: float = 0) -> Ratio:
        ratio = ratio_of(ours, peer)
        medians = " against ".join(form.format(statistics.median(side)) for side in (ours, peer))
        self.add(work, medians, ratio.median, least, most, spread=f" ({ratio.least:.2f} to {ratio.most:.2f})")
        return ratio

    def rates(self, work: str, ours: Sequence[Load], peer: Sequence[Load], least: float = 0) -> Ratio:
        return self.compare(work, [one.rate for one in ours], [one.rate for one in peer], "{:,.0f}/s", least=least)

    def finish(self) -> None:
        print("\n" + "\n".join(self._rows))
        raise SystemExit(1 if self.missed else 0)
