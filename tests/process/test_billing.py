"""Periods close once, and each unit is in one statement, with several real servers and whatever happens to them."""
import signal
import time

import pytest

from lab.link import Link
from lab.postgres import local_url, sql
from lab.product import VERIFY
from lab.receiver import WEBHOOKS
from lab.system import wait_for
from spending import Crowd, balance, end_periods, slow_commits, spend, three_servers

CALL = {"use": {"tokens": 7}}


def billed_key(cli, *options, amount=1_000_000, durable=False):
    cli.run("meter", "set", "tokens", "--durable" if durable else "--no-durable")
    cli.run("limit", "set", "tokens", f"{amount}/period", "--plan", "starter", *options)
    return cli.issue_key("globex")


def lines(cli):
    return [statement["meters"][0] for statement in cli.json("statement", "list")]


def restart(cli):
    cli.run("tenant", "update", "globex", "--restart-period")


@pytest.mark.parametrize("durable", [False, True], ids=["blocks", "durable"])
def test_under_load_each_unit_is_in_one_statement_through_changes_and_deletion(cli, server_role, durable):
    key = billed_key(cli, "--overage", "unlimited", amount=700, durable=durable)
    cli.run("limit", "set", "tokens", "70/period", "--plan", "small", "--overage", "unlimited")
    cli.run("credit", "grant", "globex", "tokens", 1400)
    with three_servers(server_role) as servers:
        with Crowd(servers * 2, key, **CALL) as crowd:
            # Each closing is awaited, since a restart just before the anchor would end the same period as the anchor.
            for change, closings in ((["--restart-period"], 0), (["--plan", "small"], 0),
                                     (["--billing-anchor", "4s"], 2), (["--restart-period"], 3)):
                before = crowd.count("valid")
                wait_for(lambda: crowd.count("valid") > before + 400, "more calls")
                server_role.run("tenant", "update", "globex", *change)
                wait_for(lambda: len(lines(cli)) >= closings, f"{closings} closings")
            for step in (["archive"], ["delete", "--yes"]):
                server_role.run("tenant", *step, "globex")
        wait_for(lambda: cli.json("statement", "list")[-1].get("final"), "the last statement")
    statements = cli.json("statement", "list")
    assert [one["period_start"] for one in statements[1:]] == [one["period_end"] for one in statements[:-1]]
    assert [sum(line[kind] for line in lines(cli)) for kind in ("spent", "from_credits", "excess", "uncertain")] == [
        7 * crowd.count("valid"), 1400, 0, 0]
    assert len(cli.events("--action", "usage.period_closed")) == len(statements)
    assert crowd.count("unavailable") == 0


@pytest.mark.parametrize("removes_month", [False, True], ids=["beside", "in place"])
def test_a_month_that_becomes_a_period_under_load_is_carried_over_exactly(cli, server_role, removes_month):
    cli.run("limit", "set", "tokens", "100000000/month", "--plan", "starter")
    key = cli.issue_key("globex")
    with three_servers(server_role) as servers:
        with Crowd(servers, key, **CALL) as crowd:
            time.sleep(2.5)  # Servers take blocks only once their terms have stood for a while.
            cli.run("limit", "set", "tokens", "700/period", "--plan", "starter", "--overage", "unlimited")
            if removes_month:
                cli.run("limit", "remove", "tokens", "month", "--plan", "starter")
            before = crowd.count("valid")
            wait_for(lambda: crowd.count("valid") > before + 1000, "more calls")
        restart(cli)
        assert cli.json("statement", "show", "globex", "--period", "last")["meters"][0]["spent"] == \
            7 * crowd.count("valid")


def test_three_servers_admit_just_the_allowance_credits_and_overage(cli):
    key = billed_key(cli, "--overage", 7000, amount=7000)
    cli.run("credit", "grant", "globex", "tokens", 7000)
    with three_servers(cli) as servers, Crowd(servers * 2, key, **CALL) as crowd:
        wait_for(lambda: balance(cli) == (21_000, 0, 0), "all to be spent")
    assert crowd.count("valid") == 3000
    assert cli.json("limit", "list", "--tenant", "globex")[0]["spent_from"] == {
        "allowance": 7000, "credits": 7000, "overage": 7000, "excess": 0}


def test_a_paused_servers_units_are_uncertain_and_then_go_into_the_open_period(cli):
    key = billed_key(cli)
    with cli.serve() as paused, cli.serve():
        admitted = 7 * spend(paused, key, 1, **CALL)["valid"]
        paused.process.send_signal(signal.SIGSTOP)
        restart(cli)
        wait_for(lambda: lines(cli), "the server to be given up")
        [closed] = lines(cli)
        assert closed["spent"] + closed["uncertain"] >= admitted == 7
        paused.process.send_signal(signal.SIGCONT)
        wait_for(lambda: balance(cli)[0] == admitted - closed["spent"], "the late report")
    assert lines(cli) == [closed]


def test_a_kill_during_a_slow_closing_leaves_one_statement(cli, url):
    billed_key(cli)
    cli.run("meter", "record", "globex", "tokens=5")
    restart(cli)
    with slow_commits(url, 2), cli.serve() as killed:
        wait_for(lambda: sql(url, "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'"), "the commit")
        killed.process.kill()
        killed.process.wait()
    with three_servers(cli):
        assert cli.json("statement", "show", "globex", "--period", "last")["meters"][0]["spent"] == 5
    assert len(lines(cli)) == len(cli.events("--action", "usage.period_closed")) == 1


def test_a_locked_counter_puts_off_only_its_own_period(cli, cluster, database):
    billed_key(cli)
    cli.run("meter", "record", "globex", "tokens=5")
    cli.run("tenant", "create", "initech", "--name", "Initech")
    for slug in ("globex", "initech"):
        cli.run("tenant", "update", slug, "--restart-period")
    with cluster.transaction(database) as locker:
        locker.execute("SELECT FROM tenantctl.limit_counters FOR UPDATE")
        with cli.serve():
            cli.run("statement", "show", "initech", "--period", "last")
            assert "not closed yet" in cli.run("statement", "list").stderr
            locker.connection.rollback()
            cli.run("statement", "show", "globex", "--period", "last")


def test_many_periods_that_end_at_once_are_each_closed_once_from_afar(cli, cluster, database, url):
    key = billed_key(cli)
    cli.run("tenant", "import", "-", stdin="slug,name\n" + "".join(f"t-{n:04},T\n" for n in range(3500)))
    end_periods(url, 0)
    with Link(cluster.port, round_trip=0.04) as link, \
            three_servers(cli.with_env(DATABASE_URL=local_url(link.port, database))) as servers, \
            Crowd(servers, key, **CALL) as crowd:
        wait_for(lambda: sql(url, "SELECT count(*) FROM tenantctl.statements") == [(3501,)], "all statements")
    assert sql(url, "SELECT count(*), count(DISTINCT tenant_id) FROM tenantctl.audit_events "
                    "WHERE action = 'usage.period_closed'") == [(3501, 3501)]
    assert {answer.verdict for answer in crowd.answers} <= {"valid"}


def test_a_threshold_has_one_event_although_its_server_is_killed_at_once(cli):
    key = billed_key(cli, "--notify-at", "80", amount=100, durable=True)
    with cli.serve() as killed:
        assert killed.call("POST", VERIFY, {"key": key, "use": {"tokens": 80}}).json["valid"]
        killed.process.kill()
        killed.process.wait()
    with three_servers(cli) as servers:
        wait_for(lambda: cli.events("--action", "limit.threshold_crossed"), "the event")
        for server in servers:
            spend(server, key, 1, use={"tokens": 1})
        time.sleep(1.5)
    assert [event["metadata"]["spent"] for event in cli.events("--action", "limit.threshold_crossed")] == [80]


def test_a_webhook_delivers_a_statement(cli, receiver):
    billed_key(cli)
    hooked = cli.with_env(**WEBHOOKS)
    hooked.run("webhook", "create", "billing", "--url", receiver.url(), "--action", "usage.period_closed")
    restart(cli)
    with hooked.serve():
        wait_for(lambda: receiver.taken, "the delivery")
    assert [event["metadata"]["meters"] for event in receiver.taken[0].events] == [lines(cli)]
