"""Clients that spend a limit on several servers at once, and remember every answer."""
import asyncio
import collections
import contextlib
import http.client
import json
import re
import threading
import time
from typing import Any, Iterable, Iterator, NamedTuple, Optional, Sequence

from lab.postgres import sql
from lab.product import VERIFY, Cli, Server, request


class Answer(NamedTuple):
    sent: float
    verdict: str
    resets_at: Optional[str]


def ask(connection: http.client.HTTPConnection, key: str, **fields: Any) -> Answer:
    sent = time.monotonic()
    body = request(connection, "POST", VERIFY, {"key": key, **fields}).json
    return Answer(sent, "valid" if body["valid"] else body["reason"], body.get("limits", [{}])[0].get("resets_at"))


def spend(server: Server, key: str, calls: int, **fields: Any) -> "collections.Counter[str]":
    with contextlib.closing(server.connect()) as connection:
        return collections.Counter(ask(connection, key, **fields).verdict for _ in range(calls))


def spend_many(server: Server, bodies: Iterable[dict[str, Any]], connections: int = 200) -> "collections.Counter[str]":
    """Verifies each body once, as fast as the server answers."""
    verdicts: collections.Counter[str] = collections.Counter()
    waiting = iter(bodies)

    async def client() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", server.port)
        for body in waiting:
            text = json.dumps(body)
            head = f"POST {VERIFY} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(text)}\r\n\r\n"
            writer.write((head + text).encode())
            length = re.findall(rb"(?i)content-length: (\d+)", await reader.readuntil(b"\r\n\r\n"))[0]
            verdicts[json.loads(await reader.readexactly(int(length))).get("reason", "valid")] += 1
        writer.close()

    async def crowd() -> None:
        await asyncio.gather(*(client() for _ in range(connections)))

    asyncio.run(crowd())
    return verdicts


def balance(cli: Cli, *subject: str) -> tuple[int, int, int]:
    """Spent, held and uncertain, of the first limit."""
    limit = cli.json("limit", "list", *(subject or ("--tenant", "globex")))[0]
    return limit["spent"], limit["held"], limit["uncertain"]


def billed(cli: Cli, meter: str, *options: str) -> int:
    return sum(row["used"] for row in cli.json("usage", "--meter", meter, *options))


def used(cli: Cli) -> int:
    """Of the registry's only limit."""
    (limit,) = cli.json("limit", "list", "--tenant", "globex")
    return int(limit["used"])


def hold_a_block(cli: Cli, server: Server, key: str) -> int:
    """Spends until the server has taken more than it has spent, and returns what it has spent."""
    before, spent = used(cli), 0
    while True:
        spent += spend(server, key, 37)["valid"]
        if used(cli) > before + spent:
            return spent


class Crowd:
    """One client for each entry of `servers`, for the length of a `with` block. An unanswered call is `lost`."""

    def __init__(self, servers: Sequence[Server], key: str, **fields: Any) -> None:
        self.answers: list[Answer] = []
        self._done = threading.Event()
        self._threads = [threading.Thread(target=self._call, args=(server, key, fields)) for server in servers]

    def __enter__(self) -> "Crowd":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._done.set()
        for thread in self._threads:
            thread.join()

    def count(self, verdict: str, sent_after: float = 0) -> int:
        return sum(answer.verdict == verdict and answer.sent > sent_after for answer in list(self.answers))

    def _call(self, server: Server, key: str, fields: dict[str, Any]) -> None:
        with contextlib.closing(server.connect()) as connection:
            while not self._done.is_set():
                try:
                    self.answers.append(ask(connection, key, **fields))
                except (OSError, http.client.HTTPException):
                    self.answers.append(Answer(time.monotonic(), "lost", None))
                    return


@contextlib.contextmanager
def three_servers(cli: Cli) -> Iterator[list[Server]]:
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(cli.serve()) for _ in range(3)]


@contextlib.contextmanager
def slow_commits(url: str, seconds: float) -> Iterator[None]:
    """Each commit that changes a counter takes that long, and lands."""
    sql(url, f"""CREATE TABLE slowness AS SELECT {seconds}::float AS seconds;
        CREATE FUNCTION dawdle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF current_setting('test.slept', true) IS DISTINCT FROM 'yes' THEN
                PERFORM set_config('test.slept', 'yes', true), pg_sleep(seconds) FROM slowness;
            END IF;
            RETURN NULL;
        END $$;
        CREATE CONSTRAINT TRIGGER dawdle AFTER INSERT OR UPDATE ON tenantctl.limit_counters INITIALLY DEFERRED
            FOR EACH ROW EXECUTE FUNCTION dawdle()""")
    yield
    sql(url, "DELETE FROM slowness")


def end_periods(url: str, seconds: int) -> float:
    """Ends the open period of every tenant that many seconds from now, as if they had one anchor. Returns when."""
    end = int(time.time()) + 1 + seconds
    sql(url, """UPDATE tenantctl.tenants SET billing_anchor = to_timestamp(%s), pinned_start = closed_until,
            pinned_end = to_timestamp(%s) FROM tenantctl.period_cursors WHERE tenant_id = id;
        DELETE FROM tenantctl.period_looks;
        UPDATE tenantctl.period_cursors SET due_at = to_timestamp(%s)""", end, end, end)
    return end
