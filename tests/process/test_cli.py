"""Commands, their output and their exit codes."""
import getpass
import json
import os

import pytest

from lab.postgres import dump, sql


def test_secrets_stand_alone_on_stdout_and_reach_no_dump_or_log(cli, url):
    cli = cli.with_env(TENANTCTL_LOG_VERIFIES="true")
    key = cli.issue_key("globex", "--scope", "read")
    token = cli.issue_token("portal", "admin")
    assert (len(key), len(token)) == (25, 48)
    with cli.serve("--auth", "required") as server:
        assert server.verdict(key, token) == "valid"
        connection = server.connect()
        body = {"tenant_id": cli.json("tenant", "show", "globex")["id"], "name": "api"}
        connection.request("POST", "/v1/api-keys", json.dumps(body),
                           {"Authorization": f"Bearer {token}", "Idempotency-Key": "once"})
        second = json.load(connection.getresponse())["plaintext"]
    rotated = cli.run("key", "rotate", key[:11])
    mistakes = cli.run("key", "revoke", key, code=2).stderr + cli.run("key", "verify", key, code=2).stderr
    everything = dump(url) + server.log() + rotated.stderr + mistakes
    assert key[:11] in everything
    for secret in (key[11:], second[11:], rotated.stdout.strip()[11:], token[5:]):
        assert secret not in everything


def test_a_tenants_whole_life(cli):
    def last_action():
        return cli.events()[-1]["action"]

    assert cli.json("tenant", "activate", "globex", "--plan", "pro", "--contract-end", "2099-01-31")["plan"] == "pro"
    updated = cli.json("tenant", "update", "globex", "--stripe-customer-id", "cus_1", "--sales-owner=emea")
    assert (updated["stripe_cust_id"], updated["sales_owner"]) == ("cus_1", "emea")
    assert "sales_owner" not in cli.json("tenant", "update", "globex", "--sales-owner=")
    cli.run("catalog", "set", "sso", "--name", "SSO", "--plan", "max", "--trial")
    assert cli.json("catalog", "set", "sso", "--description", "Login")["plans_required"] == ["max"]
    cli.run("catalog", "request", "globex", "sso")
    assert "globex  sso" in cli.run("catalog", "requests").stdout
    assert cli.json("entitlement", "trial", "globex", "sso")["trial"]
    cli.run("entitlement", "grant", "globex", "sso", code=4)
    cli.run("entitlement", "grant", "globex", "sso", "--force", "--config-json", '{"seats":5}', "--expires", "90d")
    project = cli.json("project", "create", "globex", "web")
    key = cli.issue_key("globex", "--project", "web", "--scope", "[a,b]", "--expires", "30d")

    verdict = cli.json("key", "verify", "--product", "sso", "--scope", "[a,b]", stdin=key + "\r\n")
    assert (verdict["config"], verdict["project_id"]) == ({"seats": 5}, project["id"])
    assert cli.json("key", "verify", "--scope", "a", stdin=key, code=6)["reason"] == "missing_scope"
    assert "last_used_at" in cli.json("key", "show", key[:11])
    assert [one["prefix"] for one in cli.json("key", "list", "--expiring-within", "31d")] == [key[:11]]
    assert cli.json("key", "list", "--unused-for", "1h") == []
    screen = cli.run("tenant", "show", "globex").stdout
    assert all(part in screen for part in ("active", "2099-01-31", '{"seats":5}', key[:11], "apikey.created"))

    cli.run("project", "delete", "globex", "web", code=4)
    cli.run("catalog", "remove", "sso", code=4)
    new = cli.run("key", "rotate", key[:11], "--grace", "1h").stdout
    cli.run("key", "revoke-leaked", stdin=key)
    assert cli.json("key", "verify", stdin=key, code=6)["reason"] == "revoked"
    assert [one["prefix"] for one in cli.json("key", "revoke-all", "globex")] == [new[:11]]
    cli.run("project", "delete", "globex", "web")
    assert cli.json("project", "list", "globex") == []
    cli.run("entitlement", "revoke", "globex", "sso")
    assert not cli.json("entitlement", "list", "globex")[0]["enabled"]
    cli.run("catalog", "remove", "sso")

    assert cli.json("tenant", "cancel", "globex", "--at-period-end")["cancel_at"] == "2099-02-01T00:00:00Z"
    cli.run("tenant", "archive", "globex", code=4)
    cli.run("tenant", "cancel", "globex")
    cli.run("key", "issue", "globex", "--name", "late", code=4)
    cli.run("tenant", "archive", "globex")
    assert "--yes" in cli.run("tenant", "delete", "globex", code=2).stderr
    assert last_action() == "tenant.archived"
    deleted = cli.json("tenant", "delete", "globex", "--yes")
    assert cli.events("--tenant", deleted["id"])[-1]["action"] == "tenant.deleted"


def test_a_cancellation_takes_effect_without_a_server_and_is_recorded_once_by_three(cli, url):
    key = cli.issue_key("globex")
    cli.run("tenant", "activate", "globex", "--contract-end", "2099-01-01")
    cli.run("tenant", "cancel", "globex", "--at-period-end")
    sql(url, "UPDATE tenantctl.tenants SET cancel_at = now()")
    assert cli.json("tenant", "show", "globex")["status"] == "frozen"
    assert cli.json("key", "verify", stdin=key, code=6)["reason"] == "tenant_inactive"
    with cli.serve(), cli.serve(), cli.serve():
        follower = cli.start("audit", "tail", "-f", "--json", "--action", "tenant.canceled")
        assert json.loads(follower.stdout.readline())["actor_type"] == "system"
        follower.terminate()
    assert len(cli.events("--action", "tenant.canceled")) == 1


@pytest.mark.parametrize("arguments, code, error, hint", [
    (["tennat", "list"], 2, "invalid_input", "Did you mean tenant?"),
    (["tenant", "ls"], 2, "invalid_input", "Did you mean list?"),
    (["tenant"], 2, "invalid_input", "needs a command"),
    (["tenant", "create", "abc"], 2, "invalid_input", "--name is required"),
    (["tenant", "create", "abc", "--nmae", "A"], 2, "invalid_input", "Did you mean --name?"),
    (["tenant", "create", "abc", "--name", "A", "--name", "B"], 2, "invalid_input", "only once"),
    (["tenant", "create", "abc\n", "--name", "A"], 2, "invalid_input", "slug must be"),
    (["tenant", "create", "abc", "--name", b"\xff"], 2, "invalid_input", "--name must be valid UTF-8"),
    (["tenant", "create", "abc", "--name", "😀" * 256], 2, "invalid_input", "--name must be at most 255"),
    (["tenant", "list", "--status", "activ"], 2, "invalid_input", "Did you mean active?"),
    (["tenant", "show", b"\xed\xa0\x80"], 2, "invalid_input", "TENANT must be valid UTF-8"),
    (["tenant", "update", "globex"], 2, "invalid_input", "no field"),
    (["tenant", "activate", "globex", "--contract-end", "2026-02-30"], 2, "invalid_input", "--contract-end must"),
    (["key", "issue", "globex", "--name", "k", "--expires", "soon"], 2, "invalid_input", "--expires must"),
    (["audit", "append", "a", "--metadata", '{"a":"\\u0000"}'], 2, "invalid_input", "--metadata holds"),
    (["audit", "list", "--actor", ""], 2, "invalid_input", "--actor must not be empty"),
    (["tenant", "show", "globxe"], 3, "not_found", "Did you mean globex?"),
    (["key", "revoke", "bp_AAAAAAAA"], 3, "not_found", "no key"),
    (["token", "revoke", "nobody"], 3, "not_found", "no token"),
    (["tenant", "create", "globex", "--name", "G"], 4, "conflict", "is taken"),
    (["tenant", "list", "--database-url", "host=/nonexistent password=hunter2"], 5, "unavailable", "cannot connect"),
])
def test_errors_have_a_code_and_say_what_to_do(cli, arguments, code, error, hint):
    plain = cli.run(*arguments, code=code)
    as_json = cli.run("--json", *arguments, code=code)
    assert (plain.stdout, as_json.stdout) == ("", "")
    assert hint in plain.stderr and "hunter2" not in plain.stderr
    assert list(json.loads(as_json.stderr).items())[0] == ("error", error)
    assert len(cli.events()) == 1


def test_json_has_the_apis_shape_and_keeps_numbers(cli):
    metadata = '{"a":19.99,"b":0.30000000000000004,"c":9007199254740993,"d":18446744073709551617}'
    assert metadata in cli.run("--json", "audit", "append", "a", "--metadata", metadata).stdout
    for command in (["list", "--json"], ["tail", "--json"], ["export"]):
        assert metadata in cli.run("audit", *command).stdout
    with cli.serve() as server:
        assert cli.json("tenant", "list") == server.call("GET", "/v1/tenants").json["items"]
        assert cli.json("audit", "list") == server.call("GET", "/v1/audit").json["items"]
        assert cli.json("audit", "stats") == server.call("GET", "/v1/audit/stats").json


def test_the_operator_is_recorded(cli):
    cli.with_env(SUDO_USER="sudoer").run("audit", "append", "a")
    cli.run("tenant", "activate", "globex", "--as", "pipeline")
    user = getpass.getuser()
    assert [(event["actor_id"], event["caller"]) for event in cli.events()] == [
        (user, f"os:{user}"), ("sudoer", f"os:{user} (sudo by sudoer)"), ("pipeline", f"os:{user}")]


def test_scripts_can_be_run_twice(cli):
    assert cli.json("tenant", "create", "globex", "--name", "Other", "--if-not-exists")["name"] == "Globex GmbH"
    runs = [cli.start("key", "issue", "globex", "--name", "ci", "--if-not-exists") for _ in range(4)]
    assert sorted(len(run.communicate()[0]) for run in runs) == [0, 0, 0, 26]
    assert [run.returncode for run in runs] == [0] * 4


def test_a_secret_that_cannot_be_printed_changes_nothing(cli):
    key = cli.issue_key("globex")
    before = cli.events()
    read_end, closed_pipe = os.pipe()
    os.close(read_end)
    for command in (["key", "issue", "globex", "--name", "lost"], ["key", "rotate", key[:11]],
                    ["token", "issue", "lost", "--role", "admin"]):
        with open("/dev/full", "w") as full:
            for streams in ({"stdout": full}, {"stdout": closed_pipe}, {"prefix": ["sh", "-c", '"$0" "$@" >&-']}):
                process = cli.start(*command, **streams)
                assert "cannot write the new secret" in process.communicate()[1]
                assert process.returncode == 1
    assert cli.events() == before
    cli.run("key", "verify", stdin=key)


def test_an_ambiguous_prefix_lists_its_keys(cli, url):
    cli.issue_key("globex")
    cli.issue_key("globex")
    ids = sql(url, "UPDATE tenantctl.api_keys SET prefix = 'bp_SharedPf' RETURNING id")
    message = cli.run("key", "revoke", "bp_SharedPf", code=4).stderr
    assert all(key_id in message for (key_id,) in ids)


def test_long_lists_are_whole_and_aligned(cli):
    rows = "".join(f"t-{number:04}{'x' * (number // 100)},N\n" for number in range(2500))
    cli.run("tenant", "import", "-", stdin="slug,name\n" + rows)
    assert len(cli.json("tenant", "list")) == 2501
    assert len(cli.json("tenant", "list", "--limit", "501")) == 501
    lines = cli.run("tenant", "list").stdout.splitlines()
    assert len(lines) == 2502 and len({line.index("trial") for line in lines[1:]}) == 1
