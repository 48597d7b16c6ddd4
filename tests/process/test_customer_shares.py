"""One customer's requests leave connections and threads for the others."""
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.customers import LARGE, Customers
from lab.link import Link
from lab.loads import FULL_ARGON2
from lab.postgres import local_url, sql
from lab.product import VERIFY, request
from lab.system import wait_for


@pytest.fixture
def customers(cli):
    return Customers(cli)


def send(server, method, path, token, body=None):
    connection = server.connect()
    connection.request(method, path, body and json.dumps(body), {"Authorization": f"Bearer {token}"})
    return connection


def test_a_customers_stuck_reads_leave_connections_of_a_small_pool(cli, cluster, database, url, customers):
    with customers.serving(cli.with_env(TENANTCTL_DATABASE_POOL_SIZE="4")) as server:
        with cluster.transaction(database) as holder:
            holder.execute("LOCK tenantctl.projects")
            path = f"/v1/projects?tenant_id={customers.greedy.id}"
            stuck = [send(server, "GET", path, customers.greedy.token) for _ in range(8)]
            wait_for(lambda: len(sql(url, "SELECT 1 FROM pg_locks WHERE NOT granted")) >= 2, "the reads to block")
            assert server.call("GET", "/v1/audit", token=customers.globex.token).status == 200
        assert [connection.getresponse().status for connection in stuck] == [200] * 8


def test_a_large_verify_gets_its_verdict_all_the_same(cli, customers):
    key = cli.issue_key("globex")
    with customers.serving() as server:
        connection = server.connect()
        connection.request("POST", VERIFY, json.dumps({"key": key}) + " " * 500_000,
                           {"Authorization": f"Bearer {customers.globex.token}"})
        assert json.load(connection.getresponse())["valid"]


def test_guesses_at_one_tenants_keys_leave_argon2_to_another(cli, customers):
    """No key has a fingerprint, as after an import."""
    costly = cli.with_env(**FULL_ARGON2, TENANTCTL_VERIFY_SECRET="", TENANTCTL_ARGON2_THREADS="1")
    prefixes = [costly.issue_key("greedy")[:11] for _ in range(15)]
    key = costly.issue_key("globex")
    with customers.serving(costly) as server:
        def queued():
            metrics = server.call("GET", "/metrics", token=customers.admin).text
            return float(metrics.split("\ntenantctl_argon2_queue_length ")[1].split()[0])

        guesses = [send(server, "POST", VERIFY, customers.admin, {"key": f"{prefix}{number:014}"})
                   for prefix in prefixes for number in range(4)]
        wait_for(lambda: queued() >= 40, "the guesses to queue")
        assert server.verdict(key, customers.admin) == "valid"
        assert queued() >= 10
        for connection in guesses:
            connection.getresponse()


def test_the_largest_batch_takes_few_round_trips(cluster, database, url, customers):
    sql(url, f"ALTER DATABASE {database} SET log_statement = 'all'")
    with customers.serving(), open(cluster.directory / "log") as log:
        log.read()
        customers.append(customers.greedy, 250, LARGE)
        assert 1 < log.read().count("AS ahead") < 25, "it takes 28 of the smallest slices"


def test_an_operators_rush_of_keys_for_one_tenant_takes_turns_with_anothers(cli, url, customers):
    with customers.serving(cli.with_env(**FULL_ARGON2, TENANTCTL_ARGON2_THREADS="1")) as server:
        def issue(customer):
            return send(server, "POST", "/v1/api-keys", customers.admin, {"tenant_id": customer.id, "name": "k"})

        rush = [issue(customers.greedy) for _ in range(40)]
        wait_for(lambda: sql(url, "SELECT 1 FROM tenantctl.api_keys"), "the first key")
        assert issue(customers.globex).getresponse().status == 201
        assert len(sql(url, "SELECT 1 FROM tenantctl.api_keys")) < 25
        for connection in rush:
            connection.getresponse()


def test_a_revoke_does_not_wait_for_a_large_batch_to_cross_a_thin_link(cli, cluster, database, url, customers):
    """The batch takes the link 8 seconds, and would again as its stored answer."""
    key = cli.issue_key("globex")
    headers = {"Authorization": f"Bearer {customers.greedy.token}", "Idempotency-Key": "once"}
    with Link(cluster.port, bits_a_second=8e6) as link, ThreadPoolExecutor() as pool, \
            customers.serving(cli.with_env(DATABASE_URL=local_url(link.port, database))) as server:
        batch = pool.submit(request, server.connect(), "POST", "/v1/audit/batch", {"items": [LARGE] * 250}, headers)
        wait_for(lambda: link.bytes_carried > 500_000, "the batch to be under way")
        cli.run("key", "revoke", key[:11])
        assert link.bytes_carried < 7_000_000 and batch.result().status == 201
        assert link.bytes_carried < 10_000_000
    assert sql(url, "SELECT body FROM tenantctl.idempotency_keys") == [(batch.result().text,)]
