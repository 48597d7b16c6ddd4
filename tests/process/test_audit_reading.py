"""Finding events, and reading them beside a prune."""
import json

from lab.terminal import Terminal
from process.audit_log import append, delete_tenant, prune_all


def test_a_reader_that_resumes_among_pruned_events_is_told(cli):
    append(cli, 19)
    prune_all(cli)
    for command in ("tail", "export"):
        assert "events 11 to 20" in cli.run("audit", command, "--after", "10").stderr
        assert cli.run("audit", command, "--after", "20").stderr == ""
    follower = cli.start("audit", "tail", "-f", "--json", "--after", "10")
    assert json.loads(follower.stdout.readline())["id"] == 21
    assert "events 11 to 20" in json.loads(follower.stderr.readline())["warning"]


def test_an_export_that_a_prune_overtakes_fails(cli):
    append(cli, 12_000)
    exports = [cli.start("audit", "export", *options) for options in ([], ["--action", "test.*"], ["--format", "csv"])]
    for export in exports:
        assert export.stdout.readline()
    prune_all(cli)
    for export in exports:
        assert "incomplete: a prune took events" in export.communicate()[1]
        assert export.returncode == 4


def test_show_prints_the_changes_and_the_authenticated_caller(cli):
    cli.run("--as", "ann", "tenant", "update", "globex", "--plan", "pro")
    event = cli.json("audit", "show", "2")
    assert event == cli.events()[1]
    shown = cli.run("audit", "show", "2").stdout
    for part in ("plan: starter -> pro", "ann (operator)", event["caller"], f"globex ({event['tenant_id']})"):
        assert part in shown
    cli.run("audit", "show", "3", code=3)
    cli.run("audit", "show", "last", code=2)


def test_a_deleted_tenant_is_shown_and_found_by_its_slug(cli):
    first = delete_tenant(cli, "globex")
    assert {event["tenant_id"] for event in cli.events("--tenant", "globex")} == {first}
    table = cli.run("audit", "list").stdout
    assert table.count("globex (deleted)") == 3 and first not in table
    cli.run("tenant", "create", "globex", "--name", "Another")
    again = cli.run("audit", "list", "--tenant", "globex")
    assert len(again.stdout.splitlines()) == 2 and f"--tenant {first}" in again.stderr


def test_a_filter_that_can_match_nothing_gets_a_suggestion(cli):
    cli.run("audit", "append", "deploy.finished")
    for typed, meant in (("key.*", "apikey.*"), ("key.revoked", "apikey.revoked"), ("tenant", "tenant.*"),
                         ("tenant.cancelled", "tenant.canceled"), ("client:deploy.finished", "deploy.finished"),
                         ("deploy.finishd", "deploy.finished"), ("*.created", "tenant.created")):
        assert f"Did you mean --action '{meant}'?" in cli.run("audit", "list", "--action", typed).stderr
    assert "--changed 'plan'" in cli.run("audit", "tail", "--changed", "plans").stderr
    assert "no time lies" in cli.run("audit", "export", "--since", "1h", "--until", "2h").stderr
    for fine in ("deploy.*", "token.revoked", "like.nothing.else"):
        assert cli.run("audit", "tail", "--action", fine).stderr == ""


def test_a_list_that_stops_early_says_so(cli):
    append(cli, 49)
    assert cli.run("audit", "list").stderr == ""
    append(cli, 1)
    assert "Stopped at 50 events" in cli.run("audit", "list").stderr
    assert "--all" in json.loads(cli.run("audit", "list", "--json", "--order", "asc").stderr)["warning"]
    assert cli.run("audit", "list", "--all").stderr == ""


def test_at_80_columns_no_row_wraps_and_the_list_says_what_it_drops(cli):
    stranger = "12345678-0000-4000-8000-000000000000"
    cli.run("audit", "append", "a", "--tenant", stranger, "--actor", stranger, "--target", stranger)
    delete_tenant(cli, "globex")
    with Terminal(cli, 80) as terminal:
        *table, note = terminal.run("tenantctl audit list").splitlines()
    assert [line.split()[0] for line in table] == ["ID", "4", "3", "2", "1"]
    assert "DETAILS" in note and "audit show" in note
