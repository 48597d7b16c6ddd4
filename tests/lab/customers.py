"""A server that requires credentials, its operator, and the customers `globex` and `greedy`."""
import contextlib
import secrets
from typing import Any, Iterator, Optional

from lab.product import Cli, Server

LARGE = {"action": "large", "metadata": {"items": [secrets.token_hex(15) for _ in range(900)]}}


class Customer:
    def __init__(self, cli: Cli, slug: str) -> None:
        self.slug = slug
        self.id = cli.json("tenant", "create", slug, "--name", slug, "--if-not-exists")["id"]
        self.token = cli.run("token", "issue", slug, "--tenant", slug, "--role", "tenant-admin", "--role", "verify",
                             "--role", "audit-write").stdout.strip()


class Customers:
    def __init__(self, cli: Cli) -> None:
        self.cli = cli
        self.admin = cli.issue_token("operator", "admin")
        self.globex, self.greedy = Customer(cli, "globex"), Customer(cli, "greedy")

    @contextlib.contextmanager
    def serving(self, cli: Optional[Cli] = None) -> Iterator[Server]:
        with (cli or self.cli).serve("--auth", "required") as server:
            self.server = server
            yield server

    def append(self, customer: Customer, count: int = 1, event: Any = {"action": "note"}) -> list[int]:
        """As one of our products does. Returns the ids."""
        ids: list[int] = []
        for start in range(0, count, 250):
            items = [{**event, "tenant_id": customer.id}] * min(250, count - start)
            reply = self.server.call("POST", "/v1/audit/batch", {"items": items}, self.admin)
            ids += [stored["id"] for stored in reply.json["items"]]
        return ids
