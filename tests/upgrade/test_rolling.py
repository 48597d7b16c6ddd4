"""A database that the last release filled is migrated under load, and both releases then serve it side by side."""
import os
from pathlib import Path

import pytest

from lab.postgres import Cluster, dump, local_url, sql
from lab.product import CHEAP_ARGON2, VERIFY_SECRET, Cli, end_leftovers, request
from process.revocation import Trial
from process.workload import DONE, Workload

RELEASED = Path(os.environ["RELEASED_BINARY"])


@pytest.fixture
def cluster():
    with Cluster() as started:
        yield started
    end_leftovers()


@pytest.fixture
def owner(tmp_path, cluster):
    return Cli(tmp_path, DATABASE_URL=cluster.url(), **CHEAP_ARGON2, **VERIFY_SECRET)


@pytest.fixture
def new(owner, cluster):
    """Today's binary, on the released schema, as a role with the grants that the release's manual gave."""
    owner.with_binary(RELEASED).run("db", "migrate")
    manual = (RELEASED.parents[1] / "docs/security.md").read_text()
    sql(cluster.url(), "CREATE ROLE tenantctl_server LOGIN;" + manual.split("```sql")[1].split("```")[0])
    return owner.with_env(DATABASE_URL=local_url(cluster.port, "postgres", "tenantctl_server"))


@pytest.fixture
def old(new):
    return new.with_binary(RELEASED)


def test_migrating_under_load_loses_no_write_and_refuses_none(owner, old, new, cluster):
    with old.serve() as first, old.serve() as second:
        servers = [first, second]
        with Workload(old, servers, seed=1) as load:
            load.wait_for(DONE, 300)
            assert owner.json("db", "migrate")["applied"]
            load.wait_for(DONE, 100)
            with new.serve() as servers[1]:
                load.wait_for(DONE, 300)
                load.check(cluster.url())
                assert "permission denied" not in servers[1].log()
    assert set(load.outcomes.values()) == {DONE}
    assert new.json("audit", "verify")["intact"]
    assert [check for check in new.json("doctor")["checks"] if check["name"] == "privileges"][0]["status"] == "ok"


def test_a_warm_key_verifies_throughout_a_migration_that_waits_for_a_backup(owner, old, cluster):
    old.run("apply", "-f", RELEASED.parents[1] / "examples/registry.toml")
    key = old.issue_key("globex")
    with old.serve() as server:
        with cluster.transaction() as backup:
            for (table,) in sql(cluster.url(), "SELECT tablename FROM pg_tables WHERE schemaname = 'tenantctl'"):
                backup.execute(f"LOCK tenantctl.{table} IN ACCESS SHARE MODE")
            migrator = owner.start("db", "migrate")
            assert any("waiting for a table" in line for line in migrator.stderr)
            for _ in range(20):
                assert server.verdict(key) == server.verdict(old.issue_key("globex")) == "valid"
        assert migrator.wait() == 0


@pytest.mark.parametrize("commands", ["old", "new"])
def test_neither_release_gives_a_stale_answer_to_the_others_changes(request, owner, old, new, commands):
    with old.serve() as released:
        owner.run("db", "migrate")
        with new.serve() as current:
            trial = Trial(request.getfixturevalue(commands), [released, current]).run(lives=3)
    assert trial.stale == trial.unavailable == [] and len(trial.checked) >= 300


def test_a_customer_keeps_the_expiries_that_it_set_under_the_release(owner, old, new):
    tenant = old.json("tenant", "create", "globex", "--name", "Globex")["id"]
    operator = old.issue_token("ops", "admin")
    customer = old.run("token", "issue", "own", "--role", "tenant-admin", "--tenant", "globex").stdout.strip()
    expiry = {"expires_at": "2090-01-01T00:00:00Z"}
    with old.serve("--auth", "required") as released:
        def issue(token, **more):
            made = released.call("POST", "/v1/api-keys", {"tenant_id": tenant, "name": "k", **more}, token)
            return "/v1/api-keys/" + made.json["api_key"]["id"]

        own, set_later, given, taken_over = (issue(customer, **expiry), issue(operator), issue(operator, **expiry),
                                             issue(customer, expires_at="2091-01-01T00:00:00Z"))
        released.call("PATCH", set_later, expiry, customer)
        released.call("PATCH", taken_over, expiry, operator)
        rotated = released.call("POST", issue(operator, **expiry) + "/rotate", token=customer).json["api_key"]["id"]
        owner.run("db", "migrate")
        changed_since = issue(operator)
        with new.serve("--auth", "required") as current:
            current.call("PATCH", changed_since, {"expires_at": "2091-01-01T00:00:00Z"}, customer)
            released.call("PATCH", changed_since, expiry, operator)
            assert [current.call("PATCH", key, {"expires_at": None}, customer).status
                    for key in (own, set_later, given, taken_over, f"/v1/api-keys/{rotated}", changed_since)
                    ] == [200, 200, 403, 403, 403, 403]


def test_an_erasure_takes_what_the_release_stored_and_what_it_writes_later(owner, old, cluster):
    tenant = old.json("tenant", "create", "globex", "--name", "Globex")["id"]
    with old.serve() as released:
        for path, body in (("/v1/user-tokens", {"user_id": "u", "roles": ["read"]}), ("/v1/api-keys", {"name": "k"})):
            made = request(released.connect(), "POST", path, {"tenant_id": tenant, **body}, {"Idempotency-Key": path})
        owner.run("db", "migrate")
        assert released.verdict(made.json["plaintext"]) == "valid"
        owner.run("tenant", "archive", "globex")
        owner.run("tenant", "delete", "globex", "--yes")
        assert owner.json("audit", "erase", "--tenant", "globex", "--yes")["idempotency_records"] == 2
    assert tenant not in dump(cluster.url())


def test_both_releases_sign_with_keys_of_their_own(owner, old, new):
    for name in ("old", "new"):
        old.run("audit", "keygen", name, "--origin", name)
    old.run("audit", "append", "a")
    old.run("audit", "checkpoint", "--sign", "old")
    owner.run("db", "migrate")
    for binary, name in ((new, "new"), (old, "old")):
        binary.run("audit", "append", "a")
        binary.run("audit", "checkpoint", "--sign", name)
    assert [(one["origin"], one["last_id"]) for one in new.json("audit", "checkpoints")] == [("old", 3), ("new", 2)]
