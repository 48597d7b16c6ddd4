"""The documented nginx configuration, with a real nginx."""
import http.client

import pytest

from lab.product import request
from lab.system import ROOT, free_port, nginx

ECHO = 'server { listen 127.0.0.1:3000; return 200 "$http_x_tenant_id|$http_x_tenant_slug|$http_x_key_id|' \
       '$http_x_key_scopes|$http_authorization$http_x_api_key"; }'
FORGED = {"X-Tenant-Id": "forged", "X-Tenant-Slug": "forged", "X-Key-Id": "forged", "X-Key-Scopes": "admin",
          "X-Tenantctl-Token": "forged", "X-Forwarded-For": "192.0.2.1", "Origin": "https://shop.example"}


@pytest.mark.parametrize("mode", [[], ["--auth", "required"]])
def test_nginx_admits_valid_keys_and_sets_the_headers_itself(cli, cluster, mode):
    cli.run("catalog", "set", "analytics", "--name", "Analytics")
    plain = cli.json("key", "issue", "globex", "--name", "plain")
    scoped = cli.issue_key("globex", "--scope", "read", "--scope", "write")
    gateway = free_port()

    def ask(**headers):
        connection = http.client.HTTPConnection("127.0.0.1", gateway, timeout=40)
        return request(connection, "POST", "/reports?product=other", {"a": 1}, {**FORGED, **headers})

    with cli.serve(*mode) as server:
        config = (ROOT / "examples/nginx.conf").read_text() + ECHO
        for example, actual in (("8090", server.port), ("8080", gateway), ("3000", free_port())):
            config = config.replace(f"127.0.0.1:{example};", f"127.0.0.1:{actual};")
        with nginx(cli.home, config.replace("GATEWAY_TOKEN", cli.issue_token("gateway", "verify")), gateway):
            bearer = {"Authorization": f"Bearer {plain['plaintext']}"}
            assert ask().status == 401
            assert ask(**bearer).status == 403
            cli.run("entitlement", "grant", "globex", "analytics")
            assert ask(**bearer).text == "{tenant_id}|globex|{id}||".format(**plain["api_key"])
            assert ask(**{"X-API-Key": scoped}).text.endswith("|read write|")
            cli.run("key", "revoke", scoped[:11])
            assert ask(**{"X-API-Key": scoped}).status == 401

            cluster.stop()
            try:
                assert ask(Authorization="Bearer bp_" + "A" * 22).status == 503
            finally:
                cluster.start()
