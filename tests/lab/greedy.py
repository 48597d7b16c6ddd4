"""A customer that repeats every route that is open to it, at the largest legal size. It has a process of its own."""
import collections
import contextlib
import http.client
import json
import multiprocessing
import secrets
import socket
import threading
import time
from typing import Any, Callable, Iterator, NamedTuple

from lab.customers import LARGE, Customer, Customers
from lab.many import add_expired_keys
from lab.product import VERIFY

CLIENTS_OF_ROUTE = 3
LONGEST_SECONDS = 300
BODY_BYTES, BATCH_BYTES = 1024 * 1024, 8 * 1024 * 1024
ADDRESSES = [f"2001:db8:aaaa:bbbb:cccc:dddd:eeee:{number:04x}/128" for number in range(100)]
FLAGS = "/ofrep/v1/evaluate/flags"
SEARCH = "origin=client&changed=nothing"
BATCH = json.dumps({"items": [LARGE] * 260}).encode().ljust(BATCH_BYTES)


class Own:
    """What the customer has. The key, the project and the limit are the last that it made."""

    def __init__(self, customer: Customer, event: int) -> None:
        self.id, self.slug, self.token, self.event = customer.id, customer.slug, customer.token, event
        self.key = self.project = self.limit = customer.id
        self.plaintext = "bp_" + "A" * 22

    def note(self, answer: Any) -> None:
        if "plaintext" in answer:
            self.key, self.plaintext = answer["api_key"]["id"], answer["plaintext"]
        elif "slug" in answer:
            self.project = answer["id"]
        elif "set_by" in answer:
            self.limit = answer["id"]


class Call(NamedTuple):
    method: str
    path: str
    body: bytes = b""
    is_read: bool = True


def get(path: str, is_read: bool = True) -> Call:
    return Call("GET", path, is_read=is_read)


def send(method: str, path: str, **fields: Any) -> Call:
    return Call(method, path, json.dumps(fields).encode().ljust(BODY_BYTES))


REASON = "r" * 2000
Maker = Callable[[Own], Call]
CALLS: dict[str, list[Maker]] = {
    "whoAmI": [lambda own: get("/v1/whoami")],
    "getTenant": [lambda own: get(f"/v1/tenants/{own.id}")],
    "getTenantBySlug": [lambda own: get(f"/v1/tenants/by-slug/{own.slug}")],
    "createProject": [lambda own: send("POST", "/v1/projects", tenant_id=own.id, slug=secrets.token_hex(32),
                                       name="n" * 255)],
    "listProjects": [lambda own: get(f"/v1/projects?tenant_id={own.id}")],
    "deleteProject": [lambda own: send("DELETE", f"/v1/projects/{own.project}")],
    "listProducts": [lambda own: get("/v1/catalog")],
    "requestProduct": [lambda own: send("POST", "/v1/catalog/request", tenant_id=own.id, product="app")],
    "listProductRequests": [lambda own: get("/v1/catalog/requests?limit=500")],
    "startTrial": [lambda own: send("POST", "/v1/catalog/trial-request", tenant_id=own.id, product="app")],
    "listEntitlements": [lambda own: get(f"/v1/entitlements?tenant_id={own.id}")],
    "issueKey": [lambda own: send("POST", "/v1/api-keys", tenant_id=own.id, name="n" * 100, allowed_ips=ADDRESSES)],
    "listKeys": [lambda own: get(f"/v1/api-keys?tenant_id={own.id}"),
                 lambda own: get(f"/v1/api-keys?tenant_id={own.id}", is_read=False)],
    "searchKeys": [lambda own: get("/v1/api-keys/search?status=suspended&limit=500")],
    "revokeAllKeys": [lambda own: send("POST", "/v1/api-keys/revoke-all", tenant_id=own.id, reason=REASON),
                      lambda own: send("POST", "/v1/api-keys/revoke-all", tenant_id=own.id, dry_run=True)],
    "revokeLeakedKey": [lambda own: send("POST", "/v1/api-keys/revoke-leaked", key=own.plaintext, reason=REASON)],
    "getKey": [lambda own: get(f"/v1/api-keys/{own.key}")],
    "updateKey": [lambda own: send("PATCH", f"/v1/api-keys/{own.key}", name=secrets.token_hex(50))],
    "revokeKey": [lambda own: send("DELETE", f"/v1/api-keys/{own.key}", reason=REASON)],
    "rotateKey": [lambda own: send("POST", f"/v1/api-keys/{own.key}/rotate")],
    "suspendKey": [lambda own: send("POST", f"/v1/api-keys/{own.key}/suspend", reason=REASON)],
    "resumeKey": [lambda own: send("POST", f"/v1/api-keys/{own.key}/resume")],
    "listLimits": [lambda own: get(f"/v1/limits?tenant_id={own.id}&limit=500")],
    "setLimit": [lambda own: send("PUT", "/v1/limits", key_id=own.key, meter=secrets.token_hex(32), amount=1,
                                  window="1s")],
    "removeLimit": [lambda own: send("DELETE", f"/v1/limits/{own.limit}")],
    "sumUsage": [lambda own: get("/v1/usage?since=2020-01-01T00:00:00Z&group_by=key")],
    "listCredits": [lambda own: get("/v1/credits?limit=500")],
    "listStatements": [lambda own: get("/v1/statements?limit=500")],
    "getStatement": [lambda own: get(f"/v1/statements/{own.id}/open")],
    "verifyKey": [lambda own: send("POST", VERIFY, key=own.plaintext[:11] + secrets.token_hex(7))],
    "check": [lambda own: send("POST", "/v1/check", tenant=secrets.token_hex(8)),
              lambda own: send("POST", "/v1/check", key_id=own.key)],
    "evaluateFlag": [lambda own: send("POST", f"{FLAGS}/product.app", context={"targetingKey": secrets.token_hex(8)})],
    "evaluateFlags": [lambda own: send("POST", FLAGS, context={"targetingKey": own.slug})],
    "listPlans": [lambda own: get("/v1/plans")],
    "getPlan": [lambda own: get("/v1/plans/starter")],
    "listFeatures": [lambda own: get(f"/v1/features?tenant_id={own.id}")],
    "forwardAuth": [lambda own: get("/v1/internal/forward-auth")],
    "extAuthz": [lambda own: send("POST", "/v1/internal/ext-authz/anything")],
    "appendEvent": [lambda own: send("POST", "/v1/audit", **LARGE)],
    "appendEvents": [lambda own: Call("POST", "/v1/audit/batch", BATCH)],
    "listEvents": [lambda own: get("/v1/audit?limit=500&action=large"),
                   lambda own: get("/v1/audit?limit=500&action=large", is_read=False),
                   lambda own: get(f"/v1/audit?{SEARCH}"), lambda own: get("/v1/audit?target=nothing")],
    "getEvent": [lambda own: get(f"/v1/audit/{own.event}")],
    "streamEvents": [lambda own: get(f"/v1/audit/stream?after=0&{SEARCH}", is_read=False),
                     lambda own: get("/v1/audit/stream?after=0", is_read=False),
                     lambda own: get(f"/v1/audit/stream?{SEARCH}", is_read=False)],
    "countEvents": [lambda own: get(f"/v1/audit/stats?{SEARCH}")],
}
Statuses = dict[str, collections.Counter[int]]


def make_call(port: int, own: Own, call: Call, over: Any) -> int:
    """The status, or 0 if the server hung up first."""
    headers = {"Authorization": f"Bearer {own.token}", "X-Tenantctl-Token": own.token, "X-API-Key": own.plaintext,
               "Idempotency-Key": secrets.token_hex(16)}
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=LONGEST_SECONDS)) as connection:
        try:
            connection.connect()
            if not call.is_read:
                connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            connection.request(call.method, call.path, call.body or None, headers)
            with connection.getresponse() as response:
                if not call.is_read:
                    over.wait(3)
                elif len(text := response.read()) < 20_000 and response.status == 201:
                    own.note(json.loads(text))
                return response.status
        except (OSError, http.client.HTTPException):
            return 0


def be_greedy(port: int, own: Own, under_way: Any, over: Any, results: Any) -> None:
    statuses: Statuses = {operation: collections.Counter() for operation in CALLS}
    end = time.monotonic() + LONGEST_SECONDS

    def repeat(operation: str, make: Maker) -> None:
        while not over.is_set() and time.monotonic() < end:
            statuses[operation][make_call(port, own, make(own), over)] += 1

    clients = [threading.Thread(target=repeat, args=(operation, make))
               for operation, makers in CALLS.items() for make in makers * CLIENTS_OF_ROUTE]
    for client in clients:
        client.start()
    under_way.set()
    for client in clients:
        client.join()
    results.put(statuses)


@contextlib.contextmanager
def greed(customers: Customers, url: str, expired_keys: int, is_cut_off: bool = False) -> Iterator[Statuses]:
    """Once the block has ended, what it yields has the statuses that each operation got, unless it is cut off."""
    customers.cli.run("catalog", "set", "app", "--name", "App", "--trial")
    add_expired_keys(url, customers.greedy.id, expired_keys)
    own = Own(customers.greedy, customers.append(customers.greedy, 900, LARGE)[0])
    spawning = multiprocessing.get_context("spawn")
    under_way, over, results = spawning.Event(), spawning.Event(), spawning.Queue()
    process = spawning.Process(target=be_greedy, args=(customers.server.port, own, under_way, over, results))
    process.start()
    statuses: Statuses = {}
    try:
        assert under_way.wait(60)
        yield statuses
        over.set()
        if not is_cut_off:
            statuses.update(results.get(timeout=LONGEST_SECONDS))
    finally:
        process.kill()
        process.join()
