"""Changing, suspending and fencing a key from the command line."""
import http.client

from lab.product import request
from lab.system import ROOT, free_port, nginx


def test_an_update_prints_old_and_new_and_reaches_a_running_server(cli):
    key = cli.issue_key("globex", "--scope", "read", "--expires", "2099-01-01")
    with cli.serve() as server:
        assert server.verdict(key) == "valid"
        said = cli.run("key", "update", key[:11], "--add-scope", "write", "--expires", "never").stderr
        verdict = server.call("POST", "/v1/internal/api-keys/verify", {"key": key}).json
    assert 'scopes: ["read"] -> ["read","write"]' in said and "expires_at: 2099-01-01 00:00 UTC -> none" in said
    assert verdict["scopes"] == ["read", "write"] and "expires_at" not in verdict


def test_an_empty_expiry_is_not_taken_for_never(cli):
    key = cli.issue_key("globex", "--expires", "30d")
    assert "--expires must be" in cli.run("key", "update", key[:11], "--expires", "", code=2).stderr


def test_a_change_names_the_keys_of_a_rotation_that_it_leaves_alone(cli):
    old = cli.issue_key("globex", "--scope", "read")[:11]
    new = cli.run("key", "rotate", old, "--grace", "1h").stdout[:11]
    assert f"replaced, {old}, was not changed" in cli.run("key", "update", new, "--no-scopes").stderr
    assert f"successor {new} was not changed" in cli.run("key", "update", old, "--no-scopes").stderr


def test_suspending_and_resuming_reach_a_running_server(cli):
    key = cli.issue_key("globex")
    with cli.serve() as server:
        assert server.verdict(key) == "valid"
        cli.run("key", "suspend", key[:11], "--reason", f"seen as {key} in a ticket")
        assert server.verdict(key) == "suspended"
        assert cli.events()[-1]["metadata"]["reason"] == f"seen as {key[:11]}*** in a ticket"
        assert "suspended" in cli.run("key", "list", "globex").stdout
        cli.run("key", "resume", key[:11])
        assert server.verdict(key) == "valid"


def test_an_address_list_is_given_at_issue_and_lifted_by_an_update(cli):
    key = cli.issue_key("globex", "--allow-ip", "192.0.2.0/24", "--allow-ip", "2001:db8::1")
    assert "192.0.2.0/24, 2001:db8::1" in cli.run("key", "show", key[:11]).stdout
    cli.run("key", "verify", "--ip", "192.0.2.7", stdin=key)
    assert cli.json("key", "verify", stdin=key, code=6)["reason"] == "ip_not_allowed"
    cli.run("key", "update", key[:11], "--any-ip")
    cli.run("key", "verify", stdin=key)


def test_the_nginx_example_passes_on_the_real_address_and_not_a_claimed_one(cli):
    cli.run("catalog", "set", "analytics", "--name", "Analytics")
    cli.run("entitlement", "grant", "globex", "analytics")
    key = cli.issue_key("globex", "--allow-ip", "127.0.0.2")
    gateway = free_port()

    def status_from(address):
        connection = http.client.HTTPConnection("127.0.0.1", gateway, timeout=40, source_address=(address, 0))
        return request(connection, "GET", "/", None, {"X-API-Key": key, "X-Forwarded-For": "127.0.0.2"}).status

    with cli.with_env(TENANTCTL_SERVE_TRUSTED_PROXIES="127.0.0.1").serve() as server:
        config = (ROOT / "examples/nginx.conf").read_text() + "server { listen 127.0.0.1:3000; return 200; }"
        for example, actual in (("8090", server.port), ("8080", gateway), ("3000", free_port())):
            config = config.replace(f"127.0.0.1:{example};", f"127.0.0.1:{actual};")
        with nginx(cli.home, config, gateway):
            assert (status_from("127.0.0.2"), status_from("127.0.0.3")) == (200, 403)


def test_a_suspension_that_is_taken_over_from_the_tenant_says_so(cli):
    key = cli.json("key", "issue", "globex", "--name", "ci")["api_key"]["id"]
    token = cli.run("token", "issue", "portal", "--role", "tenant-admin", "--tenant", "globex").stdout.strip()
    with cli.serve("--auth", "required") as server:
        assert server.call("POST", f"/v1/api-keys/{key}/suspend", token=token).status == 200
    assert "only an operator can resume it" in cli.run("key", "suspend", key).stderr
    assert "only an operator" not in cli.run("key", "suspend", key).stderr
