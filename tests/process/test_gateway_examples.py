"""What a customer and the product see through each gateway in examples/, run for real."""
import contextlib
import json
import subprocess

import pytest

from lab.gateways import FORGED, GATEWAYS, IDENTITY, Gateway, caddy_config, product, run_caddy, run_traefik
from lab.product import CHEAP_ARGON2, Cli
from lab.system import free_port, program

BALANCER, STRANGER = "127.0.0.2", "127.0.0.3"
PREFLIGHT = {"Origin": "https://shop.example", "Access-Control-Request-Method": "PUT",
             "Access-Control-Request-Headers": "x-api-key"}


@pytest.fixture(scope="module")
def site(tmp_path_factory, cluster):
    """One server and one product for all the tests here. Each makes its own keys and its own gateway."""
    cli = Cli(tmp_path_factory.mktemp("site"), DATABASE_URL=cluster.url(cluster.create_database()), **CHEAP_ARGON2)
    cli.run("db", "migrate")
    cli.run("tenant", "create", "globex", "--name", "Globex GmbH")
    cli.run("catalog", "set", "analytics", "--name", "Analytics")
    cli.run("entitlement", "grant", "globex", "analytics")
    with product() as product_port:
        yield cli, product_port


@pytest.fixture
def through(site, tmp_path):
    """Starts a gateway from its example, and gives the CLI and the gateway."""
    cli, product_port = site
    trusting = cli.with_env(TENANTCTL_SERVE_TRUSTED_PROXIES=f"127.0.0.1,{BALANCER}")
    with trusting.serve("--auth", "required") as server, contextlib.ExitStack() as stack:
        def start(run, **options):
            token = cli.issue_token(tmp_path.name, "verify")
            gateway = Gateway(tmp_path, free_port(), server.port, product_port, token)
            stack.enter_context(run(gateway, **options))
            return cli, gateway
        yield start


each_gateway = pytest.mark.parametrize("run", GATEWAYS.values(), ids=list(GATEWAYS))


def spelt_with(mark):
    """The identity headers, with the mark for either hyphen or for both."""
    return {spelling: "forged" for name in IDENTITY
            for spelling in (name.replace("-", mark), name.replace("-", mark, 1), mark.join(name.rsplit("-", 1)))}


def refusal(reply):
    assert reply.headers["Content-Type"].startswith("application/json")
    assert set(reply.json) == {"error", "message"}
    reason = reply.headers["X-Verify-Reason"]
    assert reason is None or f"({reason})" in reply.json["message"]
    return reply.status, reply.json["error"], reason


@each_gateway
def test_the_product_sees_the_keys_facts_and_none_of_the_clients(through, run):
    cli, gateway = through(run)
    issued = cli.json("key", "issue", "globex", "--name", "plain")
    seen = gateway.ask("/reports?page=2&product=other", {**FORGED, "Authorization": f"Bearer {issued['plaintext']}"})
    assert seen.text == "{tenant_id}|globex|{id}||".format(**issued["api_key"])


@each_gateway
def test_another_spelling_of_an_identity_header_never_reaches_the_product(through, run):
    cli, gateway = through(run)
    key = {"X-API-Key": cli.issue_key("globex")}
    honest = gateway.ask("/", key).text
    for mark in "_.":
        assert gateway.ask("/", {**spelt_with(mark), **key}).text == honest
    for mark in "!#$%&'*+^`|~":
        reply = gateway.ask("/", {**spelt_with(mark), **key})
        assert reply.text == honest or refusal(reply) == (403, "forbidden", "lookalike_header")


@each_gateway
def test_naming_a_header_in_connection_removes_nothing_of_the_gateways(through, run):
    cli, gateway = through(run)
    key = {"X-API-Key": cli.issue_key("globex", "--scope", "read")}
    honest = gateway.ask("/", key).text
    for named in (*IDENTITY, "X-Tenantctl-Token", "close, x-tenant-id, x-key-scopes"):
        assert gateway.ask("/", {"Connection": named, **key}).text == honest


@each_gateway
def test_a_refusal_reaches_the_client_as_json_with_its_reason(through, run):
    cli, gateway = through(run)
    revoked = cli.issue_key("globex")
    cli.run("key", "revoke", revoked[:11])
    assert refusal(gateway.ask("/index.html", {})) == (401, "unauthorized", "malformed")
    reply = gateway.ask("/", {"X-API-Key": revoked})
    assert refusal(reply) == (401, "unauthorized", "revoked")
    assert reply.headers.get_all("WWW-Authenticate") == ['Bearer realm="tenantctl"']
    elsewhere = {"X-API-Key": cli.issue_key("globex", "--product", "other")}
    assert refusal(gateway.ask("/", elsewhere)) == (403, "forbidden", "wrong_product")


@each_gateway
def test_a_preflight_reaches_the_product_with_no_identity(through, run):
    cli, gateway = through(run)
    forged = {**FORGED, **spelt_with("_"), **spelt_with("~"), "Authorization": "Bearer " + cli.issue_key("globex")}
    reply = gateway.ask("/reports", {**PREFLIGHT, **forged}, method="OPTIONS")
    assert (reply.status, reply.text, reply.headers["Access-Control-Allow-Headers"]) == (200, "||||", "x-api-key")


@each_gateway
def test_what_only_resembles_a_preflight_needs_a_key(through, run):
    _, gateway = through(run)
    assert gateway.ask("/", {**PREFLIGHT, "X-Forwarded-Method": "OPTIONS"}, source=BALANCER).status == 401
    for missing in ("Origin", "Access-Control-Request-Method"):
        headers = {name: value for name, value in PREFLIGHT.items() if name != missing}
        assert gateway.ask("/", headers, method="OPTIONS").status == 401


@each_gateway
def test_an_address_list_holds_with_and_without_a_balancer(through, run):
    cli, gateway = through(run)
    key = {"X-API-Key": cli.issue_key("globex", "--allow-ip", "198.51.100.7", "--allow-ip", "127.0.0.4")}
    assert gateway.ask("/", key, source="127.0.0.4").status == 200
    assert gateway.ask("/", {**key, "X-Forwarded-For": "198.51.100.7"}, source=BALANCER).status == 200
    for source, claim in ((BALANCER, "198.51.100.7, 192.0.2.1"), (STRANGER, "198.51.100.7")):
        for connection in ("keep-alive", "X-Forwarded-For"):
            reply = gateway.ask("/", {**key, "X-Forwarded-For": claim, "Connection": connection}, source=source)
            assert refusal(reply) == (403, "forbidden", "ip_not_allowed")


@each_gateway
def test_nobody_is_admitted_while_tenantctl_is_away(site, tmp_path, run):
    cli, product_port = site
    gateway = Gateway(tmp_path, free_port(), free_port(), product_port, "token")
    with run(gateway):
        reply = gateway.ask("/", {"X-API-Key": cli.issue_key("globex")})
    # Traefik answers this by itself, and cannot be given a body.
    assert reply.status == 500 if run is run_traefik else refusal(reply) == (503, "unavailable", None)


@each_gateway
def test_the_gateways_own_bad_token_is_not_blamed_on_the_customer(through, run):
    cli, gateway = through(run)
    key = {"X-API-Key": cli.issue_key("globex")}
    assert gateway.ask("/", key).status == 200
    cli.run("token", "revoke", gateway.directory.name)
    assert refusal(gateway.ask("/", key)) == (503, "unavailable", None)

    gateway = gateway._replace(port=free_port(), token=cli.issue_token(gateway.directory.name, "read"),
                               directory=gateway.directory / "without-the-role")
    gateway.directory.mkdir()
    with run(gateway):
        assert refusal(gateway.ask("/", key)) == (503, "unavailable", None)


@each_gateway
def test_a_large_upload_passes(through, run):
    cli, gateway = through(run)
    assert gateway.ask("/", {"X-API-Key": cli.issue_key("globex")}, "x" * 2_000_000).status == 200


@each_gateway
def test_the_longest_scopes_pass(through, run):
    cli, gateway = through(run)
    scopes = [f"--scope={number:02}{'😀' * 253}" for number in range(100)]
    seen = gateway.ask("/", {"X-API-Key": cli.issue_key("globex", *scopes)})
    assert (seen.status, seen.text.count("%F0%9F%98%80")) == (200, 100 * 253)


def test_caddy_with_nothing_to_require_does_not_pass_the_clients_query_on(through):
    cli, gateway = through(run_caddy, edit=lambda text: text.replace("?product=analytics", "?"))
    assert gateway.ask("/reports?page=2&scope=admin", {"X-API-Key": cli.issue_key("globex")}).status == 200


def copying_only_filled_headers(node):
    """Rewrites forward_auth's route as Caddy 2.9.0 to 2.11.1 make it: a header is set only if ours has a value."""
    if isinstance(node, list):
        return [copying_only_filled_headers(item) for item in node]
    if not isinstance(node, dict):
        return node
    if node.get("match") != {"status_code": [2]}:
        return {name: copying_only_filled_headers(value) for name, value in node.items()}
    ours = {name: f"{{http.reverse_proxy.header.{name}}}" for name in IDENTITY}
    return {**node, "routes": [{"handle": [{"handler": "vars"}]}] + [
        {"match": [{"not": [{"vars": {value: [""]}}]}],
         "handle": [{"handler": "headers", "request": {"set": {name: [value]}}}]} for name, value in ours.items()]}


@pytest.mark.parametrize("stripped, scopes_seen", [(True, ""), (False, "admin")])
def test_caddy_strips_the_clients_scopes_also_where_it_copies_no_empty_header(through, stripped, scopes_seen):
    """Without the example's line the forgery gets through, which shows that the replay has those versions' fault."""
    def replayed(gateway):
        text = caddy_config(gateway)
        (gateway.directory / "Caddyfile").write_text(text if stripped else text.replace("-X-Key-Scopes", "-X-Other"))
        adapted = subprocess.check_output([program("caddy"), "adapt"], cwd=gateway.directory, stderr=subprocess.DEVNULL)
        return run_caddy(gateway, native=copying_only_filled_headers(json.loads(adapted)))

    cli, gateway = through(replayed)
    seen = gateway.ask("/", {"X-Key-Scopes": "admin", "X-API-Key": cli.issue_key("globex")})
    assert seen.text.split("|")[3] == scopes_seen


@each_gateway
def test_the_client_gets_its_limits_on_a_yes_and_a_429_on_a_no(through, run):
    cli, gateway = through(run)
    key = cli.issue_key("globex")
    headers = {"X-API-Key": key, "RateLimit": '"forged";r=1', "RateLimit-Policy": '"forged";q=1'}
    unlimited = gateway.ask("/", headers)
    assert unlimited.status == 200 and not [name for name in unlimited.headers if "ratelimit" in name.lower()]

    cli.run("limit", "set", "requests", "1/month", "--key", key[:11])
    yes, no = gateway.ask("/", headers), gateway.ask("/", headers)
    assert (yes.status, refusal(no)) == (200, (429, "limit_exceeded", "limit_exceeded"))
    # Traefik cannot pass a header of a yes on to the client.
    for reply in (no,) if run is run_traefik else (yes, no):
        (policy,), (state,) = reply.headers.get_all("RateLimit-Policy"), reply.headers.get_all("RateLimit")
        assert policy.startswith('"key:requests:month";q=1;w=') and state.startswith('"key:requests:month";r=0;t=')
    assert "Retry-After" not in yes.headers and int(no.headers["Retry-After"]) > 0
    assert not any("[error]" in log.read_text() for log in gateway.directory.glob("error.log"))
