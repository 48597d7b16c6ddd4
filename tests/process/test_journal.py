"""Entries, holds and slots keep their promises on three servers, whatever happens to those and to the database."""
import collections
import contextlib
import http.client
import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.link import Link
from lab.postgres import Cluster, local_url, sql
from lab.product import CHEAP_ARGON2, VERIFY, VERIFY_SECRET
from lab.proxy import Proxy
from lab.system import wait_for
from spending import Crowd, balance, billed, slow_commits, spend, three_servers

CALL = {"use": {"tokens": 350}}
WRITES_A_ROW = b"{add"


def durable_key(cli, rate="1000000000/total"):
    cli.run("meter", "set", "tokens", "--durable")
    cli.run("limit", "set", "tokens", rate, "--tenant", "globex")
    return cli.issue_key("globex")


def entered(cli):
    return {entry["id"]: entry["use"]["tokens"] for entry in cli.json("meter", "entries", "globex")}


def assert_all_agree(cli, units):
    assert (sum(entered(cli).values()), balance(cli), billed(cli, "tokens")) == (units, (units, 0, 0), units)


class Products:
    """Clients that report, charge, hold and settle, and send each call to any server until one answers it."""

    def __init__(self, servers, key):
        self.acknowledged, self.retries = {}, 0
        self._servers, self._key, self._numbers, self._done = servers, key, itertools.count(), threading.Event()

    def __enter__(self):
        self._pool = ThreadPoolExecutor(9)
        self._clients = [self._pool.submit(self._work) for _ in range(9)]
        return self

    def __exit__(self, *failure):
        self._done.set()
        for client in self._clients:
            client.result()

    def wait_for_more(self):
        before = len(self.acknowledged)
        wait_for(lambda: len(self.acknowledged) > before + 60, "more entries")

    def _insist(self, path, body):
        for _ in range(2000):
            with contextlib.suppress(OSError, http.client.HTTPException):
                reply = random.choice(self._servers).call("POST", path, body)
                if reply.status != 503 and reply.json.get("reason") != "unavailable":
                    assert reply.status < 300 and reply.json.get("valid", True), reply
                    return reply.json
            self.retries += 1
            time.sleep(0.02)
        raise AssertionError("no server answers")

    def _work(self):
        while not self._done.is_set():
            number = next(self._numbers)
            name, use = f"job-{number}", {"tokens": 1 + number % 97}
            if number % 4 == 0:
                self._insist("/v1/usage", {"tenant": "globex", "id": name, "use": use})
            elif number % 4 == 1:
                self._insist("/v1/usage/batch", {"items": [{"tenant": "globex", "id": name, "use": use}]})
            elif number % 4 == 2:
                self._insist(VERIFY, {"key": self._key, "id": name, "use": use})
            else:
                held = self._insist(VERIFY, {"key": self._key, "id": name, "use": {"tokens": 500}, "hold_for": "1h"})
                self._insist("/v1/usage", {"hold_id": held["hold_id"], "use": use})
            self.acknowledged[name] = use["tokens"]


def test_every_acknowledged_entry_counts_once_through_kills_a_crash_and_cut_commits(bare):
    with Cluster() as cluster, Proxy(cluster.port) as proxy:
        cli = bare.with_env(DATABASE_URL=cluster.url(), **CHEAP_ARGON2, **VERIFY_SECRET)
        cli.run("db", "migrate")
        cli.run("tenant", "create", "globex", "--name", "Globex")
        key = durable_key(cli)
        proxied = cli.with_env(DATABASE_URL=local_url(proxy.port, "postgres"))
        with three_servers(proxied) as servers, contextlib.ExitStack() as later, Products(servers, key) as products:
            for place in range(3):
                products.wait_for_more()
                servers[place].process.kill()
                servers[place].process.wait()
                servers[place] = later.enter_context(proxied.serve())
            products.wait_for_more()
            cluster.stop()
            cluster.start()
            products.wait_for_more()
            proxy.cuts_after, proxy.statements_to_cut = WRITES_A_ROW, 12
            wait_for(lambda: proxy.statements_to_cut <= 0, "the cuts")
            products.wait_for_more()
        assert products.retries > 0
        assert entered(cli) == products.acknowledged
        assert_all_agree(cli, sum(products.acknowledged.values()))


def test_entries_count_once_behind_a_pooler(cli, cluster, database):
    key = durable_key(cli)
    with cluster.pgbouncer(pool_size=12) as port, \
            three_servers(cli.with_env(DATABASE_URL=local_url(port, database))) as servers, \
            Products(servers, key) as products:
        for _ in range(4):
            products.wait_for_more()
    assert products.retries == 0
    assert_all_agree(cli, sum(products.acknowledged.values()))


def test_a_charge_whose_answer_was_cut_costs_only_if_it_was_admitted(cli, cluster, database):
    key = durable_key(cli)
    with Proxy(cluster.port) as proxy, cli.with_env(DATABASE_URL=local_url(proxy.port, database)).serve() as server:
        with Crowd([server] * 3, key, **CALL) as crowd:
            proxy.cuts_after, proxy.statements_to_cut = WRITES_A_ROW, 20
            wait_for(lambda: proxy.statements_to_cut <= 0, "the cuts")
    assert_all_agree(cli, 350 * crowd.count("valid"))


@pytest.mark.parametrize("fields", [{}, {"hold_for": "1h"}], ids=["charge", "hold"])
def test_what_lands_after_it_was_answered_unavailable_is_reversed(cli, url, fields):
    key = durable_key(cli)
    with cli.serve() as server:
        assert spend(server, key, 1, **CALL) == {"valid": 1}
        with slow_commits(url, 6):
            assert spend(server, key, 1, **CALL, **fields) == {"unavailable": 1}
        wait_for(lambda: sql(url, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'") == [(0,)],
                 "the commit")
        wait_for(lambda: balance(cli) == (350, 0, 0), "the reversal")
    assert_all_agree(cli, 350)


def test_the_id_of_a_reversed_hold_is_free_for_another_use(cli, url):
    key, hold = durable_key(cli), {"id": "job", "hold_for": "1h"}
    with cli.serve() as server:
        assert spend(server, key, 1, **CALL) == {"valid": 1}
        with slow_commits(url, 6):
            assert spend(server, key, 1, **CALL, **hold) == {"unavailable": 1}
        wait_for(lambda: sql(url, "SELECT state FROM tenantctl.reservations") == [("released",)], "the reversal")
        assert spend(server, key, 2, use={"tokens": 20}, **hold) == {"valid": 2}
        assert balance(cli) == (350, 20, 0)


def test_a_kill_before_the_reversal_leaves_the_charge_and_its_id_makes_the_retry_free(cli, url):
    key = durable_key(cli)
    with cli.serve() as killed, cli.serve() as other:
        with slow_commits(url, 6):
            assert spend(killed, key, 1, id="job", **CALL) == {"unavailable": 1}
            killed.process.kill()
            killed.process.wait()
        wait_for(lambda: entered(cli) == {"job": 350}, "the commit")
        assert spend(other, key, 1, id="job", **CALL) == {"valid": 1}
    assert_all_agree(cli, 350)


def test_three_servers_give_no_more_holds_and_slots_than_the_amount_through_a_kill(cli, url):
    key, tenant = durable_key(cli, "10000/total"), cli.json("tenant", "show", "globex")["id"]
    cli.run("limit", "set", "seats", "25/at-once", "--tenant", "globex")

    def take(number):
        if number == 30:
            servers[0].process.kill()
            servers[0].process.wait()
        with contextlib.suppress(OSError, http.client.HTTPException):
            server = servers[number % 3]
            if number % 2:
                return server.call("PUT", f"/v1/slots/{tenant}/seats/{number}").status
            return server.call("POST", VERIFY, {"key": key, "hold_for": "1h", **CALL}).json.get("reason", "held")

    with slow_commits(url, 0.02), three_servers(cli) as servers, ThreadPoolExecutor(12) as pool:
        answers = collections.Counter(pool.map(take, range(300)))
    assert 13 <= answers[201] <= 25 and 16 <= answers["held"] <= 28 and answers[429] and answers["limit_exceeded"]
    assert (len(cli.json("slot", "list", "globex")), len(cli.json("hold", "list", "globex"))) == (25, 28)


def test_a_killed_servers_holds_and_slots_end_on_another(cli, url):
    key, tenant = durable_key(cli), cli.json("tenant", "show", "globex")["id"]
    with cli.serve() as killed, cli.serve():
        spend(killed, key, 20, hold_for="2s", **CALL)
        killed.call("PUT", f"/v1/slots/{tenant}/jobs/a", {"lifetime": "2s"})
        killed.process.kill()
        killed.process.wait()
        wait_for(lambda: sql(url, "SELECT count(*), sum(taken) FROM tenantctl.limit_counters") == [(2, 0)], "the end")


def test_a_locked_counter_holds_up_only_its_tenant(cli, cluster, database):
    key = durable_key(cli)
    cli.run("tenant", "create", "initech", "--name", "Initech")
    cli.run("limit", "set", "tokens", "1000000/total", "--tenant", "initech")
    other = cli.issue_key("initech")
    with cli.serve() as server:
        spend(server, key, 1, **CALL)
        with cluster.transaction(database) as locker, Crowd([server] * 4, key, **CALL) as crowd:
            locker.execute("SELECT FROM tenantctl.limit_counters FOR UPDATE")
            assert spend(server, other, 100, **CALL) == {"valid": 100}
            wait_for(lambda: crowd.count("unavailable"), "the locked tenant's calls to give up")
            locker.connection.rollback()
        assert balance(cli) == (350 * (1 + crowd.count("valid")), 0, 0)
        assert "locked" in server.log()


def test_calls_share_commits_when_the_database_is_distant(cli, cluster, database):
    key = durable_key(cli)
    with Link(cluster.port, round_trip=0.04) as link, \
            cli.with_env(DATABASE_URL=local_url(link.port, database)).serve() as server:
        with Crowd([server] * 20, key, **CALL) as crowd:
            wait_for(lambda: crowd.count("valid") > 400, "charges")
        assert server.metric("journal_bookings_total") > 4 * server.metric("journal_batches_total")
    assert_all_agree(cli, 350 * len(crowd.answers))


def test_a_server_removes_entries_after_their_retention_and_keeps_their_usage(cli, url, server_role):
    durable_key(cli)
    for name in ("old", "young"):
        server_role.run("meter", "record", "globex", "tokens=5", "--id", name)
    sql(url, "UPDATE tenantctl.usage_entries SET recorded_at = now() - interval '3 days' WHERE id = 'old'")
    with server_role.with_env(TENANTCTL_USAGE_ENTRY_RETENTION="2d").serve():
        wait_for(lambda: entered(cli) == {"young": 5}, "the removal")
        wait_for(lambda: sql(url, "SELECT count(*) FROM tenantctl.usage_unsummed") == [(0,)], "the sums")
    assert billed(cli, "tokens") == 10


def test_entries_with_very_many_names_are_summed_in_bounded_steps(cli, url):
    sql(url, """INSERT INTO tenantctl.usage_unsummed SELECT now(), id, NULL, n, (
            SELECT json_object_agg('meter-' || m, 1) FROM generate_series(1, 16) AS m), 1, 1
        FROM tenantctl.tenants, generate_series(1, 4000) AS n""")
    with cli.serve():
        wait_for(lambda: sql(url, "SELECT count(*) FROM tenantctl.usage_unsummed") == [(0,)], "the sums")
    steps = sql(url, "SELECT count(*) FROM tenantctl.usage_by_hour GROUP BY xmin::text")
    assert (sum(rows for rows, in steps), max(steps)) == (64_000, (20_000,))


def test_one_tenants_batches_hold_up_neither_anothers_nor_other_writes(cli, cluster, database):
    durable_key(cli)
    cli.run("tenant", "create", "initech", "--name", "Initech")

    def batch(tenant, name):
        return server.call("POST", "/v1/usage/batch", {"items": [{"tenant": tenant, "id": str(name), **CALL}]}).status

    with Link(cluster.port, round_trip=0.04) as link, ThreadPoolExecutor(40) as pool, \
            cli.with_env(DATABASE_URL=local_url(link.port, database)).serve() as server:
        flood = [pool.submit(batch, "globex", number) for number in range(40)]
        wait_for(lambda: any(one.done() for one in flood), "the first batch")
        assert batch("initech", "a") == 201
        assert server.call("POST", "/v1/tenants", {"slug": "hooli", "name": "Hooli"}).status == 201
        assert not all(one.done() for one in flood)
        assert {one.result() for one in flood} <= {201, 503}
