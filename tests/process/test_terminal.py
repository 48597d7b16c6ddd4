"""What a person sees in a real terminal, and what real shells complete."""
import re
import unicodedata

import pytest

from lab.postgres import sql
from lab.system import ROOT, wait_for
from lab.terminal import Terminal


def width(text):
    return sum(0 if unicodedata.combining(one) else 1 + (unicodedata.east_asian_width(one) in "WF") for one in text)


@pytest.mark.parametrize("columns", [80, 200])
def test_tables_fit_stay_aligned_and_never_cut_an_id(cli, columns):
    for slug, name in (("cjk", "株式会社" * 30), ("emoji", "🚀 Rockets 🎉"), ("accent", "Cafe\u0301")):
        cli.run("tenant", "create", slug, "--name", name)
    key = cli.json("key", "issue", "cjk", "--name", "鍵" * 100, "--scope", "x" * 200)["api_key"]
    with Terminal(cli, columns) as terminal:
        lines = terminal.run("tenantctl tenant list").splitlines()
        assert len(lines) == 5 and "…" in lines[2]
        assert len({width(re.split("STATUS|trial", line)[0]) for line in lines}) == 1
        assert (key["tenant_id"] in lines[2]) == (columns == 200)
        assert (key["tenant_id"][:6] in lines[2]) == (columns == 200)
        for command in ("key list cjk", "key list"):
            header, row = terminal.run(f"tenantctl {command}").splitlines()
            assert key["prefix"] in row and width(header.split("STATUS")[0]) == width(row.split("live")[0])
        assert len(terminal.run("tenantctl audit tail").splitlines()) == 6


def test_colour_is_for_terminals_that_want_it(cli):
    assert "\x1b" not in cli.run("tenant", "list").stdout
    with Terminal(cli) as terminal:
        for setting, coloured in (("NO_COLOR=1", False), ("NO_COLOR=", True)):
            terminal.run(f"{setting} tenantctl tenant list")
            assert ("\x1b[36mtrial" in terminal.screen(colours=True)) == coloured


def test_deleting_asks_and_ctrl_c_leaves_all_in_order(cli, cluster, database, url):
    cli.run("tenant", "archive", "globex")
    (cli.home / "many.csv").write_text("slug,name\n" + "".join(f"t-{number},T\n" for number in range(3000)))
    with Terminal(cli) as terminal:
        with cluster.transaction(database) as head:
            head.execute("SELECT 1 FROM tenantctl.audit_head FOR UPDATE")
            with cluster.transaction(database) as tenants:
                tenants.execute("LOCK tenantctl.tenants")
                terminal.press("tenantctl tenant import many.csv", "Enter")
                wait_for(lambda: sql(url, "SELECT 1 FROM pg_locks WHERE waitstart < now() - interval '0.4s'"), "a wait")
            terminal.wait_to_show("Recording events")
            terminal.press("C-c")
            wait_for(lambda: "Recording events" not in terminal.screen(), "the bar to go")
        assert terminal.run("tenantctl tenant list").count("\n") == 2

        for answer, outcome in (("no", "not confirmed"), ("globex", "Deleted tenant globex")):
            terminal.run("true")
            terminal.press("tenantctl tenant delete globex", "Enter")
            terminal.wait_to_show("Type globex to go on")
            terminal.press(answer, "Enter")
            terminal.wait_to_show(outcome)


@pytest.mark.parametrize("shell, setup", [
    ("bash --norc", f"source {ROOT}/completions/tenantctl.bash"),
    ("zsh -f", f"fpath=({ROOT}/completions $fpath); autoload -U compinit; compinit -u"),
    ("fish --no-config", f"source {ROOT}/completions/tenantctl.fish")])
def test_shells_complete_commands_options_and_live_names(cli, shell, setup):
    cli.run("catalog", "set", "analytics", "--name", "Analytics: all of it")
    prefix = cli.issue_key("globex")[:11]
    (cli.home / "registry.toml").touch()
    with Terminal(cli, 200, shell) as terminal:
        terminal.press(setup, "Enter")
        for typed, completed in (("enti", "entitlement"), ("--json tenant cre", "--json tenant create"),
                                 ("tenant list --sta", "tenant list --status"),
                                 ("tenant list --status fro", "tenant list --status frozen"),
                                 ("tenant list --kind=de", "tenant list --kind=demo"),
                                 ("tenant show gl", "tenant show globex"),
                                 ("entitlement grant globex an", "entitlement grant globex analytics"),
                                 ("key revoke bp", f"key revoke {prefix}"),
                                 ("apply -f regi", "apply -f registry.toml")):
            terminal.press("C-u", f"tenantctl {typed}", "Tab")
            terminal.wait_to_show(f"tenantctl {completed}")


def test_completion_is_silent_without_a_database(bare):
    for cli in (bare, bare.with_env(DATABASE_URL="host=/nonexistent")):
        done = cli.run("__complete", "tenant", "show", "")
        assert done.stdout + done.stderr == ""
