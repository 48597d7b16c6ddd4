"""The fake Stripe of tests/node/stripe, on loopback."""
import contextlib
import json
import shutil
import subprocess
import urllib.request
from pathlib import Path
from typing import Any, Iterator

from lab.product import Cli, Reply, Server
from lab.system import ROOT, free_port, running

KEY = "sk_test_TheKeyOfTheFakeStripe0123456789"
SECRET = "whsec_first"


def compile_fake(directory: Path) -> None:
    """This is also its type check."""
    node = ROOT / "tests/node"
    shutil.copytree(node / "stripe", directory, dirs_exist_ok=True)
    shutil.copy(node / "package.json", directory)
    (directory / "node_modules").symlink_to(node / "node_modules")
    done = subprocess.run([node / "node_modules/.bin/tsc", "--strict", "--module", "nodenext", "--target", "es2022",
                           "--types", "node", "--skipLibCheck", "fake.ts", "official_client.ts"],
                          cwd=directory, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


class FakeStripe:
    def __init__(self, port: int) -> None:
        self.port = port

    def control(self, command: str, given: Any = None) -> Any:
        url = f"http://127.0.0.1:{self.port}/control/{command}"
        return json.load(urllib.request.urlopen(url, json.dumps(given).encode(), timeout=60))

    def configure(self, cli: Cli, **settings: str) -> Cli:
        (cli.home / "stripe.key").write_text(KEY + "\n")
        (cli.home / "stripe.secrets").write_text(SECRET + "\n")
        settings = {"api_key_file": "stripe.key", "webhook_secret_file": "stripe.secrets",
                    "api_base": f"http://127.0.0.1:{self.port}", **settings}
        return cli.with_env(**{f"TENANTCTL_STRIPE_{name.upper()}": value for name, value in settings.items()})

    def edit(self, subscription: str, **fields: Any) -> str:
        """Makes or changes a subscription, and returns the event of that."""
        return str(self.control("edit", [{"id": subscription, **fields}])[0])

    def sign(self, event: str, secret: str = SECRET, **options: Any) -> str:
        return str(self.control("sign", {"payload": event, "secret": secret, **options}))

    def deliver(self, server: Server, event: str, secret: str = SECRET, **options: Any) -> Reply:
        with contextlib.closing(server.connect()) as connection:
            connection.request("POST", "/v1/stripe/webhook", event.encode(),
                               {"Stripe-Signature": self.sign(event, secret, **options)})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read().decode())

    def fail(self, *faults: dict[str, Any]) -> None:
        self.control("faults", faults)

    def requests(self, having: str = "") -> list[str]:
        return [line for line in self.control("requests") if having in line]

    def accepted(self) -> list[tuple[str, int, int]]:
        """The customer, time and units of each meter event."""
        return [(one["payload"]["stripe_customer_id"], one["timestamp"], int(one["payload"]["value"]))
                for one in self.control("meter-events")]


@contextlib.contextmanager
def fake_stripe(compiled: Path) -> Iterator[FakeStripe]:
    port = free_port()
    with running(["node", compiled / "fake.js", port, KEY], port):
        yield FakeStripe(port)
