"""A restored copy of the database, which must not act as the original."""
import psycopg2

from hooks import append, shown, subscribe
from lab.system import wait_for
from lab.terminal import Terminal


def test_it_changes_nothing_without_the_databases_name(cli):
    cli.issue_key("globex")
    before = cli.events()
    for options in ((), ("--yes",), ("--name", "production"), ("--name", "")):
        cli.run("db", "detach-copy", *options, code=2)
    assert cli.events() == before


def test_a_terminal_asks_for_the_name(cli, database):
    with Terminal(cli, 200) as terminal:
        terminal.press("tenantctl db detach-copy", "Enter")
        terminal.wait_to_show(f"Type {database} to go on")
        terminal.press(database, "Enter")
        terminal.wait_to_show("Detached")
    assert cli.events()[-1]["action"] == "database.detached"


def test_a_running_server_accepts_nothing_of_the_original_once_it_returns(cli, database):
    key, token = cli.issue_key("globex"), cli.issue_token("shop", "admin")
    with cli.serve() as unguarded, cli.serve("--auth", "required") as guarded:
        assert unguarded.verdict(key) == guarded.verdict(key, token) == "valid"
        assert cli.json("db", "detach-copy", "--name", database) == dict(webhooks=0, tokens=1, user_tokens=0, keys=1)
        assert unguarded.verdict(key) == "revoked"
        assert guarded.call("GET", "/v1/whoami", token=token).status == 401
    cli.run("audit", "verify")


def test_doctor_fails_after_a_kill_until_a_repeat_has_finished(cli, database, url):
    key = cli.issue_key("globex")
    with psycopg2.connect(url) as blocker:
        blocker.cursor().execute("SELECT 1 FROM tenantctl.tenants FOR UPDATE")
        running = cli.start("db", "detach-copy", "--name", database)
        wait_for(lambda: cli.events("--action", "database.detach_started"), "the first step")
        running.kill()
        running.wait()
    blocker.close()
    assert "has not finished" in cli.run("doctor", code=6).stdout
    assert cli.json("db", "detach-copy", "--name", database)["keys"] == 1
    assert cli.json("key", "verify", stdin=key, code=6)["reason"] == "revoked"
    cli.run("doctor")


def test_a_copy_sends_no_webhook(cli, database, receiver):
    cli = cli.with_env(TENANTCTL_WEBHOOKS_KEY="k" * 32, TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="127.0.0.1")
    after = cli.json("webhook", "create", "production", "--url", "http://127.0.0.1:9", "--origin", "all")
    cli.run("db", "detach-copy", "--name", database)
    with cli.serve() as server:
        subscribe(server, "staging", receiver.url())
        receiver.wait_for(append(server)[0])
        production = shown(server, "production")
    assert production["state"] == "paused" and "last_error" not in production
    assert production["delivered_through"] == after["webhook"]["delivered_through"]
