"""Nobody's work may starve a revoke or a warm verify. The benchmark of this name times the same loads."""
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from lab import loads
from lab.link import Link
from lab.postgres import local_url, sql
from lab.system import wait_for


@pytest.fixture
def scene(cli, cluster, database):
    return loads.Scene(cli, cluster, database)


@pytest.fixture
def key(cli):
    return cli.json("key", "issue", "globex", "--name", "k")


def revoke(server, key):
    return server.call("DELETE", f"/v1/api-keys/{key['api_key']['id']}").status


def serves_the_bystander(server, key):
    assert server.verdict(key["plaintext"]) == "valid"
    assert revoke(server, key) == 204
    assert server.verdict(key["plaintext"]) == "revoked"
    assert server.call("POST", "/v1/audit", {"action": "tiny"}).status == 201
    assert server.call("GET", "/v1/tenants/by-slug/globex").status == 200
    assert server.call("GET", "/readyz").status == 200


def test_beside_minting(scene, key):
    old = scene.cli.json("key", "issue", "globex", "--name", "old")["api_key"]["id"]
    with loads.minting(scene) as server:
        assert server.call("POST", f"/v1/api-keys/{old}/rotate").status == 201
        serves_the_bystander(server, key)


def test_beside_a_locked_tenant(scene, key):
    with loads.a_locked_tenant(scene) as server:
        serves_the_bystander(server, key)
        bystander = key["api_key"]["tenant_id"]
        assert server.call("POST", "/v1/api-keys", {"tenant_id": bystander, "name": "k"}).status == 201
    assert scene.answers[204] == 60


def test_beside_large_batches(scene, key):
    with loads.large_batches(scene) as server:
        serves_the_bystander(server, key)


@pytest.mark.parametrize("load, status", [(loads.large_events, 201), (loads.probes, 200), (loads.readers, 200)])
def test_a_crowd_is_served_too(scene, key, load, status):
    with load(scene) as server:
        serves_the_bystander(server, key)
    assert set(scene.answers) == {status}


def test_guesses_at_one_key_leave_argon2_to_the_others(scene, cli):
    imported = cli.with_env(TENANTCTL_VERIFY_SECRET="").issue_key("globex")
    with loads.wrong_secrets(scene) as server:
        assert server.verdict(imported) == "valid"
        assert server.metric("argon2_queue_length") <= 4


def test_a_distant_database_leaves_warm_verifies_to_the_cache(scene, key):
    """A busy test machine delays renewals too, so the share of 99% is the benchmark's to show."""
    with loads.a_distant_database(scene) as server:
        wait_for(lambda: server.verdict(key["plaintext"]) == "valid" and server.metric("cache_hits_total"), "a hit")
        before = server.metric("cache_hits_total")
        for _ in range(60):
            assert server.verdict(key["plaintext"]) == "valid"
            time.sleep(0.02)
        assert server.metric("cache_hits_total") - before > 30
        serves_the_bystander(server, key)


def test_a_database_that_is_too_far_is_named_and_still_serves(scene, key):
    with Link(scene.cluster.port) as link, scene.through(link.port).serve() as server:
        link.round_trip = 0.06
        wait_for(lambda: "beyond 40 ms" in server.log(), "the warning")
        assert server.verdict(key["plaintext"]) == "valid"
        checks = scene.through(link.port).json("doctor")["checks"]
        assert [check["status"] for check in checks if check["name"] == "distance"] == ["warning"]


def test_a_large_apply_over_a_narrow_link_is_caught_up_with(scene, key):
    scene.cli = scene.cli.with_env(TENANTCTL_VERIFY_STALE_FOR="10m")
    with loads.a_narrow_link(scene) as server:
        assert server.verdict(key["plaintext"]) == "valid"
        wait_for(lambda: scene.cli.run("tenant", "show", "bulk-399", code=None).returncode == 0, "the apply")
        serves_the_bystander(server, key)


def test_a_look_up_may_take_long_as_long_as_it_is_arriving(scene, key, url):
    sql(url, "INSERT INTO tenantctl.entitlements SELECT id, 'p' || n, true, false, json_build_object('text', "
             "repeat('x', 30000)), NULL, now(), now() FROM tenantctl.tenants, generate_series(1, 400) AS n")
    with Link(scene.cluster.port, bits_a_second=50e6) as link, scene.through(link.port).serve() as server:
        assert server.verdict(key["plaintext"]) == "valid"


def test_writers_behind_a_pooler_leave_room_for_verifies(scene, key):
    with loads.a_full_pooler(scene) as server:
        with scene.cluster.transaction(scene.database) as holder:
            holder.execute("SELECT 1 FROM tenantctl.audit_head FOR UPDATE")
            scene.wait_for_blocked(10)
            for _ in range(17):
                assert (server.verdict(key["plaintext"]), server.verdict("bp_" + "A" * 22)) == ("valid", "unknown")
                time.sleep(0.1)
        serves_the_bystander(server, key)


def test_verification_can_go_round_the_pooler(scene, key, url):
    with scene.cluster.pgbouncer(pool_size=1) as port, \
            scene.through(port).with_env(TENANTCTL_DATABASE_VERIFY_URL=url).serve() as server, \
            scene.cluster.transaction(scene.database) as holder:
        holder.execute("SELECT 1 FROM tenantctl.audit_head FOR UPDATE")
        waiting = scene.send(server, [("POST", "/v1/audit", {"action": "note"})])
        scene.wait_for_blocked(1)
        assert server.verdict(key["plaintext"]) == "valid"
        holder.execute("ROLLBACK")
        scene.collect(waiting)


def test_a_verify_url_that_leads_elsewhere_is_refused(cli, cluster):
    assert "same database" in cli.with_env(TENANTCTL_DATABASE_VERIFY_URL=cluster.url()).run("serve", code=2).stderr


def test_slow_readers_do_not_fill_the_memory(scene, key):
    with loads.slow_readers(scene) as server:
        serves_the_bystander(server, key)
        wait_for(lambda: server.log().count("method=GET path=/v1/audit ") == 30, "the pages")
        assert "too many large answers" in server.log()
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        assert int(re.search(r"VmHWM:\s*(\d+)", status)[1]) < (3000 if scene.cli.is_sanitized() else 300) * 1024


def ways_to_end_access(cli, slug):
    """Each as a command, its stdin and a request, on a new tenant and its keys. They succeed in any order."""
    def new_tenant(name):
        return cli.json("tenant", "create", name, "--name", name)["id"]

    tenant, canceled, archived = (new_tenant(slug + suffix) for suffix in ("", "-canceled", "-archived"))
    cli.run("entitlement", "grant", slug, "sso")
    *keys, leaked = (cli.json("key", "issue", slug, "--name", "k") for _ in range(4))
    revoked, suspended, rotated = (key["api_key"]["id"] for key in keys)
    cli.issue_key(slug + "-canceled")
    return [
        (f"key revoke {revoked}", "", ("DELETE", f"/v1/api-keys/{revoked}", None)),
        (f"key suspend {suspended}", "", ("POST", f"/v1/api-keys/{suspended}/suspend", None)),
        (f"key rotate {rotated}", "", ("POST", f"/v1/api-keys/{rotated}/rotate", None)),
        ("key revoke-leaked", leaked["plaintext"],
         ("POST", "/v1/api-keys/revoke-leaked", {"key": leaked["plaintext"]})),
        (f"key revoke-all {canceled}", "", ("POST", "/v1/api-keys/revoke-all", {"tenant_id": canceled})),
        (f"entitlement revoke {slug} sso", "", ("DELETE", f"/v1/entitlements/{tenant}/sso", None)),
        (f"tenant cancel {canceled}", "", ("POST", f"/v1/tenants/{canceled}/cancel", None)),
        (f"tenant archive {archived}", "", ("POST", f"/v1/tenants/{archived}/archive", None)),
    ]


def test_whatever_ends_access_waits_for_the_chain_longer_than_other_writes(scene, cli):
    cli.run("catalog", "set", "sso", "--name", "SSO")
    requests = [request for _, _, request in ways_to_end_access(cli, "by-api")]
    commands = {command: stdin for command, stdin, _ in ways_to_end_access(cli, "by-cli")}
    for verb in ("revoke", "rotate"):
        cli.issue_token(verb, "read")
        commands[f"token {verb} {verb}"] = ""
    with cli.serve() as server, ThreadPoolExecutor(len(commands)) as pool:
        with scene.cluster.transaction(scene.database) as holder:
            holder.execute("SELECT 1 FROM tenantctl.audit_head FOR UPDATE")
            waiting = scene.send(server, requests)
            runs = {command: pool.submit(cli.run, *command.split(), stdin=stdin, code=None)
                    for command, stdin in commands.items()}
            scene.wait_for_blocked(5)
            # Once for the writes that wait for the chain, and once for those that wait for them.
            for _ in range(2):
                assert server.call("POST", "/v1/tenants", {"slug": "late", "name": "Late"}).status == 503
        scene.collect(waiting)
        assert {command: run.result().stderr for command, run in runs.items() if run.result().returncode} == {}
        assert set(scene.answers) == {200, 201, 204}


def test_a_server_that_cannot_look_keys_up_is_not_ready(scene, url):
    with scene.cli.serve() as server:
        sql(url, "ALTER TABLE tenantctl.api_key_usage RENAME TO elsewhere")
        assert server.call("GET", "/readyz").status == 503
        sql(url, "ALTER TABLE tenantctl.elsewhere RENAME TO api_key_usage")
        wait_for(lambda: server.call("GET", "/readyz").status == 200, "recovery")


def test_a_clock_far_ahead_of_the_databases_freezes_and_sweeps_nothing(scene, url, database):
    sql(url, "CREATE FUNCTION public.clock_timestamp() RETURNS timestamptz RETURN now() - interval '400 days';"
             f"ALTER DATABASE {database} SET search_path = public, pg_catalog;"
             "UPDATE tenantctl.tenants SET cancel_at = now() - CASE slug WHEN 'busy' THEN interval '401 days' "
             "ELSE interval '30 days' END; INSERT INTO tenantctl.idempotency_keys "
             "SELECT 'c', days, '', 201, '', now() - days * interval '1 day' FROM unnest('{400,402}'::int[]) AS days")
    with scene.cli.serve():
        wait_for(lambda: sql(url, "SELECT key FROM tenantctl.idempotency_keys") == [("400",)], "the sweep")
    assert sql(url, "SELECT slug FROM tenantctl.tenants WHERE status = 'frozen'") == [("busy",)]


def test_a_role_with_few_connections_waits_for_them_and_gives_them_back(scene, key, url, database):
    role = f"few_{database}"
    sql(url, f"CREATE ROLE {role} LOGIN CONNECTION LIMIT 7 IN ROLE pg_read_all_data, pg_write_all_data")
    scene.cli = scene.cli.with_env(DATABASE_URL=local_url(scene.cluster.port, database, role))
    checks = scene.cli.json("doctor")["checks"]
    assert [check["status"] for check in checks if check["name"] == "connections"] == ["warning"]
    with scene.cli.serve() as server:
        with scene.waves(server, [("GET", "/v1/tenants", None)] * 64):
            serves_the_bystander(server, key)
            scene.cli.run("key", "revoke", key["api_key"]["id"])
        assert set(scene.answers) == {200}
        wait_for(lambda: len(sql(url, "SELECT 1 FROM pg_stat_activity WHERE usename = %s", role)) <= 6, "a free one")
