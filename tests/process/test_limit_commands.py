"""Limits on the command line."""
import signal

import pytest

from lab.postgres import sql
from lab.system import wait_for
from spending import hold_a_block, spend, used


def test_set_says_what_it_replaced_and_list_shows_what_is_used(cli):
    key = cli.issue_key("globex")
    cli.run("limit", "set", "requests", "5/total", "--key", key[:11])
    with cli.serve() as server:
        spend(server, key, 3)
    said = cli.run("limit", "set", "requests", "6/total", "--key", key[:11]).stderr
    assert f"Set requests 6/total on key {key[:11]}, in place of requests 5/total; 3 used, 3 left" in said
    row = cli.run("limit", "list", "--tenant", "globex").stdout.splitlines()[1]
    assert row.split() == ["key", key[:11], "requests", "6/total", "3", "█████·····", "never"]


def test_add_tops_up_and_remove_says_that_the_plan_applies_again(cli):
    cli.run("limit", "set", "tokens", "100/total", "--plan", "starter")
    assert cli.json("limit", "add", "tokens", "50", "--tenant", "globex")["amount"] == 150
    removal = cli.run("limit", "remove", "tokens", "total", "--tenant", "globex")
    assert "tokens 100/total applies again" in removal.stderr
    assert "unlimited/total" in cli.run("limit", "remove", "tokens", "total", "--tenant", "globex", code=3).stderr


def test_setting_the_amount_that_top_ups_had_reached_replaces_them(cli):
    cli.run("limit", "set", "tokens", "100/total", "--tenant", "globex")
    cli.run("limit", "add", "tokens", "50", "--tenant", "globex")
    assert "top-ups of 50" in cli.run("limit", "set", "tokens", "150/total", "--tenant", "globex").stderr
    assert "150/total" in cli.run("export").stdout


@pytest.mark.parametrize("words, said", [
    ([], "--key, --tenant or --all"),
    (["--all", "--tenant", "globex"], "cannot be given together"),
    (["", "--tenant", "globex"], "must not be empty"),
    (["tokens", "1w", "--tenant", "globex"], "from 1s to 1d, month or total"),
    (["--all"], "--yes is required")])
def test_a_release_that_is_unclear_or_unconfirmed_is_refused(bare, words, said):
    assert said in bare.run("limit", "release", *words, code=2).stderr


@pytest.mark.parametrize("words, said", [
    (["requests", "100", "--tenant", "globex"], "an amount and a window"),
    (["requests", "100/1w", "--tenant", "globex"], "from 1s to 1d, month or total"),
    (["requests", "100/1m"], "--key, --tenant or --plan"),
    (["requests", "100/1m", "--plan", ""], "--plan must not be empty"),
    (["requests", "100/1m", "--plan", "pro", "--tenant", "globex"], "cannot be given together")])
def test_a_slip_is_named_before_the_database_is_needed(bare, words, said):
    assert said in bare.run("limit", "set", *words, code=2).stderr


def test_a_limit_that_may_not_do_what_was_meant_gets_a_warning(cli):
    cli.run("catalog", "set", "analytics", "--name", "Analytics")
    said = cli.run("limit", "set", "requests", "1/1m", "--plan", "prro", "--product", "analytcs").stderr
    assert "no tenant is on the plan" in said and "did you mean analytics?" in said
    cli.run("limit", "set", "requests", "1/1m", "--plan", "starter", "--product", "analytics")
    assert "still applies" in cli.run("limit", "set", "requests", "9/1m", "--tenant", "globex").stderr


def test_lowering_a_limit_warns_of_refusals_only_if_more_is_gone_than_servers_merely_hold(cli):
    cli.run("limit", "set", "requests", "100000000/total", "--tenant", "globex")
    key = cli.issue_key("globex")
    with cli.serve() as server:
        admitted = hold_a_block(cli, server, key)
        server.process.send_signal(signal.SIGSTOP)
        lowered = cli.run("limit", "set", "requests", f"{admitted + 1}/total", "--tenant", "globex")
        assert "refused" not in lowered.stderr
    assert "refused from now" in cli.run("limit", "set", "requests", f"{admitted}/total", "--tenant", "globex").stderr


def test_tenant_show_has_the_limits_in_force(cli):
    assert "Limits" not in cli.run("tenant", "show", "globex").stdout
    cli.run("limit", "set", "requests", "1000/month", "--plan", "starter")
    assert "1000/month" in cli.run("tenant", "show", "globex").stdout.split("Limits")[1]


def test_verify_and_explain_show_limits_and_spend_nothing(cli):
    key = cli.issue_key("globex")
    cli.run("limit", "set", "requests", "1/total", "--tenant", "globex")
    assert cli.json("key", "verify", stdin=key)["limits"][0]["remaining"] == 1
    assert "1/total" in cli.run("key", "verify", stdin=key).stdout
    assert "1 of 1" in cli.run("key", "explain", key[:11]).stdout
    assert cli.json("key", "verify", "--use", "requests=2", stdin=key, code=6)["reason"] == "limit_exceeded"
    assert used(cli) == 0 and cli.json("usage") == []


def test_explain_gives_the_command_that_mends_a_used_up_limit(cli):
    key = cli.issue_key("globex")
    cli.run("limit", "set", "requests", "0/total", "--plan", "starter")
    explained = cli.json("key", "explain", key[:11], code=6)
    assert explained["reason"] == "limit_exceeded"
    cli.run(*explained["command"].split()[1:])
    cli.run("key", "explain", key[:11])


def test_explain_says_when_a_valid_key_has_nothing_left_of_a_meter(cli):
    key = cli.issue_key("globex")[:11]
    cli.run("limit", "set", "tokens", "5/total", "--tenant", "globex")
    assert "warning" not in cli.json("key", "explain", key)
    cli.run("meter", "record", "globex", "tokens=5")
    assert "no tokens left" in cli.run("key", "explain", key).stdout
    cli.run(*cli.json("key", "explain", key)["command"].split()[1:])
    cli.run("key", "explain", key, "--use", "tokens=1")


def test_explain_suggests_a_larger_plan_before_a_limit_that_would_outlast_it(cli):
    key = cli.issue_key("globex")[:11]
    cli.run("limit", "set", "requests", "0/month", "--plan", "starter")
    assert "limit remove requests month --tenant globex" in cli.json("key", "explain", key, code=6)["advice"]
    cli.run("limit", "set", "requests", "9M/month", "--plan", "enterprise")
    cli.run("limit", "set", "requests", "1M/period", "--plan", "pro")
    assert cli.json("key", "explain", key, code=6)["command"] == "tenantctl tenant update globex --plan pro"


def test_a_key_that_was_rotated_often_is_looked_up_without_walking_its_line(cli, url):
    """Counted in Postgres's probes, which a busy machine does not change."""
    def probes():
        wait_for(lambda: sql(url, "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()") == [(1,)],
                 "the commands' statistics")
        return sql(url, "SELECT seq_scan + idx_scan FROM pg_stat_user_tables WHERE relname = 'api_keys'")[0][0]

    key = cli.json("key", "issue", "globex", "--name", "restless")
    cli.run("limit", "set", "requests", "7/total", "--key", key["api_key"]["id"])
    with cli.serve() as server:
        for _ in range(40):
            key = server.call("POST", f"/v1/api-keys/{key['api_key']['id']}/rotate").json
    before = probes()
    assert cli.json("key", "verify", stdin=key["plaintext"])["limits"][0]["amount"] == 7
    assert cli.json("limit", "list", "--tenant", "globex")[0]["key_id"] == key["api_key"]["id"]
    assert probes() - before < 40
