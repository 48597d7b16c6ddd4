"""What a server does by itself: each task has a name, fails alone, and ends in time."""
import http.client
import re
import time
from pathlib import Path

from lab.loads import Scene
from lab.postgres import sql
from lab.product import request
from lab.system import free_port, is_listening, wait_for

# The promise is 25 seconds. This leaves a busy machine room, and is what Kubernetes allows before it kills.
STOP_SECONDS = 30


def thread_names(server):
    return [path.read_text().strip() for path in Path(f"/proc/{server.process.pid}/task").glob("*/comm")]


def test_every_thread_is_named_after_its_work(cli):
    key = cli.issue_key("globex")
    with cli.serve() as server:
        assert server.verdict(key) == "valid"
        assert server.call("GET", "/v1/tenants").status == 200
        names = thread_names(server)
        has_tsan_thread = "libtsan" in Path(f"/proc/{server.process.pid}/maps").read_text()
    assert {"network", "lease", "reads", "expiries", "db-watchdog"} <= set(names)
    assert names.count("tenantctl") == (2 if has_tsan_thread else 1)


def break_cancellations(cli, url):
    cli.run("tenant", "create", "leaving", "--name", "Leaving")
    sql(url, """CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not today'; END $$;
                UPDATE tenantctl.tenants SET cancel_at = now() WHERE slug = 'leaving';
                CREATE TRIGGER refuse BEFORE UPDATE ON tenantctl.tenants FOR EACH ROW EXECUTE FUNCTION refuse()""")


def test_a_chore_that_fails_warns_once_and_holds_up_no_other(cli, url):
    break_cancellations(cli, url)
    with cli.serve() as server:
        wait_for(lambda: "cancellations fails" in server.log(), "the warning")
        cli.issue_key("globex", "--expires", "2s")
        wait_for(lambda: cli.events("--action", "apikey.expired"), "the key's expiry")
        assert len(re.findall("cancellations fails: .*not today", server.log())) == 1


def test_metrics_show_the_task_that_fails_and_the_server_stays_ready(cli, url):
    break_cancellations(cli, url)
    with cli.serve() as server:
        def last_success(task):
            return server.metric(f'task_last_success_timestamp_seconds{{task="{task}"}}')

        started = last_success("cancellations")
        wait_for(lambda: server.metric('task_failures_total{task="cancellations"}') >= 2, "two failures")
        wait_for(lambda: last_success("expiries") > started, "another task's success")
        assert last_success("cancellations") == started
        assert server.metric('task_failures_total{task="expiries"}') == 0
        assert server.call("GET", "/readyz").status == 200
        sql(url, "DROP TRIGGER refuse ON tenantctl.tenants")
        wait_for(lambda: last_success("cancellations") > started, "its recovery")


def test_counts_that_cannot_be_written_are_a_backlog(cli, cluster, database):
    key = cli.issue_key("globex")
    with cli.serve() as server:
        with cluster.transaction(database) as held:
            held.execute("LOCK tenantctl.usage_by_hour")
            assert server.verdict(key) == "valid"
            assert server.metric('task_backlog{task="usage-counts"}') == 2, "one of the tenant, and one of the key"
        wait_for(lambda: server.metric('task_backlog{task="usage-counts"}') == 0, "the write")


def test_a_stop_that_requests_outlast_flushes_usage_ends_in_time_and_says_what_was_left(cli, cluster, database):
    key = cli.issue_key("globex")
    doomed = cli.json("key", "issue", "globex", "--name", "doomed")["api_key"]
    with cli.serve() as server, cluster.transaction(database) as held:
        held.execute("SELECT 1 FROM tenantctl.tenants FOR UPDATE; LOCK tenantctl.projects")
        revoke, export = server.connect(), server.connect()
        revoke.request("DELETE", f"/v1/api-keys/{doomed['id']}")  # It would wait five minutes for its turn.
        export.request("GET", f"/v1/tenants/{doomed['tenant_id']}/export")  # It waits two, inside a statement.
        assert server.verdict(key) == "valid"
        server.process.terminate()
        assert server.process.wait(STOP_SECONDS) == 0
    assert revoke.getresponse().status == 503
    assert "network did not finish in time, with 1 left: those requests get no answer" in server.log()
    assert "reports did not finish in time: 1 job cut short" in server.log()
    assert sql(cli.env["DATABASE_URL"], "SELECT sum(verifies) FROM tenantctl.usage_by_key") == [(1,)]


def test_a_log_that_nobody_reads_does_not_keep_a_server_from_ending(cli):
    port = free_port()
    process = cli.start("serve", "--listen", f"127.0.0.1:{port}")
    wait_for(lambda: is_listening(port), "the server")
    connection = http.client.HTTPConnection("127.0.0.1", port)
    for _ in range(1000):  # Their lines are more than a pipe holds.
        request(connection, "GET", "/" + "x" * 200)
    process.terminate()
    assert process.wait(STOP_SECONDS) == 0


def test_a_crowd_of_changes_starts_no_more_threads_than_its_connections_can_use(cli, cluster, database):
    scene = Scene(cli, cluster, database)
    with cli.with_env(TENANTCTL_DATABASE_POOL_SIZE="4").serve() as server:
        creations = [("POST", "/v1/tenants", {"slug": f"t-{number}", "name": "T"}) for number in range(100)]
        scene.collect(scene.send(server, creations))
        assert scene.answers == {201: 100}
        assert thread_names(server).count("writes") <= 4


def test_revokes_for_many_locked_tenants_all_leave_their_threads_to_others(cli, cluster, database, url):
    sql(url, "INSERT INTO tenantctl.tenants (id, slug, name, folded_name, status, kind, plan, created_at, updated_at) "
             "SELECT gen_random_uuid(), 'locked-' || n, 'L', 'l', 'active', 'customer', 'starter', now(), now() "
             "FROM generate_series(1, 200) AS n")
    locked = sql(url, "SELECT id::text FROM tenantctl.tenants WHERE name = 'L'")
    scene = Scene(cli, cluster, database)
    with cli.serve() as server:
        with cluster.transaction(database) as held:
            held.execute("SELECT 1 FROM tenantctl.tenants WHERE name = 'L' FOR UPDATE")
            waiting = scene.send(server, [("POST", "/v1/api-keys/revoke-all", {"tenant_id": id}) for (id,) in locked])
            wait_for(lambda: thread_names(server).count("endings") > 120, "stand-ins for them", 20)
        scene.collect(waiting)


def test_a_chore_that_the_database_turns_down_warns_although_that_is_no_outage(cli, url):
    sql(url, "ALTER TABLE tenantctl.expiry_watch RENAME TO elsewhere")
    with cli.serve() as server:
        wait_for(lambda: "expiries fails" in server.log(), "the warning", 20)


def test_look_ups_that_keep_hanging_warn_once_and_show_no_success(cli, cluster, database):
    with cli.serve() as server, cluster.transaction(database) as held:
        held.execute("LOCK tenantctl.api_key_usage")
        successes = set()
        for _ in range(3):
            assert server.verdict("bp_" + "A" * 22) == "unavailable"
            time.sleep(0.2)
            successes.add(server.metric('task_last_success_timestamp_seconds{task="key-lookups"}'))
        assert len(successes) == 1
        assert server.log().count("cannot be looked up") == 1
