"""Credentials that are bound to tenants: from the command line, and from an identity provider."""
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.postgres import sql
from process.identity import serve


@pytest.fixture
def portal(cli, signer):
    cli.run("tenant", "create", "initech", "--name", "Initech")
    with serve(cli, signer.url, TENANTCTL_OIDC_TENANT_CLAIM="organization", TENANTCTL_OIDC_UNBOUND_ROLES="staff",
               TENANTCTL_OIDC_ROLE_MAPPING="staff=read,admin=admin") as server:
        yield server


def reach(server, token):
    """The roles and the slugs, or the status of a refusal."""
    reply = server.call("GET", "/v1/whoami", token=token)
    if reply.status != 200:
        return reply.status
    return reply.json["roles"], sorted(one["slug"] for one in reply.json["tenants"]) if reply.json["bound"] else "all"


def roles(*names):
    return {"realm_access": {"roles": list(names)}}


def test_each_shape_of_the_claim_binds_even_an_admin(cli, portal, signer):
    globex = cli.json("tenant", "show", "globex")["id"]
    for claim in ("globex", ["globex"], {"globex": {"id": "theirs"}}, [{"globex": {}}], globex, ["globex", "gone"]):
        token = signer.sign(organization=claim, **roles("admin"))
        assert reach(portal, token) == (["tenant-admin"], ["globex"]), claim
        assert portal.call("GET", "/v1/tenants", token=token).status == 403
        assert portal.call("GET", "/v1/tenants/by-slug/initech", token=token).status == 404


def test_a_claim_that_names_no_tenant_reaches_none(portal, signer):
    for claim in ([], {}, "", None, 7, True, "*", "globex initech", {"globex": False}, ["gone"]):
        assert reach(portal, signer.sign(organization=claim, **roles("admin", "staff"))) == 401, claim


def test_without_the_claim_only_the_listed_roles_count(portal, signer):
    assert reach(portal, signer.sign(**roles("admin"))) == 401
    assert reach(portal, signer.sign(**roles("admin", "staff"))) == (["read"], "all")


def test_a_member_of_two_tenants_sees_those_two(cli, portal, signer):
    cli.run("tenant", "create", "hooli", "--name", "Hooli")
    token = signer.sign(organization=["globex", "initech"], **roles("admin"))
    events = portal.call("GET", "/v1/audit", token=token).json["items"]
    assert [event["target_name"] for event in events] == ["initech", "globex"]
    assert "tenant_id is required" in portal.call("GET", "/v1/usage", token=token).text


def test_a_role_that_names_its_tenant_counts_only_there(cli, portal, signer):
    initech = cli.json("tenant", "show", "initech")["id"]
    for place in ({"initech": "initech.example"}, {initech: {}}, ["initech"], {"initech": True, "globex": False}):
        held = {"realm_access": {"roles": {"admin": place, "staff": {"globex": "globex.example"}}}}
        assert reach(portal, signer.sign(organization="globex", **held)) == (["read"], ["globex"]), place
        assert reach(portal, signer.sign(organization="initech", **held)) == (["tenant-admin"], ["initech"]), place


def test_a_role_that_is_held_nowhere_counts_nowhere(portal, signer):
    for nowhere in ({}, [], {"globex": 0}, {"globex": ""}, {"globex": None}):
        token = signer.sign(organization="globex", realm_access={"roles": {"admin": nowhere, "staff": ["globex"]}})
        assert reach(portal, token) == (["read"], ["globex"]), nowhere
    assert reach(portal, signer.sign(organization="globex", realm_access={"roles": {"staff": {}}}))[0] == ["read"]


def test_a_member_of_several_tenants_has_in_each_only_the_roles_held_there(cli, portal, signer):
    cli.run("tenant", "create", "hooli", "--name", "Hooli")
    ids = {tenant["slug"]: tenant["id"] for tenant in cli.json("tenant", "list")}
    token = signer.sign(organization=["globex", "initech", "hooli"],
                        realm_access={"roles": {"admin": {"initech": "x"}, "staff": {"globex": "y"}}})

    def tries(slug):
        return (portal.call("GET", f"/v1/tenants/{ids[slug]}", token=token).status,
                portal.call("POST", "/v1/api-keys", {"tenant_id": ids[slug], "name": "k"}, token=token).status)

    assert [tries(slug) for slug in ("initech", "globex", "hooli")] == [(200, 201), (200, 403), (404, 404)]
    me = portal.call("GET", "/v1/whoami", token=token).json
    assert me["roles"] == []
    assert {tenant["slug"]: tenant["roles"] for tenant in me["tenants"]} == {
        "initech": ["tenant-admin"], "globex": ["read"], "hooli": []}


def test_an_operator_who_appends_an_event_stays_unnamed(cli):
    token = cli.run("token", "issue", "ci", "--role", "read", "--tenant", "globex").stdout.strip()
    cli.run("--as", "olga", "audit", "append", "report.sent", "--tenant", "globex")
    cli.run("--as", "olga", "audit", "append", "report.read", "--tenant", "globex", "--actor", "ann")
    with cli.serve("--auth", "required") as server:
        read, sent = server.call("GET", "/v1/audit?action=report.*", token=token).json["items"]
        assert (read["actor_id"], sent["actor_type"]) == ("ann", "operator")
        for target in ("/v1/audit", f"/v1/audit/{sent['id']}", "/v1/audit/stats"):
            assert "olga" not in server.call("GET", target, token=token).text
        assert server.call("GET", "/v1/audit?actor_id=olga", token=token).json["items"] == []


def test_an_unbound_token_gets_nothing_from_the_role_tenant_admin(cli, signer):
    with serve(cli, signer.url) as server:
        assert server.call("GET", "/v1/catalog", token=signer.sign(**roles("tenant-admin"))).status == 403


def test_a_bound_token_stays_bound_through_a_rotation(cli):
    cli.run("token", "issue", "ci", "--role", "tenant-admin", "--tenant", "globex")
    token = cli.run("token", "rotate", "ci").stdout
    assert [one["slug"] for one in cli.json("token", "whoami", stdin=token)["tenants"]] == ["globex"]
    assert "globex" in cli.run("token", "list").stdout
    cli.run("tenant", "archive", "globex")
    cli.run("token", "whoami", stdin=token, code=6)


def test_erasing_a_user_leaves_no_copy(cli, url):
    token = cli.run("user-token", "issue", "globex", "--user", "ada@globex.example", "--name", "Ada Lovelace",
                    "--role", "tenant-admin").stdout.strip()
    tenant = cli.json("tenant", "show", "globex")["id"]
    with cli.serve("--auth", "required") as server:
        assert server.call("POST", "/v1/api-keys", {"tenant_id": tenant, "name": "k"}, token).status == 201
        cli.run("audit", "erase", "--actor", "user:ada@globex.example", "--yes")
        assert reach(server, token) == 401
    for (table,) in sql(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'tenantctl'"):
        assert not sql(url, f"SELECT 1 FROM tenantctl.{table} AS one WHERE one::text ~ 'ada@|Lovelace'"), table


def test_one_tenants_flood_of_key_issues_refuses_none_of_anothers(cli):
    cli.run("tenant", "create", "initech", "--name", "Initech")
    tenants = {slug: cli.json("tenant", "show", slug)["id"] for slug in ("globex", "initech")}
    tokens = {slug: cli.run("token", "issue", slug, "--role", "tenant-admin", "--tenant", slug).stdout.strip()
              for slug in tenants}
    costly = cli.with_env(TENANTCTL_ARGON2_MEMORY_KIB="65536", TENANTCTL_ARGON2_LANES="4")
    with costly.serve("--auth", "required") as server, ThreadPoolExecutor(300) as pool:
        def issue(slug):
            return server.call("POST", "/v1/api-keys", {"tenant_id": tenants[slug], "name": "k"}, tokens[slug]).status

        flood = [pool.submit(issue, "globex") for _ in range(300)]
        time.sleep(0.5)
        assert [issue("initech") for _ in range(3)] == [201] * 3
        assert {one.result() for one in flood} == {201, 503}
