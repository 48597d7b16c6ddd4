"""`credit` and `statement`, and periods in `limit`, `tenant` and files."""
import csv
import io
import json

import pytest

from lab.postgres import dump, sql


@pytest.fixture
def billed(cli):
    cli.run("limit", "set", "tokens", "100/period", "--plan", "starter", "--overage", 50,
            "--notify-at", "80%", "--notify-at", 100)
    return cli


@pytest.fixture
def closed(billed):
    """globex has one statement."""
    billed.run("tenant", "update", "globex", "--erp-customer-id", "=E1", "--stripe-customer-id", "cus_hidden")
    billed.run("meter", "record", "globex", "tokens=130")
    billed.run("meter", "adjust", "globex", "tokens=-10", "--reason", "r")
    billed.run("tenant", "update", "globex", "--restart-period")
    with billed.serve():
        billed.run("statement", "show", "globex", "--period", "last")
    return billed


def test_a_limit_says_its_options_and_keeps_them(billed):
    said = billed.run("limit", "set", "tokens", "200/period", "--plan", "starter").stderr
    assert "Set tokens 200/period with overage 50 and alerts at 80%, 100%" in said
    cleared = billed.json("limit", "set", "tokens", "200/period", "--plan", "starter", "--overage", 0, "--no-notify")
    assert not {"overage", "notify_at"} & set(cleared)


def test_a_limit_that_becomes_zero_loses_its_thresholds_so_that_its_export_applies(billed):
    assert "notify_at" not in billed.json("limit", "set", "tokens", "0/period", "--plan", "starter")
    billed.run("apply", "-f", "-", stdin=billed.run("export").stdout)


def test_thresholds_may_be_a_list(cli):
    done = cli.run("limit", "set", "tokens", "100/period", "--plan", "starter", "--notify-at", "80,100")
    assert "alerts at 80%, 100%" in done.stderr and "not a list" not in done.stderr


def test_what_may_surprise_about_a_period_is_said(billed):
    billed.run("limit", "set", "tokens", "5/month", "--plan", "starter")
    said = billed.run("limit", "set", "tokens", "200/period", "--tenant", "globex").stderr
    assert "tokens 5/month applies as well" in said and "overage and thresholds no longer apply" in said


def test_a_credit_is_granted_once_listed_and_voided(billed):
    grant = ("credit", "grant", "globex", "tokens", 30, "--expires", "365d", "--id", "order-981")
    assert "Granted globex 30 tokens until" in billed.run(*grant).stderr
    assert "Unchanged" in billed.run(*grant).stderr
    billed.run("meter", "record", "globex", "tokens=110")
    assert "100/period +20 credits +50 overage  110 (10 from credits)" in billed.run(
        "limit", "list", "--tenant", "globex").stdout
    assert billed.run("credit", "list").stdout.split()[8:14] == ["globex", "order-981", "tokens", "active", "30", "10"]
    assert "20 of 30 tokens unspent" in billed.run("credit", "void", "globex", "order-981").stderr
    assert billed.json("credit", "list", "globex", "--live") == []


def test_the_fullest_limits_are_listed_with_their_tenants(billed):
    for slug, units in (("initech", 120), ("hooli", 79)):
        billed.run("tenant", "create", slug, "--name", slug)
        billed.run("meter", "record", slug, f"tokens={units}")
    billed.run("meter", "record", "globex", "tokens=80")
    rows = billed.run("limit", "list", "--over", "80%").stdout.splitlines()[1:]
    assert [(row.split()[0], row.split()[-3]) for row in rows] == [("initech", "120%"), ("globex", "80%")]


def test_a_plan_changes_and_a_tenant_freezes_at_the_periods_end(billed):
    billed.run("tenant", "update", "globex", "--billing-anchor", "2027-01-31T09:30:00Z")
    end = billed.json("statement", "show", "globex")["period_end"]
    assert billed.json("tenant", "update", "globex", "--plan", "free", "--at", "period-end")["next_plan_at"] == end
    assert billed.json("tenant", "cancel", "globex", "--at-period-end")["cancel_at"] == end


def test_without_a_server_the_last_period_is_a_conflict(billed):
    billed.run("tenant", "update", "globex", "--restart-period")
    assert "not closed yet" in billed.run("statement", "show", "globex", "--period", "last", code=4).stderr


def test_the_csv_has_the_figures_and_the_billing_ids(closed):
    [row] = csv.DictReader(io.StringIO(closed.run("statement", "list", "--since", "1d", "--format", "csv").stdout))
    wanted = {"tenant": "globex", "erp_customer_id": "'=E1", "stripe_cust_id": "cus_hidden", "included": "100",
              "spent": "120", "overage": "20", "adjusted": "-10"}
    assert {name: row[name] for name in wanted} == wanted


def test_a_customer_checks_a_statement_offline_also_after_a_prune(closed, bare, tmp_path):
    (tmp_path / "audit.pub").write_text(closed.run("audit", "keygen", "audit.key", "--origin", "example.com/a").stdout)
    closed.run("audit", "checkpoint", "--sign", "audit.key")
    proof = closed.run("statement", "show", "globex", "--proof").stdout
    closed.run("tenant", "create", "initech", "--name", "Initech")
    closed.run("audit", "prune", "--before", "0s", "--archive", "old.jsonl", "--yes")
    assert closed.events("--action", "usage.period_closed") == []
    assert closed.run("statement", "show", "globex", "--proof").stdout == proof
    assert "cus_hidden" not in proof and json.loads(proof)["metadata"]["meters"][0]["overage"] == 20
    check = ("audit", "verify", "--proof", "proof.json", "--key", "audit.pub", "--strict")
    for text, code in ((proof, 0), (proof.replace('"overage":20', '"overage":2'), 6)):
        (tmp_path / "proof.json").write_text(text)
        bare.run(*check, code=code)


def test_a_deleted_tenants_slug_finds_its_statements_after_a_prune(closed, tmp_path):
    closed.run("tenant", "archive", "globex")
    closed.run("tenant", "delete", "globex", "--yes")
    closed.run("audit", "prune", "--before", "0s", "--archive", tmp_path / "old.jsonl", "--yes")
    assert len(closed.json("statement", "list", "globex")) == 1


def test_a_statement_that_was_edited_has_no_proof(closed, url):
    closed.run("audit", "keygen", "audit.key", "--origin", "example.com/a")
    closed.run("audit", "checkpoint", "--sign", "audit.key")
    sql(url, """UPDATE tenantctl.statements SET body = replace(body::text, '"overage":20', '"overage":99')::json""")
    assert "was changed" in closed.run("statement", "show", "globex", "--proof", code=6).stderr


def test_export_and_erasure_reach_credits_and_statements(closed, url):
    closed.run("credit", "grant", "globex", "tokens", 5)
    exported = json.loads(closed.run("tenant", "export", "globex").stdout)
    assert (len(exported["credits"]), len(exported["statements"])) == (1, 1)
    closed.run("tenant", "archive", "globex")
    closed.run("tenant", "delete", "globex", "--yes")
    closed.run("audit", "erase", "--tenant", "globex", "--yes")
    assert not any(trace in dump(url) for trace in (exported["tenant_id"], "globex", "cus_hidden"))


FILE = """
[plans.pro.limits]
tokens = [{ limit = "5000/period", overage = "unlimited", notify_at = [80, 100] }, "50/1m"]

[tenants.globex]
plan = "pro"
status = "active"
billing_anchor = 2027-01-31T09:30:00Z
cancel_at_period_end = true
"""


def test_apply_and_export_know_anchors_overage_and_thresholds(cli):
    cli.run("apply", "-f", "-", stdin=FILE)
    assert cli.json("tenant", "show", "globex")["cancel_at"].endswith("T09:30:00Z")
    exported = cli.run("export").stdout
    assert '{ limit = "5000/period", overage = "unlimited", notify_at = [80, 100] }' in exported
    assert "billing_anchor = 2027-01-31T09:30:00Z" in exported
    for text in (FILE, exported):
        cli.run("apply", "-f", "-", "--check", stdin=text)
    cli.run("apply", "-f", "-", "--check", stdin=FILE.replace('"unlimited"', "7"), code=6)


def test_a_file_does_not_thaw_a_tenant_whose_period_has_ended(cli, url):
    cli.run("apply", "-f", "-", stdin=FILE)
    sql(url, "UPDATE tenantctl.tenants SET cancel_at = now()")
    cli.run("apply", "-f", "-", stdin=FILE)
    assert cli.json("tenant", "show", "globex")["status"] == "frozen"


def test_a_file_changes_the_plan_at_the_periods_end_once(cli, url):
    file = '[tenants.globex]\nplan = "starter"\nnext_plan = "free"\nnext_plan_at = "period-end"\n'
    cli.run("apply", "-f", "-", stdin=file)
    assert cli.json("tenant", "show", "globex")["next_plan_at"] == cli.json("statement", "show", "globex")["period_end"]
    sql(url, "UPDATE tenantctl.tenants SET next_plan_at = now() - interval '1 hour'")
    cli.run("apply", "-f", "-", stdin=file)
    tenant = cli.json("tenant", "show", "globex")
    assert (tenant["plan"], tenant.get("next_plan")) == ("free", None)


def test_a_misspelt_option_in_a_file_names_its_line(cli):
    said = cli.run("apply", "-f", "-", stdin=FILE.replace("notify_at", "notify"), code=2).stderr
    assert "line 3" in said and '"notify"' in said


def test_an_import_sets_anchors(cli):
    cli.run("tenant", "import", "-", stdin="slug,name,billing_anchor\nglobex,Globex,2026-05-24 09:30\n")
    assert cli.json("tenant", "show", "globex")["billing_anchor"] == "2026-05-24T09:30:00Z"


def test_the_csv_of_limits_has_every_field_of_their_json(billed):
    [limit] = billed.json("limit", "list", "globex")
    [row] = csv.DictReader(io.StringIO(billed.run("limit", "list", "globex", "--format", "csv").stdout))
    assert set(limit) <= set(row)
    assert json.loads(row["remaining_from"]) == {"allowance": 100, "credits": 0, "overage": 50}
