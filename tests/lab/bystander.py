"""An ordinary customer's day, in which every call must succeed."""
import contextlib
import time
from typing import Any, Iterator, NamedTuple

from lab.customers import LARGE, Customers
from lab.receiver import Answer, Delivery, Receiver
from lab.streams import Stream
from lab.system import wait_for


class Waits(NamedTuple):
    """In seconds, from the start of a revoke."""
    revoke: float
    stream: float
    webhook: float


class Bystander:
    def __init__(self, customers: Customers, stream: Stream, arrivals: dict[int, float]) -> None:
        self.customers, self.stream, self.arrivals = customers, stream, arrivals

    def call(self, method: str, path: str, body: Any = None) -> Any:
        reply = self.customers.server.call(method, path, body, self.customers.globex.token)
        assert reply.status < 300, f"{method} {path}: {reply.text}"
        return reply.text and reply.json

    def work(self) -> Waits:
        server, own = self.customers.server, self.customers.globex
        issued = self.call("POST", "/v1/api-keys", {"tenant_id": own.id, "name": "k"})
        key = self.call("POST", f"/v1/api-keys/{issued['api_key']['id']}/rotate")
        assert server.verdict(key["plaintext"], own.token) == "valid"
        self.call("POST", "/v1/audit", LARGE)
        self.call("POST", "/v1/audit/batch", {"items": [LARGE] * 3})
        for path in ("/v1/audit?limit=500", "/v1/audit?changed=name", "/v1/audit/stats", "/v1/usage",
                     f"/v1/api-keys?tenant_id={own.id}", f"/v1/projects?tenant_id={own.id}"):
            self.call("GET", path)
        wait_for(lambda: self.call("GET", "/v1/audit?limit=1")["items"][0]["id"] in self.arrivals, "its webhooks")

        started = time.perf_counter()
        self.call("DELETE", f"/v1/api-keys/{key['api_key']['id']}")
        revoked = time.perf_counter()
        assert server.verdict(key["plaintext"], own.token) == "revoked"
        event = self.call("GET", "/v1/audit?action=apikey.revoked&limit=1")["items"][0]["id"]
        hooked = wait_for(lambda: self.arrivals.get(event, 0), "its webhook")
        return Waits(revoked - started, self.stream.wait_for(event) - started, hooked - started)


@contextlib.contextmanager
def bystander(customers: Customers) -> Iterator[Bystander]:
    """With a stream, and an endpoint for all tenants' events whose receiver is 100 ms away."""
    arrivals: dict[int, float] = {}

    def answer(delivery: Delivery) -> Answer:
        arrivals[delivery.ids[0]] = delivery.arrived
        time.sleep(0.1)
        return Answer()

    with Receiver() as receiver, Stream(customers.server, token=customers.globex.token) as stream:
        receiver.answer = answer
        endpoint = {"name": "crm", "url": receiver.url(), "origin": "all", "order": "tenant"}
        assert customers.server.call("POST", "/v1/webhooks", endpoint, customers.admin).status == 201
        yield Bystander(customers, stream, arrivals)
