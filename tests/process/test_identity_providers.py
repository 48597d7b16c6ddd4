"""Identity providers as they really answer, and claims as they really come."""
import contextlib
import gzip
import json
import urllib.request

import pytest

from lab.provider import answer, answering, sign_certificate, tunnelling
from lab.system import free_port, make_certificate, wait_for
from process.identity import serve, trusting


def status(server, token):
    return server.call("GET", "/v1/catalog", token=token).status


HABITS = {
    "early hints": lambda keys: b"HTTP/1.1 103 Early Hints\r\nLink: </style.css>\r\n\r\n" + answer(keys),
    "a long header": lambda keys: answer(keys, f"Content-Security-Policy: {'x' * 9000}\r\n"),
    "gzip": lambda keys: answer(gzip.compress(keys), "Content-Encoding: gzip\r\n")}


@pytest.mark.parametrize("habit", HABITS)
def test_keys_are_read_from_an_answer_with(bare, signer, habit):
    with answering(lambda: HABITS[habit](signer.key_set)) as port, serve(bare, f"http://127.0.0.1:{port}") as server:
        assert status(server, signer.sign()) == 200


def test_the_limit_on_a_key_set_holds_after_it_is_decompressed(bare, signer):
    swollen = HABITS["gzip"](signer.key_set + b" " * 2_000_000)
    with answering(lambda: swollen) as port, serve(bare, f"http://127.0.0.1:{port}") as server:
        assert status(server, signer.sign()) == 503
    assert "the answer is over 1048576 bytes" in server.log()


@pytest.mark.parametrize("exempt, tunnels", [("", True), ("127.0.0.1", False)])
def test_keys_are_fetched_through_the_proxy_unless_no_proxy_names_the_host(bare, signer, exempt, tunnels):
    tls, asked = make_certificate(bare.home, "provider"), []
    with answering(lambda: answer(signer.key_set), tls) as port, tunnelling(port, asked) as proxy, \
            serve(bare, f"https://127.0.0.1:{port}", TENANTCTL_OIDC_CA_FILE=str(tls[0]),
                  HTTPS_PROXY=f"http://127.0.0.1:{proxy}", NO_PROXY=exempt) as server:
        assert status(server, signer.sign()) == 200
    assert set(asked) == ({f"CONNECT 127.0.0.1:{port} HTTP/1.1"} if tunnels else set())


def test_keys_in_the_clear_from_loopback_pass_no_proxy(bare, signer):
    with serve(bare, signer.url, http_proxy=f"http://127.0.0.1:{free_port()}") as server:
        assert status(server, signer.sign()) == 200


@pytest.mark.parametrize("variable", ["TENANTCTL_OIDC_CA_FILE", "SSL_CERT_FILE"])
def test_an_intermediate_can_be_the_trusted_authority(bare, signer, variable):
    intermediate = sign_certificate("intermediate", make_certificate(bare.home, "root"), "keyUsage=keyCertSign")
    leaf = sign_certificate("leaf", intermediate, "subjectAltName=IP:127.0.0.1")
    with answering(lambda: answer(signer.key_set), leaf) as port, \
            serve(bare, f"https://127.0.0.1:{port}", **{variable: str(intermediate[0])}) as server:
        assert status(server, signer.sign()) == 200


def test_libcurl_is_loaded_only_by_a_process_that_fetches(bare, signer):
    def has_libcurl(server):
        with open(f"/proc/{server.process.pid}/maps") as maps:
            return "libcurl" in maps.read()

    with bare.serve() as without, serve(bare, signer.url) as fetching:
        assert status(fetching, signer.sign()) == 200
        assert (has_libcurl(without), has_libcurl(fetching)) == (False, True)


@contextlib.contextmanager
def republishing(bare, signer):
    """Gives a server that refreshes its keys all the time, and a list whose last item is what it fetches."""
    published = [answer(signer.key_set)]
    eager = {"TENANTCTL_OIDC_REFRESH": "100ms", "TENANTCTL_OIDC_COOLDOWN": "100ms"}
    with answering(lambda: published[-1]) as port, serve(bare, f"http://127.0.0.1:{port}", **eager) as server:
        yield server, published


def only_keys(signer, *ids):
    keys = [key for key in json.loads(signer.key_set)["keys"] if key.get("kid") in ids]
    return answer(json.dumps({"keys": keys}).encode())


@pytest.mark.parametrize("left", [[], ["EdDSA", "encryption"]])
def test_a_key_set_with_nothing_usable_withdraws_the_old_keys(bare, signer, left):
    token = signer.sign()
    with republishing(bare, signer) as (server, published):
        assert status(server, token) == 200
        published.append(only_keys(signer, *left))
        wait_for(lambda: status(server, token) == 401, "the withdrawn key to go", 10)
        published.append(answer(signer.key_set))
        wait_for(lambda: status(server, token) == 200, "the key to return")
    assert server.log().count("no usable signing key") == 1


def test_an_answer_that_is_no_key_set_withdraws_nothing(bare, signer):
    with republishing(bare, signer) as (server, published):
        assert status(server, signer.sign()) == 200
        for reply, cause in ((answer(b'{"keys": {}}'), "not a key set"), (answer(b"<html>"), "invalid JSON"),
                             (answer(b'{"keys": []}', status="503 Unavailable"), "the answer is 503")):
            published.append(reply)
            wait_for(lambda: cause in server.log(), "the failed fetch")
            assert status(server, signer.sign()) == 200


def test_a_stream_ends_with_its_signing_key_and_with_no_other(bare, signer):
    def open_stream(token):
        return urllib.request.urlopen(urllib.request.Request(f"http://127.0.0.1:{server.port}/v1/audit/stream",
                                                             headers={"Authorization": f"Bearer {token}"}), timeout=10)

    with republishing(bare, signer) as (server, published), \
            open_stream(signer.sign("RS256")) as withdrawn, open_stream(signer.sign("ES256")) as kept:
        published.append(only_keys(signer, "ES256"))
        assert b"data:" not in withdrawn.read()
        writer = signer.sign("ES256", realm_access={"roles": ["audit-write"]})
        assert server.call("POST", "/v1/audit", {"action": "later"}, writer).status == 201
        assert b'"later"' in next(line for line in kept if line.startswith(b"data:"))


@pytest.mark.parametrize("separated, expected", [("false", 403), ("true", 200)])
def test_a_group_with_admin_in_its_name_is_no_admin_unless_a_setting_says_so(bare, signer, separated, expected):
    with serve(bare, signer.url, TENANTCTL_OIDC_ROLES_CLAIM="groups",
               TENANTCTL_OIDC_ROLES_SPACE_SEPARATED=separated) as server:
        assert status(server, signer.sign(groups="billing admin")) == expected


def test_an_unreadable_claim_is_logged_once_and_only_for_a_signed_token(bare, signer):
    with serve(bare, signer.url, TENANTCTL_OIDC_ROLES_CLAIM="groups") as server:
        assert status(server, signer.sign("next")) == 401
        assert [status(server, signer.sign(groups=number)) for number in range(3)] == [403] * 3
    assert (server.log().count("cannot be read as names of roles"), server.log().count("lacks the claim")) == (1, 0)


LDAP_NAME = "cn=admin,ou=groups,dc=example"


@pytest.mark.parametrize("source", ["file", "variable"])
def test_a_mapped_name_may_hold_commas(bare, signer, source):
    listed = json.dumps([LDAP_NAME + "=read", "ops = admin"])
    (bare.home / "config.toml").write_text(f"oidc.role_mapping = {listed}" if source == "file" else "")
    with serve(bare, signer.url, "--config", "config.toml",
               TENANTCTL_OIDC_ROLE_MAPPING=listed if source == "variable" else "") as server:
        assert [status(server, signer.sign(realm_access={"roles": [name]}))
                for name in (LDAP_NAME, "ops", "cn", "admin")] == [200, 200, 403, 403]


@pytest.mark.parametrize("mapping, message", [
    ("cn=admin,ou=groups=read", "write it as a list"), ('[""]', "only blank"), (",", "only blank"),
    ("=admin", "must have entries"), ("[a=admin]", "a list such as")])
def test_a_mapping_that_could_give_more_than_it_says_is_refused(bare, signer, mapping, message):
    assert message in trusting(bare, signer.url, TENANTCTL_OIDC_ROLE_MAPPING=mapping).run("doctor", code=6).stdout


def finding(cli, name, code):
    return next((check["status"], check["message"]) for check in cli.json("doctor", code=code)["checks"]
                if check["name"] == name)


@pytest.mark.parametrize("name", ["missing.pem", "provider.key", "."])
def test_doctor_fails_on_a_ca_file_without_a_certificate(cli, signer, name):
    make_certificate(cli.home, "provider")
    health, message = finding(trusting(cli, signer.url, TENANTCTL_OIDC_CA_FILE=name), "identity provider", 6)
    assert health == "failed" and "oidc.ca_file" in message


def test_doctor_fetches_the_providers_keys(cli, signer):
    assert finding(trusting(cli, signer.url), "identity provider", 0) == ("ok", "3 signing keys")
    with answering(lambda: answer(signer.key_set), make_certificate(cli.home, "untrusted")) as port:
        health, message = finding(trusting(cli, f"https://127.0.0.1:{port}"), "identity provider", 0)
    assert health == "warning" and "certificate" in message


def test_doctor_reads_the_servers_own_certificate(cli):
    certificate, key = map(str, make_certificate(cli.home, "server"))
    secured = cli.with_env(TENANTCTL_SERVE_TLS_CERT=certificate, TENANTCTL_SERVE_TLS_KEY=key)
    assert finding(secured, "certificate", 0)[0] == "ok"
    assert finding(secured.with_env(TENANTCTL_SERVE_TLS_KEY="missing.pem"), "certificate", 6)[0] == "failed"
