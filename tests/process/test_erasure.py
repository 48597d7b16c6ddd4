"""Erasing a person or a customer, and what still verifies afterwards."""
import json

import psycopg2
import pytest

from lab.postgres import dump, local_url, restore, sql
from lab.product import request
from lab.system import ROOT
from process.audit_log import append, delete_tenant, erase, prune_all, tamper

EVENTS = "tenantctl.audit_events"


def test_it_asks_and_a_dry_run_changes_nothing(cli):
    append(cli, 3, actor_id="ann")
    append(cli, 1, target_id="ann")
    before = cli.events()
    assert "--yes is required" in cli.run("audit", "erase", "--actor", "ann", code=2).stderr
    rehearsal = cli.run("audit", "erase", "--actor", "ann", "--dry-run").stderr
    assert "Would erase the content of 3 events" in rehearsal and "--as-target" in rehearsal
    for wrong, code in ((["--actor", ""], 2), ([], 2), (["--tenant", "globex"], 4), (["--tenant", "nobody"], 3)):
        cli.run("audit", "erase", *wrong, "--yes", code=code)
    assert cli.events() == before


def test_it_needs_the_schemas_owner(cli, cluster, database, url):
    sql(url, "CREATE ROLE clerk LOGIN; GRANT USAGE ON SCHEMA tenantctl TO clerk; "
             "GRANT ALL ON ALL TABLES IN SCHEMA tenantctl TO clerk")
    clerk = cli.with_env(DATABASE_URL=local_url(cluster.port, database, "clerk"))
    assert "owns the schema" in clerk.run("audit", "erase", "--actor", "ann", "--yes", code=5).stderr


@pytest.fixture
def initech(cli, url):
    """A tenant with a row in every table that can have one. Gives its id, and the texts that lead to it."""
    cli = cli.with_env(TENANTCTL_WEBHOOKS_KEY="the webhooks key of the process tests",
                       TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="127.0.0.1/32")
    tenant = cli.json("tenant", "create", "initech", "--name", "Initech Inc")["id"]
    project = cli.json("project", "create", "initech", "skunkworks")["id"]
    key = cli.json("key", "issue", "initech", "--name", "payroll")
    cli.run("catalog", "set", "reports", "--name", "Reports")
    cli.run("entitlement", "grant", "initech", "reports", "--config-json", '{"cover": "tps"}')
    cli.run("feature", "set", "initech", "theme=swingline")
    cli.run("limit", "set", "requests", "1/total", "--tenant", "initech")
    cli.run("limit", "set", "tokens", "10/period", "--tenant", "initech", "--notify-at", 50)
    cli.run("credit", "grant", "initech", "tokens", 5, "--id", "flair")
    cli.run("slot", "take", "initech", "seats", "bolton")
    cli.run("tenant", "update", "initech", "--restart-period")
    with cli.serve() as server:
        cli.run("statement", "show", "initech", "--period", "last")
        assert server.verdict(key["plaintext"]) == "valid" != server.verdict(key["plaintext"])
        for path, body in (("/v1/audit", {"action": "a", "project_id": project, "actor_name": "Milton"}),
                           ("/v1/projects", {"tenant_id": tenant, "slug": "stapler"})):
            assert request(server.connect(), "POST", path, body, {"Idempotency-Key": path}).status == 201
    cli.run("meter", "record", "initech", "tokens=6", "--id", "pc-load-letter")
    cli.run("tenant", "update", "initech", "--billing-anchor", "2026-01-24")
    cli.run("tenant", "update", "initech", "--external-id", "sso=chotchkie", "--metadata", '{"a": "chotchkie"}')
    sql(url, """INSERT INTO tenantctl.stripe_customers (id, tenant_id) VALUES ('cus_chotchkie', %s);
        INSERT INTO tenantctl.stripe_overage (id, tenant_id, meter, starts_at, ends_at, is_closed, counted_at, units,
            accepted, doubtful, resolved, is_late, customer, sending, failures)
        VALUES (%s, %s, 'tokens', now(), now(), true, now(), 1, 1, 0, 0, false, 'cus_chotchkie', 0, 0)""",
        tenant, project, tenant)
    cli.run("webhook", "create", "lumbergh", "--url", "http://127.0.0.1:9/in", "--tenant", "initech")
    cli.run("token", "issue", "printer", "--role", "read", "--tenant", "initech")
    cli.run("user-token", "issue", "initech", "--user", "gibbons", "--role", "read")
    cli.run("key", "revoke", key["api_key"]["id"])
    return tenant, [tenant, project, key["api_key"]["id"], key["api_key"]["prefix"], "initech", "Initech Inc",
                    "skunkworks", "payroll", "Milton", "stapler", '"tps"', "lumbergh", "printer", "gibbons",
                    "swingline", "flair", "bolton", "pc-load-letter", "cus_chotchkie"]


def test_an_export_has_all_of_a_tenant_and_no_secret_and_nothing_of_others(cli, url, initech):
    tenant, traces = initech
    append(cli, 600, tenant_id=tenant)
    cli.run("audit", "append", "merged", "--tenant", "globex", "--target", tenant)
    text = cli.run("tenant", "export", "initech").stdout
    export = json.loads(text)
    assert [trace for trace in traces if trace not in text] == []
    assert [name for name, value in export.items() if not value] == []
    assert len(export["events"]) == len(cli.events("--tenant", tenant)) + 1
    (hidden,) = sql(url, "SELECT hash, encode(fingerprint, 'hex'), sealed_secret "
                         "FROM tenantctl.api_keys, tenantctl.api_key_usage, tenantctl.webhooks")
    assert [word for word in (*hidden, "whsec_", cli.events()[0]["tenant_id"]) if word in text] == []
    delete_tenant(cli, "initech")
    assert cli.json("tenant", "export", "initech")["events"][-1]["action"] == "tenant.deleted"
    cli.run("tenant", "export", "00000000-0000-4000-8000-000000000000", code=3)


def test_no_table_keeps_anything_of_an_erased_tenant(cli, url, initech):
    tenant, traces = initech
    tables = sql(url, "SELECT table_name FROM information_schema.columns "
                      "WHERE table_schema = 'tenantctl' AND column_name = 'tenant_id'")
    untried = [table for (table,) in tables
               if not sql(url, f"SELECT 1 FROM tenantctl.{table} WHERE tenant_id = %s", tenant)]
    assert untried == ["deleted_names"], "the fixture must leave a row in each that its deletion does not fill"
    delete_tenant(cli, "initech")
    erased = erase(cli, "--tenant", "initech")
    assert erased["usage_rows"] > 2 and (erased["webhooks"], erased["idempotency_records"]) == (1, 2)
    stored = dump(url, "--data-only")
    assert [trace for trace in traces if trace in stored] == []
    assert "globex" in stored and erase(cli, "--tenant", tenant)["events"] == 0


def test_checkpoints_proofs_exports_and_archives_verify_afterwards(cli):
    key = cli.run("audit", "keygen", "key", "--origin", "log").stdout.strip()
    append(cli, 3, actor_id="ann")
    for name, command in (("head", ["checkpoint"]), ("signed", ["checkpoint", "--sign", "key"]),
                          ("proof", ["prove", 3])):
        (cli.home / name).write_text(cli.run("audit", *command).stdout)
    cutoff = cli.json("audit", "append", "kept")["created_at"]
    erase(cli, "--actor", "ann")
    cli.run("audit", "checkpoint", "--sign", "key")
    for name, command in (("export", ["export"]), ("bare", ["prove", 3]), ("link", ["consistency", "signed"])):
        (cli.home / name).write_text(cli.run("audit", *command).stdout)
    for options in (["--checkpoint", "head"], ["--checkpoint", "signed", "--key", key], ["--file", "export"]):
        assert "Erased: 3 events" in cli.run("audit", "verify", *options).stdout
    for proof in ("proof", "bare", "link"):
        cli.run("audit", "verify", "--proof", proof, "--key", key)
    cli.run("audit", "verify", "--proof", "bare", "--key", key, "--strict", code=6)

    cli.run("audit", "prune", "--before", cutoff, "--archive", "old", "--yes")
    assert cli.json("audit", "verify", "--file", "old")["erased_without_record"] == 3
    assert "erased_without_record" not in cli.json("audit", "verify", "--archive", "old", "--strict")
    cli.run("audit", "verify", "--file", "-", stdin=(cli.home / "old").read_text().replace("test.event", "x"), code=6)
    without_record = "".join((cli.home / "export").read_text().splitlines(keepends=True)[:-1])
    assert "event 2 was changed" in cli.run("audit", "verify", "--file", "-", stdin=without_record, code=6).stdout


def test_a_checkpoint_whose_events_are_all_erased_vouches_for_none(cli):
    (cli.home / "head").write_text(cli.run("audit", "checkpoint").stdout)
    erase(cli, "--tenant", delete_tenant(cli, "globex"))
    assert "vouches for no event" in cli.run("audit", "verify", "--checkpoint", "head", code=6).stdout


@pytest.mark.parametrize("change, event", [
    ("actor_id = NULL WHERE id = 3", 3),
    ("actor_id = NULL, caller = NULL, erased_by = 4 WHERE id = 3", 3),
    ("actor_id = NULL, caller = NULL, erased_by = 99 WHERE id = 3", 3),
    ("action = 'other' WHERE id = 2", 2),
    ("actor_id = 'bob' WHERE id = 2", 2),
    ("erased_by = NULL WHERE id = 2", 2),
    ("erased_by = 4, metadata = NULL WHERE id = 4", 4),
])
def test_an_update_that_is_no_recorded_erasure_is_refused_and_else_found(cli, url, change, event):
    append(cli, 1, actor_id="ann")
    append(cli, 1, actor_id="bob")
    erase(cli, "--actor", "ann")
    for setting in ("", "SET tenantctl.erasing = 'on'; "):
        with pytest.raises(psycopg2.Error, match="append-only"):
            sql(url, f"{setting}UPDATE {EVENTS} SET {change}")
    tamper(url, f"UPDATE {EVENTS} SET {change}")
    assert cli.json("audit", "verify", code=6)["problem"]["id"] == event
    assert "nothing was pruned" in cli.run("audit", "prune", "--before", "0s", "--archive", "x", "-y", code=6).stderr


def test_a_changed_event_is_not_erased(cli, url):
    append(cli, 2, actor_id="ann")
    tamper(url, f"UPDATE {EVENTS} SET action = 'other' WHERE id = 3")
    assert "would hide" in cli.run("audit", "erase", "--actor", "ann", "--yes", code=6).stderr
    assert len(cli.events("--actor", "ann")) == 2


def test_an_export_that_an_erasure_overtakes_verifies(cli):
    append(cli, 9000)
    append(cli, 1, actor_id="ann")
    export = cli.start("audit", "export")
    first = export.stdout.readline()
    erase(cli, "--actor", "ann")
    assert cli.json("audit", "verify", "--file", "-", stdin=first + export.stdout.read())["erased"] == 1


def test_events_that_1_0_0_wrote_are_erased(bare, url):
    fixture = ROOT / "tests/fixtures/1.0.0"
    restore(url, (fixture / "dump.sql").read_text())
    cli = bare.with_env(DATABASE_URL=url)
    cli.run("db", "migrate")
    actor = next(event["actor_id"] for event in cli.events() if event["action"] == "audit.pruned")
    count = erase(cli, "--actor", actor)["events"]
    assert count > 1 and json.dumps(actor) not in cli.run("audit", "export").stdout
    assert cli.json("audit", "verify", "--archive", fixture / "archive.jsonl", "--strict")["erased"] == count
    prune_all(cli)
