"""What the network thread executes for each request, by callgrind. Unlike times, these figures repeat, so tune by them.

With --keep DIRECTORY the profiles stay there, for callgrind_annotate.
"""
import re
import shutil
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path
from typing import Any, NamedTuple, Optional

from bench.common import bench_cluster
from bench.limits import set_limits
from bench.verify import registry_with_keys
from lab.many import plaintext
from lab.product import VERIFY, Cli, request

KEYS, CALLS = 100, 2000
LIMITED = range(KEYS, KEYS + 1)


class Work(NamedTuple):
    method: str
    path: str
    body: Optional[dict[str, Any]] = None
    headers: dict[str, str] = {}
    is_traced: bool = False  # Each request has a head of its own, which has to be parsed.

    def send(self, connection: HTTPConnection, number: int) -> None:
        trace = {"X-Request-Id": f"{number:032x}"} if self.is_traced else {}
        reply = request(connection, self.method, self.path, self.body, {**self.headers, **trace})
        assert reply.status == 204 or reply.json["valid"], reply


class Cost(NamedTuple):
    instructions: float
    allocations: float


def works(token: str) -> dict[str, Work]:
    bearer = {"Authorization": f"Bearer {token}"}
    demands = {"scopes": ["read"], "ip": "192.0.2.1", "use": {"tokens": 5}}
    return {"A verify": Work("POST", VERIFY, {"key": plaintext(0)}, bearer),
            "With a request id of its own": Work("POST", VERIFY, {"key": plaintext(0)}, bearer, is_traced=True),
            "With scopes, an address and a use": Work("POST", VERIFY, {"key": plaintext(0), **demands}, bearer),
            "With a limit": Work("POST", VERIFY, {"key": plaintext(LIMITED.start)}, bearer),
            "A check": Work("POST", "/v1/check", {"tenant": "t-00000"}, bearer),
            "A forward-auth with a request id": Work("GET", "/v1/internal/forward-auth?scope=read", None,
                                                     {"X-Tenantctl-Token": token, "X-API-Key": plaintext(0)}, True)}


def cost_in(profile: str) -> Cost:
    allocations = re.findall(r"^cfn=malloc\ncalls=(\d+)", profile, re.M)
    return Cost(int(re.findall(r"^totals: (\d+)", profile, re.M)[0]) / CALLS, sum(map(int, allocations)) / CALLS)


def measure(cli: Cli, token: str, directory: Path) -> dict[str, Cost]:
    directory.mkdir()
    callgrind = ["valgrind", "-q", "--tool=callgrind", "--fair-sched=yes", "--separate-threads=yes",
                 "--compress-strings=no", f"--callgrind-out-file={directory}/profile"]
    costs = {}
    with cli.serve("--auth", "required", "--threads", 1, prefix=callgrind) as server:
        connection = server.connect()
        for number, (name, work) in enumerate(works(token).items(), start=1):
            for calls, action in ((CALLS // 4, "--zero"), (CALLS, "--dump")):
                for call in range(calls):
                    work.send(connection, call)
                subprocess.run(["callgrind_control", action, str(server.process.pid)], check=True, capture_output=True,
                               env=cli.env)
            of_threads = (path.read_text() for path in directory.glob(f"profile.{number}-*"))
            costs[name] = cost_in(next(text for text in of_threads if "Connection::advance" in text))
    return costs


def main() -> None:
    with bench_cluster() as (cluster, home):
        cli, _ = registry_with_keys(cluster, home, 2 * KEYS)
        set_limits(cli, LIMITED, "1000000000/month")
        token = cli.issue_token("bench", "admin")
        short = measure(cli, token, home / "short")
        general = measure(cli.with_env(TENANTCTL_VERIFY_HOT_KEYS="0"), token, home / "general")
        if "--keep" in sys.argv:
            shutil.copytree(home / "short", sys.argv[sys.argv.index("--keep") + 1], dirs_exist_ok=True)
    print("| Request | Instructions | Allocations | On the general path |\n|---|---|---|---|")
    for name, cost in short.items():
        print(f"| {name} | {cost.instructions:,.0f} | {cost.allocations:.1f} | "
              f"{general[name].instructions:,.0f} and {general[name].allocations:.1f} |")


if __name__ == "__main__":
    main()
