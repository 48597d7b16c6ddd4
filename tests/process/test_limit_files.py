"""Limits in apply and export."""
from lab.product import CHEAP_ARGON2

FILE = '''
[plans.pro.limits]
requests = ["100/1s", "1000000/month for analytics"]

[tenants.initech]
name = "Initech"

[tenants.initech.limits]
requests = "unlimited/1s"
tokens = "5000/total"
'''


def apply(cli, text, *options, code=0):
    return cli.run("apply", "-f", "-", *options, stdin=text, code=code)


def amounts(cli):
    return sorted(str(limit["amount"]) for limit in cli.json("limit", "list"))


def test_a_file_sets_limits_once_and_a_dry_run_sets_none(cli):
    assert apply(cli, FILE, "--dry-run").stdout.count("limit.set") == 4
    assert amounts(cli) == []
    apply(cli, FILE)
    assert amounts(cli) == ["100", "1000000", "5000", "unlimited"]
    assert len(cli.events("--action", "limit.set")) == 4
    apply(cli, FILE, "--check")


def test_an_export_applies_back_as_no_change_and_elsewhere_without_its_keys(cli, cluster):
    apply(cli, FILE)
    key = cli.issue_key("globex")
    cli.run("limit", "set", "a.b", "7/90s", "--key", key[:11], "--product", 'x for "y"/z')
    successor = cli.run("key", "rotate", key[:11]).stdout
    cli.run("limit", "add", "tokens", "5", "--tenant", "initech")
    exported = cli.run("export").stdout
    assert successor[:11] in exported
    apply(cli, exported, "--check")

    elsewhere = cli.with_env(DATABASE_URL=cluster.url(cluster.create_database()), **CHEAP_ARGON2)
    elsewhere.run("db", "migrate")
    assert "its limits are skipped" in apply(elsewhere, exported).stderr
    assert amounts(elsewhere) == ["100", "1000000", "5000", "unlimited"]


def test_applying_again_keeps_top_ups(cli):
    apply(cli, FILE)
    cli.run("limit", "add", "tokens", "5", "--tenant", "initech")
    apply(cli, FILE, "--check")
    apply(cli, FILE.replace("5000/", "6000/"))
    assert "6005" in amounts(cli)


def test_none_removes_a_limit_and_silence_leaves_it(cli):
    apply(cli, FILE)
    removal = '[plans.pro.limits]\nrequests = "none/1s"'
    apply(cli, removal)
    assert amounts(cli) == ["1000000", "5000", "unlimited"]
    apply(cli, removal, "--check")


def test_a_keys_limit_from_a_file_reaches_a_running_server(cli):
    key = cli.issue_key("globex")
    with cli.serve() as server:
        assert server.verdict(key) == "valid"
        apply(cli, f'[keys.{key[:11]}.limits]\nrequests = "0/1d"')
        assert server.verdict(key) == "limit_exceeded"


def test_every_bad_limit_is_named_by_its_line_and_nothing_is_stored(cli):
    wrong = ['a = 100', 'b = "100/1y"', 'c = ["1/1m", "2/60s"]', 'd = "unlimited/1m"', 'E = "1/1m"']
    said = apply(cli, FILE + "[plans.free.limits]\n" + "\n".join(wrong), code=2).stderr
    for line in range(12, 17):
        assert f"line {line}" in said or f":{line}:" in said
    assert amounts(cli) == []


def test_the_plan_names_a_limits_product(cli):
    text = '[plans.pro.limits]\nrequests = ["9/1d for docs", "5/1d"]'
    lines = apply(cli, text, "--dry-run").stdout.splitlines()
    assert ["for docs" in line for line in lines] == [True, False]
    changes = cli.json("apply", "-f", "-", "--dry-run", stdin=text)["changes"]
    assert [change.get("product") for change in changes] == ["docs", None]


def test_apply_warns_of_near_misses_as_limit_set_does(cli):
    cli.run("catalog", "set", "docs", "--name", "Docs")
    text = '[plans.Starter.limits]\nrequests = "100/1d for doc"'
    from_file = apply(cli, text, "--dry-run").stderr
    said = cli.run("limit", "set", "requests", "100/1d", "--plan", "Starter", "--product", "doc").stderr
    warnings = [line.removeprefix("warning: ") for line in said.splitlines() if line.startswith("warning: ")]
    assert len(warnings) == 4 and [warning for warning in warnings if warning not in from_file] == []
    assert "warning" not in apply(cli, text).stderr


def test_what_the_file_itself_brings_is_no_near_miss(cli):
    cli.run("catalog", "set", "docs", "--name", "Docs")
    text = '[products.doc]\nname = "D"\n[tenants.globex]\nplan = "gold"\n[plans.gold.limits]\nrequests = "1/1d for doc"'
    assert "warning" not in apply(cli, text).stderr


def test_tenants_products_and_keys_from_a_file_get_the_same_warnings(cli):
    cli.run("catalog", "set", "docs", "--name", "Docs")
    rows = "slug,name,plan\nabc,A,Starter\ndef,D,Starter\n"
    assert cli.run("tenant", "import", "-", stdin=rows).stderr.count("did you mean starter?") == 1
    assert "did you mean starter?" in apply(cli, '[products.web]\nname = "W"\nplans_required = ["startrr"]').stderr
    rows = "tenant,plaintext,product\nglobex,first-secret,doc\n"
    assert "did you mean docs?" in cli.run("key", "import", "-", stdin=rows).stderr
