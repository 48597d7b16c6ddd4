"""A customer's rates, as a server's settings give them."""
import pytest

from lab.customers import Customers
from lab.postgres import local_url
from lab.proxy import Proxy


@pytest.fixture
def customers(cli):
    return Customers(cli)


def call(customers, path, **fields):
    return customers.server.call("POST", path, {"tenant_id": customers.greedy.id, **fields}, customers.greedy.token)


@pytest.mark.parametrize("setting, path, fields", [
    ("KEYS_A_DAY", "/v1/api-keys", {"name": "k"}), ("CHANGES_A_MINUTE", "/v1/api-keys", {"name": "k"}),
    ("EVENTS_A_MINUTE", "/v1/audit", {"action": "note"})])
def test_each_setting_is_the_number_that_is_admitted(cli, customers, setting, path, fields):
    with customers.serving(cli.with_env(**{f"TENANTCTL_PORTAL_{setting}": "2"})):
        assert [call(customers, path, **fields).status for _ in range(3)] == [201, 201, 429]


def test_a_commit_of_unknown_outcome_counts(cli, cluster, database, customers):
    with Proxy(cluster.port) as proxy, customers.serving(cli.with_env(
            DATABASE_URL=local_url(proxy.port, database), TENANTCTL_PORTAL_EVENTS_A_MINUTE="1")):
        proxy.commits_to_cut = 1
        assert [call(customers, "/v1/audit", action="note").json["error"] for _ in range(2)] == [
            "outcome_unknown", "limit_exceeded"]
