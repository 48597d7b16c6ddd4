"""Settings, the private cluster, migrations and doctor."""
import re
import stat
import subprocess

import pytest

from lab.postgres import local_url, sql
from lab.product import Cli
from lab.system import ROOT


def test_help_and_version_need_no_settings_and_no_database(bare):
    broken = bare.with_env(TENANTCTL_CONFIG="/nonexistent", DATABASE_URL="nonsense")
    assert re.fullmatch(r"tenantctl [\d.]+ \(commit \S+, schema \d+\)\n", broken.run("--version").stdout)
    assert "EXAMPLES" in broken.run("key", "issue", "--help").stdout
    assert "complete -F" in broken.run("completion", "bash").stdout


def test_without_a_database_only_serve_works_and_says_so(bare):
    assert "tenantctl db start" in bare.run("tenant", "create", "abc", "--name", "A", code=5).stderr
    with bare.serve() as server:
        assert "serves from memory" in server.log()
        assert server.call("GET", "/v1/tenants/by-slug/acme").status == 200
    with bare.with_env(DATABASE_URL="host=/nonexistent").serve("--memory", "--auth", "required") as server:
        token = server.process.stdout.readline().strip()
        assert server.call("GET", "/v1/catalog").status == 401
        assert server.call("GET", "/v1/catalog", token=token).status == 200
    assert token not in server.log()
    bare.with_env(DATABASE_URL="host=/nonexistent").run("serve", code=5)


def test_a_server_that_requires_a_database_does_not_serve_from_memory(bare):
    strict = bare.with_env(TENANTCTL_DATABASE_REQUIRED="true", DATABASE_URL="")
    assert "database.required" in strict.run("serve", "--listen", "127.0.0.1:0", code=5).stderr
    with strict.serve("--memory") as server:
        assert "serving from memory" in server.log()


def test_doctor_can_be_told_that_fsync_is_meant_to_be_off(cli, cluster):
    cluster.configure("fsync", "off")
    try:
        assert "database.allow_fsync_off" in cli.run("doctor", code=6).stdout
        assert cli.with_env(TENANTCTL_DATABASE_ALLOW_FSYNC_OFF="true").json("doctor")["healthy"]
    finally:
        cluster.configure("fsync", "on")


def test_options_override_the_environment_which_overrides_the_file(cli):
    file = cli.home / ".config/tenantctl/config.toml"
    file.parent.mkdir(parents=True)
    file.write_text(f'operator = "file"\r\n[database]\r\nurl = "{cli.env["DATABASE_URL"]}"\r\n', encoding="utf-16")
    from_file = cli.with_env(TENANTCTL_CONFIG="", DATABASE_URL="")
    from_variable = from_file.with_env(TENANTCTL_OPERATOR="variable")
    assert from_file.json("audit", "append", "a")["actor_id"] == "file"
    assert from_variable.json("audit", "append", "a")["actor_id"] == "variable"
    assert from_variable.json("--as", "option", "audit", "append", "a")["actor_id"] == "option"


@pytest.mark.parametrize("text, message", [
    ("[serve]\n\nlsten = ':1'", 'line 3: unknown setting "serve.lsten"\n  Did you mean serve.listen?'),
    ("[log]\nthreads = 1", "Did you mean serve.threads?"),
    ("[serve]\nthreads = 'many'", "line 2: serve.threads must be a number from 0 to 256"),
    ("[serve\n", "line 1: "),
    ("verify.secret = 'short'", "shorter than 32"),
    ("serve.trusted_proxies = ['10.0.0.0/33']", "serve.trusted_proxies must"),
    ("serve.tls_cert = 'a.pem'", "both a certificate and its key"),
    ("portal.hidden_meters = ['Cost']", "portal.hidden_meters must be"),
    ("oidc.tenant_external_id = 'auth0'", "oidc.tenant_claim is required"),
    ("oidc = {tenant_claim = 'org', tenant_external_id = 'stripe'}", "cannot be stripe or erp"),
    ("oidc.issuer = 'https://id.invalid'", "oidc.audience is required"),
    ("oidc = {issuer = 'http://id.invalid', audience = 'a'}", "must use https"),
])
def test_a_bad_setting_is_named(bare, text, message):
    (bare.home / "bad.toml").write_text(text)
    assert message in bare.run("serve", "--config", "bad.toml", code=2).stderr


def documented_settings():
    """Each setting's variable, with its default or None, as the manual page has them."""
    page = " ".join((ROOT / "man/tenantctl-config.5").read_text().replace("\\-", "-").split())
    found = re.findall(r"(?:Default: (\S+)\. )?Variable: (\w+)\.", page)
    return {variable.removeprefix("TENANTCTL_"): default or None for default, variable in found}


def test_every_setting_takes_its_default_and_another_value(cli, url, signer):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=localhost", "-keyout",
                    "key.pem", "-out", "cert.pem"], cwd=cli.home, check=True, capture_output=True)
    (cli.home / "url").write_text(url)
    (cli.home / "secret").write_text("s" * 32)
    (cli.home / "stripe.key").write_text("rk_test_a")
    (cli.home / "stripe.secret").write_text("whsec_a")
    others = dict(
        OPERATOR="ann", DATABASE_URL=url, DATABASE_VERIFY_URL=url, DATABASE_POOL_SIZE="3", SERVE_LISTEN="[::1]:8091",
        SERVE_AUTH="required", SERVE_THREADS="1", SERVE_MIGRATE="false", SERVE_MAX_CONNECTIONS="50",
        SERVE_IDLE_TIMEOUT="5m", SERVE_TRUSTED_PROXIES="10.0.0.0/8", SERVE_CORS_ORIGINS="https://portal.example",
        SERVE_TLS_CERT="cert.pem", SERVE_TLS_KEY="key.pem", LOG_FORMAT="json", LOG_VERIFIES="true",
        VERIFY_SECRET="v" * 32, VERIFY_CACHE_KEYS="10", VERIFY_HOT_KEYS="5", VERIFY_STALE_FOR="1m",
        PORTAL_SCOPES="read",
        PORTAL_MAX_KEYS="5000", PORTAL_MAX_PROJECTS="0", USAGE_COUNT="false", USAGE_RETENTION="30d", ARGON2_TIME="2",
        ARGON2_MEMORY_KIB="64", ARGON2_LANES="2", ARGON2_THREADS="1", OIDC_ISSUER=signer.url, OIDC_AUDIENCE="a",
        OIDC_JWKS_URL=signer.url + "/keys", OIDC_ROLES_CLAIM="roles", OIDC_ROLES_SPACE_SEPARATED="true",
        OIDC_ROLE_MAPPING="staff=read", OIDC_TENANT_CLAIM="organization", OIDC_UNBOUND_ROLES="staff",
        OIDC_CA_FILE="cert.pem", OIDC_ALLOW_HTTP="true", OIDC_REFRESH="1h", OIDC_COOLDOWN="1s", WEBHOOKS_KEY="w" * 32,
        WEBHOOKS_ALLOW_NETWORKS="127.0.0.1/32", WEBHOOKS_TIMEOUT="1m", WEBHOOKS_CA_FILE="cert.pem",
        WEBHOOKS_PROXY="http://127.0.0.1:9", PORTAL_KEYS_A_DAY="5", PORTAL_CHANGES_A_MINUTE="5",
        PORTAL_EVENTS_A_MINUTE="5", USAGE_ENTRY_RETENTION="7d", STRIPE_API_KEY_FILE="stripe.key",
        STRIPE_WEBHOOK_SECRET_FILE="stripe.secret", STRIPE_API_BASE=signer.url, STRIPE_GRACE="0s",
        STRIPE_FALLBACK_PLAN="free", STRIPE_OTHER_PRICES="a,b", STRIPE_MAX_ENDINGS="0", STRIPE_SYNC_EVERY="1h",
        STRIPE_SEND_EVERY="1m", STRIPE_INVOICE_GRACE="72h", DATABASE_REQUIRED="true",
        DATABASE_ALLOW_FSYNC_OFF="true", PORTAL_HIDDEN_METERS="cost", OIDC_TENANT_EXTERNAL_ID="auth0",
        OIDC_TENANT_GROUP_PREFIX="/tenants/", OIDC_ALLOW_NONCE="true")
    from_files = dict(DATABASE_URL_FILE="url", VERIFY_SECRET_FILE="secret", WEBHOOKS_KEY_FILE="secret")
    documented = documented_settings()
    assert documented.keys() == others.keys() | from_files.keys()
    assert [name for name, value in others.items() if value == documented[name]] == []

    defaults = {name: default for name, default in documented.items() if default}
    for values in ({**defaults, "DATABASE_URL": url}, others, from_files):
        configured = Cli(cli.home, **{"TENANTCTL_" + name: value for name, value in values.items()})
        assert configured.run("key", "revoke", configured.issue_key("globex")[:11]).returncode == 0
        with configured.serve() as server:
            assert "listening on" in server.log()


def test_the_example_settings_are_valid(bare):
    findings = bare.json("doctor", "--config", ROOT / "examples/config.toml", "--database-url", "host=/none", code=5)
    assert findings["checks"][0]["status"] == "ok"


@pytest.mark.parametrize("state", ["state", "with space, comma and length " + "x" * 90])
def test_the_private_cluster_is_found_private_and_durable(bare, state):
    cli = bare.with_env(XDG_STATE_HOME=str(bare.home / state))
    directory = bare.home / state / "tenantctl"
    try:
        starts = [cli.start("db", "start", "--json") for _ in range(3)]
        assert sorted('"started":true' in start.communicate()[0] for start in starts) == [False, False, True]
        cli.run("tenant", "create", "globex", "--name", "G")
        key = cli.issue_key("globex")
        assert {check["status"] for check in cli.json("doctor")["checks"]} == {"ok"}
        assert stat.S_IMODE(directory.stat().st_mode) == 0o700
        listen_address = (directory / "postgres/data/postmaster.pid").read_text().split("\n")[5]
        assert listen_address == ""

        cli.run("db", "stop")
        for command in (["tenant", "list"], ["serve"], ["db", "status"]):
            assert "tenantctl db start" in cli.run(*command, code=5).stderr
        cli.run("db", "start")
        with cli.serve() as server:
            assert server.verdict(key) == "valid"
            assert server.metric("argon2_calls_total") == 0
    finally:
        cli.run("db", "stop")


def test_migrations(bare, url):
    cli = bare.with_env(DATABASE_URL=url)
    for command in (["tenant", "list"], ["serve", "--no-migrate"]):
        assert "tenantctl db migrate" in cli.run(*command, code=5).stderr
    assert "pending" in cli.run("db", "status").stdout
    migrators = [cli.start("db", "migrate") for _ in range(8)]
    assert sum("Applied" in migrator.communicate()[1] for migrator in migrators) == 1
    assert [migrator.returncode for migrator in migrators] == [0] * 8

    sql(url, "DROP SCHEMA tenantctl CASCADE")
    with cli.serve() as server:
        assert server.call("GET", "/v1/catalog").json == {"items": []}
    sql(url, "INSERT INTO tenantctl.migrations VALUES (999, 'later', now())")
    for command in (["tenant", "list"], ["serve"], ["db", "migrate"]):
        assert "newer than this tenantctl" in cli.run(*command, code=5).stderr


def test_the_documented_privileges_are_enough_to_serve_and_not_to_rewrite(bare, cluster, database, url):
    sql(url, "CREATE ROLE tenantctl_owner LOGIN; CREATE ROLE tenantctl_server LOGIN;"
             "CREATE SCHEMA tenantctl AUTHORIZATION tenantctl_owner")
    owner_url, server_url = (local_url(cluster.port, database, f"tenantctl_{role}") for role in ("owner", "server"))
    bare.with_env(DATABASE_URL=owner_url).run("db", "migrate")
    grants = re.findall(r"```sql\n(GRANT.*?)```", (ROOT / "docs/security.md").read_text(), re.S)[0]
    sql(owner_url, grants)

    cli = bare.with_env(DATABASE_URL=server_url)
    cli.run("apply", "-f", ROOT / "examples/registry.toml")
    key = cli.issue_key("initech")
    with cli.serve() as server:
        assert server.verdict(key) == "valid"
        cli.run("key", "rotate", key[:11])
        cli.run("project", "delete", "globex", "production")
        cli.run("tenant", "archive", "initech")
        cli.run("tenant", "delete", "initech", "--yes")
    assert "cannot" not in server.log()
    assert cli.json("doctor")["healthy"]
    with pytest.raises(Exception, match="must be owner"):
        sql(server_url, "ALTER TABLE tenantctl.audit_events DISABLE TRIGGER USER")

    sql(owner_url, "REVOKE UPDATE ON tenantctl.api_keys FROM tenantctl_server")
    assert "GRANT UPDATE ON tenantctl.api_keys TO tenantctl_server;" in cli.run("doctor", code=6).stdout


def test_doctor_finds_each_fault_and_has_advice(cli, cluster, database, url):
    secret = cli.home / "secret"
    secret.write_text("x" * 40)
    secret.chmod(0o644)
    sql(url, "ALTER TABLE tenantctl.audit_events DISABLE TRIGGER USER; UPDATE tenantctl.audit_events SET action = 'x';"
             "CREATE FUNCTION public.clock_timestamp() RETURNS timestamptz RETURN now() + interval '5 minutes'")
    for setting in ("synchronous_commit = off", "search_path = public, pg_catalog",
                    "default_transaction_read_only = on"):
        sql(cluster.url(), f"ALTER DATABASE {database} SET {setting}")
    cluster.configure("fsync", "off")
    try:
        ailing = cli.with_env(TENANTCTL_VERIFY_SECRET="", TENANTCTL_VERIFY_SECRET_FILE=str(secret))
        checks = ailing.json("doctor", code=6)["checks"]
    finally:
        cluster.configure("fsync", "on")
    assert {check["name"]: check["status"] for check in checks if "advice" in check} == {
        "settings": "warning", "verify secret": "failed", "writable": "failed", "fsync": "failed",
        "synchronous_commit": "warning", "clock": "failed", "triggers": "failed", "chain head": "failed"}
