"""A database that the last release filled is migrated under load, and both releases then serve it side by side."""
import os
import time
from pathlib import Path

import pytest

from lab.postgres import Cluster, dump, local_url, sql
from lab.product import CHEAP_ARGON2, VERIFY_SECRET, Cli, end_leftovers, request
from lab.receiver import WEBHOOKS, Receiver
from lab.system import wait_for
from process.hooks import append, subscribe
from process.revocation import Trial
from process.spending import Crowd, balance, spend, used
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


def test_both_releases_spend_one_limit_exactly_and_the_older_ones_debits_are_uncertain(owner, old, new):
    old.run("tenant", "create", "globex", "--name", "Globex")
    old.run("limit", "set", "requests", "3000/total", "--tenant", "globex")
    key = old.issue_key("globex")
    with old.serve() as released:
        spend(released, key, 100)
        wait_for(lambda: used(old) == 100, "the block to come back")
        owner.run("db", "migrate")
        assert balance(new) == (100, 0, 0)
        with new.serve() as current, Crowd([released] * 2, key) as older, Crowd([current] * 2, key) as newer:
            wait_for(lambda: min(older.count("limit_exceeded"), newer.count("limit_exceeded")) > 50, "the end")
    assert 0.99 * 2900 <= older.count("valid") + newer.count("valid") <= 2900
    assert balance(new) == (100 + newer.count("valid"), 0, older.count("valid"))
    assert "db migrate --finish" in new.run("limit", "release", "--tenant", "globex", code=4).stderr


def test_a_short_window_stays_exact_beside_the_release_and_through_the_finish(owner, old, new):
    old.run("tenant", "create", "globex", "--name", "Globex")
    old.run("limit", "set", "requests", "9/86399s", "--tenant", "globex")
    key = old.issue_key("globex")
    owner.run("db", "migrate")
    with new.serve() as current:
        with old.serve() as released:
            assert (spend(current, key, 3), spend(released, key, 3)) == ({"valid": 3}, {"valid": 3})
        owner.run("db", "migrate", "--finish")
        assert spend(current, key, 5) == {"valid": 3, "limit_exceeded": 2}


@pytest.mark.parametrize("first, second", [("old", "new"), ("new", "old")])
def test_one_release_at_a_time_delivers_to_an_endpoint(request, owner, new, first, second):
    holder, other = (request.getfixturevalue(name).with_env(**WEBHOOKS) for name in (first, second))
    owner.run("db", "migrate")
    with Receiver() as receiver, holder.serve() as holding:
        subscribe(holding, "crm", receiver.url())
        ids = append(holding, 20)
        receiver.wait_for(ids[-1])
        with other.serve() as waiting:
            time.sleep(7)  # Idle for longer than a lease.
            ids += append(waiting, 20)
            receiver.wait_for(ids[-1])
            assert waiting.metric("webhook_events_total") == 0
            holding.process.terminate()
            holding.process.wait()
            ids += append(waiting, 20)
            assert receiver.wait_for(ids[-1]) == ids


def test_what_the_release_would_pass_over_of_plans_waits_for_the_finish(owner, old, new):
    old.run("tenant", "create", "globex", "--name", "G")
    owner.run("db", "migrate")
    changes = (["plan", "set", "pro"], ["feature", "set", "globex", "sso=true"],
               ["tenant", "update", "globex", "--plan", "pro", "--at", "1d"])
    for change in changes:
        assert "db migrate --finish" in new.run(*change, code=4).stderr
    owner.run("db", "migrate", "--finish")
    for change in changes:
        new.run(*change)


def test_an_upgrade_is_finished_only_once_the_release_has_gone_and_then_shuts_it_out(owner, old, cluster):
    owner.run("db", "migrate")
    with cluster.pgbouncer() as port:
        for url in (old.env["DATABASE_URL"], local_url(port, "postgres") + "&application_name=other"):
            with old.with_env(DATABASE_URL=url).serve():
                assert "is still connected" in owner.run("db", "migrate", "--finish", code=4).stderr
    assert owner.json("db", "migrate", "--finish")["finished"]
    assert "Upgrade tenantctl to 1.2.0" in old.run("tenant", "list", code=5).stderr
