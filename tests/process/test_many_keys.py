"""A tenant with very many keys gets all of them, and holds up nobody."""
import http.client
import json
import re
import socket
from pathlib import Path

import pytest

from lab.customers import Customers
from lab.many import add_expired_keys
from lab.postgres import local_url, sql
from lab.product import request
from lab.proxy import Proxy
from lab.system import wait_for


@pytest.fixture
def customers(cli):
    return Customers(cli)


def peak_kilobytes(server):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[1])


def start_listing(server, customer, method="GET", version="1.1"):
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    connection.connect(("127.0.0.1", server.port))
    connection.sendall(f"{method} /v1/api-keys?tenant_id={customer.id} HTTP/{version}\r\nHost: localhost\r\n"
                       f"Authorization: Bearer {customer.token}\r\n\r\n".encode())
    with connection:
        response = http.client.HTTPResponse(connection, method=method)
    response.begin()
    return response


def test_the_list_is_whole_in_bounded_memory(cli, url, customers):
    add_expired_keys(url, customers.greedy.id, 100_000)
    with customers.serving() as server:
        before = peak_kilobytes(server)
        keys = json.load(start_listing(server, customers.greedy))["items"]
        assert [key["name"] for key in keys] == [f"old-{number}" for number in range(1, 100_001)]
        assert peak_kilobytes(server) - before < (2000 if cli.is_sanitized() else 20) * 1024


@pytest.mark.parametrize("count", [1000, 1001, 2000])
def test_the_list_is_whole_at_the_edge_of_a_part_and_for_any_client(url, customers, count):
    add_expired_keys(url, customers.greedy.id, count)
    with customers.serving() as server:
        for version in ("1.0", "1.1"):
            assert len(json.load(start_listing(server, customers.greedy, version=version))["items"]) == count
        assert start_listing(server, customers.greedy, "HEAD").status == 200


def test_a_list_whose_credential_ends_is_visibly_cut_short(cli, url, customers):
    add_expired_keys(url, customers.greedy.id, 100_000)
    with customers.serving() as server:
        response = start_listing(server, customers.greedy)
        cli.run("token", "revoke", "greedy")
        with pytest.raises(http.client.IncompleteRead):
            response.read()


def test_other_changes_go_between_those_of_a_large_revoke_all(cli, url, customers):
    add_expired_keys(url, customers.greedy.id, 30_000)
    live = cli.issue_key("greedy")
    other = cli.json("key", "issue", "globex", "--name", "k")["api_key"]["id"]
    with customers.serving() as server:
        revoking = server.connect()
        revoking.request("POST", "/v1/api-keys/revoke-all", json.dumps({"tenant_id": customers.greedy.id}),
                         {"Authorization": f"Bearer {customers.greedy.token}"})
        wait_for(lambda: server.verdict(live, customers.admin) == "revoked", "the live key to go first")
        assert server.call("DELETE", f"/v1/api-keys/{other}", token=customers.admin).status == 204
        assert len({key["id"] for key in json.load(revoking.getresponse())["items"]}) == 30_001
    revoked = [target for (target,) in sql(
        url, "SELECT target_id FROM tenantctl.audit_events WHERE action = 'apikey.revoked' ORDER BY id")]
    assert len(revoked) == 30_002 and revoked[-1] != other


def test_a_replayed_revoke_all_revokes_no_later_keys(url, customers):
    headers = {"Authorization": f"Bearer {customers.admin}", "Idempotency-Key": "once"}
    with customers.serving() as server:
        def revoke_all(**fields):
            return request(server.connect(), "POST", "/v1/api-keys/revoke-all",
                           {"tenant_id": customers.greedy.id, **fields}, headers).json["items"]

        add_expired_keys(url, customers.greedy.id, 1500)
        first = revoke_all()
        add_expired_keys(url, customers.greedy.id, 1200)
        assert (len(first), revoke_all(), len(revoke_all(dry_run=True))) == (1500, first, 1200)


def test_the_command_revokes_many_keys_too(cli, url, customers):
    add_expired_keys(url, customers.greedy.id, 1250)
    live = cli.issue_key("greedy")
    revoked = cli.json("key", "revoke-all", "greedy")
    assert (len(revoked), revoked[0]["prefix"], cli.json("key", "revoke-all", "greedy")) == (1251, live[:11], [])


def test_a_revoke_all_that_loses_a_commit_is_finished_by_its_repeat(cli, cluster, database, url, customers):
    add_expired_keys(url, customers.greedy.id, 1500)
    with Proxy(cluster.port) as proxy:
        proxy.commits_to_cut = 1
        behind = cli.with_env(DATABASE_URL=local_url(proxy.port, database))
        assert "outcome is unknown" in behind.run("key", "revoke-all", "greedy", code=5).stderr
        assert len(behind.json("key", "revoke-all", "greedy")) == 1250
    assert sql(url, "SELECT count(*), count(DISTINCT target_id) FROM tenantctl.audit_events "
                    "WHERE action = 'apikey.revoked'") == [(1500, 1500)]
