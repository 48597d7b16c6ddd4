"""The features side by side, as after an upgrade: on 1.0.0's data, with the restricted role, and across a slow link."""
import json
import urllib.parse

import pytest

from lab.link import Link
from lab.postgres import restore
from lab.product import CHEAP_ARGON2, VERIFY_SECRET
from lab.receiver import WEBHOOKS
from lab.system import ROOT, wait_for


@pytest.fixture
def cli(bare, url):
    restore(url, (ROOT / "tests/fixtures/1.0.0/dump.sql").read_text())
    owner = bare.with_env(DATABASE_URL=url, **CHEAP_ARGON2, **VERIFY_SECRET, **WEBHOOKS)
    owner.run("db", "migrate")
    return owner


@pytest.fixture
def servers(server_role):
    """The second is 30 ms from the database."""
    url = server_role.env["DATABASE_URL"]
    port = urllib.parse.urlsplit(url).port
    with Link(port, round_trip=0.03) as link, server_role.serve("--auth", "required") as near, \
            server_role.with_env(DATABASE_URL=url.replace(f":{port}/", f":{link.port}/")).serve(
                "--auth", "required") as far:
        yield near, far


@pytest.fixture
def customer(server_role):
    return server_role.run("user-token", "issue", "globex", "--user", "ada", "--role", "tenant-admin").stdout.strip()


def rotate(server, token, key):
    reply = server.call("POST", f"/v1/api-keys/{key['id']}/rotate", {"grace": "1h"}, token)
    assert reply.status == 201, reply
    return reply.json["plaintext"]


def test_a_limit_from_a_file_holds_across_a_customers_rotation_and_both_servers(server_role, servers, customer):
    product = server_role.issue_token("product", "verify")
    issued = server_role.json("key", "issue", "globex", "--name", "limited")
    (server_role.home / "limit.toml").write_text(f"keys.{issued['api_key']['id']}.limits.requests = '5/total'")
    applying = server_role.start("apply", "-f", "limit.toml")
    successor = rotate(servers[1], customer, issued["api_key"])
    assert applying.wait() == 0

    verdicts = [server.verdict(key, product) for server in servers for key in (issued["plaintext"], successor) * 2]
    assert verdicts == ["valid"] * 5 + ["limit_exceeded"] * 3


def test_a_customers_rotation_reaches_a_webhook_and_can_be_proved(server_role, servers, customer, receiver):
    server_role.run("webhook", "create", "keys", "--url", receiver.url(), "--action", "apikey.rotated")
    rotate(servers[1], customer, server_role.json("key", "issue", "globex", "--name", "watched")["api_key"])
    [event] = wait_for(lambda: receiver.taken, "the delivery")[0].events
    assert event["actor_id"] == "user:ada"

    verifier = server_role.run("audit", "keygen", "audit.key", "--origin", "example.com/audit").stdout.strip()
    server_role.run("audit", "checkpoint", "--sign", "audit.key")
    proof = server_role.run("audit", "prove", event["id"]).stdout
    assert json.loads(proof)["hash"] == event["hash"]
    server_role.run("audit", "verify", "--proof", "-", "--key", verifier, stdin=proof)


def test_a_customer_sees_no_operator_in_the_events_of_1_0_0(cli, servers, customer):
    stored = {event["id"]: event for event in cli.events("--tenant", "globex") if event.get("actor_type") == "operator"}
    seen = [event for event in servers[0].call("GET", "/v1/audit?limit=60", token=customer).json["items"]
            if event["id"] in stored]
    assert len(seen) == len(stored) > 1
    assert not [event for event in seen if {"actor_id", "caller", "hash"} & set(event)]


def test_ending_a_users_tokens_is_seen_at_once_by_the_distant_server(server_role, servers, customer):
    assert [server.call("GET", "/v1/whoami", token=customer).status for server in servers] == [200, 200]
    server_role.run("user-token", "revoke", "globex", "--user", "ada")
    assert [server.call("GET", "/v1/whoami", token=customer).status for server in reversed(servers)] == [401, 401]
