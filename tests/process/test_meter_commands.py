"""`meter`, `hold` and `slot`, and their files."""
import csv
import io
import json

import pytest

from lab.postgres import dump
from lab.product import VERIFY
from spending import balance


@pytest.fixture
def metered(cli):
    cli.run("meter", "set", "tokens", "--durable")
    cli.run("limit", "set", "tokens", "1000/month", "--tenant", "globex")
    return cli


def uses(cli, tenant="globex"):
    return {entry["id"]: entry["use"] for entry in cli.json("meter", "entries", tenant)}


def test_a_meter_is_declared_listed_and_removed(cli):
    assert "which is durable" in cli.run("meter", "set", "tokens", "--durable").stderr
    assert "Unchanged" in cli.run("meter", "set", "tokens").stderr
    assert cli.json("meter", "set", "tokens", "--no-durable")["durable"] is False
    assert [meter["name"] for meter in cli.json("meter", "list")] == ["tokens"]
    assert "Did you mean tokens?" in cli.run("meter", "remove", "tokns", code=3).stderr
    cli.run("meter", "remove", "tokens")
    assert cli.json("meter", "list") == []


def test_a_recorded_id_counts_once_and_another_amount_is_a_conflict(metered):
    record = ("meter", "record", "globex", "--id", "job-17")
    assert "Would record" in metered.run(*record, "tokens=350", "--dry-run").stderr
    assert "Recorded" in metered.run(*record, "tokens=350").stderr
    assert "Unchanged" in metered.run(*record, "tokens=350").stderr
    assert "meter adjust" in metered.run(*record, "tokens=351", code=4).stderr
    assert balance(metered) == (350, 0, 0)


@pytest.mark.parametrize("command", ["meter record globex tokns=1", "limit set tokns 5/1d --tenant globex",
                                     "slot take globex tokns a", "meter adjust globex tokns=1 --reason r",
                                     "slot free globex tokns a", "slot list globex tokns"])
def test_an_undeclared_meter_is_named_in_a_warning(metered, command):
    assert 'the meter "tokns" is not declared' in metered.run(*command.split()).stderr


def test_an_adjustment_has_an_event_with_its_reason(metered):
    metered.run("meter", "record", "globex", "tokens=900")
    metered.run("meter", "adjust", "globex", "tokens=-500", code=2)
    metered.run("meter", "adjust", "globex", "tokens=-500", "--reason", "our outage")
    assert balance(metered) == (400, 0, 0)
    assert [event["metadata"]["reason"] for event in metered.events("--action", "usage.adjusted")] == ["our outage"]


@pytest.mark.parametrize("content", [
    b"id,tenant,meter,units\na,globex,tokens,350\nb,globex,tokens,7\nb,globex,images,1\n",
    b"\xef\xbb\xbfID;Tenant;Meter;Units\r\na;Globex;tokens;350.0\r\nb;globex;tokens;7\r\nb;globex;images;1\r\n;;;\r\n",
    "id\ttenant\tuse\na\tglobex\t{\"tokens\": 350}\nb\tglobex\t{\"tokens\": 7, \"images\": 1}".encode("utf-16"),
    b'{"id": "a", "tenant": "globex", "use": {"tokens": 350.0}}\n\n'
    b'{"id": "b", "tenant": "globex", "use": {"tokens": 7, "images": 1}}\n',
], ids=["csv", "from a spreadsheet", "utf-16", "json lines"])
def test_a_file_is_recorded_once_however_it_was_saved(metered, tmp_path, content):
    (tmp_path / "usage.txt").write_bytes(content)
    assert metered.json("meter", "record", "usage.txt")["recorded"] == 2
    assert metered.json("meter", "record", "-f", "usage.txt")["repeated"] == 2
    assert uses(metered) == {"a": {"tokens": 350}, "b": {"images": 1, "tokens": 7}}


@pytest.mark.parametrize("row, said", [
    ("z,nobody,tokens,1", "no tenant"), ("z,globex,tokens,1.350", "units must be a whole number"),
    ("z,globex,tokens,-1", "units must be a whole number"), ("0,globex,tokens,2", "is already on line 2"),
    ("old,globex,tokens,2", "with another body"), (",globex,tokens,1", "id"), ("z,globex,tokens,N/A", '"N/A"')])
def test_a_file_with_a_bad_row_records_nothing_and_names_the_line(metered, row, said):
    metered.run("meter", "record", "globex", "tokens=1", "--id", "old")
    rows = "".join(f"{number},globex,tokens,1\n" for number in range(1500))
    failed = metered.run("meter", "record", "-", stdin=f"id,tenant,meter,units\n{rows}{row}\n", code=None)
    assert failed.returncode in (2, 4) and "line 1502" in failed.stderr and said in failed.stderr
    assert list(uses(metered)) == ["old"]


def test_the_csv_of_entries_is_safe_in_a_spreadsheet_and_reads_back_as_the_same_entries(metered):
    for name in ("=1+1", "007", "NULL", 'a,"b"'):
        metered.run("meter", "record", "globex", "tokens=2", "images=3", "--id", name, "--metadata", '{"a": "=b"}')
    printed = metered.run("meter", "entries", "globex", "--since", "1d", "--format", "csv").stdout
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert sum(int(row["units"]) for row in rows if row["meter"] == "tokens") == 8
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert metered.json("meter", "record", "-", stdin=printed) == {"dry_run": False, "recorded": 0, "repeated": 4}


def test_a_hold_is_listed_released_and_settled(metered):
    key = metered.issue_key("globex")
    with metered.serve() as server:
        hold = server.call("POST", VERIFY, {"key": key, "use": {"tokens": 600}, "hold_for": "1h"}).json["hold_id"]
    assert hold in metered.run("hold", "list", "globex").stdout
    assert "Released tokens=600" in metered.run("hold", "release", hold).stderr
    assert "Unchanged" in metered.run("hold", "release", hold).stderr
    metered.run("meter", "record", "globex", "tokens=40", "--hold", hold)
    assert balance(metered) == (40, 0, 0)


def test_slots_are_taken_listed_and_freed(cli):
    cli.run("limit", "set", "seats", "2/at-once", "--plan", "starter")
    cli.run("slot", "take", "globex", "seats", "ada")
    assert "2 of 2 taken" in cli.run("slot", "take", "globex", "seats", "bob", "--lifetime", "1h").stderr
    assert "no slot of seats is free" in cli.run("slot", "take", "globex", "seats", "cy", code=6).stderr
    cli.run("limit", "set", "seats", "1/at-once", "--plan", "starter")
    assert cli.run("slot", "list", "--over").stdout.split()[-5:] == ["globex", "seats", "1", "2", "1"]
    assert [cli.json("slot", "free", "globex", "seats", "ada")["freed"] for _ in range(2)] == [True, False]
    assert [slot["item"] for slot in cli.json("slot", "list", "globex")] == ["bob"]


def test_a_null_count_in_a_file_is_warned_of(metered):
    """JavaScript writes NaN as null."""
    done = metered.run("meter", "record", "-", stdin='{"id":"a","tenant":"globex","use":{"tokens":null,"images":2}}\n')
    assert "the file has 1 row whose use gives a meter null" in done.stderr
    assert [entry["use"] for entry in metered.json("meter", "entries", "globex")] == [{"images": 2}]


def test_apply_and_export_know_meters_and_slot_limits(cli):
    wanted = '[meters.tokens]\ndurable = true\n\n[plans.free.limits]\nseats = "5/at-once"\n'
    cli.run("apply", "-f", "-", stdin=wanted)
    assert cli.json("meter", "list")[0]["durable"] is True
    exported = cli.run("export").stdout
    assert "[meters.tokens]" in exported and "5/at-once" in exported
    assert "Nothing to change" in cli.run("apply", "-f", "-", stdin=exported).stderr


def test_apply_names_a_changed_field_of_a_meter_once(cli):
    cli.run("meter", "set", "tokens")
    planned = cli.run("apply", "-f", "-", "--dry-run", stdin="[meters.tokens]\ndurable = true\n").stdout
    assert planned == "~ meter.set tokens  durable: false -> true\n"


def test_a_tenants_export_has_every_entry(metered):
    rows = "".join(f"{number},globex,tokens,1\n" for number in range(2500))
    metered.run("meter", "record", "-", stdin="id,tenant,meter,units\n" + rows)
    exported = json.loads(metered.run("tenant", "export", "globex").stdout)
    assert len({entry["id"] for entry in exported["usage_entries"]}) == 2500


@pytest.mark.parametrize("whom", [("--actor", "ada@example.com"), ("--tenant", "globex")], ids=["person", "tenant"])
def test_erasure_reaches_metadata_and_items(metered, url, whom):
    metered.run("meter", "record", "globex", "tokens=5", "--metadata", '{"user": "ada@example.com"}')
    metered.run("slot", "take", "globex", "seats", "ada@example.com")
    if "--tenant" in whom:
        metered.run("tenant", "archive", "globex")
        metered.run("tenant", "delete", "globex", "--yes")
    assert "ada@example.com" in dump(url)
    metered.run("audit", "erase", *whom, "--yes")
    assert "ada@example.com" not in dump(url)


def test_an_entry_can_be_repeated_after_its_metadata_was_erased(metered):
    record = ("meter", "record", "globex", "tokens=5", "--id", "a", "--metadata", '{"user": "ada"}')
    metered.run(*record)
    metered.run("audit", "erase", "--actor", "ada", "--yes")
    assert "Unchanged" in metered.run(*record).stderr


def test_a_row_that_is_twice_in_a_file_counts_once_with_a_warning(metered):
    said = metered.run("meter", "record", "-", stdin="id,tenant,meter,units\n" + "a,globex,tokens,5\n" * 2).stderr
    assert "1 row with the id and values of an earlier one" in said
    assert balance(metered) == (5, 0, 0)
