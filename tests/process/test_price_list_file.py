"""A price list that is kept in git: export --only, and apply --prune."""
PRICES = """
[products.app]
name = "App"
[plans.pro]
name = "Pro"
products = ["app"]
features = { sso = true }
[plans.pro.limits]
requests = ["100/minute", "1M/month"]
tokens = { limit = "5,000/period", overage = "1k", notify_at = [80] }
[plans.team.limits]
requests = "9/day"
"""
SMALLER = '[plans.pro]\nname = "Pro"\n[plans.pro.limits]\nrequests = "100/1m"\ntokens = "5000/period"\n'


def apply(cli, text, *options, code=0):
    return cli.run("apply", "-f", "-", *options, stdin=text, code=code)


def limits(cli, *subject):
    return sorted(f"{one['meter']} {one['amount']}/{one['window']}" for one in cli.json("limit", "list", *subject))


def test_a_check_notices_a_deleted_limit_only_with_prune(cli):
    apply(cli, PRICES)
    apply(cli, PRICES, "--prune", "--check")
    apply(cli, SMALLER, "--check")
    assert "- limit.removed requests/month" in apply(cli, SMALLER, "--prune", "--check", code=6).stdout
    assert len(limits(cli, "--plan", "pro")) == 3


def test_prune_leaves_a_named_plan_with_just_what_the_file_has(cli):
    apply(cli, PRICES)
    apply(cli, SMALLER, "--prune")
    plan = cli.json("plan", "show", "pro")
    assert (plan["products"], plan["features"]) == ([], {})
    assert limits(cli, "--plan", "pro") == ["requests 100/1m", "tokens 5000/period"]
    assert not any("overage" in one or "notify_at" in one for one in cli.json("limit", "list", "--plan", "pro"))
    apply(cli, '[plans.pro]\nname = "Pro"', "--prune")
    assert limits(cli, "--plan", "pro") == []


def test_prune_touches_no_other_plan_and_nothing_of_a_tenants_own(cli):
    apply(cli, PRICES + '[tenants.globex]\nplan = "pro"\nlimits = { images = "7/total" }')
    key = cli.issue_key("globex", "--limit", "requests=1k/min")
    cli.run("credit", "grant", "globex", "tokens", "2.5M")
    own = f'[tenants.globex.limits]\nseats = "1/total"\n[keys."{key[:11]}".limits]\na = "1/s"'
    apply(cli, SMALLER + own, "--prune")
    assert limits(cli, "--plan", "team") == ["requests 9/1d"]
    assert {"images 7/total", "requests 1000/1m"} <= set(limits(cli, "globex"))
    assert [one["remaining"] for one in cli.json("credit", "list")] == [2_500_000]


def test_an_exported_price_list_thaws_nobody(cli):
    apply(cli, PRICES + '[tenants.globex]\nstatus = "active"\nlimits = { images = "7/total" }')
    exported = cli.run("export", "--only", "price-list").stdout
    cli.run("tenant", "cancel", "globex")
    apply(cli, exported, "--prune", "--check")
    assert "globex" not in exported and "1000000/month" in exported
    assert cli.json("export", "--only", "tenants", "--only", "products").keys() == {"tenants", "products"}


def test_a_file_warns_once_of_minutes_and_always_of_a_slip_for_requests(cli):
    text = '[tenants.globex.limits]\nrequest = "1M/1m"'
    warned = apply(cli, text).stderr
    assert "line 2" in warned and "1M/month" in warned and "did you mean requests?" in warned
    assert "1M/month" not in apply(cli, text).stderr
