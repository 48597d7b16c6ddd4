"""Each fault strikes a running workload. FAULT_SEED and FAULT_ROUNDS choose the timing and the length."""
import contextlib
import os
import random
import signal
import time
from types import SimpleNamespace

import pytest

from lab.postgres import Cluster, local_url, sql
from lab.product import CHEAP_ARGON2, VERIFY_SECRET
from lab.proxy import Proxy
from lab.system import free_port, wait_for
from process.revocation import paused
from process.workload import DONE, NO_ANSWER, REFUSED, UNKNOWN, Workload

FIRST_SEED = int(os.environ.get("FAULT_SEED", "1"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("FAULT_ROUNDS", "1")))


def expect_outage(world):
    world.load.wait_for(REFUSED, 3)
    for server in world.servers:
        assert (server.call("GET", "/readyz").status, server.call("GET", "/healthz").status) == (503, 200)


@contextlib.contextmanager
def writers_held_at_the_head(world):
    """Every client that writes is in the middle of its transaction for the length of the block."""
    with world.primary.transaction() as cursor:
        cursor.execute("SELECT 1 FROM tenantctl.audit_head FOR UPDATE")
        wait_for(lambda: len(sql(world.url, "SELECT 1 FROM pg_locks WHERE NOT granted")) >= 3, "writers to queue")
        yield


def kill_server(world):
    for door in (0, 1, 0):
        old = world.servers[door]
        time.sleep(world.chance.random() / 5)
        old.process.kill()
        old.process.wait()
        world.servers[door] = world.stack.enter_context(world.cli.serve(port=old.port))
        world.load.wait_for(DONE, 10)
    assert world.load.count(NO_ANSWER) > 0


def kill_cli(world):
    while world.load.count(NO_ANSWER) < 10:
        time.sleep(world.chance.random() / 20)
        for process in list(world.load.commands):
            process.kill()


def pause_server(world):
    with contextlib.ExitStack() as pauses:
        with writers_held_at_the_head(world):
            pauses.enter_context(paused(world.servers[0].process))
        time.sleep(3.5)


def pause_cli(world):
    with contextlib.ExitStack() as pauses:
        with writers_held_at_the_head(world):
            pauses.enter_context(paused(wait_for(lambda: list(world.load.commands), "a command")[0]))
        world.load.wait_for(DONE, 20)


def crash_postgres(world):
    world.primary.stop()
    expect_outage(world)
    world.primary.start()


def terminate_backends(world):
    for _ in range(15):
        time.sleep(world.chance.random() / 10)
        sql(world.url, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'tenantctl'")


def go_silent(world):
    world.proxy.silent = True
    expect_outage(world)
    world.proxy.silent = False


def cut_commits(world):
    world.proxy.commits_to_cut = 20
    wait_for(lambda: world.proxy.commits_cut >= 20 <= world.load.count(UNKNOWN), "each cut to be reported as unknown")


def promote_standby(world):
    standby = world.stack.enter_context(Cluster(world.primary, port=world.standby_port))
    world.primary.configure("synchronous_standby_names", "*")
    wait_for(lambda: sql(world.url, "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"), "the standby")
    world.load.wait_for(DONE, 30)
    world.primary.stop()
    expect_outage(world)
    standby.promote()
    world.url = standby.url()


def turn_read_only(world):
    world.primary.configure("default_transaction_read_only", "on")
    expect_outage(world)
    world.primary.configure("default_transaction_read_only", "off")


def drain_server(world):
    """No accepted request is dropped, even those that wait for the database when the signal comes."""
    old = world.servers[0]
    with writers_held_at_the_head(world):
        waiting = [old.connect() for _ in range(20)]
        for number, connection in enumerate(waiting):
            connection.request("POST", "/v1/audit", f'{{"action":"note","target_name":"drained-{number}"}}')
            world.load.outcomes["note", f"drained-{number}"] = DONE
        old.process.send_signal(signal.SIGTERM)
        wait_for(lambda: "draining" in old.log(), "the drain")
    assert [connection.getresponse().status for connection in waiting] == [201] * 20
    assert old.process.wait(60) == 0
    world.servers[0] = world.stack.enter_context(world.cli.serve(port=old.port))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("fault", [kill_server, kill_cli, pause_server, pause_cli, crash_postgres, terminate_backends,
                                   go_silent, cut_commits, promote_standby, turn_read_only, drain_server])
def test_nothing_is_lost(bare, fault, seed):
    with contextlib.ExitStack() as stack:
        primary = stack.enter_context(Cluster())
        proxy = stack.enter_context(Proxy(primary.port))
        standby_port = free_port()
        url = local_url(proxy.port, "postgres") if fault in (go_silent, cut_commits) else primary.url()
        if fault is promote_standby:
            url = f"host=127.0.0.1,127.0.0.1 port={primary.port},{standby_port} user=postgres " \
                  "target_session_attrs=read-write"
        cli = bare.with_env(DATABASE_URL=url, **CHEAP_ARGON2, **VERIFY_SECRET)
        servers = [stack.enter_context(cli.serve(port=free_port())) for _ in range(2)]
        with Workload(cli, servers, seed) as load:
            world = SimpleNamespace(stack=stack, primary=primary, proxy=proxy, standby_port=standby_port, cli=cli,
                                    url=primary.url(), servers=servers, load=load, chance=random.Random(seed))
            load.wait_for(DONE, 30 + world.chance.randrange(30))
            load.wait_for_follower(1)  # One that has yet to connect takes an outage for an error.
            fault(world)
            for server in servers:
                wait_for(lambda: server.call("GET", "/readyz").status == 200, "service to return")
            load.wait_for(DONE, 60)
            load.check(world.url)
