"""A database that is up, and yet set up so that something will fail."""
import os
import signal

import pytest

from lab.postgres import Cluster, local_url, sql
from lab.product import CHEAP_ARGON2
from lab.system import free_port, wait_for


def findings(cli, code):
    return {check["name"]: check for check in cli.json("doctor", code=code)["checks"] if check["status"] != "ok"}


def test_a_missing_privilege_is_named_and_costs_no_connection(server_role, database, url):
    sql(url, f"REVOKE INSERT ON tenantctl.tenants FROM serves_{database}")
    refusal = server_role.run("tenant", "create", "abc", "--name", "A", code=5).stderr
    assert "lacks a privilege: permission denied for table tenants" in refusal
    with server_role.serve() as server:
        assert server.call("POST", "/v1/tenants", {"slug": "abc", "name": "A"}).status == 503
        assert server.metric("db_connections_lost_total") == 0


def test_a_role_that_may_not_prune_leaves_no_record_and_no_archive(cli, server_role):
    before = cli.events()
    refusal = server_role.run("audit", "prune", "--before", "0s", "--archive", "old.jsonl", "--yes", code=5).stderr
    assert "permission denied for table audit_events" in refusal and "owner" in refusal
    assert cli.events() == before
    assert not list(cli.home.glob("*old.jsonl*"))


def test_the_error_of_each_host_is_shown(bare, cluster):
    refusal = bare.run("tenant", "list", "--database-url",
                       f"host=127.0.0.1,127.0.0.1 port={free_port()},{cluster.port} user=stranger", code=5).stderr
    assert "Connection refused" in refusal and 'role "stranger" does not exist' in refusal


def test_row_level_security_fails_loudly(cli, server_role, url):
    key = cli.issue_key("globex")
    sql(url, "ALTER TABLE tenantctl.api_keys ENABLE ROW LEVEL SECURITY")
    assert "row-level security" in server_role.run("key", "revoke-all", "globex", code=5).stderr
    with server_role.serve() as server:
        assert server.verdict(key) == "unavailable"
    assert "row-level security" in server.log()


def test_row_level_security_cannot_hide_a_revocation_from_a_warm_server(cli, server_role, url):
    key = cli.issue_key("globex")
    with server_role.serve() as server:
        assert server.verdict(key) == "valid"
        sql(url, "ALTER TABLE tenantctl.cache_notices ENABLE ROW LEVEL SECURITY")
        cli.run("key", "revoke", key[:11])
        assert server.verdict(key) == "revoked"


def test_doctor_finds_row_level_security_and_its_advice_mends_it(cli, server_role, url):
    sql(url, "ALTER TABLE tenantctl.api_keys ENABLE ROW LEVEL SECURITY")
    assert findings(cli, 0)["row security"]["status"] == "warning"
    sql(url, findings(server_role, 6)["row security"]["advice"].split("\n", 1)[1])
    assert "row security" not in findings(server_role, 0)


def test_transaction_timeout_is_lifted_where_the_server_has_it(cli, database, url):
    """Functions ahead of Postgres's own stand in for version 17's setting, and refuse a write while it is in force."""
    sql(url, f"""
        CREATE FUNCTION public.current_setting(name text, missing_ok boolean) RETURNS text
            RETURN pg_catalog.current_setting(replace(name, 'transaction_timeout', 'later.timeout'), missing_ok);
        CREATE FUNCTION public.set_config(name text, value text, is_local boolean) RETURNS text
            RETURN pg_catalog.set_config(replace(name, 'transaction_timeout', 'later.timeout'), value, is_local);
        ALTER TABLE tenantctl.tenants ADD CHECK (pg_catalog.current_setting('later.timeout') = '0') NOT VALID;
        ALTER DATABASE {database} SET search_path = public, pg_catalog;
        ALTER DATABASE {database} SET later.timeout = '1s'""")
    cli.run("tenant", "create", "abc", "--name", "A")


@pytest.fixture(scope="module")
def replicated():
    """A primary with one standby, named walreceiver, and a database whose owner may not look into replication."""
    with Cluster() as primary, Cluster(primary):
        sql(primary.url(), "CREATE ROLE plain LOGIN")
        sql(primary.url(), "CREATE DATABASE registry OWNER plain")
        wait_for(lambda: sql(primary.url(), "SELECT 1 FROM pg_stat_replication WHERE state = 'streaming'"), "a standby")
        yield primary


@pytest.fixture
def on_primary(bare, replicated):
    cli = bare.with_env(DATABASE_URL=local_url(replicated.port, "registry", "plain"), **CHEAP_ARGON2)
    cli.run("db", "migrate")
    yield cli
    replicated.configure("synchronous_standby_names", "")


@pytest.mark.parametrize("role", ["plain", "postgres"])
def test_readiness_and_doctor_count_the_synchronous_standbys(on_primary, replicated, role):
    cli = on_primary.with_env(DATABASE_URL=local_url(replicated.port, "registry", role))
    with cli.serve() as server:
        for names, expected in (("gone", 503), ("*", 200), ("ANY 2 (*)", 503), ('gone, "WalReceiver"', 200),
                                ("2 (walreceiver, gone)", 503), ("FIRST 1 (gone,walreceiver)", 200),
                                ('"walreceiver, gone"', 503)):
            replicated.configure("synchronous_standby_names", names)
            wait_for(lambda: server.call("GET", "/readyz").status == expected, f"{expected} for {names}", 10)
        assert "standby is missing" in findings(cli, 6)["synchronous_commit"]["message"]
        replicated.configure("synchronous_standby_names", "")


def test_a_commit_behind_a_stuck_standby_is_said_to_land_later_and_does(on_primary, replicated):
    replicated.configure("synchronous_standby_names", "*")
    wait_for(lambda: sql(replicated.url(), "SELECT 1 FROM pg_stat_replication WHERE sync_state = 'sync'"), "a standby")
    [(sender,)] = sql(replicated.url(), "SELECT pid FROM pg_stat_replication")
    os.kill(sender, signal.SIGSTOP)
    try:
        doubt = on_primary.run("tenant", "create", "late", "--name", "L", code=5).stderr
        assert "outcome is unknown" in doubt and "can still land later" in doubt
        assert "standby does not answer" in findings(on_primary, 6)["synchronous_commit"]["message"]
        assert "late" not in on_primary.run("tenant", "list").stdout
    finally:
        os.kill(sender, signal.SIGCONT)
    wait_for(lambda: "late" in on_primary.run("tenant", "list").stdout, "the commit to land")


def test_sequences_left_behind_by_a_move_are_named_and_doctors_advice_mends_them(cli, server_role, url):
    for name in ("a", "b"):
        cli.issue_key("globex")
        cli.issue_token(name, "read")
    assert "sequences" not in findings(server_role, 0)
    sql(url, "ALTER TABLE tenantctl.api_keys ALTER sequence RESTART;"
             "ALTER TABLE tenantctl.operator_tokens ALTER sequence RESTART WITH 2")
    refusal = server_role.run("key", "issue", "globex", "--name", "new", code=5).stderr
    assert "behind its table" in refusal and "colliding" not in refusal

    repairs = findings(server_role, 6)["sequences"]["advice"].split("\n")[1:]
    assert len(repairs) == 2
    sql(url, "".join(repairs))
    assert "sequences" not in findings(server_role, 0)
    server_role.issue_key("globex")
