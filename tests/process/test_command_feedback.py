"""A command says what it did when that may not be what was meant."""
import json

import pytest


def warnings(cli, *arguments, code=0):
    lines = cli.run(*arguments, "--json", code=code).stderr.splitlines()
    return [line["warning"] for line in map(json.loads, lines) if "warning" in line and "argon2" not in line["warning"]]


@pytest.mark.parametrize("arguments, advice", [
    (["key", "issue", "globex", "--name", "k", "--scope", "read,write"], '--scope "read" --scope "write"'),
    (["key", "issue", "globex", "--name", "k", "--scope", "read write"], '--scope "read" --scope "write"'),
    (["catalog", "set", "sso", "--name", "SSO", "--plan", "pro, max; team"], '--plan "pro" --plan "max" ...'),
    (["key", "issue", "globex", "--name", "k", "--expires", "6m"], "is 6 minutes. For 6 months, write 180d"),
    (["key", "list", "--expiring-within", "1m"], "is 1 minute. For 1 month, write 30d"),
])
def test_a_likely_slip_gets_a_warning(cli, arguments, advice):
    [warning] = warnings(cli, *arguments)
    assert advice in warning


def test_ordinary_values_get_no_warning(cli):
    assert warnings(cli, "key", "issue", "globex", "--name", "a, b", "--scope", "read", "--expires", "90m") == []
    assert warnings(cli, "catalog", "set", "sso", "--name", "SSO", "--plan", "Pro Plus") == []
    assert warnings(cli, "audit", "list", "--since", "5m") == []


def test_what_looks_like_a_list_is_still_one_value(cli):
    assert cli.json("key", "issue", "globex", "--name", "k", "--scope", "a,b")["api_key"]["scopes"] == ["a,b"]


def test_a_list_of_choices_is_refused_with_the_way_to_write_it(cli):
    refusal = cli.run("token", "issue", "shop", "--role", "read,verify", code=2).stderr
    assert "Did you mean --role read --role verify?" in refusal


def test_json_given_as_the_settings_file_points_to_config_json(cli):
    refusal = cli.run("entitlement", "grant", "globex", "sso", "--config", '{"seats": 5}', code=2).stderr
    assert "Did you mean --config-json?" in refusal


def test_a_change_to_a_tenant_prints_old_and_new(cli):
    assert "  name: Globex GmbH -> Globex AG\n" in cli.run("tenant", "update", "globex", "--name", "Globex AG").stderr


@pytest.mark.parametrize("end, cause", [("", "has no contract end"), ("2001-02-03", "ended on 2001-02-03")])
def test_cancelling_at_the_end_of_no_period_says_that_it_froze(cli, end, cause):
    cli.run("tenant", "update", "globex", "--contract-end", end)
    [warning] = warnings(cli, "tenant", "cancel", "globex", "--at-period-end")
    assert f"{cause}, so it was frozen at once" in warning
    assert warnings(cli, "tenant", "cancel", "globex", "--at-period-end") == []


def test_activating_says_that_it_withdrew_a_cancellation(cli):
    assert warnings(cli, "tenant", "activate", "globex", "--contract-end", "2099-01-31") == []
    assert warnings(cli, "tenant", "cancel", "globex", "--at-period-end") == []
    [warning] = warnings(cli, "tenant", "activate", "globex", "--plan", "enterprise")
    assert "withdrew the cancellation that was due at 2099-02-01 00:00 UTC" in warning


@pytest.mark.parametrize("old, option, warned", [("3d", [], True), ("300d", [], False),
                                                 ("3d", ["--expires", "2d"], False)])
def test_a_rotation_warns_of_a_near_expiry_that_it_hands_on(cli, old, option, warned):
    key = cli.issue_key("globex", "--expires", old)
    assert ["has the old one's expiry" in one for one in warnings(cli, "key", "rotate", key[:11], *option)] == (
        [True] if warned else [])


def test_a_rotation_can_drop_the_expiry(cli):
    key = cli.issue_key("globex", "--expires", "3d")
    assert "expires_at" not in cli.json("key", "rotate", key[:11], "--expires", "never")["api_key"]


def test_a_rotation_says_that_the_new_key_is_suspended_too(cli):
    key = cli.issue_key("globex")
    cli.run("key", "suspend", key[:11])
    [warning] = warnings(cli, "key", "rotate", key[:11])
    assert "the new key is suspended" in warning


def test_a_grant_that_removes_the_expiry_says_so_and_how_to_put_it_back(cli):
    cli.run("catalog", "set", "sso", "--name", "SSO")
    cli.run("entitlement", "grant", "globex", "sso", "--expires", "2099-01-01")
    said = cli.run("entitlement", "grant", "globex", "sso", "--config-json", '{"seats":5}').stderr
    assert 'config: {} -> {"seats":5}' in said and "expires_at: 2099-01-01 00:00 UTC -> none" in said
    restored = cli.json(*said.split("To put it back: tenantctl ")[1].split())
    assert (restored["expires_at"], restored["config"]) == ("2099-01-01T00:00:00Z", {"seats": 5})
    assert warnings(cli, "entitlement", "grant", "globex", "sso", "--expires", "never") == []


@pytest.mark.parametrize("command", ["update", "activate"])
def test_a_downgrade_warns_of_what_it_strands(cli, command):
    cli.run("catalog", "set", "sso", "--name", "SSO", "--plan", "starter")
    cli.run("entitlement", "grant", "globex", "sso")
    [warning] = warnings(cli, "tenant", command, "globex", "--plan", "free")
    assert "does not include sso, which tenant globex keeps" in warning


def test_taking_a_product_out_of_a_plan_warns_of_the_tenants_that_keep_it(cli):
    cli.run("catalog", "set", "sso", "--name", "SSO")
    cli.run("entitlement", "grant", "globex", "sso")
    assert warnings(cli, "catalog", "set", "sso", "--plan", "starter") == []
    [warning] = warnings(cli, "catalog", "set", "sso", "--plan", "sovereign")
    assert "globex" in cli.run(*warning.split("To see them: tenantctl ")[1].split()).stdout


@pytest.mark.parametrize("command, meant", [
    ("tenant create initech --name I --plan enterprize", "enterprise"),
    ("tenant update globex --plan Starter", "starter"),
    ("tenant list --plan startre", "starter"),
    ("catalog set sso --name SSO --plan enterprize", "enterprise"),
    ("limit set requests 5/1m --plan enterprize", "enterprise"),
    ("key issue globex --name k --product analytcs", "analytics"),
    ("entitlement list --product analytic", "analytics"),
])
def test_a_near_miss_of_a_plan_or_product_is_named(cli, command, meant):
    cli.run("catalog", "set", "analytics", "--name", "Analytics", "--plan", "enterprise")
    assert f"did you mean {meant}?" in cli.run(*command.split()).stderr


def test_a_known_or_quite_new_plan_gets_no_suggestion(cli):
    for plan in ("starter", "wholesale"):
        assert "did you mean" not in cli.run("tenant", "update", "globex", "--plan", plan).stderr
