"""Plans, features and checks as an operator types them, and as other programs meet them."""
import json
import signal
import subprocess

import pytest

from lab.many import import_keys, plaintext
from lab.postgres import sql
from lab.system import ROOT, wait_for


@pytest.fixture
def priced(cli):
    """It has the plans starter and pro, and the tenant umbrella on pro."""
    cli.run("apply", "-f", ROOT / "examples/plans.toml")
    return cli


def rows_of(result):
    return [line.split() for line in result.stdout.splitlines()]


def test_plan_set_keeps_what_is_not_given(priced):
    plan = priced.json("plan", "set", "pro", "--feature", "theme=dark", "--feature", 'regions=["eu","us"]',
                       "--remove-feature", "sso")
    assert (plan["name"], plan["products"]) == ("Pro", ["analytics"])
    assert plan["features"] == {"regions": ["eu", "us"], "retention_days": 90, "theme": "dark"}


def test_plan_set_refuses_a_feature_that_is_given_twice_or_has_no_value(priced):
    assert "twice" in priced.run("plan", "set", "pro", "--feature", "a=1", "--remove-feature", "a", code=2).stderr
    assert "--feature" in priced.run("plan", "set", "pro", "--feature", "sso", code=2).stderr


def test_a_dry_run_of_plan_set_stores_nothing(priced):
    result = priced.run("plan", "set", "pro", "--remove-product", "analytics", "--dry-run")
    assert "affects 1 tenant" in result.stderr
    assert priced.json("plan", "show", "pro")["products"] == ["analytics"]


def test_the_price_table_has_a_column_for_each_plan(priced):
    assert rows_of(priced.run("plan", "list", "--compare"))[-5:] == [
        ["tenants", "1", "1"], ["product", "analytics", "yes", "-"], ["feature", "retention_days", "90", "7"],
        ["feature", "sso", "true", "false"], ["limit", "requests/month", "1000000", "10000"]]


def test_a_retired_plan_can_be_reopened_or_removed(priced):
    priced.run("plan", "retire", "pro")
    assert "retired" in priced.run("tenant", "update", "globex", "--plan", "pro", code=2).stderr
    priced.run("plan", "set", "pro", "--reopen")
    priced.run("tenant", "update", "globex", "--plan", "pro")
    assert "plan migrate pro" in priced.run("plan", "remove", "pro", code=4).stderr
    assert "Moved 2 tenants" in priced.run("plan", "migrate", "pro", "starter").stderr
    priced.run("plan", "remove", "pro")


def test_completion_offers_a_retired_plan_only_where_it_would_be_taken(priced):
    priced.run("plan", "retire", "pro")
    assert [row[0] for row in rows_of(priced.run("__complete", "plan", "show", ""))] == ["pro", "starter"]
    assert [row[0] for row in rows_of(priced.run("__complete", "plan", "migrate", "pro", ""))] == ["starter"]


def test_a_mistyped_plan_is_refused_by_an_import_too(priced):
    result = priced.run("tenant", "import", "-", stdin="slug,name,plan\nnew,N,Pro\n", code=2)
    assert "line 2" in result.stderr and "did you mean pro?" in result.stderr


def test_a_change_of_plan_is_scheduled_shown_and_withdrawn(priced):
    said = priced.run("tenant", "update", "umbrella", "--plan", "starter", "--at", "2040-01-01").stderr
    assert "loses product analytics" in said and "loses limit requests/month: 1000000 -> 10000" in said
    assert "starter, from 2040-01-01" in priced.run("tenant", "show", "umbrella").stdout
    assert "next_plan" not in priced.json("tenant", "update", "umbrella", "--withdraw-plan-change")


def test_naming_the_present_plan_warns_that_a_change_is_still_scheduled(priced):
    priced.run("tenant", "update", "umbrella", "--plan", "starter", "--at", "1d")
    for command in ("update", "activate"):
        assert "--withdraw-plan-change" in priced.run("tenant", command, "umbrella", "--plan", "pro").stderr


def test_retiring_a_plan_warns_of_those_that_are_scheduled_for_it(priced):
    priced.run("plan", "migrate", "starter", "pro", "--at", "1d")
    assert "still scheduled for 1 tenant" in priced.run("plan", "retire", "pro").stderr
    assert "Withdrew the move of 1 tenant" in priced.run("plan", "migrate", "starter", "pro", "--withdraw").stderr


@pytest.mark.parametrize("command, meant", [
    ("plan set Pro", "pro"), ("plan set pro --feature ssoo=true", "sso"), ("plan set pro --remove-feature ssso", "sso"),
    ("feature set globex retention_day=3", "retention_days"), ("check globex --feature ssp", "sso")])
def test_a_name_that_is_nearly_a_known_one_gets_a_warning(priced, command, meant):
    assert f"did you mean {meant}?" in priced.run(*command.split(), code=None).stderr


def test_two_servers_record_a_scheduled_change_once(priced):
    with priced.serve() as one, priced.serve():
        priced.run("tenant", "update", "umbrella", "--plan", "starter", "--at", "2s")
        wait_for(lambda: priced.events("--changed", "plan"), "the change to be recorded")
        assert one.call("POST", "/v1/check", {"tenant": "umbrella"}).json["plan"] == "starter"
    assert [event["actor_type"] for event in priced.events("--changed", "plan")] == ["system"]


def test_feature_list_says_where_each_value_comes_from(priced):
    assert [row[:3] for row in rows_of(priced.run("feature", "list", "umbrella"))[-2:]] == [
        ["retention_days", "365", "tenant"], ["sso", "true", "plan"]]


def test_check_exits_6_on_a_refusal_and_spends_nothing(priced):
    key = priced.issue_key("umbrella")
    priced.run("limit", "set", "tokens", "5/total", "--tenant", "umbrella")
    for subject in (["umbrella"], ["--key", key[:11]]):
        verdict = priced.json("check", *subject, "--product", "analytics", "--feature", "sso", "--use", "tokens=5")
        assert verdict["valid"]
    assert priced.json("check", "globex", "--feature", "sso", code=6)["reason"] == "feature_missing"
    assert priced.json("check", "nobody", code=6)["reason"] == "unknown"


def test_doctor_lists_the_tenants_of_plans_that_are_closed(cli):
    cli.run("tenant", "update", "globex", "--plan", "Gold")
    assert "plans" not in [check["name"] for check in cli.json("doctor")["checks"]]
    cli.run("plan", "set", "gold")
    finding = cli.json("doctor")["checks"][-1]
    assert finding["status"] == "warning" and '"Gold" is not declared: globex' in finding["advice"]


def test_an_edit_of_a_plan_is_one_event_and_empties_no_cache_of_keys(cli, url):
    keys = [plaintext(number) for number in range(200)]
    import_keys(cli, len(keys), 1)
    sql(url, "INSERT INTO tenantctl.tenants (id, slug, name, status, kind, plan, created_at, updated_at) SELECT "
             "gen_random_uuid(), 'many-' || n, 'M', 'active', 'customer', 'starter', now(), now() "
             "FROM generate_series(1, 100000) AS n")
    with cli.serve() as server:
        assert {server.verdict(key) for key in keys} == {"valid"}
        misses, events = server.metric("cache_misses_total"), len(cli.events())
        cli.run("plan", "set", "starter", "--feature", "sso=true")
        for key in keys:
            assert server.call("POST", "/v1/internal/api-keys/verify", {"key": key, "feature": "sso"}).json["valid"]
        # A busy machine can make a lease late, and each call in that moment asks the store.
        assert server.metric("cache_misses_total") - misses < len(keys) / 2
    assert len(cli.events()) == events + 1


@pytest.mark.parametrize("change", ["plan set starter --name Other", "limit set requests 5/1m --plan starter",
                                    "feature set globex new=1", "catalog set other --name Other"])
def test_a_warm_check_does_not_wait_for_another_plans_edit_to_be_read(priced, cluster, database, change):
    def is_valid():
        return server.call("POST", "/v1/check", {"tenant": "umbrella"}).json["valid"]

    with priced.serve() as server:
        # What a server reads before its first lease is not kept.
        wait_for(lambda: is_valid() and server.metric("cache_hits_total"), "a hit")
        server.process.send_signal(signal.SIGSTOP)
        priced.run(*change.split())
        with cluster.transaction(database) as cursor:
            cursor.execute("LOCK tenantctl.plans")
            server.process.send_signal(signal.SIGCONT)
            wait_for(is_valid, "the cache")


def test_a_migration_that_is_killed_is_finished_by_a_repeat(priced, url):
    priced.run("tenant", "import", "-", stdin="slug,name,plan\n" + "".join(f"t-{n},T,pro\n" for n in range(5000)))
    count = "SELECT count(*) FROM tenantctl.tenants WHERE plan = 'pro'"
    first = priced.start("plan", "migrate", "pro", "starter")
    wait_for(lambda: sql(url, count)[0][0] < 5001, "the first slice")
    first.kill()
    first.wait()
    priced.run("plan", "migrate", "pro", "starter")
    assert sql(url, count) == [(0,)]
    moved = [event["tenant_id"] for event in priced.events("--changed", "plan")]
    assert len(moved) == len(set(moved)) == 5001


def test_the_official_provider_never_falls_back_to_its_default(priced):
    priced.run("plan", "set", "pro", "--feature", "theme=dark", "--feature", 'ui={"wide":true}',
               "--feature", 'regions=["eu"]')
    priced.run("tenant", "create", "frozen", "--name", "F", "--plan", "pro")
    priced.run("tenant", "cancel", "frozen")
    generous = {"sso": True, "product.analytics": True, "retention_days": 9999, "theme": "any", "ui": {"all": True},
                "regions": ["all"]}
    token = priced.issue_token("shop", "meter")

    def values_for(tenant):
        questions = [{"tenant": tenant, "flag": flag, "fallback": fallback} for flag, fallback in generous.items()]
        given = {"baseUrl": f"http://127.0.0.1:{server.port}", "token": token, "questions": questions}
        return json.loads(subprocess.run(["node", ROOT / "tests/node/flags.js"], input=json.dumps(given), text=True,
                                         capture_output=True, check=True, timeout=60).stdout)

    with priced.serve("--auth", "required") as server:
        assert values_for("umbrella") == [True, True, 365, "dark", {"wide": True}, ["eu"]]
        assert values_for("globex") == [False, False, 7, "", {}, []]
        assert values_for("frozen") == values_for("nobody") == [False, False, 0, "", {}, []]
