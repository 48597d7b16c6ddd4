"""An erasure takes all that it claims to, and nothing of anybody else."""
import json
import subprocess
import uuid

import pytest

from lab.postgres import dump, sql
from lab.product import request
from lab.system import wait_for
from process.audit_log import append, delete_tenant, erase, prune_all

MARK = "zq7mark"


@pytest.fixture
def cli(cli):
    return cli.with_env(TENANTCTL_WEBHOOKS_KEY="the webhooks key of the process tests", TENANTCTL_PORTAL_SCOPES=MARK,
                        TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="127.0.0.1/32")


def traces(url, *texts):
    """The lines of a full dump that have one of the texts."""
    return [line for line in dump(url).splitlines() if any(text in line for text in texts)]


def marking(server, token):
    """Sends requests that have the mark in every header that is stored."""
    def send(method, path, body=None):
        reply = request(server.connect(), method, path, body, {
            "Authorization": f"Bearer {token}", "User-Agent": MARK, "X-Request-Id": MARK,
            "Idempotency-Key": f"{MARK}-{uuid.uuid4()}"})
        assert reply.status < 300, reply
        return reply.json if reply.text else None
    return send


def work_with_keys(send, tenant, **more):
    """Gives the last key of a line."""
    key = send("POST", "/v1/api-keys", {"tenant_id": tenant, "name": "k", **more})["api_key"]["id"]
    for verb, body in (("suspend", {"reason": MARK}), ("resume", None)):
        send("POST", f"/v1/api-keys/{key}/{verb}", body)
    return send("POST", f"/v1/api-keys/{key}/rotate")


def test_no_text_that_a_client_gave_outlives_its_tenant(cli, url):
    cli.run("catalog", "set", "reports", "--name", "Reports")
    with cli.serve("--auth", "required") as server:
        operator = marking(server, cli.issue_token("ops", "admin"))
        tenant = operator("POST", "/v1/tenants", {"slug": MARK, "name": MARK, "plan": MARK, "sales_owner": MARK})["id"]
        own, reason = {"tenant_id": tenant}, {"reason": MARK}
        operator("PATCH", f"/v1/tenants/{tenant}", {"erp_customer_id": MARK, "stripe_cust_id": MARK})
        operator("POST", "/v1/user-tokens/revoke", {**own, **reason})
        operator("POST", "/v1/api-keys/revoke-all", {**own, **reason})
        operator("PUT", f"/v1/entitlements/{tenant}/reports", {"config": {MARK: MARK}})
        operator("PUT", "/v1/limits", {**own, "meter": MARK, "amount": 1, "window": "total"})
        operator("POST", "/v1/limits/add", {**own, "meter": MARK, "amount": 1})
        hook = operator("POST", "/v1/webhooks", {**own, "name": MARK, "url": f"http://127.0.0.1:9/{MARK}"})["webhook"]
        operator("POST", f"/v1/webhooks/{hook['id']}/rotate-secret")
        operator("POST", f"/v1/webhooks/{hook['id']}/test")
        user = operator("POST", "/v1/user-tokens",
                        {**own, "user_id": MARK, "user_name": MARK, "roles": ["tenant-admin", "audit-write"]})
        for number, send in enumerate((operator, marking(server, user["plaintext"]))):
            project = send("POST", "/v1/projects", {**own, "slug": f"{MARK}{number}", "name": MARK})["id"]
            key = work_with_keys(send, tenant, name=MARK, scopes=[MARK], project_id=project, created_by=MARK)
            event = {"action": "a", "project_id": project, "metadata": {MARK: MARK}, "product": MARK,
                     **{name: MARK for name in ("actor_id", "actor_name", "target_id", "target_name", "target_type")}}
            send("POST", "/v1/audit", event)
            send("POST", "/v1/audit", {"action": "a", "target_id": project, "target_name": MARK})
            send("POST", "/v1/audit/batch", {"items": [event, {**event, **own}]})
        gateway = cli.issue_token("gateway", "verify")
        for _ in range(3):
            server.call("POST", "/v1/internal/api-keys/verify", {"key": key["plaintext"], "use": {MARK: 1}}, gateway)
        operator("POST", "/v1/api-keys/revoke-leaked", {"key": key["plaintext"]})
        operator("POST", "/v1/user-tokens/revoke", {"issued_by": "token:ops", **reason})
        exported = cli.json("tenant", "export", MARK)["idempotency_records"]
        assert len(exported) == sql(url, "SELECT count(*) FROM tenantctl.idempotency_keys")[0][0]
        assert [record for record in exported if "\n" in record["key"]] == []
        delete_tenant(cli, MARK)
        erase(cli, "--tenant", MARK)
    assert traces(url, MARK, tenant, project, key["api_key"]["id"], key["api_key"]["prefix"]) == []


def test_no_text_that_a_person_gave_outlives_them(cli, url):
    tenant, person = cli.json("tenant", "show", "globex")["id"], f"user:{MARK}"
    with cli.serve("--auth", "required") as server:
        operator = marking(server, cli.issue_token("ops", "admin"))
        user = operator("POST", "/v1/user-tokens",
                        {"tenant_id": tenant, "user_id": MARK, "user_name": MARK, "roles": ["tenant-admin"]})
        key = work_with_keys(marking(server, user["plaintext"]), tenant)["api_key"]["id"]
        operator("PATCH", f"/v1/api-keys/{key}", {"name": "renamed"})
        operator("DELETE", f"/v1/api-keys/{key}")
        given = operator("POST", "/v1/api-keys", {"tenant_id": tenant, "name": "k", "created_by": person})
        cli.run("key", "suspend", given["api_key"]["id"], "--reason", f"{MARK} has left")
    erase(cli, "--actor", person)
    assert traces(url, MARK) == []
    assert len(cli.events("--tenant", "globex")) == 1


def test_a_persons_keys_are_found_when_they_are_gone_or_their_creation_is(cli, url):
    cli.run("tenant", "create", "initech", "--name", "Initech")
    old = cli.with_env(TENANTCTL_OPERATOR="ann").issue_key("globex")
    prune_all(cli)
    for key in (old, cli.with_env(TENANTCTL_OPERATOR="ann").issue_key("initech")):
        cli.run("key", "revoke", key[:11], "--reason", MARK)
    delete_tenant(cli, "initech")
    assert erase(cli, "--actor", "ann")["events"] == 3
    assert traces(url, MARK) == []


@pytest.mark.parametrize("deleted_early", [False, True])
def test_events_of_a_project_go_although_its_creation_was_pruned(cli, url, deleted_early):
    project = cli.json("project", "create", "globex", "web")["id"]
    if deleted_early:
        cli.run("project", "delete", "globex", "web")
    prune_all(cli)
    if deleted_early:
        append(cli, 1, project_id=project, tenant_id=cli.json("tenant", "show", "globex")["id"])
    append(cli, 2, project_id=project, actor_name=MARK)
    erase(cli, "--tenant", delete_tenant(cli, "globex"))
    assert traces(url, MARK, project) == []


def test_naming_another_tenants_project_does_not_take_its_events(cli):
    impostor = cli.json("tenant", "create", "initech", "--name", "Initech")["id"]
    projects = [cli.json("project", "create", "globex", slug)["id"] for slug in ("live", "gone")]
    cli.run("project", "delete", "globex", "gone")
    for project in projects:
        append(cli, 1, project_id=project, tenant_id=impostor)
        append(cli, 1, project_id=project, actor_id="theirs")
    erase(cli, "--tenant", delete_tenant(cli, "initech"))
    assert len(cli.events("--actor", "theirs")) == 2


def test_counts_that_are_written_after_an_erasure_are_dropped(cli, server_role, url):
    tenant = cli.json("tenant", "show", "globex")["id"]
    erase(cli, "--tenant", delete_tenant(cli, "globex"))
    for owner in (tenant, cli.json("tenant", "create", "initech", "--name", "Initech")["id"]):
        sql(server_role.env["DATABASE_URL"], f"""
            INSERT INTO tenantctl.usage_by_hour VALUES (now(), '{owner}', '', 'valid', 'requests', 1, 1);
            INSERT INTO tenantctl.usage_by_key VALUES (now(), '{owner}', '{owner}', '', 'valid', 'requests', 1, 1);
            INSERT INTO tenantctl.limits_reached VALUES ('{owner}', '{owner}', '', 'requests', 'total', now(), NULL, 1);
            SELECT tenantctl.debit_counters(ARRAY[('{owner}', '{owner}', '', 'requests', 'total', now(), NULL,
                                                   5, 0, 1, 1, 0)::tenantctl.debit], 1)""")
    assert traces(url, tenant) == []
    for table in ("usage_by_hour", "usage_by_key", "limits_reached", "limit_counters"):
        assert sql(url, f"SELECT tenant_id::text FROM tenantctl.{table}") == [(owner,)]


def test_an_erasure_waits_for_counts_that_are_being_committed(cli, cluster, database, url):
    tenant = delete_tenant(cli, "globex")
    with cluster.transaction(database) as writer:
        writer.execute(f"INSERT INTO tenantctl.usage_by_hour VALUES (now(), '{tenant}', '', 'valid', 'requests', 1, 1)")
        eraser = cli.start("audit", "erase", "--tenant", tenant, "--yes")
        wait_for(lambda: sql(url, "SELECT 1 FROM tenantctl.erased_tenants"), "the erasure")
        with pytest.raises(subprocess.TimeoutExpired):
            eraser.wait(1)
        writer.connection.commit()
    assert eraser.wait() == 0
    assert traces(url, tenant) == []


@pytest.mark.parametrize("pruned", [False, True])
def test_a_webhook_keeps_the_history_of_its_time_with_other_tenants(cli, url, pruned):
    for slug in ("initech", "hooli"):
        cli.run("tenant", "create", slug, "--name", slug)
    cli.run("webhook", "create", "moved", "--url", "http://127.0.0.1:9/in", "--tenant", "globex")
    cli.run("webhook", "create", "arrived", "--url", "http://127.0.0.1:9/in", "--tenant", "hooli")
    if pruned:
        sql(url, "UPDATE tenantctl.webhooks SET delivered_through = (SELECT id FROM tenantctl.audit_head)")
        prune_all(cli)
    for name, tenant in (("moved", "initech"), ("arrived", "globex")):
        cli.run("webhook", "pause", name)
        cli.run("webhook", "update", name, "--tenant", tenant)
        cli.run("webhook", "resume", name)
    tenant = delete_tenant(cli, "globex")
    assert erase(cli, "--tenant", tenant)["webhooks"] == 1
    left = [(event["target_name"], event["action"]) for event in cli.events("--action", "webhook.*")
            if "erased_by" not in event]
    of_others = [("arrived", "webhook.created"), ("moved", "webhook.resumed"), ("arrived", "webhook.paused")]
    assert left == of_others[pruned:]
    assert traces(url, tenant) == [] and erase(cli, "--tenant", tenant)["events"] == 0


def test_a_user_is_erased_from_one_tenant_and_a_namesake_stays(cli, url):
    cli.run("tenant", "create", "initech", "--name", "Initech")
    with cli.serve("--auth", "required") as server:
        tokens = {}
        for slug in ("globex", "initech"):
            tokens[slug] = cli.json("user-token", "issue", slug, "--user", "u-1", "--role", "tenant-admin")["plaintext"]
            work_with_keys(marking(server, tokens[slug]), cli.json("tenant", "show", slug)["id"])
        before = {**cli.json("tenant", "export", "initech"), "exported_at": None}
        assert "2 tenants" in cli.run("audit", "erase", "--actor", "user:u-1", "--dry-run").stderr
        erased = erase(cli, "--actor", "user:u-1", "--tenant", "globex")
        assert [erased[name] for name in ("key_creators", "user_tokens", "idempotency_records")] == [2, 1, 4]
        assert [server.call("GET", "/v1/whoami", token=token).status for token in tokens.values()] == [401, 200]
    assert "u-1" not in cli.run("tenant", "export", "globex").stdout
    after = {**cli.json("tenant", "export", "initech"), "exported_at": None}
    assert after == before


def test_ids_that_are_nearly_the_one_given_are_named(cli):
    cli.run("user-token", "issue", "globex", "--user", "u-18", "--role", "read")
    append(cli, 1, actor_id="oidc:U-18")
    append(cli, 1, actor_id="u-180")
    for options in (["--dry-run"], ["--yes"]):
        said = cli.run("audit", "erase", "--actor", "u-18", *options).stderr
        assert '"user:u-18"' in said and '"oidc:U-18"' in said and "u-180" not in said
    assert erase(cli, "--actor", "user:u-18")["similar_ids"] == ["oidc:U-18"]
    assert erase(cli, "--actor", "oidc:U-18")["similar_ids"] == []


def test_an_erasure_takes_the_tenants_lock_before_its_keys(cli, cluster, database, url):
    cli.with_env(TENANTCTL_OPERATOR="ann").issue_key("globex")
    with cluster.transaction(database) as revoke:
        revoke.execute("SELECT FROM tenantctl.tenants FOR UPDATE")
        eraser = cli.start("audit", "erase", "--actor", "ann", "--yes")
        wait_for(lambda: eraser.poll() is not None or sql(url, "SELECT 1 FROM pg_locks WHERE NOT granted"), "a wait")
        assert eraser.poll() is None
        revoke.execute("SELECT FROM tenantctl.api_keys, tenantctl.audit_head FOR UPDATE NOWAIT")
    assert eraser.wait() == 0


def test_an_erasure_holds_no_user_token_while_it_waits_for_another(cli, cluster, database, url):
    """A revocation of user tokens takes no tenant's lock, and their rows in any order."""
    for _ in range(3):
        cli.run("user-token", "issue", "globex", "--user", "u-1", "--role", "read")
    with cluster.transaction(database) as revoke:
        revoke.execute("SELECT FROM tenantctl.user_tokens ORDER BY id DESC LIMIT 1 FOR UPDATE")
        eraser = cli.start("audit", "erase", "--actor", "user:u-1", "--yes")
        wait_for(lambda: sql(url, "SELECT count(*) FROM tenantctl.user_tokens") == [(1,)], "the other tokens to go")
        assert eraser.poll() is None
    assert eraser.wait() == 0
    assert traces(url, "u-1") == []


def test_the_creator_of_more_keys_than_one_batch_is_erased_from_all(cli, url):
    rows = "".join(json.dumps({"tenant": "globex", "name": "k", "plaintext": f"bp_{number:08}{'a' * 24}",
                               "created_by": MARK}) + "\n" for number in range(1200))
    cli.run("key", "import", "-", stdin=rows)
    assert erase(cli, "--actor", MARK)["key_creators"] == 1200
    assert traces(url, MARK) == [] and cli.json("audit", "verify")["erased"] == 1200


def test_keys_that_are_revoked_during_the_erasure_lose_those_events_too(cli, cluster, database, url):
    key = cli.with_env(TENANTCTL_OPERATOR="ann").issue_key("globex")
    with cluster.transaction(database) as slow:
        slow.execute("LOCK tenantctl.idempotency_keys IN SHARE MODE")
        eraser = cli.start("audit", "erase", "--actor", "ann", "--yes")
        wait_for(lambda: sql(url, "SELECT 1 FROM pg_locks WHERE NOT granted"), "the erasure")
        cli.run("key", "revoke", key[:11], "--reason", MARK)
    assert eraser.wait() == 0
    assert traces(url, MARK) == []


def test_it_says_when_the_log_no_longer_shows_all_of_a_tenants_projects(cli):
    cli.run("apply", "-f", "-", stdin="".join(f"[tenants.globex.projects.p{number}]\n" for number in range(503)))
    prune_all(cli)
    assert "3 projects" in cli.run("audit", "erase", "--tenant", delete_tenant(cli, "globex"), "--yes").stderr
