"""Other systems' ids for a tenant: in commands, in files, and in the claims of tokens."""
import pytest

from process.identity import serve

TWO = """
[tenants.one]
name = "One"
external_ids = { auth0 = "org_1" }
stripe_cust_id = "cus_1"
metadata = { region = "eu" }
[tenants.two]
name = "Two"
"""


def test_a_command_takes_any_of_them_for_the_tenant(cli):
    cli.run("tenant", "update", "globex", "--external-id", "auth0=org_9ybs", "--stripe-customer-id", "cus_1",
            "--erp-customer-id", "4711")
    for name in ("auth0=org_9ybs", "stripe=cus_1", "erp=4711"):
        assert cli.json("tenant", "show", name)["slug"] == cli.json("check", name)["tenant_slug"] == "globex"
    assert [one["slug"] for one in cli.json("tenant", "list", "--external-id", "auth0=org_9ybs")] == ["globex"]
    cli.run("tenant", "update", "globex", "--external-id", "auth0=")
    cli.run("tenant", "show", "auth0=org_9ybs", code=3)


def test_an_id_that_two_tenants_share_is_warned_of_and_names_neither(cli):
    cli.run("tenant", "update", "globex", "--erp-customer-id", "7")
    assert "globex has the ERP id" in cli.run("tenant", "create", "two", "--name", "T", "--erp-customer-id", "7").stderr
    assert "globex and two" in cli.run("tenant", "cancel", "erp=7", code=4).stderr


def test_a_file_gives_no_external_id_twice(cli):
    refused = cli.run("apply", "-f", "-", stdin=TWO + 'external_ids = { auth0 = "org_1" }', code=4)
    assert "line 7" in refused.stderr and "belongs to tenant one" in refused.stderr
    cli.run("tenant", "show", "one", code=3)
    assert "one has the Stripe id" in cli.run("apply", "-f", "-", stdin=TWO + 'stripe_cust_id = "cus_1"').stderr


def test_an_export_has_the_ids_and_the_metadata(cli):
    cli.run("apply", "-f", "-", stdin=TWO)
    cli.run("tenant", "update", "two", "--metadata", '{"big": 18446744073709551617, "none": null}')
    before, exported = cli.json("tenant", "list"), cli.run("export").stdout
    cli.run("apply", "-f", "-", "--check", stdin=exported)
    for slug in ("one", "two"):
        cli.run("tenant", "update", slug, "--external-id", "auth0=", "--metadata", "{}")
    cli.run("apply", "-f", "-", stdin=exported)
    assert [(one.get("external_ids"), one.get("metadata")) for one in cli.json("tenant", "list")] == [
        (one.get("external_ids"), one.get("metadata")) for one in before]


def reached(server, token):
    reply = server.call("GET", "/v1/whoami", token=token)
    return [one["slug"] for one in reply.json["tenants"]] if reply.status == 200 else reply.status


def test_a_claim_follows_an_external_id_at_once_and_matches_nothing_else(server_role, signer):
    cli = server_role
    cli.run("apply", "-f", "-", stdin=TWO + 'external_ids = { workos = "org_2" }')
    with serve(cli, signer.url, TENANTCTL_OIDC_TENANT_CLAIM="org_id",
               TENANTCTL_OIDC_TENANT_EXTERNAL_ID="auth0") as server:
        token = signer.sign(org_id="org_1")
        assert reached(server, token) == reached(server, token) == ["one"]
        for other in ("two", "org_2", "workos=org_2", "cus_1", cli.json("tenant", "show", "two")["id"]):
            assert reached(server, signer.sign(org_id=other)) == 401
        cli.run("tenant", "update", "one", "--external-id", "auth0=")
        assert reached(server, token) == 401
        cli.run("tenant", "update", "two", "--external-id", "auth0=org_1")
        assert reached(server, token) == ["two"]


@pytest.mark.parametrize("claim", ["org_1", "auth0=org_1", "stripe=cus_1"])
def test_without_the_setting_no_claim_matches_another_systems_id(cli, signer, claim):
    cli.run("apply", "-f", "-", stdin=TWO)
    with serve(cli, signer.url, TENANTCTL_OIDC_TENANT_CLAIM="org_id") as server:
        assert reached(server, signer.sign(org_id=claim)) == 401
