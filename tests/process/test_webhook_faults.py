"""Every event arrives, and in order, whatever happens to the servers and the database."""
import itertools
import signal
import threading

import pytest

from lab.postgres import Cluster, sql
from lab.receiver import WEBHOOKS, Answer
from lab.system import wait_for


@pytest.fixture
def cli(cli):
    return cli.with_env(**WEBHOOKS)


def subscribe(cli, receiver, name="billing", *options):
    cli.run("webhook", "create", name, "--url", receiver.url("/" + name), "--origin", "client", *options)


def append(server, count, action="report.exported"):
    reply = server.call("POST", "/v1/audit/batch", {"items": [{"action": action}] * count})
    return [event["id"] for event in reply.json["items"]]


def interrupt_at(receiver, event, act):
    """Acts once, while the request with that event is under way."""
    done = threading.Event()

    def answer(delivery):
        if event in delivery.ids and not done.is_set():
            act()
            done.set()
        return Answer()
    receiver.answer = answer
    return done


def assert_in_order(arrived, expected):
    """Delivery may go back, but never passes an event."""
    following = dict(itertools.pairwise(expected))
    assert list(dict.fromkeys(arrived)) == expected
    assert all(later <= earlier or later == following[earlier] for earlier, later in itertools.pairwise(arrived))


def holders(url):
    return sql(url, "SELECT lease_holder FROM tenantctl.webhooks WHERE lease_until > now() ORDER BY name")


def test_three_servers_that_stop_in_turn_send_each_event_once(cli, receiver):
    subscribe(cli, receiver)
    subscribe(cli, receiver, "drain", "--format", "jsonl")
    with cli.serve() as first, cli.serve() as second, cli.serve() as last:
        ids = []
        for server in (first, second):
            ids += append(server, 150)
            receiver.wait_for(ids[-100], "/billing")
            server.process.terminate()
            server.process.wait()
        ids += append(last, 150)
        assert receiver.wait_for(ids[-1], "/billing") == receiver.wait_for(ids[-1], "/drain") == ids


def test_another_server_goes_on_after_a_sigkill(cli, url, receiver):
    subscribe(cli, receiver)
    with cli.serve() as doomed:
        wait_for(lambda: holders(url), "the lease")
        with cli.serve() as survivor:
            interrupt_at(receiver, 100, doomed.process.kill)
            ids = append(survivor, 200)
            assert_in_order(receiver.wait_for(ids[-1], "/billing"), ids)
            assert doomed.process.wait() == -signal.SIGKILL


def test_a_server_that_was_stopped_sends_nothing_once_its_lease_is_gone(cli, url, receiver):
    subscribe(cli, receiver)
    with cli.serve() as sleeper:
        wait_for(lambda: holders(url), "the lease")
        with cli.serve() as other:
            stopped = interrupt_at(receiver, 100, lambda: sleeper.process.send_signal(signal.SIGSTOP))
            ids = append(other, 200)
            before = receiver.wait_for(ids[-1], "/billing")
            assert stopped.is_set() and other.metric("webhook_events_total") >= 100
            assert_in_order(before, ids)

            sleeper.process.send_signal(signal.SIGCONT)
            later = append(sleeper, 50)
            receiver.wait_for(later[-1], "/billing")
            sleeper.process.terminate()
            sleeper.process.wait()
            assert receiver.ids("/billing") == before + later
    assert cli.json("webhook", "show", "billing")["delivered_through"] == later[-1]


def test_events_that_take_the_ids_of_those_lost_in_a_failover_are_sent(bare, receiver):
    """The standby misses 20 events that the receiver has had. Its own next 30 are there before the server sees it."""
    with Cluster() as primary:
        direct = bare.with_env(DATABASE_URL=primary.url(), **WEBHOOKS)
        direct.run("db", "migrate")
        subscribe(direct, receiver)
        with Cluster(primary) as standby:
            both = direct.with_env(DATABASE_URL=f"host=127.0.0.1,127.0.0.1 port={primary.port},{standby.port} "
                                                "user=postgres dbname=postgres target_session_attrs=read-write")
            with both.serve() as server:
                wait_for(lambda: holders(standby.url()), "the standby to know the lease")
                standby.promote()
                lost = append(server, 20, "lost")
                receiver.wait_for(lost[-1], "/billing")
                server.process.send_signal(signal.SIGSTOP)
                primary.stop()
                with direct.with_env(DATABASE_URL=standby.url(), TENANTCTL_WEBHOOKS_KEY="").serve() as writer:
                    kept = append(writer, 30, "kept")
                server.process.send_signal(signal.SIGCONT)
                assert receiver.wait_for(kept[-1], "/billing") == lost + kept
    assert kept[:20] == lost
    assert len({delivery.headers["webhook-id"] for delivery in receiver.taken}) == 50


def test_delivery_goes_on_through_pgbouncer(cli, cluster, database, receiver):
    subscribe(cli, receiver)
    with cluster.pgbouncer() as port, cli.with_env(
            DATABASE_URL=f"postgresql://postgres@127.0.0.1:{port}/{database}").serve() as server:
        ids = append(server, 50)
        assert receiver.wait_for(ids[-1], "/billing") == ids


def test_a_locked_endpoint_holds_up_no_other(cli, cluster, database, url, receiver):
    subscribe(cli, receiver)
    subscribe(cli, receiver, "locked")
    with cli.serve() as server:
        wait_for(lambda: len(holders(url)) == 2, "the leases")
        with cluster.transaction(database) as holder:
            holder.execute("SELECT 1 FROM tenantctl.webhooks WHERE name = 'locked' FOR UPDATE")
            ids = append(server, 5)
            wait_for(lambda: cli.json("webhook", "show", "billing")["behind"] == 0, "the position to be saved")
        assert receiver.ids("/billing") == ids
