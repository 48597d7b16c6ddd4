"""What was admitted, what is spent and what is billed add up, whatever the database does."""
import contextlib
import signal
import time

import psycopg2
import pytest

from lab.link import Link
from lab.postgres import Cluster, local_url, restore, sql
from lab.product import CHEAP_ARGON2, VERIFY_SECRET
from lab.system import ROOT, wait_for
from spending import Crowd, balance, billed, hold_a_block, slow_commits, spend, three_servers

CALL = {"use": {"tokens": 350}}


def prepaid_key(cli, tenant="globex", rate="100000000/total"):
    cli.run("limit", "set", "tokens", rate, "--tenant", tenant)
    return cli.issue_key(tenant)


@pytest.mark.parametrize("seconds", [2, 6], ids=["slow", "too slow to wait for"])
def test_slow_commits_cost_a_prepaid_total_only_what_was_admitted(cli, url, seconds):
    key = prepaid_key(cli)
    with cli.serve() as server, Crowd([server] * 2, key, **CALL) as crowd:
        with slow_commits(url, seconds):
            time.sleep(seconds + 3)
        back = time.monotonic()
        wait_for(lambda: crowd.count("valid", back) > 10, "calls to be admitted again")
    assert crowd.count("unavailable") > 0 or seconds == 2
    assert balance(cli) == (350 * crowd.count("valid"), 0, 0)
    assert billed(cli, "tokens") == 350 * crowd.count("valid")


def test_servers_take_turns_at_one_counter_when_commits_are_slow(cli, url):
    key = prepaid_key(cli, rate="300/total")
    with slow_commits(url, 0.1), three_servers(cli) as servers, contextlib.ExitStack() as stack:
        crowds = [stack.enter_context(Crowd([server] * 3, key, use={"tokens": 1})) for server in servers]
        wait_for(lambda: sum(crowd.count("valid") for crowd in crowds) > 120, "many commits")
    assert all(crowd.count("valid") > 9 and crowd.count("unavailable") == 0 for crowd in crowds)


def test_a_missing_standby_keeps_one_backend_for_each_servers_debits_and_costs_nothing(bare):
    with Cluster() as cluster:
        cli = bare.with_env(DATABASE_URL=cluster.url(), **CHEAP_ARGON2, **VERIFY_SECRET)
        cli.run("db", "migrate")
        cli.run("limit", "set", "tokens", "100000/total", "--plan", "starter")
        keys = [cli.issue_key(cli.json("tenant", "create", f"t-{n}", "--name", "T")["slug"]) for n in range(8)]
        with cli.serve() as server:
            cluster.configure("synchronous_standby_names", "gone")
            verdicts, until = [], time.monotonic() + 14
            while time.monotonic() < until:
                verdicts += spend(server, keys[len(verdicts) % len(keys)], 1, **CALL)
            backends = sql(cluster.url(), "SELECT wait_event, query LIKE '%post_debit%' FROM pg_stat_activity "
                                          "WHERE application_name = 'tenantctl'")
            cluster.configure("synchronous_standby_names", "")
            wait_for(lambda: spend(server, keys[0], 1, **CALL) == {"valid": 1}, "the key to work again")
        assert set(verdicts) == {"unavailable"} and len(verdicts) > len(keys)
        assert [event for event, is_debit in backends if is_debit] == ["SyncRep"]
        assert [event for event, _ in backends].count("SyncRep") <= 3, "the others are usage and last uses"
        assert sql(cluster.url(), "SELECT sum(taken) FROM tenantctl.limit_counters") == [(350,)]


def test_a_missing_standby_keeps_one_backend_for_each_sweep(bare):
    with Cluster() as cluster:
        cli = bare.with_env(DATABASE_URL=cluster.url())
        cli.run("db", "migrate")
        sql(cluster.url(), """
            INSERT INTO tenantctl.limit_counters SELECT gen_random_uuid(), gen_random_uuid(), '', 'm', '1s',
                '2020-01-01', '2020-01-02', 1 FROM generate_series(1, 15000);
            INSERT INTO tenantctl.usage_by_hour SELECT '2020-01-01', gen_random_uuid(), '', 'valid', 'm', 1, 1
                FROM generate_series(1, 15000)""")
        cluster.configure("synchronous_standby_names", "gone")
        with cli.serve() as server:
            wait_for(lambda: min(server.metric(f'task_failures_total{{task="{task}"}}')
                                 for task in ("old-counters", "old-usage")) >= 2, "a second try")
            stuck = sql(cluster.url(), "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
            cluster.configure("synchronous_standby_names", "")
        assert stuck == [(2,)]


def test_a_stop_outwaits_a_restart_of_the_database(bare):
    with Cluster() as cluster:
        cli = bare.with_env(DATABASE_URL=cluster.url(), **CHEAP_ARGON2, **VERIFY_SECRET)
        cli.run("db", "migrate")
        key = prepaid_key(cli, cli.json("tenant", "create", "globex", "--name", "Globex")["slug"])
        with cli.serve() as server:
            with Crowd([server], key, **CALL) as crowd:
                wait_for(lambda: crowd.count("valid") > 200, "a block")
                cluster.stop()
                wait_for(lambda: crowd.count("unavailable"), "the outage to show")
            server.process.terminate()
            time.sleep(1)
            cluster.start()
        assert balance(cli) == (350 * crowd.count("valid"), 0, 0)
        assert billed(cli, "tokens") == 350 * crowd.count("valid")


def test_a_killed_servers_block_is_uncertain_and_a_paused_ones_late_report_is_spent(cli):
    """Both in one test, since each waits until a server is given up."""
    cli.run("tenant", "create", "initech", "--name", "Initech")
    cli.run("limit", "set", "requests", "100000000/total", "--tenant", "globex")
    key, other = cli.issue_key("globex"), prepaid_key(cli, "initech")
    with cli.serve() as paused, cli.serve() as killed:
        with Crowd([killed], other, **CALL) as crowd:
            wait_for(lambda: balance(cli, "--tenant", "initech")[0] >= 50_000, "the first reports")
            killed.process.kill()
            killed.process.wait()
        admitted = hold_a_block(cli, paused, key)
        paused.process.send_signal(signal.SIGSTOP)
        assert balance(cli, "--tenant", "initech")[2] == 0
        wait_for(lambda: balance(cli)[1] == 0, "both servers to be given up", 30)

        spent, held, uncertain = balance(cli, "--tenant", "initech")
        assert held == 0 and spent <= 350 * (crowd.count("valid") + 1)
        assert 350 * crowd.count("valid") <= spent + uncertain
        listed = cli.run("limit", "list", "--tenant", "initech")
        assert listed.stdout.split()[-3:] == [str(spent), "0", str(uncertain)] and "limit release" in listed.stderr
        said = cli.run("limit", "release", "--all", "--yes").stderr
        assert f"Released {uncertain} of tokens 100000000/total for tenant initech" in said and "too many" in said
        assert balance(cli, "--tenant", "initech") == (spent, 0, 0)
        assert len(cli.events("--action", "limit.released")) == 2

        paused.process.send_signal(signal.SIGCONT)
        admitted += spend(paused, key, 1)["valid"]
        assert sum(balance(cli)) >= admitted
    assert balance(cli) == (admitted, 0, 0)


def test_a_key_over_its_own_limit_takes_nothing_from_its_tenant_even_for_a_moment(cli, cluster, database, url):
    good, greedy = prepaid_key(cli, rate="1000/total"), cli.issue_key("globex")
    cli.run("limit", "set", "tokens", "800/total", "--key", greedy[:11])
    with cli.serve() as near, Link(cluster.port, round_trip=0.02) as link:
        assert spend(near, greedy, 1, use={"tokens": 210}) == {"valid": 1}
        sql(url, "ALTER TABLE tenantctl.limit_counters ADD CONSTRAINT never_overdrawn CHECK (taken < 400)")
        with cli.with_env(DATABASE_URL=local_url(link.port, database)).serve() as far:
            with Crowd([far] * 2, greedy, use={"tokens": 700}) as retries:
                assert spend(near, good, 8, use={"tokens": 10}) == {"valid": 8}
                wait_for(lambda: len(retries.answers) > 10, "retries")
        assert {answer.verdict for answer in retries.answers} == {"limit_exceeded"}
        sql(url, "ALTER TABLE tenantctl.limit_counters DROP CONSTRAINT never_overdrawn")
        assert spend(near, good, 8, use={"tokens": 100}) == {"valid": 7, "limit_exceeded": 1}
    assert [(one["metadata"]["subject"], one["metadata"]["used"], one["metadata"]["remaining"])
            for one in cli.events("--action", "limit.reached")] == [("key", 210, 590), ("tenant", 990, 10)]


HOLDS = {"a lock": "SELECT FROM tenantctl.limit_counters FOR UPDATE",
         "an insert": "INSERT INTO tenantctl.limit_counters SELECT tenant_id, key_id, product, 'images', time_window, "
                      "starts_at, kept_until, 0 FROM tenantctl.limit_counters"}


@pytest.mark.parametrize("window, hold", [("total", "a lock"), ("86399s", "a lock"), ("total", "an insert")])
def test_a_locked_counter_holds_up_only_its_own_calls_and_doctor_finds_it(cli, cluster, database, window, hold):
    for meter in ("tokens", "images"):
        cli.run("limit", "set", meter, f"300/{window}", "--plan", "starter")
    cli.run("tenant", "create", "initech", "--name", "Initech")
    locked, other = cli.issue_key("globex"), cli.issue_key("initech")
    both = {"use": {"tokens": 1, "images": 1}}
    with cli.serve() as server:
        assert spend(server, locked, 1, use={"tokens": 1}) == {"valid": 1}
        with cluster.transaction(database) as holder:
            holder.execute(HOLDS[hold])
            with Crowd([server] * 3, locked, **both) as crowd:
                assert spend(server, other, 100, **both) == {"valid": 100}
                checks = {check["name"]: check for check in cli.json("doctor", code=6)["checks"]}
            assert f"backend {holder.connection.get_backend_pid()} " in checks["limit counters"]["message"]
            assert "locked, so calls that need it become unavailable" in server.log()
        assert {answer.verdict for answer in crowd.answers} == {"unavailable"}
        assert spend(server, locked, 1, **both) == {"valid": 1}
    assert {one["meter"]: one["used"] for one in cli.json("limit", "list", "--tenant", "globex")} == {
        "tokens": 2, "images": 1}


def test_a_role_that_only_reads_cannot_keep_a_server_alive_or_debit(cli, cluster, database, url):
    sql(url, f"CREATE ROLE reads_{database} LOGIN; GRANT USAGE ON SCHEMA tenantctl TO reads_{database};"
             f"GRANT SELECT ON ALL TABLES IN SCHEMA tenantctl TO reads_{database}")
    with pytest.raises(psycopg2.Error, match="permission denied"):
        sql(local_url(cluster.port, database, f"reads_{database}"),
            "SELECT tenantctl.note_debit(gen_random_uuid(), NULL, 1, '')")


def test_what_1_1_0_had_counted_is_spent_and_a_release_waits_for_the_finish(bare, url):
    restore(url, (ROOT / "tests/fixtures/1.1.0/dump.sql").read_text())
    cli = bare.with_env(DATABASE_URL=url)
    cli.run("db", "migrate")
    counted = [one for one in cli.json("limit", "list") if one.get("used")]
    assert counted and all(one["spent"] == one["used"] for one in counted)
    assert "db migrate --finish" in cli.run("limit", "release", "--all", "--yes", code=4).stderr
    cli.run("db", "migrate", "--finish")
    assert "Unchanged" in cli.run("limit", "release", "--all", "--yes").stderr
