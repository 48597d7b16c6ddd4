"""Filling, damaging, pruning and erasing the audit log."""
import json

from lab.postgres import sql


def append(cli, count, **fields):
    for start in range(0, count, 1000):
        line = json.dumps({"action": "test.event", **fields}) + "\n"
        cli.run("audit", "append-batch", "-", stdin=line * min(1000, count - start))


def tamper(url, statement):
    sql(url, f"SET session_replication_role = replica; {statement}")


def prune_all(cli, archive="old.jsonl"):
    cli.run("audit", "prune", "--before", "0s", "--archive", archive, "--yes")


def delete_tenant(cli, slug):
    cli.run("tenant", "archive", slug)
    return cli.json("tenant", "delete", slug, "--yes")["id"]


def erase(cli, *whom):
    return cli.json("audit", "erase", *whom, "--yes")
