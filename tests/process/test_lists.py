"""What all lists share, and how figures are shown."""
import csv
import json

import pytest

from lab.postgres import sql
from lab.terminal import Terminal
from process.command_tree import commands

EVERYTHING = """
[products.app]
name = "=App"
[meters.tokens]
durable = true
[plans.starter]
products = ["app"]
features = { sso = true }
limits = { tokens = "5M/period", seats = "5/at-once" }
[tenants.globex.projects.web]
[tenants.other]
name = "Other"
"""
OF_TENANTS = ["project list", "entitlement list", "feature list", "key list", "limit list", "credit list", "slot list",
              "meter entries", "audit list", "catalog requests", "token list", "usage"]
EMPTY_HERE = ["hold list", "statement list", "stripe overage", "webhook list"]
OF_NO_TENANT = ["tenant list", "catalog list", "plan list", "meter list"]


@pytest.fixture
def furnished(cli):
    cli.run("apply", "-f", "-", stdin=EVERYTHING)
    for command in ("key issue globex --name k --scope a --scope b", "credit grant globex tokens 1,000",
                    "slot take globex seats ann", "meter record globex tokens=1.5k", "catalog request globex app",
                    "token issue own --role read --tenant globex"):
        cli.run(*command.split())
    return cli


def test_every_list_is_known_here(bare):
    assert {" ".join(path) for path in commands(bare) if path[-1:] == ("list",)} <= {
        *OF_TENANTS, *EMPTY_HERE, *OF_NO_TENANT}


def test_every_list_takes_its_tenant_both_ways(furnished):
    for command in OF_TENANTS + EMPTY_HERE:
        words = command.split()
        listed = furnished.json(*words, "globex")
        assert listed == furnished.json(*words, "--tenant", "globex"), command
        assert bool(listed) == (command in OF_TENANTS), command
        furnished.run(*words, "globex", "--tenant", "other", code=2)
        furnished.run(*words, "--tenant", "nobody", code=3)
    assert furnished.json("token", "list", "other") == []


def test_every_list_has_a_row_of_csv_for_each_item(furnished):
    for command in OF_TENANTS + EMPTY_HERE + OF_NO_TENANT:
        words = command.split() + ([] if command in OF_NO_TENANT else ["globex"])
        header, *rows = csv.reader(furnished.run(*words, "--format", "csv").stdout.splitlines())
        assert len(header) > 2 and len(rows) == len(furnished.json(*words)), command
        assert all(len(row) == len(header) and sum(map(bool, row)) > 2 for row in rows), command
        furnished.run(*words, "--format", "csv", "--json", code=2)


def test_csv_has_slugs_and_whole_lists_and_runs_no_formula(furnished):
    (key,) = csv.DictReader(furnished.run("key", "list", "--format", "csv").stdout.splitlines())
    assert (key["tenant"], json.loads(key["scopes"])) == ("globex", ["a", "b"])
    assert "'=App" in furnished.run("catalog", "list", "--format", "csv").stdout


def test_digits_are_grouped_on_a_terminal_and_not_in_a_pipe(furnished):
    assert "5000000/period" in furnished.run("limit", "list", "globex").stdout
    with Terminal(furnished, 120) as terminal:
        assert "5,000,000/period +1,000 credits" in terminal.run("tenantctl limit list globex")


def test_a_narrow_terminal_shows_the_change_that_was_asked_about(cli):
    cli.run("tenant", "update", "globex", "--plan", "enterprise", "--name", "n" * 200)
    with Terminal(cli, 80) as terminal:
        _, row = terminal.run("tenantctl audit list --changed plan").splitlines()
    assert "globex" in row and "starter -> enterprise" in row


def test_a_narrow_terminal_shows_the_one_member_of_an_object_that_changed(cli):
    for organization in ("org_9ybsU1dN2dKfDkBi", "org_9ybsU1dN2dKfDkBj"):
        cli.run("tenant", "update", "globex", "--external-id", f"auth0={organization}")
    with Terminal(cli, 80) as terminal:
        assert "kBi -> org_9ybsU1dN2dKfDkBj" in terminal.run("tenantctl audit list --changed external_ids")


def test_a_narrow_list_of_limits_has_whole_prefixes(cli):
    key = cli.issue_key("globex", "--limit", "a_meter_with_a_rather_long_name=1000B/month")
    with Terminal(cli, 60) as terminal:
        assert key[:11] in terminal.run("tenantctl limit list globex")


def test_usage_ranks_the_largest_and_says_what_it_plots(cli, url):
    sql(url, "INSERT INTO tenantctl.usage_by_hour SELECT date_trunc('hour', now()), md5(n::text)::uuid, '', 'valid', "
             "'requests', 9 - n, n FROM generate_series(1, 5) AS n")
    assert [row["used"] for row in cli.json("usage", "--top", "2", "--since", "yesterday")] == [5, 4]
    title, header, *rows = cli.run("usage", "--top", "2").stdout.splitlines()
    assert title.startswith("requests: 15 used") and title.endswith("the top 2 of 5")
    assert header.endswith("CHART OF USED") and len(rows) == 2
    assert "CHART OF VERIFIES" in cli.run("usage", "--by", "outcome").stdout
    cli.run("usage", "--top", "0", code=2)


def test_an_empty_report_names_both_of_its_ends(cli):
    said = cli.run("usage", "--since", "2020-01-01", "--until", "2020-02-01").stderr
    assert "No usage from 2020-01-01 00:00 UTC until 2020-02-01 00:00 UTC" in said


@pytest.mark.parametrize("command, warning", [
    ("usage --since 2m", "For 2 months"), ("statement list --since 1m", "For 1 month"),
    ("audit list --since 6m", "For 6 months"), ("limit set requests 1M/1m --tenant globex", "1M/month"),
    ("key issue globex --name k --limit tokens=5/m", "5/month"),
    ("limit set request 5/min --tenant globex", "did you mean requests?"),
    ("usage --meter request", "did you mean requests?"), ("check globex --use request=1", "did you mean requests?")])
def test_a_likely_slip_is_warned_of(cli, command, warning):
    assert warning in cli.run(*command.split()).stderr
