"""Hundreds of endpoints share a server, and none of them holds up another."""
import re
import resource
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hooks import append, subscribe
from lab.link import Link
from lab.postgres import local_url, sql
from lab.receiver import WEBHOOKS, Answer, Receiver
from lab.system import wait_for

FEW_DESCRIPTORS = ["prlimit", "--nofile=1024:1024"]


@pytest.fixture
def cli(cli):
    return cli.with_env(**WEBHOOKS)


def subscribe_many(server, count, url, **fields):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda number: subscribe(server, f"many{number}", f"{url}{number}", **fields), range(count)))


def listed(server):
    return server.call("GET", "/v1/webhooks").json["items"]


def test_idle_endpoints_keep_their_leases_without_a_write_to_their_rows(cli, url, receiver):
    def versions():
        return sql(url, "SELECT xmin::text, xmax::text, lease_holder FROM tenantctl.webhooks ORDER BY name")

    with cli.serve() as server:
        subscribe_many(server, 6, receiver.url(), actions=["never"])
        [event] = append(server)
        wait_for(lambda: all(one["delivered_through"] == event for one in listed(server)), "the positions")
        with cli.serve():
            before = versions()
            time.sleep(7)  # Longer than a lease.
            assert versions() == before
            assert all(one["attended"] for one in listed(server))
            [wanted] = append(server, action="never")
            assert receiver.wait_for(wanted, "/5") == [wanted]


def test_500_endpoints_share_a_few_threads_and_1024_descriptors(cli, receiver):
    key = cli.json("key", "issue", "globex", "--name", "k")
    with cli.serve(prefix=FEW_DESCRIPTORS) as server:
        subscribe_many(server, 500, receiver.url())
        ids = append(server, 3)
        wait_for(lambda: len(receiver.taken) == 1500, "every delivery")
        assert all(receiver.ids(f"/{number}") == ids for number in range(500))
        process = Path(f"/proc/{server.process.pid}")
        assert len(list((process / "task").iterdir())) < 60 and len(list((process / "fd").iterdir())) < 256
        assert server.verdict(key["plaintext"]) == "valid"
        assert server.call("DELETE", f"/v1/api-keys/{key['api_key']['id']}").status == 204
    assert "fails at event" not in server.log()


def test_more_hanging_endpoints_than_descriptors_leave_room_for_a_quick_one(cli, receiver):
    """None of their requests ends within the test."""
    with Receiver() as stuck, cli.with_env(TENANTCTL_WEBHOOKS_TIMEOUT="1m").serve(prefix=FEW_DESCRIPTORS) as server:
        stuck.answer = stuck.hang
        subscribe_many(server, 499, stuck.url())
        subscribe(server, "quick", receiver.url(), actions=["later"])
        append(server)
        wait_for(lambda: len(stuck.attempts) >= 128, "every place to be taken")
        ids = append(server, 20, action="later")
        wait_for(lambda: receiver.ids() == ids, "the quick endpoint's events", 30)
        assert not any(one["failures"] for one in listed(server))
        stuck.ending.set()


def test_a_drain_on_a_thin_link_to_the_database_holds_up_no_other_endpoint(cli, cluster, database, receiver):
    with cli.with_env(TENANTCTL_WEBHOOKS_KEY="").serve() as near, Link(cluster.port, bits_a_second=40e6) as link, \
            cli.with_env(DATABASE_URL=local_url(link.port, database)).serve() as far:
        subscribe(far, "drain", receiver.url("/drain"), format="jsonl")
        subscribe(far, "billing", receiver.url("/billing"), actions=["invoice.*"])
        wait_for(lambda: all(one["attended"] for one in listed(far)), "the leases")
        burst = append(near, 800, metadata={"text": "x" * 30_000})
        [invoice] = append(near, action="invoice.paid")
        receiver.wait_for(invoice, "/billing")
        assert len(receiver.ids("/drain")) < 600
        assert receiver.wait_for(invoice, "/drain") == [*burst, invoice]


def test_every_dead_endpoint_shows_its_lag_for_a_few_statements(cli, cluster, database, url, receiver):
    sql(url, f"ALTER DATABASE {database} SET log_statement = 'all'")
    receiver.answer = lambda _: Answer(503, {"Retry-After": "3600"})
    with cli.serve() as server, open(cluster.directory / "log") as log:
        ids = append(server, 10_000)
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda n: subscribe(server, f"dead{n}", receiver.url(), after=ids[n] - 1), range(100)))
        wait_for(lambda: all(one["failures"] for one in listed(server)), "the failures")

        def lags():
            found = re.findall(r'lag_events{webhook="dead(\d+)"} (\d+)', server.call("GET", "/metrics").text)
            return {int(number): int(lag) for number, lag in found}

        wait_for(lambda: lags() == {number: 10_000 - number for number in range(100)}, "every lag", 20)
        log.read()
        assert [(one["behind"] > 1000, one["next_event_id"]) for one in listed(server) if one["name"] == "dead7"] == [
            (True, ids[7])]
        assert log.read().count("FROM tenantctl.audit_events") < 20


def test_doctor_warns_of_a_backlog_that_a_healthy_receiver_will_take_long_over(cli, receiver):
    receiver.answer = lambda _: time.sleep(0.1) or Answer()
    with cli.serve() as server:
        subscribe(server, "billing", receiver.url())
        append(server, 3000)
        said = wait_for(lambda: re.search("billing is not keeping up.*", cli.run("doctor").stdout, re.S), "it", 30)[0]
        assert "--order tenant" in said and "--through" in said
        cli.run("webhook", "update", "billing", "--order", "tenant")
        assert "--order tenant" not in cli.run("doctor").stdout


def test_a_server_without_descriptors_does_not_blame_the_receiver(cli, receiver):
    receiver.answer = lambda _: Answer(200, {"Connection": "close"})
    with cli.serve() as server:
        subscribe(server, "billing", receiver.url())
        receiver.wait_for(append(server)[0])
        usual = resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (3, usual[1]))
        event = cli.json("audit", "append", "later")["id"]
        wait_for(lambda: "this server has run out of file descriptors" in server.log(), "the cause", 20)
        resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, usual)
        receiver.wait_for(event)


def test_other_endpoints_are_served_while_many_are_being_paused(cli, cluster, database, receiver):
    def paused():
        return len(cli.events("--action", "webhook.paused"))

    receiver.answer = lambda delivery: Answer(200 if delivery.path == "/billing" else 410)
    with cli.serve() as near:
        subscribe_many(near, 40, receiver.url())
        subscribe(near, "billing", receiver.url("/billing"), actions=["later"])
    with Link(cluster.port, round_trip=0.01) as link, cli.with_env(DATABASE_URL=local_url(link.port, database)).serve():
        cli.run("audit", "append", "first")
        wait_for(paused, "the first pause")
        receiver.wait_for(cli.json("audit", "append", "later")["id"], "/billing")
        assert paused() < 40
        wait_for(lambda: paused() == 40, "the last pause")


def test_endpoints_that_hang_for_many_tenants_leave_a_place_for_a_slow_one(cli, receiver):
    receiver.answer = lambda _: time.sleep(1.1) or Answer()
    with Receiver() as stuck, cli.with_env(TENANTCTL_WEBHOOKS_TIMEOUT="1m").serve(prefix=FEW_DESCRIPTORS) as server:
        stuck.answer = stuck.hang
        subscribe_many(server, 3, stuck.url(), order="tenant")
        subscribe(server, "slow", receiver.url(), actions=["later"])
        for _ in range(40):
            append(server, tenant_id=str(uuid.uuid4()))
        wait_for(lambda: len(stuck.attempts) >= 64, "the places of the slow to be taken")
        ids = append(server, 4, action="later")
        wait_for(lambda: receiver.ids() == ids, "the slow endpoint's events", 30)
        stuck.ending.set()
