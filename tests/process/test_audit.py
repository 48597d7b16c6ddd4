"""Following, proving, exporting and pruning the log."""
import contextlib
import csv
import io
import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.postgres import sql
from lab.system import wait_for
from process.audit_log import append, tamper
from process.recompute_chain import recompute

AWKWARD = "=cmd() \x1b[2J\x9b\x7f\u202e \"é\"\\ \n\t\r\x08 😀"


def test_following_misses_nothing_through_rollbacks_and_a_restart(cli, cluster):
    follower = cli.start("audit", "tail", "-f", "--json", "--after", "0")
    assert json.loads(follower.stdout.readline())["id"] == 1
    with cli.serve() as server, ThreadPoolExecutor(6) as pool:
        def write(number):
            # Two of every three tenants are refused, which rolls their transactions back.
            server.call("POST", "/v1/tenants", {"slug": f"t-{number // 3}", "name": "T"})
            return server.call("POST", "/v1/audit", {"action": "a"}).status

        assert set(pool.map(write, range(60))) == {201}
        cluster.stop()
        assert any("trying again" in line for line in iter(follower.stderr.readline, ""))
        cluster.start()
        assert set(pool.map(write, range(60, 120))) == {201}
    expected = cli.events("--after", "1")
    assert len(expected) == 160
    assert [json.loads(follower.stdout.readline()) for _ in expected] == expected
    follower.stdout.close()
    assert follower.wait(60) == 0
    assert "no event was skipped" in follower.stderr.read()


def test_tail_and_list_choose_their_events(cli):
    append(cli, 600)

    def ids(*arguments):
        return [int(line.split()[0]) for line in cli.run("audit", *arguments).stdout.splitlines()[1:]]

    assert ids("tail") == list(range(582, 602))
    assert ids("tail", "-n", "550") == list(range(52, 602))
    assert ids("tail", "-n", "0") == []
    assert ids("tail", "--action", "tenant.*", "--tenant", "globex") == [1]
    assert ids("tail", "--after", "599") == [600, 601]
    assert len(ids("tail", "--since", "2h")) == len(ids("list", "--all", "--since", "2020-01-01")) == 601
    assert ids("list", "--limit", "2") == [601, 600]
    assert ids("list", "--until", "2h") == []


def test_an_independent_script_recomputes_the_chain(cli):
    cli.issue_key("globex")
    metadata = '{"n": [1.50, 1E3, 18446744073709551617, null, true], %s: {"/": %s}}' % ((json.dumps(AWKWARD),) * 2)
    cli.run("audit", "append", AWKWARD, "--metadata", metadata, "--target-name", AWKWARD)
    with cli.serve() as server:
        server.call("POST", "/v1/audit", {"action": "a", "metadata": {}})
    export = cli.run("audit", "export").stdout
    assert recompute(export) == cli.json("audit", "checkpoint")["hash"]
    with pytest.raises(ValueError, match="event 3"):
        recompute(export.replace("1.50", "1.5"))


def test_control_characters_never_come_out_raw_and_cells_are_no_formulas(cli):
    cli.run("audit", "append", AWKWARD, "--actor", AWKWARD, "--metadata", json.dumps({AWKWARD: AWKWARD}))
    for command in (["tail"], ["tail", "--json"], ["list"], ["stats"], ["export"], ["export", "--format", "csv"]):
        output = cli.run("audit", *command).stdout
        assert "cmd()" in output and not set(output) & set("\x1b\x9b\x7f\u202e\x08")
    rows = list(csv.DictReader(io.StringIO(output)))
    assert rows[1]["action"].startswith("'=cmd()") and rows[1]["hash"] == cli.events()[1]["hash"]
    assert cli.events()[1]["action"] == AWKWARD


@pytest.mark.parametrize("statement, event, kind", [
    ("UPDATE tenantctl.audit_events SET actor_id = 'other' WHERE id = 5", 5, "changed"),
    ("UPDATE tenantctl.audit_events SET origin = 'registry' WHERE id IN (5, 7)", 5, "changed"),
    ("UPDATE tenantctl.audit_events SET created_at = created_at + '1 microsecond' WHERE id = 5", 5, "changed"),
    ("UPDATE tenantctl.audit_events SET created_at = 'infinity', hash = 'x' WHERE id = 10", 10, "changed"),
    ("DELETE FROM tenantctl.audit_events WHERE id = 5", 5, "missing"),
    ("DELETE FROM tenantctl.audit_events WHERE id < 4", 1, "missing"),
    ("DELETE FROM tenantctl.audit_events WHERE id > 8", 9, "missing"),
    ("DELETE FROM tenantctl.audit_events", 1, "missing"),
    ("INSERT INTO tenantctl.audit_events (id, created_at, origin, action, prev_hash, hash) "
     "VALUES (11, now(), 'registry', 'a', '', '')", 11, "inserted"),
    ("INSERT INTO tenantctl.audit_events (id, created_at, origin, action, prev_hash, hash) "
     "VALUES (0, now(), 'registry', 'a', '', '')", 0, "inserted"),
])
def test_verify_names_the_first_damaged_event(cli, url, statement, event, kind):
    append(cli, 9)
    assert cli.json("audit", "verify")["events"] == 10
    tamper(url, statement)
    problem = cli.json("audit", "verify", code=6)["problem"]
    assert (problem["id"], problem["kind"]) == (event, kind)


def test_only_a_checkpoint_catches_a_cut_tail_or_a_rewritten_chain(cli, url):
    append(cli, 9)
    (cli.home / "head.json").write_text(cli.run("audit", "checkpoint").stdout)
    tamper(url, "DELETE FROM tenantctl.audit_events WHERE id > 5; UPDATE tenantctl.audit_head "
                "SET (id, hash) = (SELECT id, hash FROM tenantctl.audit_events WHERE id = 5)")
    for expected in ("event 6 is missing", "event 10 was changed"):
        cli.run("audit", "verify")
        assert expected in cli.run("audit", "verify", "--checkpoint", "head.json", code=6).stdout
        append(cli, 9, actor_id="forger")


def test_an_export_is_checked_without_a_database(cli, bare):
    append(cli, 5)
    lines = cli.run("audit", "export").stdout.splitlines(keepends=True)

    def check(chosen, code, encoding="utf-8"):
        (bare.home / "export").write_text("".join(chosen), encoding=encoding, newline="\r\n")
        return bare.run("audit", "verify", "--file", "export", code=code).stdout

    assert "6 events" in check(lines, 0, "utf-16")
    assert "event 1 is missing" in check(lines[1:], 6)
    assert "event 3 is missing" in check(lines[:2] + lines[3:], 6)
    assert "event 3 was inserted" in check(lines[:3] + lines[2:], 6)
    assert "event 6 was changed" in check(lines[:5] + [lines[5][:50]], 6)
    assert "event 2 was changed" in check([line.replace("test.event", "other") for line in lines], 6)
    check([], 2)


def test_prune_archives_first_and_works_beside_writers(cli, url):
    append(cli, 12_000)
    before = cli.run("audit", "export").stdout
    cutoff = cli.json("audit", "append", "kept")["created_at"]
    prune = ["audit", "prune", "--before", cutoff, "--archive"]
    cli.run(*prune, "old.jsonl", code=2)
    cli.run(*prune, "missing/old.jsonl", "--yes", code=2)
    (cli.home / "taken").write_text("mine")
    cli.run(*prune, "taken", "--yes", code=4)
    too_small = cli.start(*prune, "old.jsonl", "--yes", prefix=["prlimit", "--fsize=100000"])
    assert "cannot write" in too_small.communicate()[1]
    assert [path.name for path in cli.home.iterdir()] == ["taken"]
    assert cli.json("audit", "verify")["events"] == 12_002

    pruning = cli.start(*prune, "old.jsonl", "--yes")
    while pruning.poll() is None:
        cli.run("audit", "append", "meanwhile")
        cli.run("audit", "verify")
    assert pruning.returncode == 0
    assert (cli.home / "old.jsonl").read_text() == before
    cli.run("audit", "verify", "--file", "old.jsonl")
    cli.run("audit", "verify", "--file", "-", stdin=cli.run("audit", "export").stdout)
    assert cli.json("audit", "verify")["first_id"] == 12_002
    assert cli.events("--action", "audit.pruned")[0]["metadata"]["events"] == 12_001

    tamper(url, "DELETE FROM tenantctl.audit_events WHERE id = 12002")
    assert cli.json("audit", "verify", code=6)["problem"]["id"] == 12_002
    assert "nothing was pruned" in cli.run("audit", "prune", "--before", "0s", "--archive", "x", "-y", code=6).stderr


def test_a_writer_stopped_at_the_chain_head_is_cut_off(cli, cluster, database, url):
    with cluster.transaction(database) as holder:
        holder.execute("SELECT 1 FROM tenantctl.audit_head FOR UPDATE")
        stalled = cli.start("tenant", "create", "stalled", "--name", "S")
        wait_for(lambda: sql(url, "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'"), "it to queue")
        stalled.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: sql(url, "SELECT 1 FROM pg_stat_activity WHERE state = 'idle in transaction' "
                                  "AND backend_xid IS NOT NULL"), "it to hold the head")
        assert cli.json("audit", "append", "other")["id"] == 2
    finally:
        stalled.send_signal(signal.SIGCONT)
    assert stalled.wait(60) == 0
    assert [event["action"] for event in cli.events()] == ["tenant.created", "other", "tenant.created"]


def test_stream_readers_that_do_not_read_hold_no_connection_and_are_dropped(cli):
    append(cli, 2000, metadata={"padding": "x" * 8000})
    with cli.with_env(TENANTCTL_DATABASE_POOL_SIZE="1").serve() as server, contextlib.ExitStack() as stack:
        for _ in range(3):
            reader = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            reader.sendall(b"GET /v1/audit/stream?after=0 HTTP/1.0\r\n\r\n")
        wait_for(lambda: server.metric("audit_streams") == 3, "the streams")
        assert server.call("POST", "/v1/audit", {"action": "a"}).status == 201
        wait_for(lambda: server.metric("audit_streams") == 0, "the write deadline")


def test_a_batch_may_be_an_array_or_the_body_of_the_route(cli):
    events = [{"action": "a.b"}, {"action": "c.d"}]
    for text in (json.dumps(events), json.dumps(events, indent=2), json.dumps({"items": events}, indent=2)):
        assert [event["action"] for event in cli.json("audit", "append-batch", "-", stdin=text)] == ["a.b", "c.d"]
    assert "item 2" in cli.run("audit", "append-batch", "-", stdin='[{"action": "a"}, {}]', code=2).stderr
    assert "limit of 1000" in cli.run("audit", "append-batch", "-", stdin=json.dumps(events * 501), code=2).stderr
