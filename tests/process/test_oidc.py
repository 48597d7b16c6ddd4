"""Tokens from oidc-provider, and Keycloak-shaped ones signed by jose."""
import base64
import contextlib
import json
import ssl
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest

from lab.system import ROOT, free_port, make_certificate, running, wait_for


class Keycloak:
    def __init__(self, port, certificate=None):
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{port}"
        self.tls = ssl.create_default_context(cafile=certificate)
        self.tls.check_hostname = False
        # The issuer is only a name. Keys come from the JWKS URL.
        self.settings = {"TENANTCTL_OIDC_ISSUER": "https://keycloak.invalid/realms/platform",
                         "TENANTCTL_OIDC_AUDIENCE": "tenantctl", "TENANTCTL_OIDC_JWKS_URL": self.url + "/certs"}

    def post(self, path, **body):
        return json.load(urllib.request.urlopen(self.url + path, json.dumps(body).encode(), context=self.tls))

    def sign(self, key="RS256", header=None, **claims):
        return self.post("/sign", key=key, header=header, claims=claims)


@contextlib.contextmanager
def keycloak_at(*tls_files):
    port = free_port()
    with running(["node", ROOT / "tests/node/keycloak.js", port, *tls_files], port):
        yield Keycloak(port, *tls_files[:1])


@pytest.fixture
def keycloak():
    with keycloak_at() as started:
        yield started


def serve(bare, settings, **more):
    return bare.with_env(**settings, **more).serve("--auth", "required")


def status(server, token):
    return server.call("GET", "/v1/catalog", token=token).status


def test_a_real_provider_is_found_by_discovery(bare):
    port = free_port()
    issuer = f"http://127.0.0.1:{port}"

    def fetch_token(resource):
        form = f"grant_type=client_credentials&client_id=tenantctl&client_secret=secret&resource=urn:{resource}"
        return json.load(urllib.request.urlopen(issuer + "/token", form.encode()))["access_token"]

    settings = {"TENANTCTL_OIDC_ISSUER": issuer, "TENANTCTL_OIDC_AUDIENCE": "tenantctl",
                "TENANTCTL_OIDC_ROLES_CLAIM": "roles"}
    with running(["node", ROOT / "tests/node/provider.js", port], port), serve(bare, settings) as server:
        for algorithm in ("RS256", "PS256", "ES256"):
            event = server.call("POST", "/v1/audit", {"action": "a"}, fetch_token(f"tenantctl:{algorithm}"))
            assert event.json["caller"] == "oidc:tenantctl"
        assert status(server, fetch_token("tenantctl:RS256")) == 403
        assert status(server, fetch_token("other:RS256")) == 401
        id_token = urllib.request.urlopen(issuer + "/id-token").read().decode()
        assert "not an access token" in server.call("GET", "/v1/catalog", token=id_token).text


def test_keycloak_tokens_are_judged_by_signature_and_claims(bare, keycloak):
    def encoded(value):
        return base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")

    good = keycloak.sign()
    header, claims, signature = good.split(".")
    other_claims = keycloak.sign(sub="other").split(".")[1]
    now = int(time.time())
    refused = {
        "none": f"{encoded({'alg': 'none'})}.{claims}.",
        "HMAC with the public key": keycloak.sign("HS256"),
        "swapped claims": f"{header}.{other_claims}.{signature}",
        "cut signature": good[:-8],
        **{f"signature {odd}": f"{header}.{claims}.{odd}" for odd in ("A", "A=", "A===", "A=AA", "====")},
        "cut EC signature": keycloak.sign("ES256")[:-10],
        "encryption key": keycloak.sign("encryption"),
        "EdDSA": keycloak.sign("EdDSA"),
        "another algorithm than the key's": keycloak.sign("PS256", {"kid": "RS256"}),
        "unpublished key": keycloak.sign("next", {"kid": "RS256"}),
        "issuer": keycloak.sign(iss="https://keycloak.invalid/realms/other"),
        "audience": keycloak.sign(aud="account"),
        "expired": keycloak.sign(exp=now - 60),
        "early": keycloak.sign(nbf=now + 600),
        "ID token": keycloak.sign(typ="ID"),
        "refresh token": keycloak.sign(typ="Refresh"),
        "sender-bound": keycloak.sign(cnf={"jkt": "thumbprint"})}
    with serve(bare, keycloak.settings) as server:
        assert [status(server, keycloak.sign(key)) for key in ("RS256", "PS256", "ES256")] == [200] * 3
        assert {name: status(server, token) for name, token in refused.items()} == dict.fromkeys(refused, 401)
        assert server.call("POST", "/v1/audit", {"action": "a"}, good).status == 403

        brief = keycloak.sign(exp=int(time.time()) - 5)
        assert status(server, brief) == 200
        wait_for(lambda: status(server, brief) == 401, "a remembered token to expire")
    assert signature not in server.log()

    with serve(bare, keycloak.settings, TENANTCTL_OIDC_ROLES_CLAIM="resource_access.tenantctl.roles",
               TENANTCTL_OIDC_ROLE_MAPPING="operator=admin") as server:
        assert server.call("POST", "/v1/tenants", {"slug": "abc", "name": "A"}, good).status == 201


def test_an_unknown_key_causes_one_fetch_that_blocks_nobody_else(bare, keycloak):
    with serve(bare, keycloak.settings, TENANTCTL_OIDC_COOLDOWN="1h") as server, ThreadPoolExecutor(1) as pool:
        assert status(server, keycloak.sign()) == 200
        fetches = keycloak.post("/control", publish=["RS256", "next"], hold=True)["fetches"]
        rotated = pool.submit(status, server, keycloak.sign("next"))
        wait_for(lambda: keycloak.post("/control")["fetches"] == fetches + 1, "the fetch")
        assert status(server, keycloak.sign(sub="not seen before")) == 200
        assert not rotated.done()
        keycloak.post("/control", hold=False)
        assert rotated.result() == 200

        assert {status(server, keycloak.sign("next", {"kid": f"made-up-{n}"})) for n in range(20)} == {401}
        assert keycloak.post("/control")["fetches"] == fetches + 1


def test_keys_are_refreshed_by_age_and_kept_when_that_fails(bare, keycloak):
    token = keycloak.sign()
    with serve(bare, keycloak.settings, TENANTCTL_OIDC_REFRESH="100ms", TENANTCTL_OIDC_COOLDOWN="100ms") as server:
        assert status(server, token) == 200
        keycloak.post("/control", broken=True)
        wait_for(lambda: "were not refreshed" in server.log(), "a failed fetch")
        assert status(server, keycloak.sign(sub="not seen before")) == 200
        keycloak.post("/control", broken=False, publish=["next"])
        wait_for(lambda: status(server, token) == 401, "the withdrawn key to go")


@pytest.mark.parametrize("covers, trusted, expected", [
    ("IP:127.0.0.1", True, 200), ("IP:127.0.0.1", False, 503), ("DNS:other.invalid", True, 503)])
def test_the_providers_certificate_is_checked(bare, covers, trusted, expected):
    certificate, key = make_certificate(bare.home, "provider", covers)
    with keycloak_at(certificate, key) as keycloak, \
            serve(bare, keycloak.settings, TENANTCTL_OIDC_CA_FILE=str(certificate) if trusted else "") as server:
        assert status(server, keycloak.sign()) == expected
