"""With --order tenant each tenant's events keep their order, and no tenant waits for another."""
import collections
import itertools
import threading
import time
import uuid

import pytest

from hooks import append, shown, subscribe
from lab.link import Link
from lab.postgres import dump, local_url, sql
from lab.proxy import Proxy
from lab.receiver import WEBHOOKS, Answer
from lab.system import wait_for

GREEDY, QUIET = str(uuid.uuid4()), str(uuid.uuid4())


@pytest.fixture
def cli(cli):
    return cli.with_env(**WEBHOOKS)


def append_for(server, tenants):
    """One event for each. Returns the ids by tenant."""
    items = [{"action": "note", "tenant_id": tenant} for tenant in tenants]
    ids = collections.defaultdict(list)
    for start in range(0, len(items), 1000):
        for event in server.call("POST", "/v1/audit/batch", {"items": items[start:start + 1000]}).json["items"]:
            ids[event["tenant_id"]].append(event["id"])
    return ids


def arrivals(receiver):
    ids = collections.defaultdict(list)
    for delivery in list(receiver.taken):
        for event in delivery.events:
            ids[event.get("tenant_id")].append(event["id"])
    return ids


def refuse_greedy(delivery):
    return Answer(500 if delivery.events[0].get("tenant_id") == GREEDY else 200)


def test_32_tenants_have_a_request_under_way_and_no_tenant_two(cli, receiver):
    together, under_way, most = threading.Barrier(32), [], []

    def answer(delivery):
        under_way.append(delivery.events[0]["tenant_id"])
        together.wait(30)
        most.append((len(under_way), len(set(under_way))))
        together.wait(30)
        under_way.remove(delivery.events[0]["tenant_id"])
        together.wait(30)
        return Answer()

    receiver.answer = answer
    with cli.serve() as server:
        ids = append_for(server, [str(uuid.uuid4()) for _ in range(64)] * 2)
        cli.run("webhook", "create", "crm", "--url", receiver.url(), "--origin", "client", "--order", "tenant",
                "--after", 0)
        wait_for(lambda: arrivals(receiver) == ids, "every event")
    assert set(most) == {(32, 32)}


@pytest.mark.parametrize("form", ["standard", "jsonl"])
def test_a_backlog_that_fits_no_outbox_is_passed_and_then_sent_in_order(cli, receiver, form):
    receiver.answer = refuse_greedy
    with cli.serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant", format=form)
        backlog = append(server, 400, tenant_id=GREEDY, metadata={"text": "x" * 20_000})
        [other] = append(server, tenant_id=QUIET)
        assert receiver.wait_for(other) == [other]
        wait_for(lambda: shown(server, "crm")["behind"] == 400, "the backlog to be counted")
    receiver.answer = lambda _: Answer()
    cli.run("webhook", "resume", "crm")
    with cli.serve():
        assert receiver.wait_for(backlog[-1]) == [other, *backlog]


def test_no_event_is_missed_through_a_kill(cli, receiver):
    tenants = [GREEDY if number % 3 == 0 else str(uuid.UUID(int=number % 500 + 1)) for number in range(3000)]
    with cli.serve() as doomed:
        receiver.answer = lambda _: (len(receiver.attempts) > 1200 and doomed.process.kill(), Answer())[1]
        ids = append_for(doomed, tenants)
        subscribe(doomed, "crm", receiver.url(), order="tenant", after=0)
        doomed.process.wait(60)
    with cli.serve() as server:
        wait_for(lambda: shown(server, "crm")["behind"] == 0, "the rest")
    for tenant, arrived in arrivals(receiver).items():
        following = dict(itertools.pairwise(ids[tenant]))
        assert list(dict.fromkeys(arrived)) == ids.pop(tenant)
        assert all(later <= earlier or later == following[earlier] for earlier, later in itertools.pairwise(arrived))
    assert not ids


def test_no_event_is_missed_while_commits_of_progress_are_lost(cli, cluster, database, receiver):
    receiver.answer = lambda _: time.sleep(0.02) or Answer()
    with Proxy(cluster.port) as proxy, cli.with_env(DATABASE_URL=local_url(proxy.port, database)).serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant")
        proxy.cuts_after, proxy.commits_to_cut = b"INSERT INTO tenantctl.webhooks", 4
        ids = append_for(server, [str(uuid.UUID(int=number % 10 + 1)) for number in range(1000)])
        wait_for(lambda: proxy.commits_cut == 4 and shown(server, "crm").get("behind") == 0, "every event")
    assert {tenant: list(dict.fromkeys(arrived)) for tenant, arrived in arrivals(receiver).items()} == ids


def test_an_erased_tenant_is_not_left_among_those_that_wait(cli, url, receiver):
    tenant = cli.json("tenant", "create", "doomed", "--name", "Doomed")["id"]
    receiver.answer = lambda delivery: Answer(500 if delivery.events[0].get("tenant_id") == tenant else 200)
    with cli.serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant")
        append(server, tenant_id=tenant)
        wait_for(lambda: shown(server, "crm")["failures"], "the failure")
        assert cli.json("tenant", "export", "doomed")["webhooks"] == []
        cli.run("tenant", "archive", "doomed")
        cli.run("tenant", "delete", "doomed", "--yes")
        cli.run("audit", "erase", "--tenant", tenant, "--yes")
        wait_for(lambda: shown(server, "crm")["behind"] == 0, "the erased event")
    assert tenant not in dump(url)


def test_an_event_that_is_erased_while_its_tenant_waits_is_still_sent(cli, receiver):
    receiver.answer = refuse_greedy
    with cli.serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant")
        [waiting] = append(server, tenant_id=GREEDY, actor_id="ada")
        receiver.wait_for(append(server, tenant_id=QUIET)[0])
        cli.run("audit", "erase", "--actor", "ada", "--yes")
        receiver.wait_for(waiting)


def test_a_replay_sends_again_what_had_run_ahead(cli, receiver):
    receiver.answer = refuse_greedy
    with cli.serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant")
        [waiting], [other] = append(server, tenant_id=GREEDY), append(server, tenant_id=QUIET)
        receiver.wait_for(other)
        cli.run("webhook", "replay", "crm", "--after", waiting - 1)
        wait_for(lambda: receiver.ids() == [other, other], "the repeat")


def test_the_order_is_in_a_file_and_waits_for_a_finished_upgrade(cli, url, receiver):
    file = f"[webhooks.crm]\nurl = '{receiver.url()}'\norder = 'tenant'\n"
    sql(url, "UPDATE tenantctl.migration_history SET oldest_binary = '1.0.0'")
    assert "db migrate --finish" in cli.run("apply", "-f", "-", stdin=file, code=None).stderr
    cli.run("db", "migrate", "--finish")
    cli.run("apply", "-f", "-", stdin=file)
    assert 'order = "tenant"' in cli.run("export").stdout
    assert cli.json("webhook", "update", "crm", "--order", "log")["order"] == "log"


def test_skip_through_passes_one_tenants_backlog_and_repeats_nothing_of_anothers(cli, receiver):
    receiver.answer = refuse_greedy
    with cli.serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant")
        backlog, [other] = append(server, 30, tenant_id=GREEDY), append(server, tenant_id=QUIET)
        receiver.wait_for(other)
        said = cli.run("webhook", "skip", "crm", "--through", backlog[-2]).stderr
        assert f"29 events, from {backlog[0]} to {backlog[-2]}" in said and f"--after {backlog[0] - 1}" in said
        receiver.answer = lambda _: Answer()
        assert receiver.wait_for(backlog[-1]) == [other, backlog[-1]]


def test_a_full_lanes_events_are_not_read_for_nothing(cli, cluster, database, receiver):
    """They would take the link a minute."""
    receiver.answer = refuse_greedy
    with cli.with_env(TENANTCTL_WEBHOOKS_KEY="").serve() as near, Link(cluster.port, bits_a_second=8e6) as link, \
            cli.with_env(DATABASE_URL=local_url(link.port, database)).serve() as far:
        subscribe(far, "crm", receiver.url(), order="tenant")
        append(near, 2000, tenant_id=GREEDY, metadata={"text": "x" * 30_000})
        [other] = append(near, tenant_id=QUIET)
        wait_for(lambda: receiver.ids() == [other], "the other tenant's event", 30)


def take_only_quiet(delivery):
    return Answer(200 if delivery.events[0].get("tenant_id") == QUIET else 404)


def test_hundreds_of_tenants_that_fail_with_large_events_hold_up_no_other(cli, receiver):
    receiver.answer = take_only_quiet
    with cli.serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant")
        refused = [append(server, tenant_id=str(uuid.uuid4()), metadata={"text": "x" * 20_000})[0] for _ in range(300)]
        receiver.wait_for(append(server, tenant_id=QUIET)[0])
        wait_for(lambda: shown(server, "crm")["waiting_tenants"] == 300, "the count")
        assert shown(server, "crm")["failing_event_id"] == refused[0]
        receiver.answer = lambda _: Answer()
        wait_for(lambda: set(refused) <= set(receiver.ids()), "the retries")


def test_doctor_says_when_so_many_tenants_fail_that_all_wait(cli, receiver):
    receiver.answer = take_only_quiet
    with cli.serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant")
        append_for(server, [str(uuid.uuid4()) for _ in range(1100)])
        wait_for(lambda: "1024 tenants, and holds all others back" in cli.run("doctor").stdout, "the warning")


def test_retries_that_hang_leave_requests_for_the_other_tenants(cli, receiver):
    """Each event fails at once, and its retry is never answered."""
    def answer(delivery):
        tries = sum(earlier.ids == delivery.ids for earlier in list(receiver.attempts))
        return receiver.hang(delivery) if tries > 1 else take_only_quiet(delivery)

    receiver.answer = answer
    with cli.with_env(TENANTCTL_WEBHOOKS_TIMEOUT="1m").serve() as server:
        subscribe(server, "crm", receiver.url(), order="tenant")
        append_for(server, [str(uuid.uuid4()) for _ in range(40)])
        wait_for(lambda: len(receiver.attempts) >= 56, "the retries")
        time.sleep(1)  # By now every other retry is due too.
        [other] = append(server, tenant_id=QUIET)
        wait_for(lambda: receiver.ids() == [other], "the other tenant's event", 30)
        receiver.ending.set()
