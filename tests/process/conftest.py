import re
import signal

import pytest

from lab.postgres import Cluster, local_url, sql
from lab.product import CHEAP_ARGON2, VERIFY_SECRET, Cli, end_leftovers
from lab.provider import Signer
from lab.receiver import Receiver
from lab.system import ROOT, free_port, running


@pytest.fixture(autouse=True)
def bounded():
    """A test that hangs fails, and none leaves a process behind."""
    signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the test hangs"))
    signal.alarm(900)
    yield
    signal.alarm(0)
    end_leftovers()


@pytest.fixture(scope="session")
def cluster():
    with Cluster() as started:
        yield started


@pytest.fixture
def bare(tmp_path):
    """A CLI with no database and no settings."""
    return Cli(tmp_path)


@pytest.fixture
def database(cluster):
    return cluster.create_database()


@pytest.fixture
def url(cluster, database):
    return cluster.url(database)


@pytest.fixture
def cli(bare, url):
    """A CLI on a migrated database that has the tenant globex."""
    connected = bare.with_env(DATABASE_URL=url, **CHEAP_ARGON2, **VERIFY_SECRET)
    connected.run("db", "migrate")
    connected.run("tenant", "create", "globex", "--name", "Globex GmbH")
    return connected


@pytest.fixture
def server_role(cli, cluster, database, url):
    """The same CLI with a role that has the documented grants, and no more."""
    role = f"serves_{database}"
    grants = re.findall(r"```sql\n(GRANT.*?)```", (ROOT / "docs/security.md").read_text(), re.S)[0]
    sql(url, f"CREATE ROLE {role} LOGIN;" + grants.replace("tenantctl_server", role))
    return cli.with_env(DATABASE_URL=local_url(cluster.port, database, role))


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening


@pytest.fixture(scope="module")
def signer():
    port = free_port()
    with running(["node", ROOT / "tests/node/keycloak.js", port], port):
        yield Signer(port)
