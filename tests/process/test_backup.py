"""Dumps: today's, and those of each release."""
import json

import pytest

from lab.postgres import Cluster, dump, restore, sql
from lab.system import ROOT


def test_a_dump_restored_into_a_new_cluster_has_working_keys_and_a_whole_chain(cli, url):
    live, revoked = cli.issue_key("globex"), cli.issue_key("globex")
    cli.run("key", "revoke", revoked[:11])
    cli.run("audit", "prune", "--before", cli.events()[1]["created_at"], "--archive", "old.jsonl", "--yes")
    (cli.home / "head.json").write_text(cli.run("audit", "checkpoint").stdout)
    with Cluster() as new:
        restore(new.url(), dump(url))
        restored = cli.with_env(DATABASE_URL=new.url(), TENANTCTL_VERIFY_SECRET="")
        with restored.serve() as server:
            assert (server.verdict(live), server.verdict(revoked)) == ("valid", "revoked")
        restored.issue_key("globex")
        restored.run("audit", "verify", "--checkpoint", "head.json")
        assert restored.json("doctor")["healthy"]


def within(old, new):
    """A later release may add fields, and nothing else may differ."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(name in new and within(value, new[name]) for name, value in old.items())
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(within, old, new))
    return old == new


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0", "1.2.0"])
def test_what_a_release_stored_opens_whole(bare, url, release):
    directory = ROOT / "tests/fixtures" / release
    facts = json.loads((directory / "facts.json").read_text())
    restore(url, (directory / "dump.sql").read_text())
    tables = sql(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'tenantctl'")
    assert tables and all(sql(url, f"SELECT 1 FROM tenantctl.{table}") for (table,) in tables)

    cli = bare.with_env(DATABASE_URL=url, TENANTCTL_VERIFY_SECRET=facts["verify_secret"],
                        **facts.get("settings", {}))
    cli.run("db", "migrate")
    for command, stored in facts["reads"].items():
        assert within(stored, cli.json(*command.split())), command
    cli.run("audit", "verify", "--checkpoint", directory / "checkpoint.json")
    cli.run("audit", "verify", "--file", directory / "archive.jsonl")
    cli.run("apply", "-f", directory / "export.toml", "--check")
    if (directory / "signed.txt").exists():
        cli.run("audit", "verify", "--checkpoint", directory / "signed.txt", "--key", directory / "verifier.txt")

    sql(url, "UPDATE tenantctl.idempotency_keys SET created_at = now()")
    with cli.serve("--auth", "required") as server:
        assert {key: server.verdict(key, facts["token"]) for key in facts["verdicts"]} == facts["verdicts"]
        connection = server.connect()
        connection.request("POST", "/v1/audit", facts["replay"]["request"],
                           {"Authorization": f"Bearer {facts['token']}", "Idempotency-Key": "fixture"})
        assert json.load(connection.getresponse()) == facts["replay"]["answer"]
    cli.issue_key("globex")
    cli.run("audit", "verify")
