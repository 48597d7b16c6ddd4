"""A server goes on when its database password is rotated, and says so while it has the wrong one."""
import os

import pytest

from lab.postgres import Cluster, sql
from lab.product import CHEAP_ARGON2
from lab.system import wait_for


@pytest.fixture(scope="module")
def cluster():
    """The role `rotated` needs its password."""
    with Cluster() as started:
        rules = started.directory / "data/pg_hba.conf"
        rules.write_text("host all rotated 127.0.0.1/32 scram-sha-256\n" + rules.read_text())
        sql(started.url(), "CREATE ROLE rotated LOGIN SUPERUSER; SELECT pg_reload_conf()")
        yield started


class Secret:
    def __init__(self, cli, cluster, database):
        self.cluster, self.database, self.file = cluster, database, cli.home / "url"
        self.cli = cli.with_env(DATABASE_URL="", TENANTCTL_DATABASE_URL_FILE=str(self.file), **CHEAP_ARGON2)
        self.set_in_postgres("first")
        self.set_in_file("first")

    def url(self, password):
        return f"postgresql://rotated:{password}@127.0.0.1:{self.cluster.port}/{self.database}?sslmode=disable"

    def set_in_postgres(self, password):
        sql(self.cluster.url(), "ALTER ROLE rotated PASSWORD %s", password)

    def set_in_file(self, password):
        self.file.write_text(self.url(password) + "\n")

    def end_connections(self):
        sql(self.cluster.url(),
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = 'rotated'")


@pytest.fixture
def secret(cli, cluster, database):
    return Secret(cli, cluster, database)


def readiness(server):
    return server.call("GET", "/readyz").status


def test_each_new_connection_has_the_password_of_the_moment(cli, secret):
    cli.run("limit", "set", "requests", "100/1d", "--tenant", "globex")
    key = cli.issue_key("globex")
    with secret.cli.serve() as server:
        secret.set_in_postgres("second")
        secret.set_in_file("second")
        assert server.verdict(key) == "valid"
        secret.end_connections()
        wait_for(lambda: server.call("POST", "/v1/audit", {"action": "after"}).status == 201, "a write", 10)
        assert "second" not in server.log()


def test_a_server_is_not_ready_while_postgres_rejects_its_password(secret):
    with secret.cli.serve() as server:
        assert readiness(server) == 200
        secret.set_in_postgres("second")
        wait_for(lambda: readiness(server) == 503, "the probe to fail", 10)
        wait_for(lambda: "password authentication failed" in server.log(), "the cause", 10)
        secret.set_in_file("second")
        assert readiness(server) == 200


@pytest.mark.parametrize("meanwhile", ["", "postgresql://[", None])
def test_a_file_that_is_being_rewritten_leaves_the_last_url_in_force(secret, meanwhile):
    with secret.cli.serve() as server:
        secret.file.unlink() if meanwhile is None else secret.file.write_text(meanwhile)
        secret.end_connections()
        wait_for(lambda: readiness(server) == 200, "the server to reconnect", 10)


def test_a_pipe_is_read_once(secret):
    secret.file.unlink()
    os.mkfifo(secret.file)
    command = secret.cli.start("tenant", "list")
    secret.set_in_file("first")
    assert "globex" in command.communicate(timeout=30)[0]
