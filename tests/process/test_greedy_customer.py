"""Beside a customer that repeats every route, another is served. `./dev bench greedy` times it."""
import yaml

from lab.bystander import bystander
from lab.customers import Customers
from lab.greedy import CALLS, greed
from lab.receiver import WEBHOOKS
from lab.system import ROOT


def test_the_greedy_customer_knows_every_route_that_is_open_to_it():
    paths = yaml.safe_load((ROOT / "openapi.yaml").read_text())["paths"]
    assert set(CALLS) == {operation["operationId"] for path in paths.values() for operation in path.values()
                          if isinstance(operation, dict) and operation.get("x-customers")}


def test_another_tenants_calls_all_succeed_and_its_events_arrive(cli, url):
    customers = Customers(cli.with_env(**WEBHOOKS))
    with customers.serving(), bystander(customers) as globex, greed(customers, url, 20_000) as statuses:
        for _ in range(10):
            globex.work()
    for operation, got in statuses.items():
        assert got and not {400, 413, 500} & set(got), f"{operation} got {got}"
    for operation in ("revokeKey", "revokeAllKeys", "revokeLeakedKey", "suspendKey"):
        assert 429 not in statuses[operation]
