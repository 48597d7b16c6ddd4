"""What a checkpoint vouches for once events are pruned, and files that are not the whole chain."""
import json

import pytest

from process.audit_log import append, prune_all, tamper
from process.recompute_chain import event_hash


@pytest.fixture(params=["json", "signed"])
def take(request, cli):
    """Takes a checkpoint, and gives the options that check against it."""
    key = cli.run("audit", "keygen", "key", "--origin", "log").stdout.strip()

    def taken(name):
        signs = request.param == "signed"
        (cli.home / name).write_text(cli.run("audit", "checkpoint", *["--sign", "key"] * signs).stdout)
        return ["--checkpoint", name, *["--key", key] * signs]

    return taken


def test_a_checkpoint_whose_events_are_all_pruned_vouches_for_none_without_the_archive(cli, take):
    append(cli, 9)
    checkpoint = take("head")
    prune_all(cli)
    assert "vouches for no event" in cli.run("audit", "verify", *checkpoint, code=6).stdout
    assert cli.json("audit", "verify", *checkpoint, code=6)["checkpoint"] == {
        "id": 10, "vouched_events": 0, "pruned": {"first_id": 1, "last_id": 10}, "erased_since": 0}
    assert "vouches for 10 events: events 1 to 10" in cli.run(
        "audit", "verify", *checkpoint, "--archive", "old.jsonl", "--strict").stdout


def test_the_answer_tells_vouched_events_from_pruned_ones(cli, take):
    take("first")
    append(cli, 299)
    prune_all(cli, "one")
    append(cli, 9)
    prune_all(cli, "two")
    checkpoint = take("head")
    append(cli, 2)
    said = cli.run("audit", "verify", *checkpoint).stdout
    for part in ("vouches for 1 event: event 311", "the pruned events 1 to 310", "older than events 312 to 313"):
        assert part in said
    assert cli.json("audit", "verify", *checkpoint, "--archive", "two")["checkpoint"]["vouched_events"] == 11
    assert cli.json("audit", "verify", *checkpoint, "--archive", "one")["checkpoint"]["vouched_events"] == 1
    (cli.home / "export").write_text(cli.run("audit", "export").stdout)
    offline = cli.with_env(DATABASE_URL="host=/nonexistent").json(
        "audit", "verify", *checkpoint, "--file", "export", "--archive", "two", "--archive", "one", "--strict")
    assert offline["checkpoint"]["vouched_events"] == 311


def test_a_checkpoint_shows_a_rewritten_log(cli, url, take):
    append(cli, 9)
    checkpoint = take("head")
    tamper(url, "DELETE FROM tenantctl.audit_events WHERE id > 5; UPDATE tenantctl.audit_head "
                "SET (id, hash) = (SELECT id, hash FROM tenantctl.audit_events WHERE id = 5)")
    append(cli, 9, actor_id="forger")
    assert "event 10 was changed" in cli.run("audit", "verify", *checkpoint, code=6).stdout


def test_strict_requires_every_archive(cli):
    for name in ("one", "two"):
        append(cli, 4)
        prune_all(cli, name)
    assert "events 1 to 10" in cli.run("audit", "verify", "--strict", code=6).stdout
    assert "events 6 to 10" in cli.run("audit", "verify", "--strict", "--archive", "one", code=6).stdout
    assert "events 1 to 5" in cli.run("audit", "verify", "--strict", "--archive", "two", code=6).stdout
    cli.run("audit", "verify", "--strict", "--archive", "two", "--from", "6")


def test_archives_may_overlap_but_not_differ(cli, cluster):
    append(cli, 4)
    (cli.home / "early").write_text(cli.run("audit", "export").stdout)
    append(cli, 4)
    prune_all(cli, "all")
    (cli.home / "late").write_text(cli.run("audit", "export").stdout)
    archives = [word for name in ("late", "all", "early", "all") for word in ("--archive", name)]
    assert cli.json("audit", "verify", "--strict", *archives)["events"] == 10

    lines = (cli.home / "all").read_text().splitlines(keepends=True)
    for bad, event in (([*lines[:2], *lines[3:]], 3), ([lines[0].replace("globex", "other"), *lines[1:]], 1),
                       ([*lines[:8], "{"], 9)):
        (cli.home / "bad").write_text("".join(bad))
        assert cli.json("audit", "verify", "--archive", "bad", code=6)["problem"]["id"] == event
    other = cli.with_env(DATABASE_URL=cluster.url(cluster.create_database()))
    other.run("db", "migrate")
    for count in (9, 1):
        append(other, count)
        (cli.home / "foreign").write_text(other.run("audit", "export").stdout)
        for more in ([], ["--archive", "all"]):
            assert cli.json("audit", "verify", "--archive", "foreign", *more, code=6)["problem"]["kind"] == "changed"


def test_a_filtered_or_partial_export_is_called_that_and_the_option_named_checks_it(cli):
    for _ in range(2):
        append(cli, 2)
        cli.run("audit", "append", "own", "--tenant", "globex")

    def verify(export, *options, code):
        return cli.run("audit", "verify", "--file", "-", *options, stdin=export, code=code).stdout

    filtered, later = (cli.run("audit", "export", *only).stdout for only in (["--tenant", "globex"], ["--after", "3"]))
    said = verify(filtered, code=6)
    assert "looks like a filtered export" in said and "--filtered" in said and "broken" not in said
    assert "3 events" in verify(filtered, "--filtered", code=0)
    assert "--from 4" in verify(later, code=6)
    verify(later, "--from", "4", code=0)
    damaged = filtered.replace('"own"', '"other"')
    assert json.loads(verify(damaged, "--json", code=6))["problem"]["reason"] == "broken"
    assert "event 4 was changed" in verify(damaged, "--filtered", code=6)


def test_a_dry_run_of_prune_names_the_events_and_changes_nothing(cli):
    append(cli, 4)
    dry_run = ["audit", "prune", "--before", "0s", "--dry-run"]
    assert cli.json(*dry_run) == {"dry_run": True, "events": 5, "first_id": 1, "last_id": 5}
    assert "events 1 to 5" in cli.run(*dry_run, "--archive", "old").stderr
    assert len(cli.events()) == 5 and not (cli.home / "old").exists()


def test_a_copy_in_an_archive_must_agree_with_the_event_even_if_it_is_marked_as_erased(cli):
    append(cli, 4, actor_id="ann")
    events = cli.events()
    left = {name: events[2][name] for name in ("id", "created_at", "origin", "action", "prev_hash", "hash")}

    def verify(copies, *sources, code):
        for name, lines in (("whole", events), ("head", events[:4]), ("tail", events[4:]), ("copy", copies)):
            (cli.home / name).write_text("".join(json.dumps(line) + "\n" for line in lines))
        cli.run("audit", "verify", "--archive", "copy", *sources, code=code)

    for sources in ([], ["--file", "whole"], ["--archive", "head", "--file", "tail"]):
        verify([{**left, "erased_by": 99}, events[3]], *sources, code=0)
        for forged in ({"action": "pay.approved"}, {"actor_id": "mallory"}):
            verify([{**left, "erased_by": 99, **forged}, events[3]], *sources, code=6)
        rewritten = {**events[1], "actor_id": "mallory"}
        verify([{**rewritten, "hash": event_hash(rewritten)}], *sources, code=6)
